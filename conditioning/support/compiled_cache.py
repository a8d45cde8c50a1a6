"""Keeps compiled functions on disk, in a folder that unlike processors may fill at once.

Numba's own cache numbers a function's entries and lists them in an index. Two processes that add
an entry together take the same number, and one may then load machine code that was made for the
other's processor or argument types. Here an entry's name is a hash of all that it depends on, so
there is no index and nothing to agree on.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

CHECK_BYTES = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Dispatcher, compiler_file: str) -> None:
    """Numba notices a change only in the function's own file, so a cached caller would keep an old
    copy of a function from another file. Here an entry also depends on `compiler_file`, and on the
    files of compiled functions that the module imports by name."""
    try:
        cache = FunctionCache(dispatcher.py_func)
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return
    files = _source_files(dispatcher.py_func, {compiler_file})
    stamp = _short_hash(sorted(Path(path).read_bytes() for path in files))
    cache._cache_file = Entries(Path(cache.cache_path), cache._impl.filename_base, stamp)
    dispatcher._cache = cache


class Entries:
    """One function's entries. Numba's `key` holds the argument types and the processor."""

    def __init__(self, folder: Path, function: str, stamp: str) -> None:
        self.folder, self.function, self.stamp = folder, function, stamp

    def load(self, key: Any) -> Any:
        """None if the entry is missing or damaged, so that the function is compiled again."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        check, body = content[:CHECK_BYTES], content[CHECK_BYTES:]
        if check != hashlib.sha256(body).digest():
            return None
        try:
            saved_key, code = pickle.loads(body)
        except (AttributeError, ImportError):  # it names a type that has since moved
            return None
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        """A cache that cannot be written to costs time, and stops nothing."""
        body, partial = dumps((key, code)), self.folder / f"{uuid.uuid4().hex}.partial"
        with suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(body).digest() + body)
                partial.replace(self._path(key))
            finally:
                partial.unlink(missing_ok=True)
            self._remove(keep=self.stamp)

    def flush(self) -> None:
        self._remove(keep=None)

    def _path(self, key: Any) -> Path:
        parts = (repr(key), numba.__version__, llvmlite.__version__)
        entry = _short_hash(part.encode() for part in parts)
        return self.folder / f"{self.function}.{self.stamp}.{entry}.nbc"

    def _remove(self, keep: str | None) -> None:
        for path in self.folder.glob(f"{self.function}.*.*.nbc"):
            if path.name.split(".")[-3] != keep:
                path.unlink(missing_ok=True)


def _short_hash(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _source_files(function: Callable[..., Any], found: set[str]) -> set[str]:
    found.add(function.__code__.co_filename)
    for value in list(function.__globals__.values()):
        if isinstance(value, Dispatcher) and value.py_func.__code__.co_filename not in found:
            _source_files(value.py_func, found)
    return found
