"""Keeps chunks of results on disk until all are there, and then joins them into one file."""

import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5netcdf
import xarray as xr

from closedloop.past import past_warnings
from closedloop.saved import save
from closedloop.trajectories import join
from conditioning.held_files import remove
from conditioning.storage import atomic

_OURS = re.compile(r"[0-9a-f]{24}(\.\d+-\d+\.chunk)?\.nc")


class ChunkStore:
    """Opening it removes results and chunks that are no longer wanted or cannot be read."""

    def __init__(self, folder: Path, spans: Mapping[str, Sequence[range]]) -> None:
        """`spans` gives the chunks of each result, by its key."""
        self._folder, self._spans = folder, spans
        self._notes = {key: notes for key in spans if (notes := self._read_notes(key)) is not None}
        self._saved = {
            key: {part for part in parts if self._read_chunk(key, part) is not None}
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
            with atomic(self._chunk_path(key, part)) as partial:  # NetCDF 3 is the quickest
                partial.write_bytes(dataset.to_netcdf(engine="scipy"))

    def _finish(self, key: str, at_hand: Mapping[range, xr.Dataset]) -> None:
        parts = self._spans[key]
        chunks = [at_hand[part] if part in at_hand else self._load(key, part) for part in parts]
        whole = join(chunks)
        notes = list(past_warnings(whole))
        if reason := whole.attrs.get("first_failure"):
            year = whole.attrs["first_failure_year"]
            notes.append(f"it first fell back in {year}, because {reason.rstrip('.')}.")
        if warning := whole.attrs.get("first_warning"):
            notes.append(f"{warning}, first in {whole.attrs['first_warning_year']}.")
        save(self.path(key), whole.assign_attrs(notes=json.dumps(notes)))
        self._notes[key] = notes
        for part in self._saved.pop(key):
            remove(self._chunk_path(key, part))

    def _load(self, key: str, part: range) -> xr.Dataset:
        content = io.BytesIO(self._chunk_path(key, part).read_bytes())
        return xr.load_dataset(content, engine="scipy")

    def _read_chunk(self, key: str, part: range) -> xr.Dataset | None:
        try:
            return self._load(key, part)
        except (OSError, ValueError, TypeError, IndexError, KeyError):
            return None

    def _read_notes(self, key: str) -> list[str] | None:
        try:
            with h5netcdf.File(self.path(key), "r") as file:
                return list(json.loads(file.attrs["notes"]))
        except (OSError, ValueError, KeyError, RuntimeError):
            return None
