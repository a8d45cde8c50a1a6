"""How each index differed from its fit, for setting beside the errors that are simulated."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.models.stocks.fitted import take
from conditioning.operating.autocorrelation import (
    INDICES,
    NUMBERS,
    Fleets,
    Residuals,
    Series,
    by_year,
    index_errors,
    numbers_residuals,
)
from conditioning.operating.build import spread_draws
from conditioning.settings.fleets import fleet_settings, index_series
from conditioning.support.arrays import Floats

OUTLYING = 6.0  # median absolute deviations, beyond which a change in catchability is a step


class PastErrors(NamedTuple):
    parts: list[Residuals]  # one for an index, and one for each age of a survey of numbers
    trend: Floats  # [draw] the mean yearly change in log catchability, without its steps


def past_errors(
    fit: xr.DataTree, data: StockData, fleets: Fleets, count: int
) -> dict[Series, PastErrors]:
    """Of up to `count` draws, in units of each observation's SD."""
    sizes, found = fit["posterior"].sizes, {}
    draws = spread_draws(sizes["chain"], sizes["draw"], count)
    for name, years, errors, sd in index_errors(fit, data, fleets, draws):
        factor = np.sqrt(fleet_settings(fleets, name).index.variance_factor)
        yearly = by_year(years, errors, factor * sd)
        catchability = take(fit, "catchability", draws)[:, index_series(data).index(name)]
        seen = catchability[:, years.min() - data.years[0] : years.max() - data.years[0] + 1]
        found[INDICES, name] = PastErrors([yearly], gradual_trend(np.log(np.abs(seen))))
    for name, parts in numbers_residuals(fit):
        if name not in data.fishing_fleets:
            found[NUMBERS, name] = PastErrors(parts, np.zeros(len(draws)))
    return found


def gradual_trend(logs: Floats) -> Floats:
    if logs.shape[1] < 2:
        return np.zeros(len(logs))
    changes = np.diff(logs)
    departures = abs(changes - np.median(changes, axis=1, keepdims=True))
    is_gradual = departures <= OUTLYING * np.median(departures, axis=1, keepdims=True) + 1e-12
    return np.asarray(np.mean(changes, axis=1, where=is_gradual))
