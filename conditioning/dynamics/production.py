"""The Pella-Tomlinson surplus-production model: one year, and its equilibrium.

    B' = B + r B (1 - (B / K) ** (shape - 1)) / (shape - 1) - C

with r the growth rate, K the carrying capacity and C the removals. A shape of 2 is Schaefer's
curve, and the limit at 1 is Fox's.

Sources: Pella and Tomlinson (1969); Schaefer (1954); Fox (1970).
"""

import numpy as np

from conditioning.dynamics.catch import POOLED_EXACT_FRACTION, bounded_pooled_fraction
from conditioning.support.compiled import compiled

_NEAR_FOX = 1e-5


@compiled
def relative_production(depletion: float, shape: float) -> tuple[float, float, float]:
    """Production over growth_rate * biomass, and its derivatives by log depletion and shape."""
    level, bend = np.log(depletion), shape - 1
    power = np.exp(bend * level)
    if abs(bend) < _NEAR_FOX:
        return -level * (1 + bend * level / 2), -power, -(level**2) / 2
    value = -np.expm1(bend * level) / bend
    return value, -power, -(power * level + value) / bend


@compiled
def growth_factor(production: float) -> tuple[float, float]:
    """1 + production, bent to stay positive in a stock far above capacity; and its derivative."""
    if production >= -0.5:
        return 1 + production, 1.0
    factor = -1 / (4 * production)
    return factor, 4 * factor**2


@compiled
def step(
    biomass: float, removals: float, growth_rate: float, carrying_capacity: float, shape: float
) -> tuple[float, float]:
    """Biomass at the end of the year, before process error, and the removals taken."""
    if not biomass > 0:
        return 0.0, 0.0
    production = growth_rate * relative_production(biomass / carrying_capacity, shape)[0]
    present = biomass * growth_factor(production)[0]
    nominal = removals / present
    taken = (
        removals
        if nominal <= POOLED_EXACT_FRACTION
        else bounded_pooled_fraction(nominal)[0] * present
    )
    return present - taken, taken


@compiled
def equilibrium_depletion(harvest_rate: float, growth_rate: float, shape: float) -> float:
    bend, pressure = shape - 1, harvest_rate / growth_rate
    if abs(bend) < _NEAR_FOX:
        return float(np.exp(-pressure))
    return float(max(1 - bend * pressure, 0.0) ** (1 / bend))


@compiled
def harvest_rate_for(depletion: float, growth_rate: float, shape: float) -> float:
    """The inverse of `equilibrium_depletion`."""
    return growth_rate * relative_production(min(max(depletion, 1e-12), 1.0), shape)[0]
