"""What every kind of stock reads from its fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from conditioning.data.closures import open_years
from conditioning.data.stock_data import StockData
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
from conditioning.models.stocks.indices import future_catchability, index_variance
from conditioning.models.stocks.stocks import FittedIndex
from conditioning.settings.fleets import FleetSettings, fleet_settings, index_series
from conditioning.support.arrays import Booleans, Floats, Integers, ratio_or

# What a refit, which is never saved, has among its attributes: its model, which then need not be
# built again, and the observations that were fed to that for each draw.
BUILT, OBSERVED = "built model", "observed"
RECENT = 5  # observations or years that set a series' error and the fleets' shares


def take(fit: xr.DataTree, name: str, draws: Integers) -> Floats:
    """[draw, ...] of a posterior variable. A draw is chain * draws per chain + draw."""
    values = fit["posterior"][name].transpose("chain", "draw", ...).to_numpy()
    return np.ascontiguousarray(values.reshape(-1, *values.shape[2:])[draws], dtype=float)


def fitted_indices(
    fit: xr.DataTree, data: StockData, fleets: Mapping[str, FleetSettings], draws: Integers
) -> dict[str, FittedIndex]:
    return {name: _fitted_index(fit, data, fleets, draws, name) for name in index_series(data)}


def _fitted_index(
    fit: xr.DataTree,
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    draws: Integers,
    name: str,
) -> FittedIndex:
    def own(variable: str) -> Floats:
        return take(fit, variable, draws)[:, index_series(data).index(name)].copy()

    fleet = fleet_settings(fleets, name)
    index, rows = fleet.index, data.indices[data.indices["series"] == name]
    stated = index_variance(rows.sort_values("year").tail(RECENT), index)
    extra = own("index_extra_sd") ** 2
    variance = stated.mean() + extra
    if index.added_sd is not None:
        sd = np.sqrt(stated + extra[:, None]) + own("index_added_sd")[:, None]
        variance = (sd**2).mean(axis=1)
    future = future_catchability(
        own("catchability"), fleet.catchability, data.years, int(rows["year"].max())
    )
    unit = take(fit, "unfished_spawning_biomass", draws) if index.follows == "depletion" else 1.0
    # Simulated errors are normal, with the variance of a Student-t's, and their median is 0.
    return FittedIndex(
        catchability=future.value
        * np.exp(-variance / 2 * index.bias_corrected)
        / unit ** own("index_power"),
        power=own("index_power"),
        error_sd=np.sqrt(
            variance * index.variance_factor + future.yearly_sd**2 * (not index.is_normal)
        ),
        drift_sd=np.hypot(own("index_drift_sd"), future.drift_sd),
        timing=fleet.timing,
        in_numbers=fleet.index_in == "numbers",
        follows=index.follows,
        offset=None if fleet.catchability.offset == 0 else own("index_offset") * unit,
        is_normal=index.is_normal,
        is_simulated=not index.unsimulated,
        unreadable=index.unreadable,
    )


def recent_shares(removals: Floats, sharing: Booleans | bool = True) -> Floats:
    """[draw, fleet] from weights [draw, year, fleet], over the last years that were not closed.

    Only the fleets that are `sharing` get any.
    """
    fished = np.flatnonzero(open_years(removals.sum(axis=(0, 2))))[-RECENT:]
    totals = removals[:, fished].sum(axis=1) if fished.size else np.ones_like(removals[:, 0])
    totals = totals * sharing
    return totals / totals.sum(axis=1, keepdims=True)


def rated_ages(data: StockData, ages: Integers) -> Floats:
    """[age] 1 for those of mean F, or else for all. Where F is free at each age, its peak is noise,
    so a past rate is the F that would match these ages' under the projection's selectivity."""
    youngest, oldest = data.stock.mean_fishing_ages or (ages[0], ages[-1])
    return ((ages >= min(youngest, ages[-1])) & (ages <= oldest)).astype(float)


def stock_history(
    fit: xr.DataTree,
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    draws: Integers,
    removals: Floats | None = None,
    sharing: Booleans | bool = True,
    rates: Floats | None = None,
) -> dict[str, Any]:
    """The fields of `Stock`. Pass `removals` [draw, year, fleet] if any fleet's are in numbers, and
    their `rates` unless those are parts of the harvest rate."""
    removals = data.removals_by_fleet()[None] if removals is None else removals
    apart = np.split(removals, len(removals)) if OBSERVED in fit.attrs else [removals]
    shares = np.vstack([recent_shares(one, sharing) for one in apart])
    if rates is None:
        parts = ratio_or(removals, removals.sum(axis=2, keepdims=True), shares[:, None])
        rates = take(fit, "harvest_rate", draws)[..., None] * parts
    return {
        "area": data.areas[0],
        "draws": np.asarray(draws, dtype=np.int64),
        "years": np.append(data.years, data.years[-1] + 1),
        "spawning_biomass": take(fit, "spawning_biomass", draws),
        "exploitable_biomass": take(fit, "exploitable_biomass", draws),
        "unfished_spawning_biomass": take(fit, "unfished_spawning_biomass", draws),
        "fishing_fleets": data.fishing_fleets,
        "removal_shares": np.broadcast_to(shares, (len(draws), shares.shape[1])).copy(),
        "fleet_rates": rates,
        "indices": fitted_indices(fit, data, fleets, draws),
        BOTH_SEXES: take(fit, BOTH_SEXES, draws) if data.stock.shows_both_sexes else None,
        "past_mean_fishing": take(fit, MEAN_F, draws) if MEAN_F in fit["posterior"] else None,
    }
