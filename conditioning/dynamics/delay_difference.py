"""One year of a delay-difference stock, and its equilibrium. Fits and projections share these.

Recruited fish are all alike to the fishery, which takes its removals at mid-year. A survivor of
weight w weighs intercept + slope * w a year later.
"""

import numpy as np

from conditioning.support.compiled import compiled

EXACT_FRACTION = 0.75  # of the fish present: removals up to this are taken in full
LARGEST_FRACTION = 0.95


@compiled
def bounded_fraction(wanted: float) -> tuple[float, float]:
    """The fraction of the fish present that is taken, and its derivative."""
    if wanted <= EXACT_FRACTION:
        return wanted, 1.0
    room = LARGEST_FRACTION - EXACT_FRACTION
    bend = np.tanh((wanted - EXACT_FRACTION) / room)
    return EXACT_FRACTION + room * bend, 1 - bend * bend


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
    wanted = removals / present
    fraction, change = bounded_fraction(wanted)
    taken = removals if wanted <= EXACT_FRACTION else fraction * present
    survivors = (present - taken) * half_year
    growth = intercept / mean_weight + slope
    derivative = growth * half_year**2 * (1 - fraction + change * wanted)
    return growth * survivors, survivors / mean_weight, taken, derivative


@compiled
def recruit(
    survivor_biomass: float, survivor_numbers: float, recruit_biomass: float, recruit_weight: float
) -> tuple[float, float]:
    """Next year's biomass and mean weight."""
    biomass = survivor_biomass + recruit_biomass
    numbers = survivor_numbers + recruit_biomass / recruit_weight
    return biomass, biomass / numbers if numbers > 0 else recruit_weight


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
    survival = half_year * max(half_year - harvest_rate, (1 - LARGEST_FRACTION) * half_year)
    return (recruit_weight + intercept * survival / (1 - survival)) / (1 - slope * survival)


@compiled
def harvest_rate_for(
    biomass_per_recruit: float,
    natural_mortality: float,
    intercept: float,
    slope: float,
    recruit_weight: float,
) -> float:
    """The inverse of `per_recruit`, or the nearest harvest rate that is possible."""
    half_year = np.exp(-natural_mortality / 2)
    # Survival is the smaller root of slope * target * s**2 - linear * s + gain = 0.
    gain = max(biomass_per_recruit - recruit_weight, 0.0)
    linear = gain + slope * biomass_per_recruit + intercept
    root = np.sqrt(max(linear**2 - 4 * slope * biomass_per_recruit * gain, 0.0))
    survival = 2 * gain / (linear + root) if gain > 0 else 0.0
    return min(max(half_year - survival / half_year, 0.0), LARGEST_FRACTION * half_year)
