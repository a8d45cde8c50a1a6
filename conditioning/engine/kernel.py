"""A compiled function and its hand-written adjoint, as one operation in a PyTensor graph."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from conditioning.support.arrays import Floats, Integers, Tensor


@dataclass(frozen=True)
class Kernel:
    """Two `@compiled` functions over flat, contiguous arrays, which return nothing:

        forward(integers, constants, inputs, outputs)
        backward(integers, constants, inputs, outputs, output_gradient, input_gradient)

    `forward` sets every output. `backward` adds to `input_gradient`, which starts at zero, and may
    overwrite `output_gradient`. The outputs end with `kept` working values, which `forward` leaves
    for `backward`. Their part of `output_gradient` must not be written.
    """

    forward: Callable[..., None]
    backward: Callable[..., None]

    def __call__(
        self,
        inputs: Sequence[Tensor],
        output_shapes: Sequence[tuple[int, ...]],
        integers: ArrayLike = (),
        constants: Sequence[ArrayLike] = (),
        kept: int = 0,
    ) -> list[Tensor]:
        """Inputs and constants are each flattened and joined in order; outputs are split."""
        ends = np.cumsum([prod(shape) for shape in output_shapes]).tolist()
        operation = KernelOp(
            self,
            np.array(integers, dtype=np.int64).ravel(),
            np.concatenate([np.zeros(0), *(np.ravel(part) for part in constants)]),
            ends[-1] + kept,
            kept,
        )
        flat = operation(pt.concatenate([pt.cast(part, "float64").ravel() for part in inputs]))
        return [
            flat[end - prod(shape) : end].reshape(shape)
            for end, shape in zip(ends, output_shapes, strict=True)
        ]


class KernelOp(Op):
    def __init__(
        self, kernel: Kernel, integers: Integers, constants: Floats, size: int, kept: int
    ) -> None:
        self.kernel, self.integers, self.constants = kernel, integers, constants
        self.size, self.kept = size, kept

    def make_node(self, inputs: Tensor) -> Apply:
        return Apply(self, [inputs], [pt.tensor(dtype="float64", shape=(self.size,))])

    def perform(self, node: Apply, inputs: list[Floats], storage: list[list[Any]]) -> None:
        storage[0][0] = np.empty(self.size)
        self.kernel.forward(self.integers, self.constants, np.array(inputs[0]), storage[0][0])

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], gradients: list[Tensor]
    ) -> list[Tensor]:
        return [_AdjointOp(self)(inputs[0], outputs[0], gradients[0])]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


class _AdjointOp(Op):
    def __init__(self, forward: KernelOp) -> None:
        self.forward = forward

    def make_node(self, inputs: Tensor, outputs: Tensor, gradient: Tensor) -> Apply:
        return Apply(self, [inputs, outputs, gradient], [inputs.type()])

    def perform(self, node: Apply, inputs: list[Floats], storage: list[list[Any]]) -> None:
        storage[0][0] = np.zeros(inputs[0].size)
        arrays = [np.array(array, dtype=float) for array in inputs]
        forward = self.forward
        forward.kernel.backward(forward.integers, forward.constants, *arrays, storage[0][0])
