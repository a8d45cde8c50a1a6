"""The autocorrelation of each series' errors from year to year, from a fit's residuals.

A fit bends towards its observations, so the plain autocorrelation of its residuals is too low. In
units of the errors' SD, the posterior covariance H of a series' expected values says how far it
bends. With the model made linear, errors of covariance C leave mean residuals of covariance

    (I - H) C (I - H) + H (I - H).

That is their restricted likelihood. C is a variance times rho ** (the years between two errors).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.linalg import eigh
from scipy.special import logsumexp, softmax

from conditioning.data.stock_data import StockData
from conditioning.models.stocks.fitted import take
from conditioning.models.stocks.stocks import LastErrors, Stock
from conditioning.settings.fleets import FleetSettings, fleet_settings, index_series
from conditioning.support.arrays import Floats, Integers

INDICES, NUMBERS = "indices", "numbers_at_age"
FEWEST_YEARS, FEWEST_DRAWS = 8, 40
LARGEST = 0.95
LARGEST_LEVERAGE = 0.8  # a pattern that the fit follows more closely says nothing of the errors
CORRELATIONS = np.linspace(-0.925, 0.925, 38)  # over the series' usual gap
LOG_PRIOR = -np.log1p(-(CORRELATIONS**2)) / 2  # Jeffreys's
LOG_SCALES, LOG_SCALE_SD = np.linspace(-2.5, 2.5, 101), 1.0  # of the errors' SD over the residuals'

Fleets = Mapping[str, FleetSettings]
Series = tuple[str, str]  # the table, and the name in it


class Residuals(NamedTuple):
    years: Integers  # in order, and each once
    values: Floats  # [draw, year] over an SD that is the same in every draw


def estimate_autocorrelation(parts: Sequence[Residuals]) -> float:
    """At a lag of one year, to two decimals. `parts` share it, as the ages of one survey do.

    It is the posterior mean, which a short series leaves near 0. A negative one is taken as 0.
    """
    parts = [one for one in parts if one.years.size >= FEWEST_YEARS]
    parts = [one for one in parts if len(one.values) >= FEWEST_DRAWS]
    if not parts or not all(np.isfinite(one.values).all() for one in parts):
        return 0.0
    gap = float(np.median(np.concatenate([np.diff(one.years) for one in parts])))
    mean = softmax(LOG_PRIOR + sum(_log_likelihood(one, gap) for one in parts)) @ CORRELATIONS
    return min(round(float(mean ** (1 / gap)), 2), LARGEST) if mean > 1e-6 else 0.0


def _log_likelihood(residuals: Residuals, gap: float) -> Floats:
    """[correlation], with the errors' variance integrated out."""
    leverage, patterns = np.linalg.eigh(np.cov(residuals.values.T, bias=True))
    is_kept = leverage < LARGEST_LEVERAGE
    leverage, patterns = np.maximum(leverage[is_kept], 0.0), patterns[:, is_kept]
    seen = residuals.values.mean(axis=0) @ patterns / np.sqrt(1 - leverage)
    if not seen.any():
        return np.zeros(CORRELATIONS.size)
    left, variances = patterns * np.sqrt(1 - leverage), np.mean(seen**2) * np.exp(2 * LOG_SCALES)
    years, places = residuals.years, np.arange(residuals.years.size)
    apart, steps = abs(years[:, None] - years) / gap, abs(places[:, None] - places)
    found = []
    for one in CORRELATIONS:
        errors = left.T @ (np.sign(one) ** steps * abs(one) ** apart) @ left
        bending, axes = eigh(np.diag(leverage), errors)
        total = variances[:, None] + bending
        misfit = (np.log(total) + (seen @ axes) ** 2 / total).sum(axis=1)
        misfit += np.linalg.slogdet(errors)[1] + (LOG_SCALES / LOG_SCALE_SD) ** 2
        found.append(logsumexp(-misfit / 2))
    return np.array(found)


def fitted_autocorrelations(
    fit: xr.DataTree, data: StockData, fleets: Fleets
) -> dict[Series, float]:
    """Of each index and series of numbers at age that the loop continues. `data` is one area's."""
    found, sizes = {}, fit["posterior"].sizes
    draws = np.arange(sizes["chain"] * sizes["draw"])
    for name, years, errors, sd in index_errors(fit, data, fleets, draws):
        index = fleet_settings(fleets, name).index
        freedom = index.degrees_of_freedom
        information = (freedom + 1) / (freedom + 3) if index.likelihood == "student-t" else 1.0
        usual = np.median(sd, axis=0) / np.sqrt(information * index.weight)
        found[INDICES, name] = estimate_autocorrelation([by_year(years, errors, usual)])
    for name, parts in numbers_residuals(fit):
        found[NUMBERS, name] = estimate_autocorrelation(parts)
    return found


def with_last_errors(stock: Stock, fit: xr.DataTree, data: StockData, fleets: Fleets) -> Stock:
    """With each draw's residual in the last year of each index, from which its errors go on."""
    last = {}
    for name, years, errors, sd in index_errors(fit, data, fleets, stock.draws):
        spread = sd * np.sqrt(fleet_settings(fleets, name).index.variance_factor)
        yearly = by_year(years, errors, spread)
        last[name] = LastErrors(yearly.years[-1:], yearly.values[:, -1:].copy())
    return replace(stock, last_errors=last)


def index_errors(
    fit: xr.DataTree, data: StockData, fleets: Fleets, draws: Integers
) -> Iterator[tuple[str, Integers, Floats, Floats]]:
    """Each series' years [row], and its errors and their SDs [draw, row]."""
    if not (names := index_series(data)):
        return
    expected, sd, end = take(fit, "index_expected", draws), take(fit, "index_sd", draws), 0
    for name in names:
        rows = data.indices[data.indices["series"] == name]
        index = fleet_settings(fleets, name).index
        own, end = np.s_[:, end : end + len(rows)], end + len(rows)
        if not index.unsimulated:
            values = rows["value"].to_numpy(float)
            errors = values - expected[own] if index.is_normal else np.log(values / expected[own])
            yield name, rows["year"].to_numpy(int), errors, sd[own]


def by_year(years: Integers, errors: Floats, sd: Floats) -> Residuals:
    """A year's rows are averaged by their precision, and the mean is divided by its own SD."""
    distinct = np.unique(years)
    members = years[:, None] == distinct
    return Residuals(distinct, (errors / sd**2) @ members / np.sqrt(sd**-2 @ members))


def numbers_residuals(fit: xr.DataTree) -> Iterator[tuple[str, list[Residuals]]]:
    """Each age's, without what the younger ages of its sample explain."""
    groups = (fit[name] for name in ("detail", "posterior") if name in fit.children)
    if (group := next((one for one in groups if "numbers_residual" in one), None)) is None:
        return
    labels = ("series", "sex", "age", "year")
    cells = pd.DataFrame({one: group[f"numbers_observation_{one}"].to_numpy() for one in labels})
    residuals, sd = (
        group[name].transpose("chain", "draw", ...).to_numpy().reshape(-1, len(cells)).astype(float)
        for name in ("numbers_residual", "numbers_sd")
    )
    residuals, usual = residuals * sd, np.median(sd, axis=0)
    for name, own in cells.groupby("series", sort=False):
        places = (one.index.to_numpy() for _, one in own.groupby(["sex", "age"]))
        years = cells["year"].to_numpy(int)
        yield str(name), [by_year(years[at], residuals[:, at], usual[at]) for at in places]
