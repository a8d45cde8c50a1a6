"""Indices of abundance: catchability, its changes over time, and observation error."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.models.parts.defaults import IndexDefaults, index_defaults
from conditioning.models.parts.index_likelihoods import lognormal, student_t
from conditioning.models.parts.names import add_observation_dimension, variable_name
from conditioning.models.parts.parameters import parameter
from conditioning.models.stocks.indices import stated_variance
from conditioning.settings.choices import Choose, afresh
from conditioning.settings.fleets import (
    CatchabilitySettings,
    FleetSettings,
    IndexSettings,
    fleet_problems,
    fleet_settings,
    index_series,
)
from conditioning.settings.priors import Prior
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.problems import InputError

CHANGE_SD = {"blocks": 0.5, "random-walk": 0.03}
IS_HEAVY_TAILED = {"lognormal": False, "student-t": True}
LEVEL_SD = 2.0  # of the mean log residual, which even one observation fixes far more closely


@dataclass(frozen=True)
class _Series:
    log_expected: Tensor  # [observation]
    sd: Tensor  # [observation]
    log_catchability: Tensor  # [fishing year]
    power: Tensor
    extra_sd: Tensor
    drift_sd: Tensor


def observe_indices(
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    available: Mapping[str, Tensor],
    *,
    by_row: bool = False,
    choose: Choose = afresh,
) -> None:
    """Add every index to the model.

    `available` is what each series sees: by fishing year, or `by_row` of its part of the table.
    """
    if problems := fleet_problems(data, fleets):
        raise InputError(problems)
    names = index_series(data)
    if not names:
        return
    tables = [data.indices[data.indices["series"] == name] for name in names]
    seen = {
        name: available[name]
        if by_row
        else available[name][table["year"].to_numpy(int) - data.years[0]]
        for name, table in zip(names, tables, strict=True)
    }
    defaults = index_defaults(data, fleets, choose)
    parts = [
        _series(name, table, data, fleets, seen[name], defaults[name])
        for name, table in zip(names, tables, strict=True)
    ]
    rows = pd.concat(tables)
    add_observation_dimension("index_observation", rows, ("series", "year", "gear", "area"))
    pm.modelcontext(None).add_coord("index_series", names)
    catchability = pt.exp(pt.stack([part.log_catchability for part in parts]))
    pm.Deterministic("catchability", catchability, dims=("index_series", "fishing_year"))
    for field in ("power", "extra_sd", "drift_sd"):
        stacked = pt.stack([getattr(part, field) for part in parts])
        pm.Deterministic(f"index_{field}", stacked, dims="index_series")
    log_expected = pt.concatenate([part.log_expected for part in parts])
    sd = pt.concatenate([part.sd for part in parts])
    pm.Deterministic("index_expected", pt.exp(log_expected), dims="index_observation")
    pm.Deterministic("index_sd", sd, dims="index_observation")
    errors = [fleet_settings(fleets, name).index for name in rows["series"]]
    _observe(rows["value"].to_numpy(float), log_expected, sd, errors)


def _series(
    name: str,
    rows: pd.DataFrame,
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    available: Tensor,
    defaults: IndexDefaults,
) -> _Series:
    fleet, years = fleet_settings(fleets, name), data.years
    settings = fleet.catchability.model_copy(update={"variation": defaults.variation})
    position = rows["year"].to_numpy(int) - years[0]
    change, drift_sd = _changes(name, settings, years, years[position.min()])
    change = change - change[position.max()]
    power = _scalar(variable_name("index_power", name), settings.power)
    relative = change[position] + power * pt.log(available)
    for gear, ratio in settings.gears.items():
        if (used := (rows["gear"] == gear).to_numpy(float)).any():
            relative += used * pt.log(parameter(variable_name("gear_ratio", name, gear), ratio))
    if settings.value is None:
        # The sampler moves the level of the fitted line, which hardly depends on biomass.
        level = pm.Normal(variable_name("index_level", name), 0, LEVEL_SD)
        log_value = level + np.log(rows["value"].to_numpy(float)).mean() - pt.mean(relative)
    else:
        log_value = pt.log(parameter(variable_name("catchability", name), settings.value))
    stated = stated_variance(rows)
    extra_sd = _extra_sd(name, fleet.index, defaults.extra_sd)
    sd = pt.sqrt(stated + extra_sd**2)
    return _Series(log_value + relative, sd, log_value + change, power, extra_sd, drift_sd)


def _changes(
    name: str, settings: CatchabilitySettings, years: Integers, first_observed: int
) -> tuple[Tensor, Tensor]:
    """Log catchability by year, up to a constant, and the sd of its random walk."""
    change, drift_sd = pt.as_tensor(np.zeros(years.size)), pt.as_tensor(np.float64(0))
    later = years[years > first_observed]
    for year, ratio in settings.steps.items():
        if year in later:
            size = parameter(variable_name("catchability_step", name, str(year)), ratio)
            change += (years >= year).astype(float) * pt.log(size)
    starts = (
        later if settings.variation == "random-walk" else np.intersect1d(later, settings.blocks)
    )
    if settings.variation == "random-walk" or starts.size:
        setting = settings.sd or CHANGE_SD[settings.variation]
        sd = _scalar(variable_name("catchability_sd", name), setting)
        drift_sd = sd if settings.variation == "random-walk" else drift_sd
    if starts.size:
        dimension = variable_name("change_year", name)
        pm.modelcontext(None).add_coord(dimension, starts)
        standard = pm.Normal(variable_name("catchability_change", name), dims=dimension)
        walk = pt.concatenate([np.zeros(1), sd * pt.cumsum(standard)])
        change += walk[np.searchsorted(starts, years, side="right")]
    return change, drift_sd


def _scalar(name: str, setting: float | Prior) -> Tensor:
    """A constant needs no name of its own, since the fit records it by series."""
    if isinstance(setting, Prior):
        return parameter(name, setting)
    return pt.as_tensor(np.float64(setting))


def _extra_sd(name: str, settings: IndexSettings, default: Prior) -> Tensor:
    if settings.extra_variance is not None:
        variance = _scalar(variable_name("index_extra_variance", name), settings.extra_variance)
        return pt.sqrt(variance)
    setting = default if settings.extra_sd is None else settings.extra_sd
    return _scalar(variable_name("index_extra_sd", name), setting)


def _observe(values: Floats, log_expected: Tensor, sd: Tensor, errors: list[IndexSettings]) -> None:
    shared = {"observed": values, "dims": "index_observation"}
    heavy = np.array([IS_HEAVY_TAILED[error.likelihood] for error in errors])
    if not heavy.any():
        pm.LogNormal("index", log_expected, sd, **shared)
        return
    freedom = np.array([error.degrees_of_freedom for error in errors])

    def logp(value: Tensor, centre: Tensor, scale: Tensor) -> Tensor:
        given = value, centre, scale
        return pt.where(heavy, student_t(*given, freedom), lognormal(*given))

    def random(
        centre: Floats, scale: Floats, rng: np.random.Generator, size: tuple[int, ...] | None = None
    ) -> Floats:
        shape = size or np.broadcast_shapes(np.shape(centre), np.shape(scale))
        error = np.where(heavy, rng.standard_t(freedom, shape), rng.standard_normal(shape))
        return np.exp(centre + scale * error)

    pm.CustomDist("index", log_expected, sd, logp=logp, random=random, **shared)
