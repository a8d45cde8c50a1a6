"""One node of a graph and its gradient, as functions of flat arrays that PyTensor compiles."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from math import prod
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Apply
from pytensor.tensor.random.type import RandomType

from conditioning.support.arrays import Floats, Tensor
from conditioning.support.problems import InputError, Problem, describe

STEP = 1e-6  # relative, of the central differences that stand in for a missing gradient
Shape = tuple[int, ...]


class CompiledNode:
    """`shapes` has those of the inputs that vary, by position, and `given` has the others' values.

    Inputs that vary are flattened and joined in order, as are the outputs.
    """

    def __init__(self, node: Apply, given: Sequence[Any], shapes: dict[int, Shape]) -> None:
        self._given, self._shapes = list(given), shapes
        self._dtypes = {at: node.inputs[at].dtype for at in shapes}
        operation = getattr(node.op, "scalar_op", getattr(node.op, "core_op", node.op))
        self._name = getattr(operation, "_FromFunctionOp__fn", type(operation)).__name__
        if any(isinstance(one.type, RandomType) for one in node.inputs):
            raise self._refused("draws random numbers", "Make what it draws a named parameter.")
        types = (tuple(one.type for one in each) for each in (node.inputs, node.outputs))
        self._graph = _graph(node.op, *types, tuple(shapes))
        self.input_size = sum(map(prod, shapes.values()))
        self.output_shapes = self._probed(node)
        self.output_size = sum(map(prod, self.output_shapes))

    @property
    def description(self) -> str:
        return self._name + " (with a gradient by finite differences)" * self._graph.lacks_gradient

    def values(self, flat: Floats) -> Floats:
        return _joined(self._graph.forward(*self._arguments(flat)))

    def slopes(self, flat: Floats, seeds: Floats) -> Floats:
        """The gradient of the outputs' sum, when it is weighted by `seeds`."""
        if self._graph.backward is not None:
            weights = split(seeds, self.output_shapes)
            return _joined(self._graph.backward(*self._arguments(flat), *weights))
        steps, used = STEP * np.maximum(np.abs(flat), 1e-3), seeds != 0
        changes = [self.values(flat + move) - self.values(flat - move) for move in np.diag(steps)]
        return np.array(changes)[:, used] @ seeds[used] / (2 * steps)

    def _arguments(self, flat: Floats) -> list[Any]:
        arguments = list(self._given)
        for at, part in zip(self._shapes, split(flat, list(self._shapes.values())), strict=True):
            arguments[at] = part.astype(self._dtypes[at])
        return arguments

    def _probed(self, node: Apply) -> list[Shape]:
        """The outputs' shapes, from trying it on made-up values. They must not depend on those."""
        found, failure = set[tuple[Shape, ...]](), ""
        for level in (0.0, 0.5, 1.0, 2.0):
            parts = [_made_up(shape, level) for shape in self._shapes.values()]
            try:
                with np.errstate(all="ignore"):
                    outputs = self._graph.forward.plain(*self._arguments(_joined(parts)))
                found.add(tuple(np.shape(one) for one in outputs))
            except Exception as error:
                failure = describe(error)
        if len(found) > 1 or getattr(getattr(node.op, "info", None), "as_while", False):
            remedy = "Keep every array's shape fixed, and choose among its elements with pt.where."
            raise self._refused("gives an array whose shape depends on the parameters", remedy)
        if found:
            return list(found.pop())
        shapes = [getattr(one.type, "shape", ()) for one in node.outputs]
        if any(None in shape for shape in shapes):
            raise self._refused(f"could not be run ({failure})", "Write the term without it.")
        return shapes

    def _refused(self, reason: str, remedy: str) -> InputError:
        return InputError(Problem("", "", f"The operation {self._name} {reason}.", remedy))


def split(flat: Any, shapes: Sequence[Shape]) -> list[Any]:
    parts, first = [], 0
    for shape in shapes:
        parts.append(flat[first : (first := first + prod(shape))].reshape(shape))
    return parts


def _joined(arrays: Sequence[Any]) -> Floats:
    return np.concatenate([np.ravel(one) for one in arrays], dtype=float)


def _made_up(shape: Shape, level: float) -> Floats:
    """A square matrix is positive definite, and a vector's elements differ, unless `level` is 0."""
    if len(shape) > 1 and shape[-1] == shape[-2]:
        return np.broadcast_to(level * np.eye(shape[-1]), shape)
    return level * np.linspace(1, 1.5, prod(shape))


class _Function:
    """Compiled when it is first called. Where that fails, PyTensor runs it in Python."""

    def __init__(self, inputs: list[Tensor], outputs: list[Tensor], is_python: bool) -> None:
        self._graph, self._is_python = (inputs, outputs), is_python
        self._lock = threading.RLock()  # a PyTensor function has one set of working arrays
        self._functions: dict[bool, Callable[..., list[Any]]] = {}

    def __call__(self, *arguments: Any) -> list[Any]:
        if self._is_python:
            return self.plain(*arguments)
        with suppress(Exception):
            return self._run(False, arguments)
        results = self.plain(*arguments)
        self._is_python = True  # so the fault was the compiler's, and not these arguments'
        return results

    def plain(self, *arguments: Any) -> list[Any]:
        return self._run(True, arguments)

    def _run(self, in_python: bool, arguments: Sequence[Any]) -> list[Any]:
        with self._lock:
            if in_python not in self._functions:
                self._functions[in_python] = pytensor.function(
                    *self._graph,
                    mode=Mode("py", "fast_compile") if in_python else None,
                    on_unused_input="ignore",
                    allow_input_downcast=True,
                    accept_inplace=True,
                )
            return self._functions[in_python](*arguments)


class _Graph:
    def __init__(
        self, operation: Any, inputs: Sequence[Any], outputs: Sequence[Any], varying: Sequence[int]
    ) -> None:
        self._node = Apply(operation, [one() for one in inputs], [one() for one in outputs])
        self._varying = [self._node.inputs[at] for at in varying]
        # There is nothing to compile in an operation that the user wrote in Python.
        is_library = type(operation).__module__.partition(".")[0] in ("pytensor", "pymc")
        self._is_python = not is_library or type(operation).__name__ == "FromFunctionOp"
        self.forward = _Function(self._node.inputs, self._node.outputs, self._is_python)

    @property
    def lacks_gradient(self) -> bool:
        return self.backward is None

    @cached_property
    def backward(self) -> _Function | None:
        node = self._node
        seeds = [pt.tensor(dtype="float64", shape=(None,) * one.ndim) for one in node.outputs]
        pairs = zip(node.outputs, seeds, strict=True)
        sums = [(pt.as_tensor(one) * seed).sum() for one, seed in pairs if _is_real(one)]
        slopes = {one: pt.zeros_like(one, dtype="float64") for one in self._varying}
        if sums and (real := list(filter(_is_real, slopes))):
            try:
                found = pt.grad(pt.add(*sums), real, disconnected_inputs="ignore")
            except (
                NotImplementedError,
                AttributeError,
                TypeError,
            ):  # as PyTensor's versions differ
                return None
            slopes |= dict(zip(real, found, strict=True))
        return _Function([*node.inputs, *seeds], list(slopes.values()), self._is_python)


def _is_real(variable: Tensor) -> bool:
    return str(variable.dtype).startswith("float")


# Every tape of a model, and each year's model in the closed loop, shares what has been compiled.
_graph = lru_cache(maxsize=256)(_Graph)
