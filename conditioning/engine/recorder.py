"""Records array arithmetic as tape instructions, leaving out work that is repeated or trivial.

An array is represented by an integer array of the same shape, holding the memory slot of each
element. Indexing, reshaping and broadcasting then happen here and cost nothing at run time.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conditioning.engine import opcodes as op
from conditioning.support.arrays import Booleans, Floats, Integers


@dataclass
class Instruction:
    code: int
    results: Integers
    operands: Integers  # [list, element], where a sum's elements are its terms
    groups: Integers | None = None  # for a sum, the result that each term goes to
    kernel: Any = None
    whole: bool = False  # its elements cannot be dropped one by one


class Recorder:
    """Slots from 0 upwards are variables, inputs first. Negative slots are constants."""

    def __init__(self, inputs: int) -> None:
        self.inputs = self.size = inputs
        self.instructions: list[Instruction] = []
        self._slot_of: dict[float, int] = {}
        self._constants = np.zeros(64)
        self._recorded: dict[tuple[int, bytes], Integers] = {}
        self._logarithm: dict[int, int] = {}  # the slot whose exponential a slot holds
        self.zero, self.one = self.constant([0.0, 1.0])

    def constant(self, values: ArrayLike) -> Integers:
        distinct, inverse = np.unique(np.asarray(values, dtype=float), return_inverse=True)
        known = self._slot_of
        slots = [known.setdefault(value, ~len(known)) for value in distinct.tolist()]
        if len(known) > len(self._constants):
            self._constants = np.resize(self._constants, 2 * len(known))
        table = np.array(slots, dtype=np.int64)
        self._constants[~table] = distinct
        return np.asarray(table[inverse].reshape(np.shape(values)))

    def value_of(self, constants: Integers) -> Floats:
        return np.asarray(self._constants[~constants])

    def apply(self, code: int, *arrays: Integers) -> Integers:
        """An elementwise operation, with broadcasting."""
        broadcast = np.broadcast_arrays(*arrays)
        operands = np.array([array.ravel() for array in broadcast], dtype=np.int64)
        trivial, results = self._shortcut(code, operands)
        if not trivial.all():
            results[~trivial] = self._record(code, operands[:, ~trivial])
        return results.reshape(broadcast[0].shape)

    def _shortcut(self, code: int, operands: Integers) -> tuple[Booleans, Integers]:
        """The elements whose result is a slot that already exists, and those slots."""
        first, last = operands[0], operands[-1]
        if code in (op.ADD, op.MULTIPLY):
            neutral = self.zero if code == op.ADD else self.one
            return (first == neutral) | (last == neutral), np.where(first == neutral, last, first)
        if code in (op.SUBTRACT, op.DIVIDE, op.POWER):
            return last == (self.zero if code == op.SUBTRACT else self.one), first.copy()
        if code == op.WHERE:
            chosen = np.where(first == self.zero, last, operands[1])
            return (first < 0) | (operands[1] == last), chosen
        if code == op.LOG:
            exponents = np.array([self._logarithm.get(slot, slot) for slot in first.tolist()], int)
            return exponents != first, exponents
        return np.zeros(first.size, dtype=bool), first.copy()

    def _record(self, code: int, operands: Integers) -> Integers:
        key = (code, operands.tobytes())
        if key not in self._recorded:
            distinct, inverse = _distinct_columns(operands)
            results = self._allocate(distinct.shape[1])
            self.instructions.append(Instruction(code, results, distinct))
            self._recorded[key] = results[inverse]
            if code == op.EXP:
                self._logarithm.update(zip(results.tolist(), distinct[0].tolist(), strict=True))
        return self._recorded[key]

    def total(self, terms: Integers, factors: Integers | None = None) -> Integers:
        """Sum over the last axis, of the terms or of their products with the factors."""
        arrays = [terms] if factors is None else np.broadcast_arrays(terms, factors)
        shape = arrays[0].shape[:-1]
        rows = np.array(arrays).reshape(len(arrays), int(np.prod(shape)), arrays[0].shape[-1])
        kept = (rows != self.zero).all(axis=0)
        results = self._allocate(rows.shape[1])
        code = op.SUM if factors is None else op.DOT
        self.instructions.append(Instruction(code, results, rows[:, kept], np.nonzero(kept)[0]))
        return results.reshape(shape)

    def accumulate(self, code: int, terms: Integers) -> Integers:
        """A running sum or product along the last axis."""
        results = terms.copy()
        fresh = self._allocate(terms[..., 1:].size)
        results[..., 1:] = fresh.reshape(terms[..., 1:].shape)
        operands = np.array([results[..., :-1].ravel(), terms[..., 1:].ravel()])
        self.instructions.append(Instruction(code, fresh, operands, whole=True))
        return results

    def call(self, kernel: Any, inputs: Integers) -> Integers:
        gathered, results = self._allocate(inputs.size), self._allocate(kernel.size)
        self.instructions.append(Instruction(op.COPY, gathered, inputs[None], whole=True))
        self.instructions.append(
            Instruction(op.KERNEL, results, gathered[None], kernel=kernel, whole=True)
        )
        return results

    def _allocate(self, count: int) -> Integers:
        self.size += count
        return np.arange(self.size - count, self.size, dtype=np.int64)


def _distinct_columns(array: Integers) -> tuple[Integers, Integers]:
    order = np.lexsort(array[::-1])
    ordered = array[:, order]
    is_new = np.concatenate([[True], (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)])
    if is_new.all():
        return array, np.arange(array.shape[1])
    inverse = np.empty_like(order)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[:, is_new], inverse
