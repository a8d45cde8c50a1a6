"""The files of a results folder as they were when it was opened, each checked as it is read."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import pandas as pd

from conditioning.support import storage
from conditioning.support.problems import InputError, Problem
from reports.manifest import MANIFEST, Manifest

Value = TypeVar("Value")


class SavedFiles:
    """Tables are small, so their text is kept. Of a NetCDF file, only enough to know it again."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder = folder.absolute()
        self._checksums = manifest.get("checksums", {})
        listed, stages = manifest.get("files", {}), manifest.get("stages", {})
        self._stages = {name: stage for stage, names in listed.items() for name in names}
        self._unfinished = {name for name in stages if stages[name].get("basis") == "unfinished"}
        self._texts = {
            name: self._bytes(name) for name in self._found("tables/*.csv", "inputs/*.csv")
        }
        trees = self._found("fits/*.nc", "fits/experiments/*.nc", "evaluation/**/*.nc")
        self._ends = {name: self._end(name) for name in trees}

    def tables(self, place: str) -> dict[str, str]:
        """Each table's file by its name. One that has gone missing is there, and is refused."""
        listed = (name for name, stage in self._stages.items() if stage not in self._unfinished)
        paths = sorted(
            map(Path, {*self._texts, *(name for name in listed if name.endswith(".csv"))})
        )
        return {path.stem: path.as_posix() for path in paths if path.parent == Path(place)}

    def table(self, name: str, text: tuple[str, ...]) -> pd.DataFrame:
        path, content = self._folder / name, self._texts.get(name)
        if content is None:
            raise storage.damaged(path, "it cannot be read")
        if self._stages.get(name) in self._unfinished:
            message = "The run that was saving this table did not finish."
            raise InputError(Problem(str(path), "", message, "Run it again."))
        if name in self._checksums:
            if hashlib.sha256(content).hexdigest() != self._checksums[name]:
                raise storage.damaged(path, storage.ALTERED)
        elif name in self._stages and not content.endswith(b"\n"):  # the first release kept none
            raise storage.damaged(path, "it stops within a line")
        return storage.read_table(path, text, content)

    def has(self, name: str) -> bool:
        return name in self._ends or name in self._checksums

    def read(self, name: str, reader: Callable[[], Value]) -> Value:
        """What `reader` makes of a NetCDF file, unless a later run has replaced the file."""
        try:
            value = reader()
        except InputError:
            if not (self._folder / name).exists():
                self._check_kept(name)
            raise
        self._check_kept(name)
        return value

    def check(self, name: str) -> None:
        """Refuse a file that is not as the manifest recorded it."""
        path = self._folder / name
        if name in self._checksums and storage.checksum(path) != self._checksums[name]:
            raise storage.damaged(path, storage.ALTERED)

    def check_page(self, name: str) -> None:
        """Refuse one that is not as the latest run wrote it."""
        path = self._folder / name
        with suppress(OSError, json.JSONDecodeError, KeyError):
            saved = json.loads((self._folder / MANIFEST).read_bytes())["checksums"][name]
            if storage.checksum(path) not in (saved, ""):
                raise storage.damaged(path, storage.ALTERED)

    def _check_kept(self, name: str) -> None:
        if self._end(name) != self._ends.get(name):
            message = "This has been replaced or removed since these results were opened."
            remedy = (
                "Open the folder again for the latest results. To keep several runs, give each "
                "its own folder with out=."
            )
            raise InputError(Problem(str(self._folder / name), "", message, remedy))

    def _found(self, *patterns: str) -> list[str]:
        paths = (path for pattern in patterns for path in self._folder.glob(pattern))
        return [path.relative_to(self._folder).as_posix() for path in paths]

    def _bytes(self, name: str) -> bytes | None:
        try:
            return (self._folder / name).read_bytes()
        except OSError:
            return None

    def _end(self, name: str) -> tuple[int, bytes] | None:
        """A NetCDF file of Setline's ends with the hash of its contents."""
        try:
            with (self._folder / name).open("rb") as file:
                return file.seek(max(file.seek(0, 2) - storage.SEAL_SIZE, 0)), file.read()
        except OSError:
            return None
