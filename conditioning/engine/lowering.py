"""Walks a PyTensor graph and records its arithmetic. What depends on no input is computed now."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, Elemwise

from conditioning.engine import opcodes as op
from conditioning.engine.compiled_node import CompiledNode, split
from conditioning.engine.elementwise import ASSOCIATIVE, elementwise
from conditioning.engine.fallback import FallbackOp
from conditioning.engine.kernel import KernelOp
from conditioning.engine.recorder import Recorder
from conditioning.support.arrays import Integers, Tensor

_UNCHANGED = {
    *("SpecifyShape", "SpecifyAssumptions", "ScalarFromTensor", "TensorFromScalar"),
    *("ViewOp", "DeepCopyOp", "TransformedValue", "ValuedRV", "PromisedValuedRV"),
}
# These only move the elements of their first input.
_MOVES_FIRST = {
    *("DimShuffle", "Reshape", "Alloc", "Split", "Repeat", "ExtractDiag"),
    *("Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"),
}
_UPDATES = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}


@dataclass(frozen=True)
class Slots:
    """An array that depends on the inputs. Any other value in the walk is a known constant."""

    array: Integers


def lower(recorder: Recorder, known: dict[Tensor, Any], outputs: Sequence[Tensor]) -> list[Any]:
    """The value of each output, given the values in `known`, to which this adds."""

    def value(variable: Tensor) -> Any:
        if variable in known:
            return known[variable]
        if isinstance(variable, Constant):
            return variable.data
        if hasattr(variable, "get_value"):
            return variable.get_value()
        raise ValueError(f"The graph needs a value for {variable}.")

    for node in toposort(outputs, blockers=list(known)):
        results = _lower_node(recorder, node, [value(variable) for variable in node.inputs])
        known.update(zip(node.outputs, results, strict=True))
    return [value(variable) for variable in outputs]


def slots_of(recorder: Recorder, value: Any) -> Integers:
    return value.array if isinstance(value, Slots) else recorder.constant(value)


def _lower_node(recorder: Recorder, node: Apply, values: list[Any]) -> list[Any]:
    operation, name = node.op, type(node.op).__name__
    if isinstance(operation, OpFromGraph):
        inner = dict(zip(operation.inner_inputs, values, strict=True))
        return lower(recorder, inner, operation.inner_outputs)
    if isinstance(operation, CheckAndRaise):
        return [_checked(recorder, node, values)]
    if name in _UNCHANGED:
        return values[:1]
    if not any(isinstance(value, Slots) for value in values):
        return _perform(node, values)
    if name in ("Shape", "Shape_i"):
        return _perform(node, [values[0].array])
    try:
        arrays = _record(recorder, node, values)
    except NotImplementedError:
        arrays = _fall_back(recorder, node, values)
    results = []
    for array, variable in zip(arrays, node.outputs, strict=True):
        slots = np.asarray(array, dtype=np.int64)
        constant = bool((slots < 0).all())
        results.append(
            recorder.value_of(slots).astype(variable.dtype) if constant else Slots(slots)
        )
    return results


def _fall_back(recorder: Recorder, node: Apply, values: list[Any]) -> list[Any]:
    varying = {at: one.array for at, one in enumerate(values) if isinstance(one, Slots)}
    compiled = CompiledNode(node, values, {at: one.shape for at, one in varying.items()})
    inputs = np.concatenate([one.ravel() for one in varying.values()])
    return split(recorder.call(FallbackOp(compiled), inputs), compiled.output_shapes)


def _perform(node: Apply, values: list[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    if isinstance(node.op, Elemwise) and node.outputs[0].dtype in ("float16", "float32"):
        # PyTensor holds a constant such as 2.0 in single precision, and would take its log so too.
        values = [np.asarray(value, dtype=float) for value in values]
        node = node.op.make_node(*(pt.as_tensor(value).type() for value in values))
    with np.errstate(all="ignore"):
        if isinstance(node.op, Blockwise) and _is_product(node.op):
            return [np.matmul(*values)]
        node.op.perform(node, values, storage)
    return [cell[0] for cell in storage]


def _is_product(operation: Any) -> bool:
    return type(getattr(operation, "core_op", operation)).__name__ == "Dot"


def _checked(recorder: Recorder, node: Apply, values: list[Any]) -> Any:
    """A distribution's parameter check gives zero density where it fails, as it does in PyMC."""
    result, *conditions = values
    for condition in conditions:
        if isinstance(condition, Slots):
            failed = -np.inf if getattr(node.op, "can_be_replaced_by_ninf", False) else np.nan
            choices = slots_of(recorder, result), recorder.constant(failed)
            result = Slots(recorder.apply(op.WHERE, condition.array, *choices))
        elif not np.all(condition):
            raise node.op.exc_type(node.op.msg)
    return result


def _record(recorder: Recorder, node: Apply, values: list[Any]) -> list[Any]:
    operation, name = node.op, type(node.op).__name__
    slots = partial(slots_of, recorder)
    if isinstance(operation, Elemwise):
        return [elementwise(recorder, operation.scalar_op, [slots(value) for value in values])]
    if isinstance(operation, KernelOp):
        return [recorder.call(operation, slots(values[0]))]
    if isinstance(operation, CAReduce) and type(operation.scalar_op).__name__ in ASSOCIATIVE:
        code = ASSOCIATIVE[type(operation.scalar_op).__name__]
        return [_reduce(recorder, code, slots(values[0]), operation.axis)]
    if _is_product(operation):
        return [_product(recorder, slots(values[0]), slots(values[1]))]
    if name in _MOVES_FIRST:
        return _move(node, [slots(values[0])], values[1:])
    if name in _UPDATES:
        return [_update(recorder, node, slots(values[0]), slots(values[1]), values[2:])]
    if name == "MakeVector":
        return [[slots(value) for value in values]]
    if name == "Join":
        axis = operation.axis if hasattr(operation, "axis") else int(values.pop(0))
        return [np.concatenate([slots(value) for value in values], axis=axis)]
    if name == "CumOp":
        terms = slots(values[0]).ravel() if operation.axis is None else slots(values[0])
        axis, code = operation.axis or 0, op.ADD if operation.mode == "add" else op.MULTIPLY
        return [np.moveaxis(recorder.accumulate(code, np.moveaxis(terms, axis, -1)), -1, axis)]
    if name in ("Softmax", "LogSoftmax"):
        result = _log_softmax(recorder, slots(values[0]), operation.axis)
        return [recorder.apply(op.EXP, result) if name == "Softmax" else result]
    raise NotImplementedError(f"Setline's engine has no operation {operation}.")


def _move(node: Apply, data: list[Any], others: list[Any]) -> list[Any]:
    """Let the operation itself rearrange the slot numbers."""
    if any(isinstance(value, Slots) for value in others):
        raise NotImplementedError(f"The indices of {node.op} must not depend on parameters.")
    if node.outputs[0].dtype != "float64":
        floats = [pt.cast(variable, "float64") for variable in node.inputs[: len(data)]]
        node = node.op.make_node(*floats, *node.inputs[len(data) :])
    return _perform(node, [*(np.array(array, dtype=float) for array in data), *others])


def _update(
    recorder: Recorder, node: Apply, base: Integers, new: Integers, indices: list[Any]
) -> Any:
    if node.op.set_instead_of_inc:
        return _move(node, [base, new], indices)[0]

    def scatter(values: Any) -> Integers:
        return np.asarray(_move(node, [np.zeros(base.shape), values], indices)[0], dtype=np.int64)

    # Where an index repeats, add the new elements one at a time.
    repeats = scatter(np.ones(new.shape)).max(initial=0) > 1
    for mask in np.eye(new.size, dtype=int) if repeats else [np.ones(new.size, dtype=int)]:
        counts = scatter(mask.reshape(new.shape))
        placed = scatter(mask.reshape(new.shape) * new) // np.maximum(counts, 1)
        terms = np.where(counts > 0, placed, recorder.zero)
        terms = recorder.apply(op.MULTIPLY, terms, recorder.constant(np.maximum(counts, 1)))
        base = recorder.apply(op.ADD, base, terms)
    return base


def _reduce(recorder: Recorder, code: int, terms: Integers, axis: Any) -> Integers:
    axes = list(range(terms.ndim)) if axis is None else np.atleast_1d(axis).astype(int).tolist()
    terms = np.moveaxis(terms, axes, range(-len(axes), 0))
    terms = terms.reshape(*terms.shape[: terms.ndim - len(axes)], -1)
    if code == op.ADD:
        return recorder.total(terms)
    while terms.shape[-1] > 1:
        half = terms.shape[-1] // 2
        paired = recorder.apply(code, terms[..., :half], terms[..., half : 2 * half])
        terms = np.concatenate([paired, terms[..., 2 * half :]], axis=-1)
    return terms[..., 0]


def _product(recorder: Recorder, left: Integers, right: Integers) -> Integers:
    if right.ndim == 1:
        return recorder.total(left, right)
    if left.ndim == 1:
        return recorder.total(left, right.T)
    return recorder.total(left[..., :, None, :], np.swapaxes(right, -1, -2)[..., None, :, :])


def _log_softmax(recorder: Recorder, terms: Integers, axis: Any) -> Integers:
    def over_axis(code: int, array: Integers) -> Integers:
        reduced = _reduce(recorder, code, array, axis)
        return reduced if axis is None else np.expand_dims(reduced, axis)

    shifted = recorder.apply(op.SUBTRACT, terms, over_axis(op.MAXIMUM, terms))
    total = over_axis(op.ADD, recorder.apply(op.EXP, shifted))
    return recorder.apply(op.SUBTRACT, shifted, recorder.apply(op.LOG, total))
