"""From a fit to tables of its reference points and of its status and fishing intensity by year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.data.stock_settings import MEAN_F, OF_BOTH_SEXES
from conditioning.models.kinds import condition, history_at_age
from conditioning.models.stocks.fitted import take
from conditioning.models.stocks.stocks import (
    AgeStock,
    DelayDifferenceStock,
    ProductionStock,
    RecruitedStock,
)
from conditioning.reference_points import intensity
from conditioning.reference_points.doubts import msy_doubt
from conditioning.reference_points.points import (
    PLATEAU,
    SPAWNING_POTENTIAL_RATIOS,
    stock_reference_points,
)
from conditioning.settings.choices import as_fitted
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats, Integers

INTENSITY_DRAWS = 250  # each needs an equilibrium yield curve for every year
BATCH = 1000  # draws whose arrays at age are held at once


def reference_point_draws(
    fit: xr.DataTree,
    data: StockData,
    settings: BaseModelSettings,
    ratios: Sequence[float] = SPAWNING_POTENTIAL_RATIOS,
) -> xr.Dataset:
    """Every draw's reference points [chain, draw], and its status against them by year.

    The attribute "msy_note" says why F_MSY is no safe target, if it is not.
    """
    posterior = fit["posterior"].to_dataset()
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    draws = np.arange(np.prod(shape))
    batches = []
    twins: list[Any] = []
    for at in range(0, draws.size, BATCH):
        stock = condition(fit, data, settings, draws[at : at + BATCH])
        batches.append(stock_reference_points(stock, ratios, data.stock))
        if isinstance(stock, RecruitedStock):
            twins.append(stock.dynamic_unfished_spawning_biomass)
    points = xr.Dataset(
        {
            name: (("chain", "draw"), np.concatenate([one[name] for one in batches]).reshape(shape))
            for name in batches[0]
        },
        {name: posterior[name] for name in ("chain", "draw")},
    )
    if isinstance(stock, RecruitedStock):
        curve = stock.fitted_recruitment
        if doubt := msy_doubt(curve.kind, curve.steepness):
            points.attrs["msy_note"] = f"The fitted stock {doubt}"
    spawning = posterior["spawning_biomass"]
    points["spawning_biomass_over_msy"] = spawning / points["msy_spawning_biomass"]
    points["harvest_rate_over_msy"] = posterior["harvest_rate"] / points["harvest_rate_msy"]
    if "mean_f_msy" in points:
        points["mean_f_over_msy"] = posterior[MEAN_F] / points["mean_f_msy"]
    if (dynamic := posterior.get("dynamic_unfished_spawning_biomass")) is not None:
        if twins:  # early releases saved it off the stock-recruit curve
            dynamic = dynamic.copy(data=np.concatenate(twins).reshape(dynamic.shape))
        points["dynamic_unfished_spawning_biomass"] = dynamic
        points["dynamic_depletion"] = spawning / dynamic
    return points


def fishing_intensity(
    fit: xr.DataTree, data: StockData, settings: BaseModelSettings, draws: Integers
) -> intensity.Measures:
    """[draw, fishing year] by name: the measures that this kind of model has."""
    settings = as_fitted(settings, fit)
    stock = condition(fit, data, settings, draws)
    measures = {"harvest_rate": take(fit, "harvest_rate", draws)}
    if isinstance(stock, ProductionStock):
        measures |= intensity.production_intensity(fit, stock)
    elif isinstance(stock, DelayDifferenceStock):
        measures |= intensity.delay_difference_intensity(fit, data, settings, stock)
    elif isinstance(stock, AgeStock):
        measures |= intensity.age_intensity(stock, history_at_age(fit, data, settings, stock))
    else:
        raise TypeError(f"a {type(stock).__name__} has no measures of fishing intensity")
    return measures


def reference_points(
    fit: xr.DataTree,
    data: StockData,
    settings: BaseModelSettings,
    ratios: Sequence[float] = SPAWNING_POTENTIAL_RATIOS,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The reference points, and the series by year.

    Columns are quantity, (year,) median, lower, upper, unit, draws and undefined, which counts the
    draws that have no such value. The 95% interval is of the others, and blank if they are fewer.
    The points also have a note, which says at those of MSY why they are no safe target.
    """
    variables = reference_point_draws(fit, data, settings, ratios)
    total = variables.sizes["chain"] * variables.sizes["draw"]
    points, series = [], {}
    for name, variable in variables.data_vars.items():
        values = variable.to_numpy().reshape(total, -1)
        if variable.ndim == 2:
            points.append(_summarise(str(name), values, data))
        else:
            series[str(name)] = values
    spread = np.unique(np.linspace(0, total - 1, INTENSITY_DRAWS).astype(np.int64))
    series |= fishing_intensity(fit, data, settings, spread)
    del series["harvest_rate"]  # it is among the estimates
    by_year = pd.concat([_summarise(name, values, data) for name, values in series.items()])
    by_year.insert(1, "year", by_year.index + data.years[0])
    table = pd.concat(points, ignore_index=True)
    table["note"] = np.where(
        table["quantity"].str.contains("msy"), variables.attrs.get("msy_note", ""), ""
    )
    return table, by_year.reset_index(drop=True)


def _summarise(name: str, values: Floats, data: StockData) -> pd.DataFrame:
    """A row for each column of `values` [draw, column]."""
    defined = np.isfinite(values)
    enough = 2 * defined.sum(axis=0) >= len(values)
    quantiles = np.full((3, values.shape[1]), np.nan)
    if enough.any():
        known = np.where(defined, values, np.nan)[:, enough]
        quantiles[:, enough] = np.nanquantile(known, [0.5, 0.025, 0.975], axis=0)
    columns = dict(zip(("median", "lower", "upper"), quantiles, strict=True))
    counts = {"draws": len(values), "undefined": (~defined).sum(axis=0)}
    return pd.DataFrame({"quantity": name, **columns, "unit": _unit(name, data), **counts})


def _unit(name: str, data: StockData) -> str:
    if "spawning_per_recruit" in name and data.stock.spawning_unit:
        return f"{data.stock.spawning_unit} per {data.stock.number_unit} recruited"
    if "per_recruit" in name:
        return f"{data.stock.body_unit} per recruit"
    if name == PLATEAU:
        return data.stock.number_unit
    name = name.removesuffix(OF_BOTH_SEXES)
    if name == "msy" or name.endswith(("_biomass", "_discards", "_bycatch")):
        return data.stock.unit_of(name)
    is_rate = name.startswith(("f_", "mean_f_")) and name != "mean_f_over_msy"
    return "per year" if is_rate or name == "fishing_mortality" else "ratio"
