"""Parma's Kalman filter of the delay-difference model on absolute estimates (her Appendix 2)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.procedures.estimators.delay_difference.estimator import DelayDifferenceEstimator
from closedloop.procedures.estimators.delay_difference.kernel import (
    LEAST_ESCAPE,
    DelayDifferenceData,
)
from closedloop.procedures.estimators.estimate import Estimate, from_biomass
from closedloop.procedures.estimators.refitting.refit import cells_of
from closedloop.procedures.estimators.settings import KalmanSettings
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled


class FilterStart(NamedTuple):
    """The state is the biomass of survivors and of new recruits, at the start of a year."""

    year: int  # its position in the series
    state: Floats  # [cell, 2]
    covariance: Floats  # [cell, 2, 2]
    mean_recruitment: Floats  # [cell]
    history: Floats  # [cell, year] the biomass before it


class KalmanEstimator:
    """Filters afresh from the first year each time, so that late data are used when they come."""

    def __init__(self, settings: KalmanSettings, context: Context) -> None:
        self._settings, self._context = settings, context
        self._model = DelayDifferenceEstimator(settings, context)
        self._start: FilterStart | None = None

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        data = self._model.model_data(observations)
        if self._start is None:
            self._start = self._fit_history(observations, data)
        filtered, variance = run_filter(
            data,
            self._start,
            cells_of(observations.absolute_biomass),
            self._settings.observation_sd,
        )
        shape = observations.last_limit.shape
        history = np.hstack([self._start.history, filtered]).reshape(*shape, -1)
        sd = np.sqrt(np.log1p(variance / filtered[:, -1] ** 2)).reshape(shape)
        estimate = from_biomass(self._context, history[..., -1], sd, history)
        return replace(estimate, reason="the fit that starts the filter did not converge")

    def _fit_history(self, observations: Observations, data: DelayDifferenceData) -> FilterStart:
        """Fit the relative indices, and carry the covariance over by the delta method."""
        point, result = self._model.fit(observations)
        biomass, recruits = np.exp(result.log_biomass), np.exp(point[:, 1:])
        carried = data.growth_factor[:, -1] * data.half_survival**2 * biomass[:, -2]
        slopes = np.zeros((len(point), 2, 2))  # of the state, in the last two log biomasses
        slopes[:, 0, 0], slopes[:, 1, 0], slopes[:, 1, 1] = carried, -carried, biomass[:, -1]
        return FilterStart(
            year=observations.years.size,
            state=np.column_stack([biomass[:, -1] - recruits[:, -1], recruits[:, -1]]),
            covariance=slopes @ result.covariance @ slopes.transpose(0, 2, 1),
            mean_recruitment=recruits.mean(axis=1),
            history=biomass[:, :-1].copy(),
        )


@compiled
def run_filter(
    data: DelayDifferenceData, start: FilterStart, observed: Floats, observation_sd: float
) -> tuple[Floats, Floats]:
    """Filtered biomass [cell, year] from the start, ending in a forecast, and its variance."""
    cells, years = observed.shape
    biomass, variance = np.empty((cells, years - start.year + 1)), np.empty(cells)
    kept = data.autocorrelation
    for cell in range(cells):
        adults, recruits = start.state[cell, 0], start.state[cell, 1]
        adult_variance, shared = start.covariance[cell, 0, 0], start.covariance[cell, 0, 1]
        recruit_variance, mean = start.covariance[cell, 1, 1], start.mean_recruitment[cell]
        for year in range(start.year, years):
            if not np.isnan(observed[cell, year]):
                with_adults, with_recruits = adult_variance + shared, recruit_variance + shared
                spread = with_adults + with_recruits + (observation_sd * (adults + recruits)) ** 2
                surprise = (observed[cell, year] - adults - recruits) / spread
                adults += with_adults * surprise
                recruits += with_recruits * surprise
                adult_variance -= with_adults**2 / spread
                recruit_variance -= with_recruits**2 / spread
                shared -= with_adults * with_recruits / spread
                if recruits < 0:  # a normal update can overshoot; the total is kept
                    adults, recruits = adults + recruits, 0.0
            total = biomass[cell, year - start.year] = adults + recruits
            # The paper's state is mid-year biomass, which is what the removals come out of.
            present = data.half_survival[cell] * total
            escape = max(1 - data.removals[cell, year] / present, LEAST_ESCAPE)
            gain = escape * data.half_survival[cell] ** 2 * data.growth_factor[cell, year]
            adult_variance = gain**2 * (adult_variance + recruit_variance + 2 * shared)
            shared = kept * gain * (recruit_variance + shared)
            recruit_variance = kept**2 * recruit_variance + (data.recruitment_sd * recruits) ** 2
            adults, recruits = gain * total, mean + kept * (recruits - mean)
        biomass[cell, years - start.year] = adults + recruits
        variance[cell] = adult_variance + recruit_variance + 2 * shared
    return biomass, variance
