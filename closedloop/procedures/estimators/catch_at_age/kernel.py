"""Cox and Kronlund's catch-at-age objective (their Table 3), and its gradient.

A point is log numbers at each age in the first year, then log recruits in each later year with
data. A group is one sex at one age.
"""

from typing import NamedTuple

import numpy as np

from closedloop.procedures.estimators.catch_at_age.schedules import Schedules
from closedloop.procedures.estimators.refitting.index_likelihood import series_misfit
from conditioning.dynamics.ageing import grow_older
from conditioning.dynamics.catch import (
    EXACT_FRACTION,
    bounded_fraction,
    bounded_slope,
    cell_during_pulse,
)
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled, plus

SHORTFALL_SD = 0.05  # of the penalty on asking for more of a group than can be taken


class Sample(NamedTuple):
    """One area of one replicate."""

    removals: Floats  # [year]
    log_indices: Floats  # [series, year]
    log_proportions: Floats  # [series, year, class] with the constant added; NaN where unused
    added_proportion: Floats  # [series]
    minimum_variance: float
    recruitment_sd: float
    initial_sd: float
    anchor: float
    anchor_year: int
    anchor_precision: float


class Work(NamedTuple):
    numbers: Floats  # [year, group], to the decision year
    adjoint: Floats  # [year, group]
    nominal: Floats  # [year, group] the fraction that the removals would take
    harvested: Floats  # [year, group] the fraction that they do take
    by_harvested: Floats  # [year, group] its adjoint, from the observations
    available: Floats  # [year, fishing fleet]
    expected: Floats  # [year, class]
    residuals: Floats  # [year, class]
    series: Floats  # [2, year]

    @classmethod
    def empty(cls, schedules: Schedules, years: int, classes: int) -> "Work":
        groups, fleets = schedules.survival.size, schedules.shares.size
        shapes = [(years + 1, groups)] * 5 + [(years, fleets)] + [(years, classes)] * 2
        return cls(*(np.zeros(shape) for shape in (*shapes, (2, years))))


@compiled
def project(stock: Schedules, removals: Floats, point: Floats, work: Work) -> None:
    """Fill in the numbers. The decision year's recruits are the mean of the others."""
    numbers, nominal = work.numbers, work.nominal
    ages, groups, years = stock.log_survivorship.size, stock.survival.size, removals.size
    for group in range(groups):
        numbers[0, group] = np.exp(point[group % ages]) * stock.sex_shares[group]
    total = np.exp(point[0])
    for year in range(years):
        for group in range(groups):
            nominal[year, group] = 0.0
        for fleet in range(stock.shares.size):
            available = 0.0
            for group in range(groups):
                available = plus(available, numbers[year, group] * stock.catch_weight[fleet, group])
            work.available[year, fleet] = available
            rate = stock.shares[fleet] * removals[year] / available
            for group in range(groups):
                nominal[year, group] += rate * stock.selectivity[fleet, group]
        recruits = np.exp(point[ages + year]) if year < years - 1 else total / years
        total += recruits
        for group in range(groups):
            taken = work.harvested[year, group] = bounded_fraction(nominal[year, group])
            numbers[year + 1, group] = numbers[year, group] * stock.survival[group] * (1 - taken)
        grow_older(numbers[year + 1], ages)
        for first in range(0, groups, ages):
            numbers[year + 1, first] = recruits * stock.sex_shares[first]


@compiled
def objective(
    stock: Schedules, sample: Sample, point: Floats, gradient: Floats, work: Work
) -> float:
    project(stock, sample.removals, point, work)
    work.adjoint.fill(0.0)
    work.by_harvested.fill(0.0)
    gradient.fill(0.0)
    value = _add_indices(stock, sample, work) + _add_ages(stock, sample, work)
    value += _add_priors(stock, sample, point, gradient)
    return value + _reverse(stock, sample.removals, gradient, work)


@compiled
def _present(work: Work, elapsed: float, year: int, group: int) -> float:
    """The numbers that a series meets, once the share `elapsed` of the fishing is over."""
    return cell_during_pulse(work.numbers[year, group], work.harvested[year, group], elapsed)


@compiled
def _seed_present(work: Work, elapsed: float, year: int, group: int, slope: float) -> None:
    work.adjoint[year, group] += slope * (1 - elapsed * work.harvested[year, group])
    work.by_harvested[year, group] -= slope * elapsed * work.numbers[year, group]


@compiled
def _add_indices(stock: Schedules, sample: Sample, work: Work) -> float:
    numbers, adjoint = work.numbers, work.adjoint
    predicted, residuals = work.series[0], work.series[1]
    groups, value = stock.survival.size, 0.0
    for series in range(sample.log_indices.shape[0]):
        elapsed, weight = stock.index_elapsed[series], stock.index_weight[series]
        for year in range(predicted.size):
            available = 0.0
            for group in range(groups):
                available = plus(available, _present(work, elapsed, year, group) * weight[group])
            predicted[year] = np.log(available)
        misfit, variance, _ = series_misfit(
            sample.log_indices[series], predicted, sample.minimum_variance, residuals
        )
        value += misfit
        for year in range(predicted.size):
            slope = residuals[year] / variance * np.exp(-predicted[year])
            for group in range(groups):
                _seed_present(work, elapsed, year, group, -slope * weight[group])
    biomass = 0.0
    for group in range(groups):
        biomass += numbers[sample.anchor_year, group] * stock.exploitable_weight[group]
    gap = np.log(biomass) - sample.anchor
    for group in range(groups):
        slope = sample.anchor_precision * gap / biomass
        adjoint[sample.anchor_year, group] += slope * stock.exploitable_weight[group]
    return value + 0.5 * sample.anchor_precision * gap**2


@compiled
def _add_ages(stock: Schedules, sample: Sample, work: Work) -> float:
    """A multivariate-logistic likelihood for each series, with its variance at its best value."""
    expected, residuals, totals = work.expected, work.residuals, work.series[0]
    observed, value = sample.log_proportions, 0.0
    for series in range(observed.shape[0]):
        first, last = stock.first_class[series], stock.last_class[series] + 1
        added, squares, freedom = sample.added_proportion[series], 0.0, 0.0
        elapsed, selectivity = stock.age_elapsed[series], stock.age_selectivity[series]
        for year in range(observed.shape[1]):
            if np.isnan(observed[series, year, first]):
                continue
            for place in range(first, last):
                expected[year, place] = 0.0
            total, mean = 0.0, 0.0
            for group in range(stock.survival.size):
                sampled = _present(work, elapsed, year, group) * selectivity[group]
                expected[year, stock.classes[series, group]] += sampled
                total += sampled
            totals[year] = total
            for place in range(first, last):
                expected[year, place] /= total
                gap = observed[series, year, place] - np.log(expected[year, place] + added)
                residuals[year, place] = gap
                mean += gap / (last - first)
            for place in range(first, last):
                residuals[year, place] -= mean
                squares += residuals[year, place] ** 2
            freedom += last - first - 1
        variance = max(squares / max(freedom, 1.0), sample.minimum_variance)
        value += 0.5 * (freedom * np.log(variance) + squares / variance)
        for year in range(observed.shape[1]):
            if np.isnan(observed[series, year, first]):
                continue
            common = 0.0
            for place in range(first, last):
                residuals[year, place] /= (expected[year, place] + added) * variance * totals[year]
                common += residuals[year, place] * expected[year, place]
            for group in range(stock.survival.size):
                slope = common - residuals[year, stock.classes[series, group]]
                _seed_present(work, elapsed, year, group, slope * selectivity[group])
    return value


@compiled
def _add_priors(stock: Schedules, sample: Sample, point: Floats, gradient: Floats) -> float:
    """Recruits vary about their mean log, and the first year's older fish about its survivors."""
    ages, years = stock.log_survivorship.size, sample.removals.size
    mean, pull, value = point[0] / years, 0.0, 0.0
    for place in range(ages, point.size):
        mean += point[place] / years
    for place in range(point.size):
        older = 0 < place < ages
        gap = point[place] - mean - (stock.log_survivorship[place] if older else 0.0)
        slope = gap / (sample.initial_sd if older else sample.recruitment_sd) ** 2
        value += 0.5 * slope * gap
        gradient[place] += slope
        pull += slope / years
    gradient[0] -= pull
    for place in range(ages, point.size):
        gradient[place] -= pull
    return value


@compiled
def _reverse(stock: Schedules, removals: Floats, gradient: Floats, work: Work) -> float:
    """Carry the adjoint back to the point, and return the shortfall penalty."""
    numbers, adjoint, nominal = work.numbers, work.adjoint, work.nominal
    ages, groups, years = stock.log_survivorship.size, stock.survival.size, removals.size
    penalty, through_mean = 0.0, 0.0
    for first in range(0, groups, ages):
        through_mean += adjoint[years, first] * stock.sex_shares[first] / years
    for year in range(years - 1, -1, -1):
        for first in range(0, groups, ages):
            for group in range(first, first + ages):
                onward = adjoint[year + 1, min(group + 1, first + ages - 1)] * stock.survival[group]
                adjoint[year, group] += onward * (1 - work.harvested[year, group])
                slope = work.by_harvested[year, group] - onward * numbers[year, group]
                excess = nominal[year, group] - EXACT_FRACTION
                if excess > 0:
                    slope *= bounded_slope(nominal[year, group])
                    slope += excess / SHORTFALL_SD**2
                    penalty += 0.5 * (excess / SHORTFALL_SD) ** 2
                nominal[year, group] = slope  # from here on, its own adjoint
        for fleet in range(stock.shares.size):
            slope = 0.0
            for group in range(groups):
                slope = plus(slope, nominal[year, group] * stock.selectivity[fleet, group])
            slope *= stock.shares[fleet] * removals[year] / work.available[year, fleet] ** 2
            for group in range(groups):
                adjoint[year, group] -= slope * stock.catch_weight[fleet, group]
        for first in range(0, groups, ages):
            adjoint[year, first] += through_mean
            if year > 0:
                gradient[ages + year - 1] += adjoint[year, first] * numbers[year, first]
    for group in range(groups):
        gradient[group % ages] += adjoint[0, group] * numbers[0, group]
    return penalty
