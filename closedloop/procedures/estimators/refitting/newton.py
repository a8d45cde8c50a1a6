"""Newton's method with a line search, over many small independent problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from conditioning.support.arrays import Booleans, Floats, Integers

TOLERANCE = 1e-8  # on the squared distance to the optimum, in standard errors
MOST_EVALUATIONS = 200
LONGEST_STEP = 1.0  # every parameter is a logarithm
SHORTEST_FRACTION = 1e-6
CURVATURES = (1.0, 0.75, 0.0)  # from Newton to Gauss-Newton, until the matrix is positive definite


class Evaluation(NamedTuple):
    """What a model writes for each cell that it is asked to evaluate."""

    value: Floats  # [cell] the objective
    step: Floats  # [cell, parameter]
    decrement: Floats  # [cell] minus the gradient times the step
    at_minimum: Booleans  # [cell] within TOLERANCE, with a positive definite Hessian
    log_biomass: Floats  # [cell, year]
    covariance: Floats  # [cell, 2, 2] of the last two years' log biomass, at a minimum

    @classmethod
    def empty(cls, cells: int, parameters: int, years: int) -> "Evaluation":
        return cls(
            np.full(cells, np.nan),
            np.zeros((cells, parameters)),
            np.zeros(cells),
            np.zeros(cells, dtype=bool),
            np.full((cells, years), np.nan),
            np.full((cells, 2, 2), np.nan),
        )


def minimise(
    evaluate: Callable[[Floats, Integers, Evaluation], None],
    point: Floats,
    cells: Integers,
    result: Evaluation,
) -> None:
    """Move the given rows of `point` to a minimum. No cell's path depends on another's."""
    evaluate(point, cells, result)
    cells = cells[~result.at_minimum[cells] & np.isfinite(result.value[cells])]
    base, step = point.copy(), result.step.copy()
    value, decrement = result.value.copy(), result.decrement.copy()
    fraction = _first_fraction(step)
    for _ in range(MOST_EVALUATIONS):
        if not cells.size:
            break
        point[cells] = base[cells] + fraction[cells, None] * step[cells]
        evaluate(point, cells, result)
        better = result.value[cells] <= value[cells] - 1e-4 * fraction[cells] * decrement[cells]
        result.at_minimum[cells[~better]] = False
        fraction[cells[~better]] *= 0.4
        moved = cells[better]
        base[moved], step[moved] = point[moved], result.step[moved]
        value[moved], decrement[moved] = result.value[moved], result.decrement[moved]
        fraction[moved] = _first_fraction(step[moved])
        cells = cells[~result.at_minimum[cells] & (fraction[cells] > SHORTEST_FRACTION)]


def _first_fraction(step: Floats) -> Floats:
    return LONGEST_STEP / np.maximum(np.abs(step).max(axis=1), LONGEST_STEP)
