"""Half-normal selectivity at log length, integrated over normal log lengths in closed form.

With G(mean) the selected share of an age class and X its log length, shifting the mean gives every
moment that is needed:

    E[s(X) (X - mean)] = sd**2 G'(mean)
    E[s(X) exp(k X)]   = exp(k mean + k**2 sd**2 / 2) G(mean + k sd**2)
    dG / d sd          = sd G''(mean)

The curve s is `selectivity.half_normal`. Source: Parma (2002).
"""

import math
from typing import Any, NamedTuple

from numpy.polynomial import chebyshev
from scipy.special import erfcx

from conditioning.support.compiled import compiled

NO_LIMIT = 50.0  # a log length that no fish has, with either sign
FLOOR = 1e-12  # added to each share, so that means over the selected fish always exist
PEAK = 1 / math.sqrt(2 * math.pi)
BEND = 5.0  # maps z from 0 to infinity on to t = (z - BEND) / (z + BEND)


def _scaled_mills_ratio(t: Any) -> Any:
    z = BEND * (1 + t) / (1 - t)
    return (z + BEND) * math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2))


MILLS = chebyshev.cheb2poly(chebyshev.chebinterpolate(_scaled_mills_ratio, 17))  # good to 1e-12


class Integral(NamedTuple):
    share: float
    slope: float  # this and the next two are its derivatives in the mean
    second: float
    third: float
    share_by_full: float
    slope_by_full: float
    share_by_width: float
    slope_by_width: float


@compiled
def _tail(z: float, height: float, area: float) -> float:
    """The part beyond z sds of a normal curve of this area, whose height there is `height` / sd.

    The height is needed anyway, so this costs a polynomial and not an error function.
    """
    ratio = 1 / (abs(z) + BEND)
    t = 1 - 2 * BEND * ratio
    even = odd = 0.0
    for power in range(MILLS.size - 2, -1, -2):
        even, odd = even * (t * t) + MILLS[power], odd * (t * t) + MILLS[power + 1]
    outer = height * ratio * (even + t * odd)
    return outer if z >= 0 else area - outer


@compiled
def _densities(z: float, precision: float, exponent: float) -> tuple[float, float, float]:
    """exp(exponent) times the density at z sds, and its first two derivatives in the mean."""
    density = PEAK * precision * math.exp(exponent - z * z / 2)
    return density, density * z * precision, density * (z * z - 1) * precision * precision


@compiled
def integrate(
    mean: float, sd: float, full: float, width: float, lower: float, upper: float
) -> Integral:
    """Selectivity is 0 below `lower`, a normal curve up to `full`, 1 up to `upper` and then 0."""
    precision, full = 1 / sd, max(full, lower)
    z = (full - mean) * precision
    at_full = _densities(z, precision, 0.0)
    share, (slope, second, third) = _tail(z, sd * at_full[0], 1.0) + FLOOR, at_full
    if upper < NO_LIMIT:
        top = (upper - mean) * precision
        at_top = _densities(top, precision, 0.0)
        share -= _tail(top, sd * at_top[0], 1.0)
        slope, second, third = slope - at_top[0], second - at_top[1], third - at_top[2]
    if full == lower:
        return Integral(share, slope, second, third, 0.0, 0.0, 0.0, 0.0)

    # The rising limb times the density is itself a normal curve.
    variance, gap = width * width, full - mean
    joint = 1 / (sd * sd + variance)
    narrowing = width * math.sqrt(joint)
    end, area = z * narrowing, math.exp(-gap * gap * joint / 2)
    mass, at_lower, rise = area, (0.0, 0.0, 0.0), 0.0
    if lower > -NO_LIMIT:
        rise = (full - lower) / variance
        at_lower = _densities((lower - mean) * precision, precision, -rise * (full - lower) / 2)
        mass = _tail(end - (full - lower) * precision / narrowing, sd * at_lower[0], area)
    limb = narrowing * (mass - _tail(end, sd * at_full[0], area))
    # Integration by parts gives each of its derivatives from the two before.
    edges = at_lower[0] - at_full[0], at_lower[1] - at_full[1], at_lower[2] - at_full[2]
    limb_slope = (gap * limb + variance * edges[0]) * joint
    limb_second = (gap * limb_slope - limb + variance * edges[1]) * joint
    limb_third = (gap * limb_second - 2 * limb_slope + variance * edges[2]) * joint
    return Integral(
        share + limb,
        slope + limb_slope,
        second + limb_second,
        third + limb_third,
        edges[0] - limb_slope,
        edges[1] - limb_second,
        limb / width + width * (limb_second - edges[1] - rise * at_lower[0]),
        limb_slope / width + width * (limb_third - edges[2] - rise * at_lower[1]),
    )
