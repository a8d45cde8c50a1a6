"""Lognormal indices with each catchability and variance at its best value (Parma's Eq. 5)."""

from typing import NamedTuple

import numpy as np

from closedloop.procedures.estimators.refitting.banded import BORDER
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled


class IndexData(NamedTuple):
    """A cell is one area of one replicate."""

    log_indices: Floats  # [cell, series, year], NaN where missing
    minimum_variance: float
    anchor: Floats  # [cell] the assessment's log biomass in its last year
    anchor_year: int  # position of that year
    anchor_precision: float  # 0 for no anchor


@compiled
def series_misfit(
    observed: Floats, predicted: Floats, minimum_variance: float, residuals: Floats
) -> tuple[float, float, float]:
    """The negative log-likelihood, variance and count. Residuals are 0 where nothing was seen."""
    count, total, squares = 0.0, 0.0, 0.0
    for year in range(observed.size):
        if not np.isnan(observed[year]):
            count += 1
            total += observed[year] - predicted[year]
    for year in range(observed.size):
        missing = np.isnan(observed[year])
        residuals[year] = 0.0 if missing else observed[year] - predicted[year] - total / count
        squares += residuals[year] ** 2
    variance = max(squares / max(count, 1.0), minimum_variance)
    return 0.5 * (count * np.log(variance) + squares / variance), variance, count


@compiled
def add_indices(
    data: IndexData,
    cell: int,
    log_biomass: Floats,
    curvature: float,
    gradient: Floats,
    system: Floats,
    residuals: Floats,
) -> float:
    """Add derivatives in log biomass, and return the negative log-likelihood.

    The border ends with each series' log catchability and log sd. Their gradients are zero, and
    eliminating them gives the Hessian of the profile. `curvature` of 0 is Gauss-Newton.
    """
    series_count, years = data.log_indices.shape[1:]
    states = log_biomass.size
    value = 0.0
    for series in range(series_count):
        observed = data.log_indices[cell, series]
        misfit, variance, count = series_misfit(
            observed, log_biomass, data.minimum_variance, residuals
        )
        value += misfit
        column = system.shape[1] - 2 * (series_count - series)
        coupling = 2 * curvature if variance > data.minimum_variance else 0.0
        for year in range(years):
            if not np.isnan(observed[year]):
                gradient[year] -= residuals[year] / variance
                system[year, 0] += 1 / variance
                system[year, column] = 1 / variance
                system[year, column + 1] = coupling * residuals[year] / variance
        system[states + column - BORDER, column] = max(count, 1.0) / variance
        system[states + column - BORDER + 1, column + 1] = 2 * max(count, 1.0)
    gap = log_biomass[data.anchor_year] - data.anchor[cell]
    gradient[data.anchor_year] += data.anchor_precision * gap
    system[data.anchor_year, 0] += data.anchor_precision
    return value + 0.5 * data.anchor_precision * gap**2
