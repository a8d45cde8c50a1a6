"""Marks the removals among a kernel's constants."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from conditioning.engine.feeds import feed_kernel
from conditioning.engine.kernel import KernelOp
from conditioning.models.parts.observed import Observed
from conditioning.support.arrays import Floats, Tensor


def feed_removals(
    result: Tensor,
    constants: Sequence[ArrayLike],
    removals: Floats,
    source: Callable[[Observed], Floats],
) -> None:
    """`removals` is one of the `constants` of the kernel that gave `result`. Its zeros and NaNs
    stay, since they stand for an unfished twin or for a rate that is given."""
    position = next(at for at, part in enumerate(constants) if part is removals)
    first, cells = sum(map(np.size, constants[:position])), np.flatnonzero(removals > 0)

    def refill(observed: Observed, kernel: KernelOp) -> None:
        kernel.constants[first + cells] = source(observed).ravel()[cells]

    feed_kernel(result, refill)
