"""A place to start from where the joint mode has a variance of zero.

Under a prior that allows it, such as a uniform one, the density grows without limit as a process
variance and its errors shrink together. Hardly any of the posterior lies there, but chains that
start there never leave. So that variance is held where Laplace's approximation to its marginal
density is highest, and the mode is found for the rest.
"""

import re
from dataclasses import dataclass
from typing import cast

import numpy as np

from conditioning.engine.density import Density
from conditioning.sampling.mode import Mode, find_mode
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError

SMALLEST = 1e-4  # an sd or variance that falls below this has collapsed
TRIED = np.log(np.geomspace(1, 1e-3, 10))  # the values to hold it at
SPREAD = 0.3  # of the chains' starts around the held value, on the log scale


@dataclass(frozen=True)
class _Held:
    """The density of the other parameters."""

    density: Density
    point: Floats
    free: Integers

    @property
    def size(self) -> int:
        return self.free.size

    def whole(self, rest: Floats) -> Floats:
        point = self.point.copy()
        point[self.free] = rest
        return point

    def value_and_gradient(self, rest: Floats) -> tuple[float, Floats]:
        value, gradient = self.density.value_and_gradient(self.whole(rest))
        return value, gradient[self.free]


def away_from_collapse(density: Density, mode: Mode) -> Mode:
    """The mode itself, unless a variance has collapsed there."""
    if mode.converged or not (held := _collapsed(density, mode.point)):
        return mode
    free = np.setdiff1d(np.arange(density.size), list(held))
    best, highest, point = mode, -np.inf, density.start.copy()
    for level in TRIED if free.size else ():
        for place, shift in held.items():
            point[place] = level + shift
        part = _Held(density, point.copy(), free)
        try:
            found = find_mode(cast(Density, part), point[free])
        except InputError:
            continue
        point = part.whole(found.point)
        marginal = part.value_and_gradient(found.point)[0]
        marginal += np.linalg.slogdet(found.covariance)[1] / 2
        if marginal > highest:
            covariance = SPREAD**2 * np.eye(density.size)
            covariance[np.ix_(free, free)] = found.covariance
            best, highest = Mode(point.copy(), covariance, converged=False), marginal
    return best


def _collapsed(density: Density, point: Floats) -> dict[int, float]:
    """Each collapsed parameter's place, and its coordinate there less the log of its value."""
    found, place = {}, 0
    both = density.constrain(np.array([point, density.start]))
    for variable, (value, start) in zip(density.model.free_RVs, both, strict=True):
        is_spread = value.size == 1 and re.search(r"_(sd|variance)(_|$)", variable.name)
        if is_spread and 0 < value.item() < min(SMALLEST, start.item() / 100):
            found[place] = float(point[place] - np.log(value.item()))
        place += value.size
    return found
