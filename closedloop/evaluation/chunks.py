"""Keeps chunks of results on disk until all are there, and then joins them into one file."""

import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from closedloop.evaluation.saved import FILES_READ, SAVED_AS, save
from closedloop.recording.conditioned import past_warnings
from closedloop.recording.trajectories import join
from conditioning.support.held_files import remove
from conditioning.support.own_code.files import add_files, changed_files, study_folder
from conditioning.support.storage import SEAL_SIZE, is_sealed, read_attributes, write_sealed

_OURS = re.compile(r"[0-9a-f]{24}(\.\d+-\d+\.chunk)?\.nc")


class ChunkStore:
    """Opening it removes results and chunks that are damaged or no longer wanted.

    So it does those for which a user's code read a file that has since changed.
    """

    def __init__(self, folder: Path, spans: Mapping[str, Sequence[range]]) -> None:
        """`spans` gives the chunks of each result, by its key."""
        self._folder, self._spans = folder, spans
        self._notes = {key: notes for key in spans if (notes := self._read_notes(key)) is not None}
        self._saved = {
            key: {part for part in parts if self._has_chunk(key, part)}
            for key, parts in spans.items()
            if key not in self._notes
        }
        kept = {self.path(key) for key in self._notes}
        kept |= {
            self._chunk_path(key, part) for key, parts in self._saved.items() for part in parts
        }
        for path in list(folder.glob("*.nc")):
            if _OURS.fullmatch(path.name) and path not in kept:
                remove(path)
        for key in [key for key, parts in self._saved.items() if len(parts) == len(spans[key])]:
            self._finish(key, {})

    def path(self, key: str) -> Path:
        return self._folder / f"{key}.nc"

    def _chunk_path(self, key: str, part: range) -> Path:
        return self._folder / f"{key}.{part.start}-{part.stop}.chunk.nc"

    def lacks(self, key: str, part: range) -> bool:
        return key in self._saved and part not in self._saved[key]

    def notes(self, key: str) -> list[str]:
        """What a reader of a finished result should be warned of."""
        return self._notes[key]

    def add(self, key: str, part: range, dataset: xr.Dataset) -> None:
        self._saved[key].add(part)
        if len(self._saved[key]) == len(self._spans[key]):
            self._finish(key, {part: dataset})
        else:
            content = bytes(dataset.to_netcdf(engine="scipy"))  # NetCDF 3 is the quickest
            write_sealed(self._chunk_path(key, part), content)

    def _finish(self, key: str, at_hand: Mapping[range, xr.Dataset]) -> None:
        parts = self._spans[key]
        chunks = [at_hand[part] if part in at_hand else self._load(key, part) for part in parts]
        whole = join(chunks)
        if files := sorted({file for chunk in chunks for file in _files_read(chunk.attrs)}):
            whole.attrs[FILES_READ] = json.dumps(files)
            add_files(files)
        notes = list(past_warnings(whole))
        if reason := whole.attrs.get("first_failure"):
            year = whole.attrs["first_failure_year"]
            notes.append(f"it first fell back in {year}, because {reason.rstrip('.')}.")
        if sign := whole.attrs.get("first_degenerate"):
            year = whole.attrs["first_degenerate_year"]
            notes.append(f"its first degenerate refit, for {year}, has {sign}.")
        if warning := whole.attrs.get("first_warning"):
            notes.append(f"{warning}, first in {whole.attrs['first_warning_year']}.")
        save(self.path(key), whole.assign_attrs(notes=json.dumps(notes)))
        self._notes[key] = notes
        for part in self._saved.pop(key):
            remove(self._chunk_path(key, part))

    def _load(self, key: str, part: range) -> xr.Dataset:
        content = io.BytesIO(self._chunk_path(key, part).read_bytes()[:-SEAL_SIZE])
        return xr.load_dataset(content, engine="scipy")

    def _has_chunk(self, key: str, part: range) -> bool:
        return is_sealed(self._chunk_path(key, part)) and _is_fresh(self._load(key, part).attrs)

    def _read_notes(self, key: str) -> list[str] | None:
        if not is_sealed(path := self.path(key)):
            return None
        attributes = read_attributes(path)
        if attributes.get(SAVED_AS) != path.name or not _is_fresh(attributes):
            return None
        add_files(_files_read(attributes))
        return list(json.loads(attributes["notes"]))


def _files_read(attributes: Mapping[Any, Any]) -> list[tuple[str, ...]]:
    return [tuple(file) for file in json.loads(attributes.get(FILES_READ, "[]"))]


def _is_fresh(attributes: Mapping[Any, Any]) -> bool:
    return not changed_files(_files_read(attributes), study_folder())
