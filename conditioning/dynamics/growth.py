"""One year of growth in Parma's (2002) size- and age-structured stock, for fits and projections.

Log length at each age is normal. Fishing moves its mean and leaves its shape alone. Numbers follow
`conditioning.dynamics.catch`, with every fleet in one pulse.
"""

import math

from conditioning.dynamics.catch import bounded_fraction
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled

LINEAR_ABOVE = 0.5  # the multiplier on the intercept below which crowding levels off
TINY = 1e-300


@compiled
def mean_weight(mean: float, sd: float, coefficient: float, exponent: float) -> float:
    return coefficient * math.exp(exponent * (mean + exponent * sd * sd / 2))


@compiled
def crowding(strength: float, relative_biomass: float) -> tuple[float, float]:
    """The multiplier on the growth intercept, and its derivative in the line that it follows.

    The line is 1 at a relative biomass of 1. It bends so that the intercept stays positive.
    """
    line = 1 - strength * (relative_biomass - 1)
    if line >= LINEAR_ABOVE:
        return line, 1.0
    ratio = LINEAR_ABOVE / (2 * LINEAR_ABOVE - line)
    return LINEAR_ABOVE * ratio, ratio * ratio


@compiled
def granted_share(rate: Floats) -> float:
    """Scales the fleets' rates so that together they never take every fish of some length."""
    total = 0.0
    for fleet in range(rate.size):
        total += rate[fleet]
    return bounded_fraction(total) / total if total > 0.0 else 1.0


@compiled
def grow_lengths(
    mean: Floats,
    sd: Floats,
    survivors: Floats,
    curve: Integers,
    rate: Floats,
    share: Floats,
    share_slope: Floats,
    intercept: float,
    slope: float,
    grown: Floats,
) -> None:
    """Fill `grown` with next year's mean log length at every age but the first.

    Fleet f took `rate[f]` of its fully selected fish. `share` and `share_slope` are [curve, age],
    from `integrate`. The plus group has the mean length of the survivors that make it up.
    """
    granted, last = granted_share(rate), mean.size - 1
    for age in range(mean.size):
        lost = tilt = 0.0
        for fleet in range(rate.size):
            lost += granted * rate[fleet] * share[curve[fleet], age]
            tilt += granted * rate[fleet] * share_slope[curve[fleet], age]
        fished = mean[age] - sd[age] * sd[age] * tilt / (1 - lost)
        older = intercept + slope * math.exp(fished)
        if age == last:
            part = survivors[last] / (survivors[last - 1] + survivors[last] + TINY)
            older = part * older + (1 - part) * math.exp(grown[last])
        grown[min(age + 1, last)] = math.log(older)
