"""Solves one equation in each replicate at once.

SciPy's elementwise solver does the same, but its overhead was twice the cost of the equations
that the loop solves every year.
"""

from collections.abc import Callable

import numpy as np

from conditioning.support.arrays import Floats

MOST_STEPS = 200


def rising_root(
    function: Callable[[Floats], Floats],
    shape: tuple[int, ...],
    bounds: tuple[float, float],
    tolerance: float,
    guess: float | None = None,
) -> Floats:
    """Where each element of a rising function is 0, or else the nearer bound; NaN if it is NaN.

    This is Chandrupatla's method. An element stops on its own, so no other can change its result.
    """
    newest, other = (np.full(shape, bound, dtype=float) for bound in bounds)
    at_newest, at_other = function(newest), function(other)
    root = np.select([at_newest >= 0, at_other <= 0], [newest, other], np.nan)
    searching = (at_newest < 0) & (at_other > 0)
    part = np.full(shape, 0.5 if guess is None else (guess - bounds[0]) / (bounds[1] - bounds[0]))
    for _ in range(MOST_STEPS):
        if not searching.any():
            break
        trial = np.where(searching, newest + part * (other - newest), newest)
        value = function(trial)
        same_side = (value < 0) == (at_newest < 0)
        dropped, other = np.where(same_side, [newest, other], [other, newest])
        at_dropped, at_other = np.where(same_side, [at_newest, at_other], [at_other, at_newest])
        newest, at_newest = trial, value
        done = searching & ((abs(value) < tolerance) | (abs(other - newest) < tolerance))
        root[done] = trial[done]
        searching &= ~done & ~np.isnan(value)
        part = _next_part((newest, other, dropped), (at_newest, at_other, at_dropped))
    return root


def _next_part(points: tuple[Floats, ...], values: tuple[Floats, ...]) -> Floats:
    """How far across the bracket to try: by inverse quadratic where that is safe, or else half."""
    (a, b, c), (at_a, at_b, at_c) = points, values
    with np.errstate(all="ignore"):
        along, up = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        part = at_a / (at_b - at_a) * at_c / (at_b - at_c)
        part += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
        return np.where((up**2 < along) & ((1 - up) ** 2 < 1 - along), part, 0.5)
