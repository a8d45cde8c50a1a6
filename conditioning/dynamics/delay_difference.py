"""The Deriso-Schnute delay-difference model: one year, and its equilibrium.

Recruited fish are all alike to the fishery, which takes its removals C at mid-year. A survivor of
weight w weighs intercept + slope * w a year later. With B the biomass and N the numbers,

    s  = exp(-M) - exp(-M / 2) C / B
    B' = s (intercept N + slope B) + recruits' biomass
    N' = s N + recruits

Sources: Deriso (1980); Schnute (1985); Parma (2002).
"""

from typing import Any

import numpy as np

from conditioning.dynamics.catch import (
    POOLED_EXACT_FRACTION,
    POOLED_LARGEST_FRACTION,
    bounded_pooled_fraction,
)
from conditioning.dynamics.growth import ford_walford_factor
from conditioning.support.compiled import compiled

_growth_factor = compiled(ford_walford_factor)


@compiled
def step(
    biomass: float,
    mean_weight: float,
    removals: float,
    natural_mortality: float,
    intercept: float,
    slope: float,
) -> tuple[float, float, float, float]:
    """Survivors' biomass and numbers, the removals taken, and d(survivors' biomass)/d(biomass)."""
    half_year = np.exp(-natural_mortality / 2)
    present = half_year * biomass
    if not present > 0:
        return 0.0, 0.0, 0.0, 0.0
    nominal = removals / present
    fraction, change = bounded_pooled_fraction(nominal)
    taken = removals if nominal <= POOLED_EXACT_FRACTION else fraction * present
    survivors = (present - taken) * half_year
    growth = _growth_factor(intercept, slope, mean_weight)
    derivative = growth * half_year**2 * (1 - fraction + change * nominal)
    return growth * survivors, survivors / mean_weight, taken, derivative


@compiled
def recruit(
    survivor_biomass: float, survivor_numbers: float, recruit_biomass: float, recruit_weight: float
) -> tuple[float, float]:
    """Next year's biomass and mean weight."""
    biomass = survivor_biomass + recruit_biomass
    numbers = survivor_numbers + recruit_biomass / recruit_weight
    return biomass, biomass / numbers if numbers > 0 else recruit_weight


def biomass_per_recruit(survival: Any, intercept: Any, slope: Any, recruit_weight: Any) -> Any:
    """In equilibrium, if this fraction survives each year. It takes numbers or tensors."""
    return (recruit_weight + intercept * survival / (1 - survival)) / (1 - slope * survival)


_biomass_per_recruit = compiled(biomass_per_recruit)


@compiled
def per_recruit(
    harvest_rate: float,
    natural_mortality: float,
    intercept: float,
    slope: float,
    recruit_weight: float,
) -> float:
    """Equilibrium biomass for each fish recruited. Harvest rate is on start-of-year biomass."""
    half_year = np.exp(-natural_mortality / 2)
    survival = half_year * max(half_year - harvest_rate, (1 - POOLED_LARGEST_FRACTION) * half_year)
    return _biomass_per_recruit(survival, intercept, slope, recruit_weight)


@compiled
def harvest_rate_for(
    target: float,
    natural_mortality: float,
    intercept: float,
    slope: float,
    recruit_weight: float,
) -> float:
    """The inverse of `per_recruit`, or the nearest harvest rate that is possible."""
    half_year = np.exp(-natural_mortality / 2)
    # Survival is the smaller root of slope * target * s**2 - linear * s + gain = 0.
    gain = max(target - recruit_weight, 0.0)
    linear = gain + slope * target + intercept
    root = np.sqrt(max(linear**2 - 4 * slope * target * gain, 0.0))
    survival = 2 * gain / (linear + root) if gain > 0 else 0.0
    return min(max(half_year - survival / half_year, 0.0), POOLED_LARGEST_FRACTION * half_year)
