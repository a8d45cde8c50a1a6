"""Small stocks, observations and truths for the procedures' tests."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from closedloop.interface import Context, Observations
from closedloop.procedures.procedure import start
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.stock_data import StockData
from conditioning.data.stock_settings import StockSettings

FIRST_YEAR = 2030


def make_data(areas=("A",), years=20, series=("survey",), removals=10.0):
    span = range(FIRST_YEAR - years, FIRST_YEAR)
    caught = [(area, "fishery", year, removals) for area in areas for year in span]
    seen = [(a, name, "", year, 50.0, np.nan) for a in areas for name in series for year in span]
    return StockData(
        stock=StockSettings(name="Test", unit="t"),
        removals=pd.DataFrame(caught, columns=["area", "fleet", "year", "value"]),
        indices=pd.DataFrame(seen, columns=["area", "series", "gear", "year", "value", "cv"]),
    )


def make_context(replicates=1, areas=("A",), years=20, series=("survey",), **changes):
    """Assessed at 100 throughout, of which 40 spawn; 100 would spawn if unfished."""
    biomass = np.full((len(areas), years + 1), 100.0)
    context = Context(
        data=make_data(areas, years, series),
        areas=areas,
        replicates=replicates,
        first_year=FIRST_YEAR,
        horizon=50,
        assessed_years=np.arange(FIRST_YEAR - years, FIRST_YEAR + 1),
        assessed_exploitable_biomass=biomass,
        assessed_spawning_biomass=0.4 * biomass,
        assessed_unfished_spawning_biomass=biomass[:, 0],
        natural_mortality=np.full(len(areas), 0.2),
        normal=lambda name, shape: np.random.default_rng(list(name.encode())).normal(
            size=(replicates, *shape)
        ),
    )
    return replace(context, **changes)


def observe(context, year=FIRST_YEAR, last_limit=10.0, indices=None, **series):
    """Series may be longer than the years before the decision, and are cut to them."""
    years = np.arange(context.assessed_years[0], year)
    cells = (context.replicates, len(context.areas))

    def cut(values):
        values = np.asarray(values, dtype=float)
        values = values[..., : years.size] if values.ndim else values
        return np.broadcast_to(values, (*cells, years.size))

    usual = {"removals": 10, "absolute_biomass": np.nan, "mean_weight": 10}
    usual |= {"growth_intercept": 1.5, "growth_slope": 0.9}
    return Observations(
        year=year,
        years=years,
        areas=context.areas,
        indices={name: cut(values) for name, values in (indices or {"survey": 50}).items()},
        last_limit=np.zeros(cells) + last_limit,
        **{name: cut(values) for name, values in (usual | series).items()},
    )


def make_truth(context, biomass=100.0, spawning=40.0, dynamic=80.0, productivity=1.0):
    """Spawning biomass per recruit is productivity / (0.2 + rate)."""
    ones = np.ones((context.replicates, len(context.areas)))
    return SimpleNamespace(
        exploitable_biomass=biomass * ones,
        spawning_biomass=spawning * ones,
        unfished_spawning_biomass=100 * ones,
        dynamic_unfished_spawning_biomass=dynamic * ones,
        minimum_spawning_biomass=20 * ones,
        outlook=lambda: None,
        spawning_per_recruit=lambda rate: productivity / (0.2 + rate),
        unfished_spawning_per_recruit=lambda: np.asarray(productivity / 0.2),
        harvest_rate_for=lambda target: np.clip(productivity / target - 0.2, 0, 0.9),
    )


def started(context, **table):
    return start(ProcedureSettings.model_validate(table), context)


def simulate_delay_difference(replicates, years, seed, index_sd=0.2):
    """Biomass [replicate, 1, years + 1] under the estimator's own assumptions, and its data."""
    random = np.random.default_rng(seed)
    biomass, removals = np.full((replicates, 1, years + 1), 100.0), np.zeros((replicates, 1, years))
    deviation = random.normal(0, 0.25 / 0.6, (replicates, 1))
    for year in range(years):
        removals[..., year] = (0.17 + 0.12 * np.sin(year / 4)) * biomass[..., year]
        survivors = 1.05 * (np.exp(-0.1) * biomass[..., year] - removals[..., year]) * np.exp(-0.1)
        biomass[..., year + 1] = survivors + 28 * np.exp(deviation)
        deviation = 0.8 * deviation + random.normal(0, 0.25, deviation.shape)
    index = 0.5 * biomass[..., :-1] * np.exp(random.normal(0, index_sd, removals.shape))
    return biomass, removals, index


def profile_misfit(observed, predicted, minimum_sd=0.1):
    """Eq. 5's first term, written as a normal density at the bounded best variance."""
    residuals = np.log(observed / predicted[: observed.size])
    residuals = residuals[~np.isnan(residuals)]
    sd = max(residuals.std(), minimum_sd)
    return np.sum(np.log(sd) + 0.5 * ((residuals - residuals.mean()) / sd) ** 2)


def hessian(function, point, step=1e-4):
    moves = step * np.eye(point.size)
    return np.array(
        [
            [
                function(point + one + other)
                - function(point + one - other)
                - function(point - one + other)
                + function(point - one - other)
                for other in moves
            ]
            for one in moves
        ]
    ) / (4 * step**2)


def jacobian(function, point, step=1e-6):
    moves = step * np.eye(point.size)
    return np.array([function(point + m) - function(point - m) for m in moves]).T / (2 * step)
