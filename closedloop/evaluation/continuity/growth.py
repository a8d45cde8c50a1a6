"""Whether fish grow in the future as they did in the past."""

from collections.abc import Iterator

import numpy as np

from closedloop.evaluation.continuity.comparisons import Comparison, Finding, Path
from closedloop.operating_model.populations.age import AgePopulation
from closedloop.operating_model.populations.base import Population
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, Stock
from conditioning.support.arrays import Floats, Integers, ratio_or

MARGIN = 1.15  # beyond the middle 80% of the past, so that one odd last year is no precedent
NOTABLE_SPREAD = 0.1  # on the log scale
SPREAD_RATIO = 3.0


def relative_size(population: Population) -> Floats:
    """[replicate] this year's size at age, or last year's growth, over the first projected one."""
    stock = population.stock
    if isinstance(population, AgePopulation):
        return _weighed(population.stock, population.weight[:, None])[:, 0]
    if isinstance(stock, DelayDifferenceStock):
        return _gains(stock, *(one[:, None] for one in population.growth_line()))[:, 0]
    return np.full(len(stock.draws), np.nan)


def _weighed(stock: AgeStock, weight: Floats) -> Floats:
    """[replicate, year] from [replicate, year, sex, age], for the fish that are exploitable now."""
    fish = stock.numbers * stock.selectivity[:, stock.fleets.index(stock.reference_fleet)]
    now = (fish * stock.weight).sum(axis=(1, 2))[:, None]
    return ratio_or((fish[:, None] * weight).sum(axis=(2, 3)), now, 1.0)


def _gains(stock: DelayDifferenceStock, intercept: Floats, slope: Floats) -> Floats:
    """[replicate, year] of a fish of today's mean weight."""
    weight = stock.mean_weight[:, None]
    now = stock.growth_intercept[:, None] + (stock.growth_slope[:, None] - 1) * weight
    return ratio_or(intercept + (slope - 1) * weight, now, 1.0)


def _past_sizes(stock: Stock) -> Floats | None:
    """[replicate, year] to the first projected year. A stated stock has its biology table's."""
    if isinstance(stock, SizeAgeStock) and stock.past_weight is not None:
        return _weighed(stock, stock.past_weight[:, :, None])
    if isinstance(stock, AssembledStock) and stock.past_weight is not None:
        return _weighed(stock, stock.past_weight.values)[:, stock.past_weight.row]
    if isinstance(stock, AgeStock) and stock.tabled and stock.tabled.weight is not None:
        span = stock.tabled.span
        return _weighed(stock, stock.tabled.weight[None, : span.projected - span.first + 1])
    if isinstance(stock, DelayDifferenceStock) and stock.tabled:
        span, lines = stock.tabled.span, (stock.tabled.intercept, stock.tabled.slope)
        return _gains(stock, *(one[: span.projected - span.first + 1] for one in lines))
    return None


def compare_growth(stock: Stock, future: Floats, years: Integers) -> Iterator[Finding]:
    """`future` is [replicate, year] of `relative_size`, in these `years`."""
    if (past := _past_sizes(stock)) is None:
        yield Comparison("growth", note="The model has no growth.")
        return
    usual = np.median(past, axis=0)
    bounds = np.quantile(usual, [0.1, 0.9]) * [1 / MARGIN, MARGIN]
    yield Comparison("growth", usual.mean(), float(np.median(future.mean(axis=1))), *bounds)
    # The future's spread counts the differences between replicates, which a slow walk gives.
    before, after = (float(np.log(np.maximum(one, 0.05)).std()) for one in (usual, future))
    before, after = round(before, 6), round(after, 6)
    lower = before / SPREAD_RATIO if before > NOTABLE_SPREAD else 0.0
    upper = max(before * SPREAD_RATIO, NOTABLE_SPREAD)
    yield Comparison("growth_spread", before, after, lower, upper)
    yield Path(
        "growth", np.arange(years[0] - past.shape[1], years[-1] + 1), np.hstack([past, future])
    )
