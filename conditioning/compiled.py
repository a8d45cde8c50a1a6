"""The one way that Setline compiles a function with Numba.

Arithmetic is done exactly as written. The compiler chooses between a vector loop and a plain one
at run time, by how close the arrays lie in memory, so any freedom to reorder would let the last
digit differ from run to run. `plus` and `multiply_add` give that freedom back where it is safe.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call, release the interpreter lock, and cache on disk."""
    return _compile(function, _nrt=True)


def compiled_in_place(function: Function) -> Function:
    """As `compiled`, for a function that neither makes nor returns an array, and whose written
    arguments overlap no other. Its short loops need no checks of overlap or reference counts."""
    return _compile(function, _nrt=False, pipeline_class=_WithoutOverlap)


class _WithoutOverlap(Compiler):
    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def _compile(function: Function, **options: Any) -> Function:
    """Numba notices a change only in the function's own file, so a cached caller would keep an old
    copy of a function from another file. Here the cache also depends on the files of compiled
    functions that the module imports by name."""
    options = {"error_model": "numpy", "fastmath": False} | options
    dispatcher = numba.njit(cache=True, nogil=True, **options)(function)
    if isinstance(dispatcher, Dispatcher):  # not so under NUMBA_DISABLE_JIT
        digest = hashlib.sha256()
        for path in sorted(_source_files(function, {__file__})):
            digest.update(Path(path).read_bytes())
        dispatcher._cache._cache_file._source_stamp = digest.hexdigest()
    return cast(Function, dispatcher)


def _source_files(function: Callable[..., Any], found: set[str]) -> set[str]:
    found.add(function.__code__.co_filename)
    for value in list(function.__globals__.values()):
        if isinstance(value, Dispatcher) and value.py_func.__code__.co_filename not in found:
            _source_files(value.py_func, found)
    return found


@numba.njit(fastmath={"reassoc", "nsz"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def plus(total: float, term: float) -> float:
    """A step of a sum that may be taken in any order, and so several terms at once.

    Only for a loop that writes to no array, which has one compiled form. A test enforces that.
    """
    return total + term


@numba.njit(fastmath={"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def multiply_add(first: float, second: float, term: float) -> float:
    """first * second + term, in one instruction where the processor has it."""
    return first * second + term
