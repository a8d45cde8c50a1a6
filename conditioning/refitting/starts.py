"""Carries one year's mode and covariance into the next year's model, which has more parameters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from conditioning.engine.density import Density
from conditioning.sampling.mode import Mode
from conditioning.support.arrays import Floats

STEP = 1e-5
LEAST_CURVATURE = 0.1  # that a new parameter is taken to have
Names = Sequence[tuple[Any, ...]]  # of each parameter: its variable, and then its coordinates


class Optimum(NamedTuple):
    mode: Mode
    names: Names


def carried_point(last: Optimum, density: Density, names: Names) -> Floats:
    """A new parameter starts as in a fresh fit, or at the value before it, whichever fits better.

    The second suits a state, and the first a deviation.
    """
    old = dict(zip(last.names, last.mode.point.tolist(), strict=True))
    fresh = np.array([old.get(*pair) for pair in zip(names, density.start, strict=True)])
    repeated, before = fresh.copy(), dict[tuple[Any, ...], float]()
    for place, name in enumerate(names):
        line = (name[0], *name[2:])  # along its first axis, which is that of the years
        repeated[place] = before[line] = old.get(name, before.get(line, fresh[place]))
    values = [density.value_and_gradient(one)[0] for one in (fresh, repeated)]
    return repeated if values[1] > values[0] or np.isnan(values[0]) else fresh


def carried_covariance(last: Optimum, density: Density, names: Names, point: Floats) -> Floats:
    """A new parameter gets the variance that it has when all the others are held."""
    places = {name: place for place, name in enumerate(last.names)}
    old = np.array([places.get(name, -1) for name in names])
    covariance = last.mode.covariance[old][:, old]
    covariance[old < 0] = covariance[:, old < 0] = 0.0
    gradient = density.value_and_gradient(point)[1]
    for place in np.flatnonzero(old < 0):
        moved = density.value_and_gradient(point + STEP * (np.arange(point.size) == place))[1]
        covariance[place, place] = 1 / np.fmax((gradient - moved)[place] / STEP, LEAST_CURVATURE)
    return covariance
