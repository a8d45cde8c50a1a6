"""A metric's value in each replicate."""

import numpy as np

from closedloop.performance.catalogue import WEIGHTS
from closedloop.performance.series import Series
from closedloop.performance.settings import TOTAL, MetricSettings, Threshold, Window
from conditioning.support.arrays import Floats

# A change held at a cap of 15% must not count as more than 15% by rounding, even when
# trajectories are saved in single precision.
_ROUNDING = 1e-6


def replicate_values(series: Series, metric: MetricSettings, window: Window) -> Floats:
    """[area, replicate], or the events [area, year, replicate] for the risk in the worst year.

    Years without a value, such as those without an estimate, are passed over. A replicate with no
    value in any year gives NaN.
    """
    assert metric.quantity is not None
    years = slice(window[0] - 1, window[1])
    values = series.outcomes(metric.quantity, metric.fleets)[:, years]
    if metric.risk is not None:
        events = _events(values, metric, series.areas)
        if metric.risk == "worst-year":
            return events
        return _mean(events) if metric.risk == "per-year" else np.fmax.reduce(events, axis=1)
    match metric.over_years:
        case "minimum":
            return np.fmin.reduce(values, axis=1)
        case "maximum":
            return np.fmax.reduce(values, axis=1)
        case "last":
            return values[:, -1]
        case "variability":
            return _variability(values, series.before(metric.quantity, metric.fleets)[:, years])
    return _mean(values)


def _mean(values: Floats) -> Floats:
    missing = np.isnan(values)
    if not missing.any():
        return values.mean(axis=1)
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=1) / (~missing).sum(axis=1)


def _variability(values: Floats, before: Floats) -> Floats:
    """Summed absolute changes over summed values. A window with no fishing has none."""
    changes = np.abs(values - before)
    change, level = _mean(changes), _mean(np.where(np.isnan(changes), np.nan, np.abs(values)))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(level == 0, 0.0, change / level)


def _events(values: Floats, metric: MetricSettings, areas: tuple[str, ...]) -> Floats:
    given = metric.above if metric.below is None else metric.below
    assert given is not None
    threshold = _by_area(given, areas, adds_up=metric.quantity in WEIGHTS)[:, None, None]
    excess = values - threshold if metric.below is None else threshold - values
    scale = np.maximum(np.abs(threshold), 0 if metric.quantity in WEIGHTS else 1)
    return np.where(np.isnan(excess), np.nan, excess > _ROUNDING * scale)


def _by_area(threshold: Threshold, areas: tuple[str, ...], adds_up: bool) -> Floats:
    if not isinstance(threshold, dict):
        return np.full(len(areas), threshold)
    complete = {TOTAL: sum(threshold.values()) if adds_up else np.nan, **threshold}
    return np.array([complete[area] for area in areas])
