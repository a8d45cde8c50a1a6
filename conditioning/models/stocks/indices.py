"""A real index as a management procedure would use it, without a fitted model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from conditioning.data.stock_data import StockData
from conditioning.settings.fleets import FleetSettings, fleet_settings
from conditioning.settings.priors import central_value
from conditioning.support.arrays import Floats, Integers


def stated_variance(rows: pd.DataFrame) -> Floats:
    """The log-scale variance of a lognormal with each row's cv; 0 where there is none."""
    return np.log1p(np.nan_to_num(rows["cv"].to_numpy(float)) ** 2)


def standardised_index(
    data: StockData, series: str, fleets: Mapping[str, FleetSettings], years: Integers
) -> Floats:
    """One area's series by year, on the scale of the latest gear and design; NaN where missing.

    Ratios are the stated values or their priors' medians. Drift and blocks have no stated size,
    so they stay in the series. A year with two gears gets their geometric mean.
    """
    settings = fleet_settings(fleets, series).catchability
    rows = data.indices[data.indices["series"] == series]
    logs = np.log(rows["value"].astype(float))
    for gear, ratio in settings.gears.items():
        logs -= (rows["gear"] == gear) * np.log(central_value(ratio))
    for year, ratio in settings.steps.items():
        if year <= data.years[-1]:
            logs += (rows["year"] < year) * np.log(central_value(ratio))
    return np.exp(logs.groupby(rows["year"]).mean().reindex(years).to_numpy(float))
