"""Saving and opening results: atomic, without pickle, and marked with a format version."""

import hashlib
import io
import json
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.support.held_files import patiently
from conditioning.support.problems import InputError, Problem

FORMAT_VERSION = 1
# Of the calculations. Raise it in a release that corrects a result, and say what was wrong in
# reports/corrections.py. A result that names no revision is of the first.
REVISION = 5
PARTIAL_SUFFIX = ".setline-partial"
ALTERED = "it has changed since it was saved"
SEAL_SIZE = 32  # bytes
_SEAL = "ends_with_sha256"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only once it is whole and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        patiently(path, lambda: partial.replace(path))
    finally:
        with suppress(PermissionError):  # the next run clears it away
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def file_stem(*names: str) -> str:
    """A file name from users' names. It cannot leave its folder, and other names give another."""
    if all(re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*|[0-9][0-9A-Z]*", name) for name in names):
        stem = "_".join(names)
        reserved = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem)
        ambiguous = any(re.fullmatch(r"[0-9][0-9a-z]*[a-z][0-9a-z]*", name) for name in names)
        if len(stem) <= 100 and not reserved and not ambiguous:
            return stem
    readable = "_".join(re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] for name in names)
    return f"{readable}__{fingerprint(names)[:8]}"


def fingerprint(*values: Any) -> str:
    """A hash of settings, tables, arrays and plain values, the same in every process."""
    text = json.dumps(values, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()


def checksum(path: Path) -> str:
    """A hash of a file, or "" if there is none to read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def code_fingerprint(*packages: str) -> str:
    """A hash of Setline's own source, so that a result of other code is never taken as current."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in packages:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.to_csv(index=False, lineterminator="\n")
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json")
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, table_text(table))


def table_text(table: pd.DataFrame) -> str:
    """As CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def protect(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    safe = table.rename(columns=protect)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(protect)
    return safe.to_csv(index=False, lineterminator="\n")


def read_table(
    path: Path, text: tuple[str, ...] = (), content: bytes | None = None
) -> pd.DataFrame:
    """Read what `write_table` wrote. Columns named in `text` stay text, even "4" or "NA".

    `content` is the file's, if it has been read already.
    """

    def restore(cell: str) -> str:
        return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell

    try:
        content = path.read_bytes() if content is None else content
        columns = pd.read_csv(io.BytesIO(content), nrows=0).columns
        return pd.read_csv(
            io.BytesIO(content),
            converters=dict.fromkeys(text, restore),
            keep_default_na=False,
            na_values={column: [""] for column in columns if column not in text},
        )
    except (OSError, ValueError) as error:
        raise damaged(path, error) from error


def write_tree(path: Path, tree: xr.DataTree) -> None:
    """As NetCDF, followed by a hash of those bytes, which other readers pass over."""
    marked = tree.copy()
    marked.attrs |= {"format_version": FORMAT_VERSION, _SEAL: 1}
    # HDF5 can crash the process when a disk fills, so it writes to memory.
    with _without_dask():
        content = bytes(marked.to_netcdf(engine="h5netcdf"))
    write_sealed(path, content)


def write_sealed(path: Path, content: bytes) -> None:
    write_bytes(path, content + hashlib.sha256(content).digest())


def _without_dask() -> AbstractContextManager[Any]:
    """Where a Dask client is the default, xarray would ask its cluster for a lock, and fail."""
    dask = sys.modules.get("dask")
    return nullcontext() if dask is None else dask.config.set(scheduler="synchronous")


def is_sealed(path: Path) -> bool:
    """Whether a file that `write_sealed` wrote is there, and has not changed since."""
    try:
        content = memoryview(path.read_bytes())
    except OSError:
        return False
    return hashlib.sha256(content[:-SEAL_SIZE]).digest() == content[-SEAL_SIZE:]


def read_tree(path: Path) -> xr.DataTree:
    """The whole file, in memory."""
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            check_version(path, tree.attrs.get("format_version"))
            if tree.attrs.get(_SEAL) and not is_sealed(path):
                raise damaged(path, ALTERED)
            return tree.load()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise damaged(path, error) from error


def read_attributes(path: Path) -> dict[str, Any]:
    """Those of the whole tree, without reading its arrays."""
    import h5netcdf

    with h5netcdf.File(path, "r") as file:
        return dict(file.attrs)


def check_version(path: Path, version: Any) -> None:
    if not isinstance(version, int | np.integer):
        raise damaged(path, "it has no format version")
    if version > FORMAT_VERSION:
        message = f"This has format {version}, and this Setline reads up to {FORMAT_VERSION}."
        raise InputError(Problem(str(path), "", message, "Upgrade Setline to open it."))


def damaged(path: Path, cause: object) -> InputError:
    message = f"This result is damaged, missing or not Setline's ({cause})."
    remedy = "Restore it from a copy, or delete it and run the study again."
    return InputError(Problem(str(path), "", message, remedy))
