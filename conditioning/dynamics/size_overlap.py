"""The share of an age class that two curves both select, in closed form.

A fleet that has fished takes s(X) of the fish of log length X, times its rate. So a later series
with the curve t(X) misses the rate times E[s(X) t(X)], which is more than the product of the two
shares if both prefer the same lengths. Each curve is as in `size_selectivity`, and between their
corners the integrand is a normal curve.
"""

import math
from typing import NamedTuple

from conditioning.dynamics.size_selectivity import PEAK
from conditioning.support.compiled import compiled

FAR = 12.0  # sds, beyond which a normal curve's height is nothing beside a share's floor


class Limb(NamedTuple):
    """A curve, and the mean log length of the fish that it meets."""

    mean: float
    full: float
    width: float
    lower: float
    upper: float


class Overlap(NamedTuple):
    """The share and its derivatives. Each curve has three: by its mean, full and width."""

    share: float
    by_sd: float
    by_one: tuple[float, float, float]
    by_other: tuple[float, float, float]


@compiled
def _edge(z: float) -> tuple[float, float]:
    """The standard normal density, and the area above z."""
    if abs(z) > FAR:
        return 0.0, 1.0 if z < 0 else 0.0
    return PEAK * math.exp(-z * z / 2), math.erfc(z / math.sqrt(2.0)) / 2


@compiled
def overlap(sd: float, one: Limb, other: Limb) -> Overlap:
    """Integrates over a fish's deviation from the mean, so the curves may differ in their means."""
    first, second = max(one.full, one.lower) - one.mean, max(other.full, other.lower) - other.mean
    lower = max(one.lower - one.mean, other.lower - other.mean)
    upper = min(one.upper - one.mean, other.upper - other.mean)
    cuts = lower, min(first, second), max(first, second), upper
    share = by_sd = by_first = by_second = by_width = by_other_width = at_lower = at_upper = 0.0
    for piece in range(3):
        start, end = max(cuts[piece], lower), min(cuts[piece + 1], upper)
        if start >= end:
            continue
        # Each curve's precision, which is 0 where it has risen to 1.
        rising = 1 / one.width**2 if start < first else 0.0
        other_rising = 1 / other.width**2 if start < second else 0.0
        variance = 1 / (1 / sd**2 + rising + other_rising)
        centre, spread = (rising * first + other_rising * second) * variance, math.sqrt(variance)
        gap, other_gap = first - centre, second - centre
        misfit = (centre / sd) ** 2 + rising * gap**2 + other_rising * other_gap**2
        area = spread / sd * math.exp(-misfit / 2)
        low, high = (start - centre) / spread, (end - centre) / spread
        side = 1.0 if low > 0 else -1.0  # the small tails are the accurate ones
        (at_start, beyond_start), (at_end, beyond_end) = _edge(side * low), _edge(side * high)
        # Its moments about the centre.
        mass = area * side * (beyond_start - beyond_end)
        tilt = area * spread * (at_start - at_end)
        square = variance * (mass + area * (low * at_start - high * at_end))
        share += mass
        by_sd += ((square + 2 * centre * tilt + centre**2 * mass) / sd**2 - mass) / sd
        by_first += rising * (tilt - gap * mass)
        by_second += other_rising * (tilt - other_gap * mass)
        by_width += rising / one.width * (square - 2 * gap * tilt + gap**2 * mass)
        by_other_width += (
            other_rising / other.width * (square - 2 * other_gap * tilt + other_gap**2 * mass)
        )
        at_lower += area / spread * at_start * (start == lower)
        at_upper += area / spread * at_end * (end == upper)
    # A mean moves its curve's corner, and whichever limits are its own.
    moved = at_lower * (lower == one.lower - one.mean) - at_upper * (upper == one.upper - one.mean)
    by_one = moved - by_first, by_first, by_width
    by_other = at_lower - at_upper - moved - by_second, by_second, by_other_width
    return Overlap(share, by_sd, by_one, by_other)
