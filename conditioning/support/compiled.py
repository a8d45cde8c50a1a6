"""The one way that Setline compiles a function with Numba.

Arithmetic is done exactly as written. The compiler chooses between a vector loop and a plain one
at run time, by how close the arrays lie in memory, so any freedom to reorder would let the last
digit differ from run to run. `plus` and `multiply_add` give that freedom back where it is safe.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher

from conditioning.support.compiled_cache import keep_on_disk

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
    options = {"error_model": "numpy", "fastmath": False} | options
    dispatcher = numba.njit(nogil=True, **options)(function)
    if isinstance(dispatcher, Dispatcher):  # not so under NUMBA_DISABLE_JIT
        keep_on_disk(dispatcher, __file__)
    return cast(Function, dispatcher)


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
