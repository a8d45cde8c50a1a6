"""Removals in the age-structured model: matched exactly, or fitted with error."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.engine.feeds import feed_observed
from conditioning.models.age_structured.feeding import fed_by
from conditioning.models.age_structured.history import fleet_timetable, unit_weights
from conditioning.models.age_structured.structure import Structure
from conditioning.models.age_structured.views import History
from conditioning.models.parts.names import add_observation_dimension
from conditioning.models.parts.parameters import detail
from conditioning.models.parts.penalties import penalise_shortfall
from conditioning.models.parts.status import SHORTFALL_SD
from conditioning.support.arrays import Floats, Integers, Tensor

TINY = 1e-100  # keeps logs and ratios finite for a stock that is fished out
ROUNDING = 1e-12
# A fitted rate is the year's removals over a biomass whose log is a wide random walk. That says
# next to nothing about the size of the stock, which independent priors on each year's rate would.
USUAL_RATE, FIRST_SD, STEP_SD = 0.2, 1.5, 0.5


def removals_and_rates(structure: Structure) -> tuple[Floats, Tensor]:
    """Each [year, fleet]. Removals are NaN where the rate is a parameter."""
    removals, rates = structure.removals.copy(), pt.zeros(structure.removals.shape)
    fleets, years = np.nonzero(removals[: structure.data.catch_years.size].T)
    if not structure.settings.removals_cv or not years.size:
        return removals, rates
    labels = {"series": np.array(structure.fleets)[fleets], "year": structure.years[years]}
    add_observation_dimension("removal_observation", pd.DataFrame(labels), list(labels))
    relative = fed_by(structure, lambda one: one.removals[years, fleets] / one.largest_removals)
    walks = harvest_rate_walks(fleets, years, relative, "removal_observation")
    rates = pt.set_subtensor(rates[years, fleets], walks)
    removals[years, fleets] = np.nan
    removals[-1, removals[-1] > 0] = removals[-2, removals[-1] > 0]
    return removals, pt.set_subtensor(rates[-1], rates[-2])


def harvest_rate_walks(
    fleets: Integers, years: Integers, relative: Floats | Tensor, dims: str | None = None
) -> Tensor:
    """A rate for each of these `relative` removals, which are in order of fleet and then year."""
    gaps = np.abs(np.diff(years, prepend=0))
    sd = np.where(np.diff(fleets, prepend=-1), FIRST_SD, STEP_SD * gaps**0.5)
    steps = pm.Normal("harvest_rate_change", 0, sd, dims=dims)
    walks = pt.concatenate([pt.cumsum(steps[fleets == fleet]) for fleet in np.unique(fleets)])
    return USUAL_RATE * relative * pt.exp(walks)


def record_removals(structure: Structure, history: History, selectivity: Tensor) -> None:
    stages, weights = fleet_timetable(structure).stage, []
    for fleet, name in enumerate(structure.fleets):
        weights.append(pt.as_tensor(np.ones(structure.years.size)))
        if structure.fleet(name).removals_in == "numbers":
            caught = history.abundance[:, stages[fleet]] * selectivity[:, fleet]
            weighed = pt.sum(caught * structure.fleet_weight[:, fleet], axis=(1, 2))
            weights[-1] = weighed / (pt.sum(caught, axis=(1, 2)) + TINY)
    weight = pt.stack(weights, axis=1)[:-1]
    detail("repeated_removals", history.taken[-1] * pt.stack(weights, axis=1)[-1], ("fleet",))
    taken = detail("fleet_removals", history.taken[:-1] * weight, ("fishing_year", "fleet"))
    detail("fleet_harvest_rate", history.rate[:-1], ("fishing_year", "fleet"))
    exploitable = pm.modelcontext(None)["exploitable_biomass"][:-1]
    pm.Deterministic("harvest_rate", taken.sum(axis=1) / (exploitable + TINY), dims="fishing_year")
    wanted = structure.removals[:-1]
    if structure.settings.removals_cv:
        selected = (
            history.abundance[:, stages] * selectivity * unit_weights(structure, "removals_in")
        )
        wanted = (history.rate * pt.sum(selected, axis=(2, 3)))[:-1]
    missed = pt.sum((wanted - history.taken[:-1]) * weight, axis=1)
    shortfall = missed / (pt.sum(wanted * weight, axis=1) + TINY)
    shortfall = pt.max(shortfall[: structure.data.catch_years.size])
    pm.Deterministic("removal_shortfall", pt.where(shortfall < ROUNDING, 0.0, shortfall))


def observe_removals(structure: Structure, history: History) -> None:
    """Call this last: with no other observations there is no penalty, so the fit is the prior."""
    fleets, years = np.nonzero(structure.removals[: structure.data.catch_years.size].T)
    stated, taken = structure.removals[years, fleets], history.taken[years, fleets]
    if not years.size:
        return
    if cv := structure.settings.removals_cv:
        dims, sd = "removal_observation", np.sqrt(np.log1p(cv**2))
        variable = pm.LogNormal("removals", pt.log(taken + TINY), sd, observed=stated, dims=dims)
        feed_observed(variable, lambda observed: observed.removals[years, fleets])
    else:
        wanted = fed_by(structure, lambda one: one.removals[years, fleets])
        closed = pt.eq(wanted, 0)  # only in other removals
        shortfall = pt.log((taken + closed) / (wanted + closed) + TINY)
        penalise_shortfall(-pt.sum(shortfall**2) / np.float64(2 * SHORTFALL_SD**2))
