"""The files that a user's code reads, so that a result is made again when one of them changes.

Python reports each file that is opened. That is noted only while the user's code runs, and goes
into the ledger of the command, by way of `NotingRunner` if the code ran in a worker.
"""

import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, NamedTuple

from conditioning.support.storage import checksum, fingerprint
from conditioning.support.tasks import Item, Result, Runner

WRITTEN = "written"  # in place of a hash, for a log or another file that the code itself writes
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
_EVENTS = frozenset({"open", "os.listdir", "os.scandir", "sqlite3.connect", "subprocess.Popen"})
_FILE_NAME = re.compile(r"[^\n\0]{1,250}\.[A-Za-z]\w{0,7}")

_LIBRARY_PLACES = frozenset(map(Path, ("/etc", "/lib", "/usr", sys.prefix, sys.base_prefix)))


class FileRead(NamedTuple):
    path: str
    beside: str  # from the study's folder, if it is inside, because a study may be copied
    given: str  # from the current folder, if the code named it so
    content: str  # a hash, which is empty if there was no such file


def changed_files(files: Iterable[Sequence[str]], folder: Path | None) -> list[str]:
    """The names of those that are no longer as they were read. `folder` is the study's."""
    reads = [FileRead(*one) for one in files]
    written = {one.path for one in reads if one.content == WRITTEN}

    def has_changed(one: FileRead) -> bool:
        places = [one.path, one.given, folder and one.beside and folder / one.beside]
        found = {_content(Path(place)) for place in places if place} - {""}
        return found != {one.content} - {""}

    changed = (one for one in reads if one.path not in written and has_changed(one))
    return sorted({one.beside or one.path for one in changed})


def contents_read(files: Iterable[Sequence[str]], code: Path) -> dict[str, str]:
    """The hash of each file that the code in this one read, by its name from the study's folder.

    Libraries read their own settings and caches at their first use alone, so those do not count.
    """
    reads = [FileRead(*one) for one in files]
    left_out = {str(_whole(code)), *(one.path for one in reads if one.content == WRITTEN)}
    return {
        Path(one.beside or one.path).as_posix(): one.content
        for one in sorted(reads)
        if one.path not in left_out
        and Path(one.path).is_file()
        and (one.beside or not _is_of_libraries(Path(one.path), _whole(code)))
    }


def _is_of_libraries(path: Path, code: Path) -> bool:
    """Whether it is the system's, or in a hidden folder that the user's code is not in."""
    places = (one for one in (path, *path.parents) if not code.is_relative_to(one))
    return any(one.name.startswith(".") or one in _LIBRARY_PLACES for one in places)


def is_users(path: Path) -> bool:
    """False for a file of Python, an installed package, Setline or the operating system."""
    is_installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not is_installed and not any(map(path.is_relative_to, _other_places()))


@cache
def _other_places() -> list[Path]:
    root = Path(__file__).parents[3]
    ours = [root / package for package in ("setline", "reports", "closedloop", "conditioning")]
    return [*ours, *map(Path, (sysconfig.get_path("stdlib"), "/proc", "/sys", "/dev"))]


def _whole(name: str | Path) -> Path:
    """Links are not followed, so that pointing one at another file is a change."""
    return Path(os.path.normpath(Path(name).absolute()))


def _content(path: Path) -> str:
    with suppress(OSError):
        if path.is_dir():
            return fingerprint(sorted({one.name for one in path.iterdir()} - {"__pycache__"}))
    return checksum(path)


class Reader:
    """What one of a user's files has read since it was loaded."""

    def __init__(self, folder: Path | None, home: Path | None) -> None:
        self.folder = _whole(folder) if folder else None  # the study's
        self.home = home  # the file's own folder
        self.files: set[FileRead] = set()
        self._seen: set[tuple[str, bool]] = set()
        self._names: set[str] = set()
        _listen()

    def run(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        if (ledger := _ledger.get()) is not None:
            ledger.readers.add(self)
        token = reading.set(self)
        try:
            return function(*arguments, **keywords)
        finally:
            reading.reset(token)

    def note(self, name: Any, written: bool = False) -> None:
        if (name := os.fsdecode(name), written) in self._seen:
            return
        self._seen.add((name, written))
        path = _whole(name)
        if "__pycache__" in path.parts or path.suffix == ".pyc":
            with suppress(ValueError):
                self.note(source_from_cache(path))
        elif is_users(path):
            inside = self.folder is not None and path.is_relative_to(self.folder)
            beside = os.path.relpath(path, self.folder) if inside else ""
            given = "" if Path(name).is_absolute() else name
            token = reading.set(None)
            try:
                content = WRITTEN if written else _content(path)
            finally:
                reading.reset(token)
            self.files.add(FileRead(str(path), beside, given, content))

    def note_names(self, values: Iterable[Any]) -> None:
        """Note the texts that look like file names. A compiled library opens its files unseen."""
        for name in values:
            if isinstance(name, str) and name not in self._names and _FILE_NAME.fullmatch(name):
                self._names.add(name)
                with suppress(OSError):
                    if Path(name).is_file():
                        self.note(name)
                if self.home is not None:
                    self.note(self.home / name)


reading: ContextVar[Reader | None] = ContextVar("reading", default=None)


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or (reader := reading.get()) is None:
        return
    with suppress(TypeError, ValueError, OSError):  # an open descriptor has no name
        if event == "open":
            reader.note(arguments[0], written=bool(arguments[2] & _WRITING))
        elif event == "subprocess.Popen":
            reader.note_names(map(os.fsdecode, arguments[1]))
        elif not sys._getframe(1).f_code.co_filename.startswith("<frozen importlib"):
            reader.note(arguments[0] or ".")


@dataclass
class Ledger:
    folder: Path | None  # the study's
    files: set[FileRead] = field(default_factory=set)
    readers: set[Reader] = field(default_factory=set)


_ledger: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def noting(folder: Path | None) -> Iterator[None]:
    """Keep a ledger of what the code of the study in this folder reads."""
    token = _ledger.set(Ledger(folder))
    try:
        yield
    finally:
        _ledger.reset(token)


def study_folder() -> Path | None:
    return ledger.folder if (ledger := _ledger.get()) else None


def add_files(files: Iterable[Sequence[str]]) -> None:
    if ledger := _ledger.get():
        ledger.files.update(FileRead(*one) for one in files)


def take_files() -> list[FileRead]:
    """What has been read since the last call, less any temporary file that has already gone."""
    if (ledger := _ledger.get()) is None:
        return []
    read = (one for reader in ledger.readers for one in reader.files)
    files = ledger.files | {one for one in read if not one.content or Path(one.path).exists()}
    ledger.files, ledger.readers = set(), set()
    return sorted(files)


class NotingRunner(Runner):
    """Brings back what the user's code read in each task."""

    def map(
        self, job: str, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        task = partial(_noted, function, study_folder())
        for position, (result, files) in super().map(job, task, items):
            add_files(files)
            yield position, result


def _noted(
    function: Callable[[Item], Result], folder: Path | None, item: Item
) -> tuple[Result, list[FileRead]]:
    with noting(folder):
        return function(item), take_files()
