"""What the refitted estimators share: their index data, warm starts and the test of a fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.procedures.estimators.estimate import (
    Estimate,
    Estimator,
    assessed_biomass,
    chosen_indices,
)
from closedloop.procedures.estimators.refitting.degeneracy import degeneracy
from closedloop.procedures.estimators.refitting.index_likelihood import IndexData
from closedloop.procedures.estimators.refitting.newton import Evaluation, minimise
from closedloop.procedures.estimators.settings import Refitted
from closedloop.procedures.growth import filled
from conditioning.support.arrays import Booleans, Floats, Integers

LARGEST_RATIO = 50.0  # to the assessment's highest biomass; beyond it the scale has run away
NOT_CONVERGED = "the refit did not converge to a finite stock size"


class Windowed:
    """Shows a refit only the years from `first_year`, or from the assessment's first, and says
    where what it returns is degenerate."""

    def __init__(self, estimator: Estimator, context: Context, first_year: int | None) -> None:
        assessed = ~np.isnan(context.assessed_exploitable_biomass).any(axis=0)
        self._first_year = max(context.assessed_years[assessed][0], first_year or 0)
        self._estimator, self._context = estimator, context

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        estimate = self._in_window(observations, truth)
        assert estimate.history is not None
        found = degeneracy(estimate.history, observations, self._context)
        return replace(estimate, degeneracy=found)

    def _in_window(self, observations: Observations, truth: Truth | None) -> Estimate:
        first = int(np.searchsorted(observations.years, self._first_year))
        if not first:
            return self._estimator.estimate(observations, truth)
        window = replace(
            observations,
            years=observations.years[first:],
            removals=observations.removals[:, :, first:],
            indices={name: each[:, :, first:] for name, each in observations.indices.items()},
            absolute_biomass=observations.absolute_biomass[:, :, first:],
            mean_weight=filled(observations.mean_weight)[:, :, first:],
            growth_intercept=filled(observations.growth_intercept)[:, :, first:],
            growth_slope=filled(observations.growth_slope)[:, :, first:],
            ages={name: each[:, :, first:] for name, each in observations.ages.items()},
        )
        estimate = self._estimator.estimate(window, truth)
        assert estimate.history is not None
        padding = ((0, 0), (0, 0), (first, 0))
        return replace(estimate, history=np.pad(estimate.history, padding, constant_values=np.nan))


def by_cell(context: Context, by_area: Floats) -> Floats:
    """Repeat [area, ...] for each replicate, giving [cell, ...]."""
    return np.tile(by_area, (context.replicates, *[1] * (by_area.ndim - 1)))


def cells_of(series: Floats) -> Floats:
    """A writable [cell, ...] copy of [replicate, area, ...]."""
    return np.array(series, dtype=float, order="C").reshape(-1, *series.shape[2:])


def index_data(
    settings: Refitted,
    series: tuple[str, ...],
    context: Context,
    observations: Observations,
) -> IndexData:
    indices = np.log(chosen_indices(observations, series))
    anchor_year = min(int(context.assessed_years[-1]), observations.year)
    return IndexData(
        log_indices=indices.reshape(-1, *indices.shape[2:]),
        minimum_variance=settings.minimum_sd**2,
        anchor=by_cell(context, np.log(assessed_biomass(context, np.array([anchor_year]))[:, 0])),
        anchor_year=anchor_year - int(observations.years[0]),
        anchor_precision=0.0 if settings.anchor_sd is None else settings.anchor_sd**-2,
    )


def within_scale(context: Context, last_biomass: Floats) -> Booleans:
    largest = LARGEST_RATIO * np.nanmax(context.assessed_exploitable_biomass, axis=1)
    return last_biomass < by_cell(context, largest)


def refit(
    evaluate: Callable[[Floats, Integers, Evaluation], None],
    warm: Floats | None,
    cold: Callable[[], Floats],
    context: Context,
    states: int,
) -> tuple[Floats, Evaluation]:
    """Start from `warm`, and from `cold()` where that fails. Failed cells' points are NaN."""
    point = cold() if warm is None else warm
    result = Evaluation.empty(len(point), point.shape[1], states)

    def failures(cells: Integers) -> Integers:
        minimise(evaluate, point, cells, result)
        good = result.at_minimum & within_scale(context, np.exp(result.log_biomass[:, -1]))
        return np.flatnonzero(~good)

    failed = failures(np.arange(len(point)))
    if failed.size and warm is not None:
        point[failed] = cold()[failed]
        failed = failures(failed)
    point[failed] = result.log_biomass[failed] = result.covariance[failed] = np.nan
    return point, result
