"""What empirical rules read: the latest years of an index, and the mean length in samples.

Series are [replicate, area, year], and NaN where nothing was observed.
"""

from collections.abc import Iterator

import numpy as np

from closedloop.interface import Observations
from closedloop.procedures.parts import Fault
from closedloop.procedures.rules.base import Rule
from conditioning.data.stock_data import StockData
from conditioning.support.arrays import Booleans, Floats, Integers, ratio_or

POOLED_YEARS = 5  # of the samples that give the length at first capture


def latest(series: Floats) -> Integers:
    """[replicate, area] the position of the last observation."""
    return series.shape[-1] - 1 - np.argmax(~np.isnan(series[..., ::-1]), axis=-1)


def window(series: Floats, years: int, earlier: int = 0) -> Booleans:
    """The observations in so many years, which end `earlier` than the last observation."""
    back = latest(series)[..., None] - earlier - np.arange(series.shape[-1])
    return (back >= 0) & (back < years) & ~np.isnan(series)


def mean_of(series: Floats, chosen: Booleans) -> Floats:
    count = chosen.sum(axis=-1, dtype=float)
    return ratio_or(np.where(chosen, series, 0.0).sum(axis=-1), count, np.nan)


def recent_mean(series: Floats, years: int, earlier: int = 0) -> Floats:
    return mean_of(series, window(series, years, earlier))


def is_new(rule: Rule, series: Floats) -> Booleans:
    """Whether it has gained an observation since the last decision, so no trend is used twice."""
    before = rule.fixed.get("latest", -1)
    rule.fixed["latest"] = latest(series)
    return rule.fixed["latest"] > before


def capture_length(seen: Observations, series: str) -> Floats:
    """The lower edge of the first bin with at least half the count of the fullest, of late."""
    counts = seen.lengths[series]
    recent = window(counts.sum(axis=-1), POOLED_YEARS)
    pooled = np.where(recent[..., None], counts, 0.0).sum(axis=-2)
    first = np.argmax(pooled >= pooled.max(axis=-1, keepdims=True) / 2, axis=-1)
    return np.where(recent.any(axis=-1), seen.length_bins[series][first], np.nan)


def mean_lengths(seen: Observations, series: str, smallest: Floats) -> Floats:
    """Of the fish in bins whose middles are above `smallest`. The last bin is as wide as the one
    before it."""
    edges = seen.length_bins[series]
    widths = np.diff(edges) if edges.size > 1 else np.zeros(1)
    middles = edges + np.append(widths, widths[-1])[: edges.size] / 2
    counts = seen.lengths[series] * (middles >= smallest[..., None, None])
    return ratio_or((counts * middles).sum(axis=-1), counts.sum(axis=-1), np.nan)


def index_faults(name: str, data: StockData) -> Iterator[Fault]:
    rows = data.indices
    everywhere = [x for x, of in rows.groupby("series")["area"] if {*of} >= {*data.areas}]
    if name not in everywhere:
        place = " in every area" * (len(data.areas) > 1)
        choices = f"Choose from {', '.join(map(str, everywhere))}."
        remedy = choices if everywhere else f"Add an index that has one name{place}."
        yield "index", f"There is no index called {name}{place}.", remedy
