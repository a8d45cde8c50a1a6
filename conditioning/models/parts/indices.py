"""Indices of abundance: what each is expected to be, and its observation error."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.engine.feeds import Source, fed, feed_observed
from conditioning.engine.predictions import declare_anchor
from conditioning.models.parts.catchability import (
    CHANGE_SD,
    Catchability,
    add_derived_prior,
    calculated_log_catchability,
    changes,
    scalar,
    shared_catchability,
    stated_catchability,
)
from conditioning.models.parts.defaults import IndexDefaults, index_defaults
from conditioning.models.parts.names import add_observation_dimension, variable_name
from conditioning.models.parts.observed_values import Errors, observe_values
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.pooling import Pools, pools_of
from conditioning.models.parts.timeline import Timeline
from conditioning.models.stocks.indices import index_variance
from conditioning.settings.choices import Choose, afresh
from conditioning.settings.fleets import FleetSettings, fleet_settings, index_series
from conditioning.settings.index_checks import building_order, fleet_problems
from conditioning.settings.indices import IndexSettings
from conditioning.settings.priors import Prior
from conditioning.support.arrays import Tensor
from conditioning.support.problems import InputError

__all__ = ["CHANGE_SD", "index_pools", "observe_indices"]

KINDS = {"lognormal": "lognormal", "student-t": "log-student-t", "normal": "normal"}
LEVEL_SD = 2.0  # of the mean log residual, which even one observation fixes far more closely
FLOOR = 1e-6  # added before the log is taken of what can be 0, such as F


@dataclass(frozen=True)
class _Series:
    centre: Tensor  # [observation] the median, or its log unless the errors are normal
    sd: Tensor  # [observation]
    catchability: Catchability
    saved: dict[str, Tensor]  # scalars


def index_pools(data: StockData, fleets: Mapping[str, FleetSettings], name: str) -> Pools:
    rows = data.completed("indices")
    return pools_of(rows[rows["series"] == name], fleet_settings(fleets, name).index, data.years)


def observe_indices(
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    available: Mapping[str, Tensor] | Callable[[str], Tensor],
    *,
    by_row: bool = False,
    choose: Choose = afresh,
) -> None:
    """Add every index to the model.

    `available` is what each series sees: by fishing year, or `by_row` of the `members` of its
    `index_pools`. A function is called as late as can be, so it may read another's catchability.
    """
    if problems := fleet_problems(data, fleets):
        raise InputError(problems)
    names = index_series(data)
    if not names:
        return
    defaults, built = index_defaults(data, fleets, choose), dict[str, _Series]()
    for name in building_order(names, fleets):
        pools = index_pools(data, fleets, name)
        seen = available(name) if callable(available) else available[name]
        seen = seen if by_row else seen[pools.members["year"].to_numpy(int) - data.years[0]]
        fleet = fleet_settings(fleets, name)
        built[name] = _series(name, pools, data, fleet, seen, defaults[name], built, choose)
    parts, settings = [built[name] for name in names], [fleet_settings(fleets, x) for x in names]
    rows = pd.concat([data.indices[data.indices["series"] == name] for name in names])
    labels = ("series", "year", "gear", "area", *(x for x in ("timing", "sample_id") if x in rows))
    add_observation_dimension("index_observation", rows, labels)
    pm.modelcontext(None).add_coord("index_series", names)
    _record(parts, settings)
    centre = pt.concatenate([part.centre for part in parts])
    sd = pt.concatenate([part.sd for part in parts])
    expected = [
        part.centre if fleet.index.is_normal else pt.exp(part.centre)
        for part, fleet in zip(parts, settings, strict=True)
    ]
    pm.Deterministic("index_expected", pt.concatenate(expected), dims="index_observation")
    pm.Deterministic("index_sd", sd, dims="index_observation")
    values, errors = rows["value"].to_numpy(float), _errors(rows["series"].to_numpy(), fleets)
    observe_values("index", "index_observation", values, centre, sd, errors)
    feed_observed(pm.modelcontext(None)["index"], _source(rows))


def _source(rows: pd.DataFrame) -> Source:
    places = rows.index.to_numpy()
    return lambda observed: observed.indices[places]


def _record(parts: list[_Series], settings: list[FleetSettings]) -> None:
    """Catchability and the offset are saved for what the index follows, before its multiplier."""
    multipliers = np.array([fleet.index.multiplier for fleet in settings])
    saved = {key: pt.stack([part.saved[key] for part in parts]) for key in parts[0].saved}
    logs, signs = (pt.stack([part.catchability[at] for part in parts]) for at in range(2))
    logs += (saved["power"] * np.log(multipliers))[:, None]
    pm.Deterministic("catchability", signs * pt.exp(logs), dims=("index_series", "fishing_year"))
    saved["offset"] /= multipliers
    if all(fleet.catchability.offset == 0 for fleet in settings):
        del saved["offset"]
    if all(fleet.index.added_sd is None for fleet in settings):
        del saved["added_sd"]
    for key, stacked in saved.items():
        pm.Deterministic(f"index_{key}", stacked, dims="index_series")


def _series(
    name: str,
    pools: Pools,
    data: StockData,
    fleet: FleetSettings,
    available: Tensor,
    defaults: IndexDefaults,
    built: Mapping[str, _Series],
    choose: Choose,
) -> _Series:
    """The order in which this adds its parameters is that of the sampler's coordinates."""
    years, index, members = data.years, fleet.index, pools.members
    settings = fleet.catchability.model_copy(
        update={"variation": defaults.variation, "power": defaults.power}
    )
    rows, position = members.iloc[: len(pools.places)], members["year"].to_numpy(int) - years[0]
    values = fed(rows["value"].to_numpy(float), _source(rows))
    last = int(rows["year"].max()) - years[0]
    change, drift_sd = changes(name, settings, years, int(members["year"].min()))
    change = change - change[last]
    power = scalar(variable_name("index_power", name), settings.power)
    offset = scalar(variable_name("index_offset", name), settings.offset)
    amount = available * index.multiplier + offset
    log_factor = change[position]
    if not index.is_normal or settings.power != 1:
        if index.follows == "effort" or index.is_signed or settings.offset != 0:
            amount = pt.maximum(amount, 0) + FLOOR
        log_factor, amount = log_factor + power * pt.log(amount), pt.ones(len(members))
    for gear, ratio in settings.gears.items():
        if (used := (members["gear"] == gear).to_numpy(float)).any():
            log_factor += used * pt.log(parameter(variable_name("gear_ratio", name, gear), ratio))

    def centre_at(catchability: Catchability) -> Tensor:
        logs = catchability.log[position] + log_factor
        if index.is_normal:
            return pools.mean(catchability.signed[position] * pt.exp(logs) * amount)
        return pools.mean(logs)

    base = Catchability.constant(pt.as_tensor(np.float64(0)), years.size)
    if settings.shared is not None:
        base = shared_catchability(name, settings, built[settings.shared].catchability, years)
    elif settings.stated is not None and not settings.calculated:
        timeline = Timeline(np.append(years, years[-1] + 1), data.covariates, choose)
        base = stated_catchability(name, settings, timeline)
    elif not settings.calculated:
        # The sampler moves the level of the fitted line, which hardly depends on biomass.
        level = pm.Normal(variable_name("index_level", name), 0, LEVEL_SD)
        if index.is_normal:
            level += pt.log(pt.mean(values**2) / pt.mean(centre_at(base) ** 2 + FLOOR**2)) / 2
        else:
            level += pt.log(values).mean() - pt.mean(centre_at(base))
        base = Catchability.constant(declare_anchor(level, change[0]), years.size)
    extra_sd = _extra_sd(name, index, defaults.extra_sd)
    added_sd = scalar(variable_name("index_added_sd", name), index.added_sd or 0.0)
    sd = pt.sqrt(index_variance(rows, index) + extra_sd**2) + added_sd
    if settings.calculated:
        ratios = pt.log(values) - centre_at(base)
        log_value = calculated_log_catchability(ratios, sd, settings.calculated)
        base = Catchability.constant(declare_anchor(log_value, change[0]), years.size)
    if settings.is_derived:
        add_derived_prior(name, settings, base.log[last], base.signed[last])
    centre = centre_at(base) - sd**2 / 2 if index.bias_corrected else centre_at(base)
    saved = {"power": power, "extra_sd": extra_sd, "drift_sd": drift_sd}
    saved |= {"offset": offset, "added_sd": added_sd}
    return _Series(centre, sd, base._replace(log=base.log + change), saved)


def _extra_sd(name: str, settings: IndexSettings, default: float | Prior) -> Tensor:
    if settings.extra_variance is not None:
        variance = scalar(variable_name("index_extra_variance", name), settings.extra_variance)
        return pt.sqrt(variance)
    setting = default if settings.extra_sd is None else settings.extra_sd
    return scalar(variable_name("index_extra_sd", name), setting)


def _errors(series: np.ndarray, fleets: Mapping[str, FleetSettings]) -> Errors:
    by_series = {name: fleet_settings(fleets, name) for name in dict.fromkeys(series)}
    errors = [by_series[name].index for name in series]
    calculated = {name: one for name, one in by_series.items() if one.catchability.calculated}
    return Errors(
        np.array([KINDS[error.likelihood] for error in errors]),
        np.array([error.degrees_of_freedom for error in errors]),
        np.array([error.weight for error in errors]),
        partial(_recalculated, series, calculated) if calculated else None,
    )


def _recalculated(
    series: np.ndarray,
    fleets: Mapping[str, FleetSettings],
    values: Tensor,
    centre: Tensor,
    sd: Tensor,
) -> Tensor:
    """A calculated q follows the values, which a trial replaces. The real ones leave it be."""
    for name, fleet in fleets.items():
        at = np.flatnonzero(series == name)
        ratios = pt.log(values[at]) - centre[at] - sd[at] ** 2 * (fleet.index.bias_corrected / 2)
        shift = calculated_log_catchability(ratios, sd[at], str(fleet.catchability.calculated))
        centre = pt.set_subtensor(centre[at], centre[at] + shift)
    return centre
