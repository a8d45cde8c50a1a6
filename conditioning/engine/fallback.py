"""An operation that the tape lacks, compiled by PyTensor and called as a kernel.

Only that operation leaves the tape. Each call enters Python, so chains take turns at it.
"""

import _thread
import ctypes
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from conditioning.engine.compiled_node import CompiledNode
from conditioning.engine.kernel import Kernel, KernelOp
from conditioning.engine.pointers import call_address
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled

_Callback = ctypes.CFUNCTYPE(ctypes.c_void_p, *[ctypes.c_void_p] * 3)
INTERRUPT_DELAY = 0.05  # seconds


@compiled
def _forward(addresses: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    call_address(addresses[0], (inputs.ctypes.data, outputs.ctypes.data, outputs.ctypes.data))


@compiled
def _backward(
    addresses: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    seeds: Floats,
    gradient: Floats,
) -> None:
    call_address(addresses[1], (inputs.ctypes.data, seeds.ctypes.data, gradient.ctypes.data))


class FallbackOp(KernelOp):
    def __init__(self, node: CompiledNode) -> None:
        self.description = node.description
        self._callbacks = [_Callback(partial(one, node)) for one in (_values, _slopes)]
        addresses = [ctypes.cast(one, ctypes.c_void_p).value for one in self._callbacks]
        kernel, integers = Kernel(_forward, _backward), np.array(addresses, dtype=np.int64)
        super().__init__(kernel, integers, np.zeros(0), node.output_size, kept=0)


def _values(node: CompiledNode, inputs: int, outputs: int, _: int) -> None:
    _fill(_at(outputs, node.output_size), node.values, _at(inputs, node.input_size))


def _slopes(node: CompiledNode, inputs: int, seeds: int, gradient: int) -> None:
    if (weights := _at(seeds, node.output_size)).any():  # as elsewhere, a zero is not carried
        _fill(_at(gradient, node.input_size), node.slopes, _at(inputs, node.input_size), weights)


def _at(address: int, size: int) -> Floats:
    return np.frombuffer((ctypes.c_double * size).from_address(address))


def _fill(target: Floats, function: Callable[..., Any], *arrays: Floats) -> None:
    """No exception can pass through compiled code. A point that raises one has no density."""
    target[:] = np.nan
    try:
        with np.errstate(all="ignore"):
            target[:] = function(*(one.copy() for one in arrays))
    except KeyboardInterrupt:
        threading.Timer(INTERRUPT_DELAY, _thread.interrupt_main).start()
    except Exception:
        return
