"""Growth: the Ford-Walford line, in weight or in length, and weight at length.

    size next year = intercept + slope * size

This is von Bertalanffy growth from one year to the next, with slope = exp(-k) and intercept =
asymptotic size * (1 - slope). A delay-difference stock follows it in weight.

A size- and age-structured stock follows it in length. Log length at each age is normal. Fishing
moves its mean and leaves its shape alone, with every fleet in one pulse.

Sources: Walford (1946); Parma (2002).
"""

import math
from typing import Any

import numpy as np

from conditioning.dynamics.catch import rate_scaling
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.compiled import compiled

LINEAR_ABOVE = 0.5  # the multiplier on the intercept below which the effect of density levels off
TINY = 1e-300


def ford_walford_factor(intercept: Any, slope: Any, mean_weight: Any) -> Any:
    """What a year's growth multiplies the survivors' biomass by: intercept / weight + slope."""
    return intercept / mean_weight + slope


@compiled
def mean_weight(mean: float, sd: float, coefficient: float, exponent: float) -> float:
    """The mean of W = coefficient * L ** exponent, where log L is normal with this mean and sd."""
    return coefficient * math.exp(exponent * (mean + exponent * sd * sd / 2))


def mean_weights(
    mean: Tensor, sd: Tensor, coefficient: float, exponent: float, maths: Any
) -> Tensor:
    """`mean_weight` over arrays. `maths` is NumPy or PyTensor."""
    return coefficient * maths.exp(exponent * mean + (exponent * sd) ** 2 / 2)


@compiled
def density_effect(strength: float, relative_biomass: float) -> tuple[float, float]:
    """The multiplier on the growth intercept, and its derivative in the line that it follows.

    The line is 1 - strength * (relative biomass - 1). It bends so that the intercept stays
    positive.
    """
    line = 1 - strength * (relative_biomass - 1)
    if line >= LINEAR_ABOVE:
        return line, 1.0
    ratio = LINEAR_ABOVE / (2 * LINEAR_ABOVE - line)
    return LINEAR_ABOVE * ratio, ratio * ratio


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
    scaling, last = rate_scaling(rate), mean.size - 1
    for age in range(mean.size):
        lost = tilt = 0.0
        for fleet in range(rate.size):
            lost += scaling * rate[fleet] * share[curve[fleet], age]
            tilt += scaling * rate[fleet] * share_slope[curve[fleet], age]
        fished = mean[age] - sd[age] * sd[age] * tilt / (1 - lost)
        older = intercept + slope * math.exp(fished)
        if age == last:
            part = survivors[last] / (survivors[last - 1] + survivors[last] + TINY)
            older = part * older + (1 - part) * math.exp(grown[last])
        grown[min(age + 1, last)] = math.log(older)


def equilibrium_log_lengths(
    first: Tensor, intercept: Tensor, slope: Tensor, ages: int, staying: Tensor, maths: Any
) -> Tensor:
    """[age] where `grow_lengths` settles without selective fishing, from recruits' log length.

    Each year, the fraction `staying` of the plus group survives. `maths` is NumPy or PyTensor.
    """
    powers = maths.exp(np.arange(ages) * maths.log(slope))
    lengths = powers * maths.exp(first) + intercept * (maths.cumsum(powers) - powers)
    plus = ((1 - staying) * lengths[-1:] + staying * intercept) / (1 - staying * slope)
    return maths.log(maths.concatenate([lengths[:-1], plus]))
