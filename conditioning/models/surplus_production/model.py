"""Assembles the state-space surplus-production model for one area."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.dynamics.production import step
from conditioning.engine.feeds import fed
from conditioning.engine.predictions import as_innovations
from conditioning.models.parts.indices import observe_indices
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.status import record_status, year_coordinates
from conditioning.models.parts.tag_rates import pooled_tag_rate
from conditioning.models.parts.year_in_hand import recent_rates
from conditioning.models.surplus_production.checks import find_problems
from conditioning.models.surplus_production.defaults import carrying_capacity
from conditioning.models.surplus_production.kernel import year_ends
from conditioning.models.surplus_production.settings import ModelSettings
from conditioning.settings.fleets import fleet_settings, index_series
from conditioning.settings.priors import Prior, lognormal
from conditioning.support.arrays import Floats, Tensor
from conditioning.support.problems import InputError

SHAPES: dict[str, float | Prior] = {
    "schaefer": 2.0,
    "fox": 1.0,
    "pella-tomlinson": lognormal(1.5, 0.4),
}
# An sd of about 0.06 to 0.15. It falls off steeply towards 0, where the states cannot be sampled.
PROCESS_VARIANCE = Prior(distribution="inverse-gamma", shape=5, scale=0.035)


def build(data: StockData, settings: ModelSettings) -> pm.Model:
    if problems := find_problems(data, settings):
        raise InputError(problems)
    n = data.years.size
    with pm.Model(coords=year_coordinates(data)) as model:
        rate = parameter("growth_rate", settings.growth_rate)
        shape = parameter("shape", settings.shape or SHAPES[settings.curve])
        capacity = parameter("carrying_capacity", carrying_capacity(data, settings))
        start = pt.log(parameter("initial_depletion", settings.initial_depletion))[None]
        if settings.process_sd is None:
            variance = parameter("process_variance", settings.process_variance or PROCESS_VARIANCE)
            sd = pm.Deterministic("process_sd", pt.sqrt(variance))
        else:
            sd = parameter("process_sd", settings.process_sd)

        if settings.process_sd == 0:
            first = pt.concatenate([start, np.zeros(n - 1)])
            removed = _stated(data) / capacity
            if data.assumes_fishing:  # the state at the start of that year does not depend on it
                end = year_ends(first, removed, rate, shape, n, chained=True)[0]
                removed = _removed(data, pt.concatenate([start, end]), capacity)
            end, log_excess = year_ends(first, removed, rate, shape, n, chained=True)
            state = pt.concatenate([start, end])
        else:
            state = _states(data, rate, shape, capacity, start[0], sd)
            removed = _removed(data, state, capacity)
            end, log_excess = year_ends(state[:-1], removed, rate, shape, n, False)
        shocks = pt.concatenate([state[:1] - start, state[1:] - end])
        unfished_end = year_ends(shocks[:-1], np.zeros(n), rate, shape, n, chained=True)[0]
        unfished = pt.exp(shocks + pt.concatenate([np.zeros(1), unfished_end]))
        timing = {name: fleet_settings(settings.fleets, name).timing for name in index_series(data)}
        available = {
            name: capacity * pt.exp((1 - part) * state[:-1] + part * end)
            for name, part in timing.items()
        }
        observe_indices(data, settings.fleets, available, choose=settings.choose)
        record_status(
            data,
            capacity * pt.exp(state),
            (capacity, capacity * unfished),
            np.full(n + 1, settings.spawning_fraction),
            capacity * removed * pt.exp(-log_excess),
            log_excess,
            pooled_tag_rate(data, settings.fleets, capacity * pt.exp(state)),
        )
    return model


def _stated(data: StockData, maths: Any = pt) -> Any:
    total = data.removals_by_fleet().sum(axis=1)
    return total if maths is np else fed(total, lambda observed: observed.removals.sum(axis=1))


def _removed(data: StockData, state: Tensor, capacity: Tensor, maths: Any = pt) -> Tensor:
    """Each year's removals over carrying capacity. F is the harvest rate, where it is assumed."""
    removed = _stated(data, maths) / capacity
    if not data.assumes_fishing:
        return removed
    assert data.assumed is not None
    depletion, rate = maths.exp(state[:-1]), data.assumed.fishing_mortality
    rate = recent_rates(data, removed / depletion, maths) if rate is None else np.float64(rate)
    return maths.concatenate([removed[:-1], rate * depletion[-1:]])


def _states(data: StockData, *parameters: Tensor) -> Tensor:
    """Log depletion by year, given the growth rate, shape, capacity, log start and process sd.

    The sampler moves the states and not the errors. Under fixed removals a depleted stock is
    unstable, so a small change in an early error would move every later year a long way.
    """
    years = data.years.size

    def logp(state: Tensor, *given: Tensor) -> Tensor:
        rate, shape, capacity, start, sd = (value.ravel()[0] for value in given)
        end = year_ends(state[:-1], _removed(data, state, capacity), rate, shape, years, False)[0]
        error = state - pt.concatenate([start[None], end]) + sd**2 / 2
        return -(as_innovations(error / sd) ** 2 + np.log(2 * np.pi)) / 2 - pt.log(sd)

    def random(*given: Floats, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        rate, shape, capacity, start, sd = (float(np.ravel(value)[0]) for value in given)
        states = rng.normal(-(sd**2) / 2, sd, size)
        known = _stated(data, np) / capacity
        for state in states.reshape(-1, years + 1):
            state[0] += start
            for year in range(years):
                removed = (
                    known[year] if year < years - 1 else _removed(data, state, capacity, np)[-1]
                )
                end = step(np.exp(state[year]), removed, rate, 1.0, shape)[0]
                state[year + 1] += np.log(max(end, 1e-100))
        return states

    start = np.full(years + 1, np.log(0.7))
    return pm.CustomDist(
        "log_depletion", *parameters, logp=logp, random=random, dims="year", initval=start
    )
