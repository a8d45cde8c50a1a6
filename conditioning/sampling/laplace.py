"""A mode found again from a nearby one, and standard errors by Laplace's approximation.

Neither needs the whole curvature, which costs two gradients for each parameter. An earlier
covariance only sets the size of their steps, so a rough one costs time and changes no result.
"""

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from conditioning.engine.density import Density
from conditioning.sampling.collapse import away_from_collapse
from conditioning.sampling.mode import Differentiable, Mode, find_mode
from conditioning.sampling.transport.layout import has_states
from conditioning.support.arrays import Floats

SETTLED = 1e-3  # posterior sds: the length of the Newton step that is left at a mode
MOST_STEPS = 300
LONGEST_STEP = 10.0  # posterior sds
PROBE = 1e-5  # posterior sds, over which the gradient is differenced
UNEXPLAINED = 1e-4  # the share of a variance that its solution may leave


class RoughMode(Mode):
    """Its covariance is good for sizing steps, and not for a standard error."""


def mode_as_fitted(density: Density, start: Floats | None = None) -> Mode:
    """The mode that a fit saves. One at which a collapsed variance is held counts as converged."""
    found = find_mode(density, start)
    held = found if has_states(density) else away_from_collapse(density, found)
    return found if held is found else Mode(held.point, held.covariance, converged=True)


def mode_near(density: Differentiable, point: Floats, covariance: Floats) -> RoughMode:
    """By BFGS, from a rough covariance."""
    value, gradient = density.value_and_gradient(point)
    inverse, converged = np.array(covariance, order="F"), False
    for _ in range(MOST_STEPS if np.isfinite(value) else 0):
        direction = dsymv(1.0, inverse, gradient)
        slope = float(direction @ gradient)
        if (converged := 0 <= slope < SETTLED**2) or not slope > 0:
            break
        length = min(1.0, LONGEST_STEP / np.sqrt(slope))
        if (found := _line_search(density, point, value, direction, slope, length)) is None:
            break
        step, value, slopes = found
        _update(inverse, step, gradient - slopes)
        point, gradient = point + step, slopes
    return RoughMode(point, np.triu(inverse) + np.triu(inverse, 1).T, converged)


def _line_search(
    density: Differentiable,
    point: Floats,
    value: float,
    direction: Floats,
    slope: float,
    length: float,
) -> tuple[Floats, float, Floats] | None:
    """A step that meets the weak Wolfe conditions, which suit a density with kinks, and the value
    and gradient after it."""
    short, long = 0.0, np.inf
    for _ in range(30):
        reached, gradient = density.value_and_gradient(point + length * direction)
        left = float(gradient @ direction)
        if not (reached >= value + 1e-4 * length * slope and np.isfinite(left)):
            long = length
        elif left > 0.9 * slope:
            short = length
        else:
            return length * direction, reached, gradient
        length = (short + long) / 2 if long < np.inf else 3 * length
    return None


def _update(inverse: Floats, step: Floats, fall: Floats) -> None:
    """BFGS's, in place and in the upper triangle. `fall` is the gradient's over the step."""
    bend, moved = step @ fall, dsymv(1.0, inverse, fall)
    other = step * (1 + fall @ moved / bend) / 2 - moved
    dsyr2(1 / bend, step, other, a=inverse, overwrite_a=True)


def standard_error(density: Differentiable, mode: Mode, slopes: Floats) -> float:
    """Of a quantity with this gradient at the mode, by the delta method. NaN if that is no peak.

    At a `RoughMode`, conjugate gradients solve for the curvature's inverse times `slopes`.
    """
    if not isinstance(mode, RoughMode):
        return float(np.sqrt(slopes @ mode.covariance @ slopes))
    at_mode = density.value_and_gradient(mode.point)[1]
    residual, variance = slopes, 0.0
    direction = mode.covariance @ residual
    left = float(residual @ direction)
    for _ in range(2 * slopes.size + 10):
        if left <= UNEXPLAINED * variance:
            return float(np.sqrt(variance))
        reach = PROBE / np.sqrt(left)
        fall = (at_mode - density.value_and_gradient(mode.point + reach * direction)[1]) / reach
        if not (bend := float(direction @ fall)) > 0:
            break
        variance += left**2 / bend
        residual = residual - left / bend * fall
        scaled, before = mode.covariance @ residual, left
        left = float(residual @ scaled)
        direction = scaled + left / before * direction
    return np.nan
