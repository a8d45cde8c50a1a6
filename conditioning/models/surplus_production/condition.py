"""From a surplus-production fit to the stock that a projection continues."""

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.models.stocks.fitted import stock_history, take
from conditioning.models.stocks.stocks import ProductionStock
from conditioning.models.surplus_production.settings import ModelSettings
from conditioning.support.arrays import Integers


def condition(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, draws: Integers
) -> ProductionStock:
    unfished = take(fit, "dynamic_unfished_spawning_biomass", draws)[:, -1]
    return ProductionStock(
        **stock_history(fit, data, settings.fleets, draws),
        growth_rate=take(fit, "growth_rate", draws),
        carrying_capacity=take(fit, "carrying_capacity", draws),
        shape=take(fit, "shape", draws),
        process_sd=take(fit, "process_sd", draws),
        spawning_fraction=np.full(len(draws), settings.spawning_fraction),
        unfished_biomass=unfished / settings.spawning_fraction,
    )
