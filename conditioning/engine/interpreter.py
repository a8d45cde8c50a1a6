"""Runs a tape forwards for its values and backwards for its gradient.

`instructions` has a row (opcode, count, first result slot, first operand) for each instruction.
`operands` holds an instruction's lists one after another. A sum's first list is the size of each
group. A copy has the number of its runs of consecutive slots, then each one's start and length. A
kernel has (first input slot, inputs, row of `kernels`, working values), and that row holds the
addresses of its two functions and the addresses and sizes of its integers and constants.
"""

import math

import numpy as np
from numba import carray

from conditioning.engine import opcodes as op
from conditioning.engine.functions import slopes_of, value_of
from conditioning.engine.pointers import as_pointer, call_address
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled


@compiled
def run_forward(
    instructions: Integers, operands: Integers, kernels: Integers, memory: Floats
) -> None:
    # Views of borrowed memory have no reference count, which would cost more than short loops do.
    memory = carray(as_pointer(memory.ctypes.data), memory.size, np.float64)
    operands = carray(as_pointer(operands.ctypes.data), operands.size, np.uint32)
    for row in range(len(instructions)):
        code, count = instructions[row, 0], instructions[row, 1]
        out = memory[instructions[row, 2] :]
        a = operands[instructions[row, 3] :]
        b = a[count:] if code < op.COPY or code >= op.WHERE else a
        if code == op.ADD:
            for i in range(count):
                out[i] = memory[a[i]] + memory[b[i]]
        elif code == op.SUBTRACT:
            for i in range(count):
                out[i] = memory[a[i]] - memory[b[i]]
        elif code == op.MULTIPLY:
            for i in range(count):
                out[i] = memory[a[i]] * memory[b[i]]
        elif code == op.DIVIDE:
            for i in range(count):
                out[i] = memory[a[i]] / memory[b[i]]
        elif code == op.COPY:
            at = 0
            for run in range(a[0]):
                source, target = memory[a[2 * run + 1] :], out[at:]
                for i in range(a[2 * run + 2]):
                    target[i] = source[i]
                at += a[2 * run + 2]
        elif code == op.GATHER:
            for i in range(count):
                out[i] = memory[a[i]]
        elif code == op.EXP:
            for i in range(count):
                out[i] = math.exp(memory[a[i]])
        elif code == op.WHERE:
            for i in range(count):
                out[i] = memory[b[i] if memory[a[i]] != 0 else b[count + i]]
        elif code == op.SUM or code == op.DOT:
            at = 0
            for i in range(count):
                total = 0.0
                for _ in range(a[i]):
                    if code == op.SUM:
                        total += memory[b[at]]
                        at += 1
                    else:
                        total += memory[b[at]] * memory[b[at + 1]]
                        at += 2
                out[i] = total
        elif code == op.KERNEL:
            kernel = kernels[a[2]]
            integers = carray(as_pointer(kernel[2]), kernel[3], np.int64)
            constants = carray(as_pointer(kernel[4]), kernel[5], np.float64)
            inputs = memory[a[0] : a[0] + a[1]]
            call_address(kernel[0], (integers, constants, inputs, out[:count]))
        else:
            for i in range(count):
                out[i] = value_of(code, memory[a[i]], memory[b[i]])


@compiled
def run_backward(
    instructions: Integers, operands: Integers, kernels: Integers, memory: Floats, adjoint: Floats
) -> None:
    """Carry `adjoint` from results to operands. A zero is not carried, which keeps a NaN in the
    unchosen branch of a `where` out of the gradient.

    Each result's adjoint is cleared once it is used, while it is still in the processor's cache.
    """
    memory = carray(as_pointer(memory.ctypes.data), memory.size, np.float64)
    adjoint = carray(as_pointer(adjoint.ctypes.data), adjoint.size, np.float64)
    operands = carray(as_pointer(operands.ctypes.data), operands.size, np.uint32)
    for row in range(len(instructions) - 1, -1, -1):
        code, count = instructions[row, 0], instructions[row, 1]
        out = memory[instructions[row, 2] :]
        seed = adjoint[instructions[row, 2] :]
        a = operands[instructions[row, 3] :]
        b = a[count:] if code < op.COPY or code >= op.WHERE else a
        # A running sum or product reads its own earlier results, so those two go in reverse.
        if code == op.ADD:
            for i in range(count - 1, -1, -1):
                adjoint[a[i]] += seed[i]
                adjoint[b[i]] += seed[i]
        elif code == op.MULTIPLY:
            for i in range(count - 1, -1, -1):
                weight = seed[i]
                if weight != 0:
                    adjoint[a[i]] += weight * memory[b[i]]
                    adjoint[b[i]] += weight * memory[a[i]]
        elif code == op.SUBTRACT:
            for i in range(count):
                adjoint[a[i]] += seed[i]
                adjoint[b[i]] -= seed[i]
        elif code == op.DIVIDE:
            for i in range(count):
                if seed[i] != 0:
                    weight = seed[i] / memory[b[i]]
                    adjoint[a[i]] += weight
                    adjoint[b[i]] -= weight * out[i]
        elif code == op.COPY:
            at = 0
            for run in range(a[0]):
                source, target = seed[at:], adjoint[a[2 * run + 1] :]
                for i in range(a[2 * run + 2]):
                    target[i] += source[i]
                at += a[2 * run + 2]
        elif code == op.GATHER:
            for i in range(count):
                adjoint[a[i]] += seed[i]
        elif code == op.EXP:
            for i in range(count):
                if seed[i] != 0:
                    adjoint[a[i]] += seed[i] * out[i]
        elif code == op.WHERE:
            for i in range(count):
                adjoint[b[i] if memory[a[i]] != 0 else b[count + i]] += seed[i]
        elif code == op.SUM or code == op.DOT:
            at = 0
            for i in range(count):
                weight = seed[i]
                for _ in range(a[i]):
                    if code == op.SUM:
                        adjoint[b[at]] += weight
                        at += 1
                    else:
                        if weight != 0:
                            adjoint[b[at]] += weight * memory[b[at + 1]]
                            adjoint[b[at + 1]] += weight * memory[b[at]]
                        at += 2
        elif code == op.KERNEL:
            kernel = kernels[a[2]]
            integers = carray(as_pointer(kernel[2]), kernel[3], np.int64)
            constants = carray(as_pointer(kernel[4]), kernel[5], np.float64)
            inputs, gradient = memory[a[0] : a[0] + a[1]], adjoint[a[0] : a[0] + a[1]]
            call_address(
                kernel[1], (integers, constants, inputs, out[:count], seed[:count], gradient)
            )
            count -= a[3]
        else:
            for i in range(count):
                if seed[i] != 0:
                    by_first, by_second = slopes_of(code, memory[a[i]], memory[b[i]], out[i])
                    adjoint[a[i]] += seed[i] * by_first
                    adjoint[b[i]] += seed[i] * by_second
        for i in range(count):
            seed[i] = 0.0
