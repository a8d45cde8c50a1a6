"""A PyTensor graph as a tape that the interpreter can run, with no compiling."""

from collections.abc import Sequence
from copy import copy
from math import prod
from typing import Any

import numpy as np
from numba import types

from conditioning.engine import opcodes as op
from conditioning.engine.fallback import FallbackOp
from conditioning.engine.interpreter import run_backward, run_forward
from conditioning.engine.kernel import KernelOp
from conditioning.engine.lowering import Slots, lower, slots_of
from conditioning.engine.pointers import address_of
from conditioning.engine.recorder import Instruction, Recorder
from conditioning.engine.schedule import schedule
from conditioning.support.arrays import Floats, Integers, Tensor

_INTEGERS, _FLOATS = types.int64[::1], types.float64[::1]
SHORTEST_RUN = 10  # of consecutive slots, on average, that is quicker copied as a run


class Tape:
    """Memory holds the inputs, flattened in order, then the results, then the constants.

    A tape has one memory, so threads must not share it.
    """

    def __init__(
        self,
        inputs: dict[Tensor, tuple[int, ...]],
        outputs: Sequence[Tensor],
        definitions: Sequence[tuple[Tensor, Tensor]] = (),
    ) -> None:
        """`definitions` sets variables to expressions, each in terms of those before."""
        sizes = [prod(shape) for shape in inputs.values()]
        self.inputs = sum(sizes)
        recorder = Recorder(self.inputs)
        known = {
            variable: Slots(np.arange(end - size, end).reshape(shape))
            for (variable, shape), size, end in zip(
                inputs.items(), sizes, np.cumsum(sizes), strict=True
            )
        }
        for variable, expression in definitions:
            known[variable] = lower(recorder, known, [expression])[0]
        wanted = [slots_of(recorder, value) for value in lower(recorder, known, outputs)]
        self._assemble(recorder, schedule(recorder, wanted), wanted)

    def _assemble(
        self, recorder: Recorder, needed: list[Instruction], wanted: list[Integers]
    ) -> None:
        variables = np.concatenate([np.arange(self.inputs), *(step.results for step in needed)])
        used = [*(step.operands for step in needed), *wanted]
        constants = np.unique(np.concatenate([np.zeros(0, int), *(a[a < 0] for a in used)]))
        # Negative slots index this from its end.
        position = np.zeros(recorder.size - constants.min(initial=0), dtype=np.int64)
        position[np.concatenate([variables, constants])] = range(variables.size + constants.size)
        self.memory = np.concatenate([np.zeros(variables.size), recorder.value_of(constants)])
        self._adjoint = np.zeros(self.memory.size)
        self.outputs = [np.asarray(position[array]) for array in wanted]
        self._kernels: list[KernelOp] = []  # keeps alive the arrays that `kernels` points to
        rows, lists, offset = [], [np.zeros(0, int)], 0
        for step in needed:
            code, operands = step.code, position[step.operands]
            if step.kernel is not None:
                row = len(self._kernels)
                operands = np.array([operands[0, 0], operands.size, row, step.kernel.kept])
                self._kernels.append(step.kernel)
            elif code == op.COPY:
                runs = _runs(operands[0])
                is_scattered = operands.size < SHORTEST_RUN * runs[0]
                code, operands = (op.GATHER, operands) if is_scattered else (code, runs)
            elif step.groups is not None:
                sizes = np.bincount(step.groups, minlength=step.results.size)
                operands = np.concatenate([sizes, operands.T.ravel()])
            rows.append((code, step.results.size, position[step.results[0]], offset))
            lists.append(operands.ravel())
            offset += operands.size
        self.program: tuple[Any, Any, Any] = (
            np.array(rows, dtype=np.int64).reshape(-1, 4),
            np.concatenate(lists).astype(np.uint32),
            np.array([_addresses(kernel) for kernel in self._kernels], np.int64).reshape(-1, 6),
        )

    @property
    def fallbacks(self) -> list[str]:
        """The operations that it leaves to PyTensor's own compiler."""
        return sorted({one.description for one in self._kernels if isinstance(one, FallbackOp)})

    def with_kernel(self, old: KernelOp, new: KernelOp) -> "Tape":
        """A copy that calls another kernel, of the same inputs and outputs."""
        tape = copy(self)
        tape._kernels = [new if one is old else one for one in self._kernels]
        table = np.array([_addresses(kernel) for kernel in tape._kernels], np.int64)
        tape.program = (*self.program[:2], table)
        tape.memory, tape._adjoint = self.memory.copy(), np.zeros(self.memory.size)
        return tape

    def evaluate(self, points: Floats) -> list[Floats]:
        """Each output at every point [point, input], with the point as its first axis."""
        slots = np.concatenate([np.zeros(0, int), *(output.ravel() for output in self.outputs)])
        table = np.empty((len(points), slots.size))
        for row, point in zip(table, points, strict=True):
            self.memory[: self.inputs] = point
            run_forward(*self.program, self.memory)
            self.memory.take(slots, out=row)
        ends = np.cumsum([output.size for output in self.outputs])
        return [
            table[:, end - output.size : end].reshape(len(points), *output.shape)
            for output, end in zip(self.outputs, ends, strict=True)
        ]

    def value_and_gradient(self, point: Floats, of: int = 0) -> tuple[float, Floats]:
        """Of the output at this position, which must be a scalar."""
        self.memory[: self.inputs] = point
        run_forward(*self.program, self.memory)
        adjoint, output = self._adjoint, int(self.outputs[of])
        adjoint[: self.inputs] = 0.0
        adjoint[output] = 1.0
        run_backward(*self.program, self.memory, adjoint)
        return float(self.memory[output]), adjoint[: self.inputs].copy()


def _runs(slots: Integers) -> Integers:
    starts = np.flatnonzero(np.diff(slots, prepend=-2) != 1)
    pairs = np.column_stack([slots[starts], np.diff(starts, append=slots.size)])
    return np.concatenate([[starts.size], pairs.ravel()])


def _addresses(operation: KernelOp) -> tuple[int, ...]:
    return (
        address_of(operation.kernel.forward, (_INTEGERS, *[_FLOATS] * 3)),
        address_of(operation.kernel.backward, (_INTEGERS, *[_FLOATS] * 5)),
        *(operation.integers.ctypes.data, operation.integers.size),
        *(operation.constants.ctypes.data, operation.constants.size),
    )
