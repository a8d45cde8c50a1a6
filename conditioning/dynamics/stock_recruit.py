"""Stock-recruit curves over arrays, in terms of steepness."""

import numpy as np
from numpy.typing import ArrayLike

from conditioning.dynamics.catch import RECRUITMENT_KINDS, expected_recruits
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled


def relative_recruits(kind: str, depletion: ArrayLike, steepness: ArrayLike) -> Floats:
    """Mean recruits over those at a depletion of 1. The arrays are broadcast together."""
    depletion, steepness = np.broadcast_arrays(depletion, steepness)
    flat = (np.array(values, dtype=float).ravel() for values in (depletion, steepness))
    return _on_curve(RECRUITMENT_KINDS.index(kind), *flat).reshape(depletion.shape)


@compiled
def _on_curve(kind: int, depletion: Floats, steepness: Floats) -> Floats:
    relative = np.empty(depletion.size)
    for i in range(relative.size):
        relative[i] = expected_recruits(kind, depletion[i], 1.0, 1.0, steepness[i])
    return relative
