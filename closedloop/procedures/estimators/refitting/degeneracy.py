"""Tells a refit that converged to a stock which cannot be believed."""

import numpy as np

from closedloop.interface import Context, Degeneracy, Observations
from closedloop.procedures.estimators.estimate import assessed_biomass
from conditioning.support.arrays import Floats

HIGHEST_RATE = 0.6  # of removals over exploitable biomass, in a stock that was fished more lightly
ABOVE_ASSESSED = 1.5  # times the assessment's highest rate, where that allows more
FARTHEST_SCALE = 4.0  # the factor between the refit's biomass and the assessment's, on average


def degeneracy(history: Floats, observations: Observations, context: Context) -> Degeneracy:
    """`history` is exploitable biomass [replicate, area, year], NaN where it was not estimated.

    Indices that do not fix the scale let the optimum slide down until the removals all but empty
    the stock, or up until they leave no mark. A refit that failed is not degenerate.
    """
    years, removals = observations.years, observations.removals
    biomass, real = history[..., : years.size], years < context.first_year
    assessed = assessed_biomass(context, years[real])
    bound = ABOVE_ASSESSED * (removals[..., real] / assessed).max(axis=-1, initial=0.0)
    rates = np.nan_to_num(removals / biomass)
    emptied = rates.max(axis=-1) > np.maximum(bound, HIGHEST_RATE)
    logs = np.log(biomass[..., real] / assessed)
    scale = np.nansum(logs, axis=-1) / np.maximum(np.isfinite(logs).sum(axis=-1), 1)
    found = emptied | (np.abs(scale) > np.log(FARTHEST_SCALE))
    if not found.any():
        return Degeneracy(found, "")
    cell = tuple(np.argwhere(found)[0])
    place = f" in area {context.areas[cell[1]]}" * (len(context.areas) > 1)
    if emptied[cell]:
        year = years[rates[cell].argmax()]
        return Degeneracy(found, f"a harvest rate of {rates[cell].max():.2f}{place} in {year}")
    return Degeneracy(found, f"{np.exp(scale[cell]):.2g} times the assessment's biomass{place}")
