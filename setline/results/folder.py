"""Writing to a results folder: one run at a time, and only over files that Setline wrote."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Unpack, cast

from filelock import FileLock, Timeout

from conditioning.support.held_files import remove
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import (
    FORMAT_VERSION,
    PARTIAL_SUFFIX,
    REVISION,
    check_version,
    checksum,
    damaged,
    write_text,
)
from reports.manifest import MANIFEST, Manifest, StageRecord

LOCK = ".setline.lock"
PAST, REFITS = "past", "refits"  # earlier assessments; summaries of peels and bridge steps
RESERVED = (
    MANIFEST,
    "report.html",
    "figures",
    "report_tables",
    "fits",
    "tables",
    "inputs",
    "evaluation",
    REFITS,
)
_ELSEWHERE = "Choose another folder with --out, or move it away."

# No study has this basis, so the next run removes what the stage had written.
UNFINISHED: StageRecord = {"basis": "unfinished", "sections": []}

Writer = Callable[[Path], None]


class ResultsFolder:
    """The manifest's `files` lists what Setline wrote, by the stage that owns it.

    A file is listed before it is written and unlisted after it is removed, so a kill at any moment
    leaves nothing unaccounted for. A stage's record in `stages` is UNFINISHED until its files are
    all written, and then names the revision of the calculations. `checksums` has each file's hash.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = _read_manifest(path)

    def update(self, **entries: Any) -> None:
        self.manifest.update(cast(Manifest, entries))
        write_text(self.path / MANIFEST, json.dumps(self.manifest, indent=1) + "\n")

    def is_current(self, stage: str, fingerprint: str) -> bool:
        """Whether this revision saved the stage with this fingerprint, and its files are whole."""
        record = self.manifest["stages"].get(stage, {})
        is_same = (record.get("fingerprint"), record.get("revision")) == (fingerprint, REVISION)
        return is_same and not self.damaged_files(stage)

    def checksums(self, stage: str) -> dict[str, str | None]:
        """Of the stage's files as they were written. The first release recorded none."""
        recorded = self.manifest.get("checksums", {})
        return {name: recorded.get(name) for name in self.manifest["files"].get(stage, [])}

    def is_whole(self, name: str) -> bool:
        """Whether the file is known to be as `write` left it."""
        return bool(self.manifest.get("checksums", {}).get(name) == checksum(self.path / name))

    def damaged_files(self, stage: str) -> list[str]:
        """Those of the stage that are missing, or known to have changed."""
        return [
            name
            for name, recorded in self.checksums(stage).items()
            if not (self.is_whole(name) if recorded else (self.path / name).is_file())
        ]

    def write(self, name: str, writer: Writer) -> None:
        """Write a file that has been claimed, and record its hash."""
        self._write(name, writer)
        self.update()

    def _write(self, name: str, writer: Writer) -> None:
        writer(self.path / name)
        self.manifest.setdefault("checksums", {})[name] = checksum(self.path / name)

    def claim(self, stage: str, names: Iterable[str]) -> None:
        """Record that the stage is about to write these files, unless one is somebody else's."""
        names, files = list(names), self.manifest["files"]
        ours = {name for listed in files.values() for name in listed}
        foreign = [name for name in names if name not in ours and (self.path / name).exists()]
        if foreign:
            raise InputError(_not_ours(self.path / name) for name in foreign)
        files[stage] = sorted({*files.get(stage, []), *names})
        self.update()

    def begin(self, stage: str, names: Iterable[str]) -> None:
        """Claim the files, and record the stage as unfinished until it is saved."""
        self.manifest["stages"][stage], names = UNFINISHED, list(names)
        for name in names:
            self.manifest.get("checksums", {}).pop(name, None)
        self.claim(stage, names)

    def save(self, stage: str, files: Mapping[str, Writer], **record: Unpack[StageRecord]) -> None:
        """Replace the stage's files, and then record it as done."""
        self.begin(stage, files)
        for name, write in files.items():
            self._write(name, write)
        self._remove(stage, keep=files)
        self.manifest["stages"][stage] = record | {"revision": REVISION}
        self.update()

    def discard(self, stage: str, keep: Iterable[str] = ()) -> None:
        """Remove a stage's files, apart from those to keep."""
        if stage in self.manifest["stages"]:
            self.begin(stage, ())
        self._remove(stage, keep)
        if self.manifest["stages"].pop(stage, None):
            self.update()

    def discard_if_damaged(self, stage: str) -> None:
        if self.damaged_files(stage):
            self.discard(stage)

    def _remove(self, stage: str, keep: Iterable[str]) -> None:
        listed, kept = set(self.manifest["files"].get(stage, [])), set(keep)
        for name in listed - kept:
            remove(self.path / name)
            self.manifest.get("checksums", {}).pop(name, None)
        if listed - kept:
            self.manifest["files"][stage] = sorted(listed & kept)
            self.update()


@contextmanager
def open_for_writing(path: Path) -> Iterator[ResultsFolder]:
    """The operating system frees the lock when a run dies, so none is ever left stale."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        # Read first, so that not even a lock is left in somebody else's folder.
        if _read_manifest(path).get("archived"):
            message = "This is a past assessment, which Setline never writes to again."
            raise InputError(Problem(str(path), "", message, "Choose another folder with --out."))
        lock = FileLock(path / LOCK, timeout=0).acquire()
    except Timeout:
        message = "Another run is writing to this folder."
        remedy = "Wait for it to end, or choose another folder with --out."
        raise InputError(Problem(str(path), "", message, remedy)) from None
    except OSError as error:
        message = f"Results cannot be written here ({error.strerror})."
        raise InputError(Problem(str(path), "", message, "Choose another with --out.")) from error
    with lock:
        for place in (path, *(path / name for name in RESERVED)):
            for leftover in (place.glob if place == path else place.rglob)(f".*{PARTIAL_SUFFIX}"):
                remove(leftover)
        yield ResultsFolder(path)


def _read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.exists():
        if taken := [folder / name for name in RESERVED if (folder / name).exists()]:
            raise InputError(_not_ours(place) for place in taken)
        return {"program": "setline", "format_version": FORMAT_VERSION, "stages": {}, "files": {}}
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        message = f"This is damaged or not Setline's ({error})."
        raise InputError(Problem(str(path), "", message, _ELSEWHERE)) from error
    if not isinstance(manifest, dict) or manifest.get("program") != "setline":
        raise InputError(_not_ours(path))
    check_version(path, manifest.get("format_version"))
    if not all(isinstance(manifest.get(key), dict) for key in ("stages", "files")):
        raise damaged(path, "it does not list its stages and files")
    for name in (name for names in manifest["files"].values() for name in names):
        if Path(name).anchor or ".." in Path(name).parts:
            raise damaged(path, f"it lists {name}, which is outside the folder")
    return cast(Manifest, manifest)


def _not_ours(path: Path) -> Problem:
    return Problem(str(path), "", "Setline did not write this and will not replace it.", _ELSEWHERE)
