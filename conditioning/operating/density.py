"""The density that slows growth: one measure for a stock's past and for its projection."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.models.kinds import history_at_age
from conditioning.models.stocks.stocks import AgeStock, Stock
from conditioning.operating.process_settings import GrowthDriver
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats, Integers


def density_at_age(
    density: GrowthDriver, numbers: Floats, weight: Floats, ages: Integers
) -> Floats:
    """Biomass or numbers, summed over the last two axes, which are sex and age."""
    old = np.s_[..., np.searchsorted(ages[:-1], density.from_age) :]
    counted = numbers[old] * weight[old] if density.measure == "biomass" else numbers[old]
    return counted.sum(axis=(-2, -1))


def with_past_densities(
    stock: Stock,
    fit: xr.DataTree,
    data: StockData,
    settings: BaseModelSettings,
    densities: Collection[GrowthDriver],
) -> Stock:
    """Those that need the fit's numbers at age, which are costly to replay."""
    at_age = [one for one in densities if one.measure != "spawning-biomass"]
    if not (at_age and isinstance(stock, AgeStock)):
        return stock
    batches = [
        [density_at_age(one, history.numbers, history.weight, stock.ages) for one in at_age]
        for history in history_at_age(fit, data, settings, stock)
    ]
    return replace(stock, past_densities=dict(zip(at_age, np.hstack(batches), strict=True)))


def past_density(stock: Stock, density: GrowthDriver) -> Floats:
    """[draw, year]. All the biomass of a stock without ages is exploitable."""
    if density.measure == "spawning-biomass":
        return stock.spawning_biomass
    if not isinstance(stock, AgeStock):
        return stock.exploitable_biomass
    assert stock.past_densities is not None
    return stock.past_densities[density]
