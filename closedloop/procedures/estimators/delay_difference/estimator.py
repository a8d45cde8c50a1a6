"""Parma's delay-difference model, refitted to relative indices in every year."""

from dataclasses import replace
from functools import partial

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.procedures.estimators.delay_difference.kernel import DelayDifferenceData, evaluate
from closedloop.procedures.estimators.estimate import Estimate, assessed_biomass, from_biomass
from closedloop.procedures.estimators.refitting.newton import Evaluation
from closedloop.procedures.estimators.refitting.refit import (
    NOT_CONVERGED,
    by_cell,
    cells_of,
    index_data,
    refit,
)
from closedloop.procedures.estimators.settings import DelayDifferenceFit
from closedloop.procedures.growth import Growth
from conditioning.support.arrays import Floats


class DelayDifferenceEstimator:
    def __init__(self, settings: DelayDifferenceFit, context: Context) -> None:
        self._settings, self._context = settings, context
        self._series = settings.chosen_series(context.data)
        self._growth = Growth(settings, context)
        self._point: Floats | None = None

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        _, result = self.fit(observations)
        shape = observations.last_limit.shape
        history = np.exp(result.log_biomass).reshape(*shape, -1)
        sd = np.sqrt(result.covariance[:, 1, 1]).reshape(shape)
        estimate = from_biomass(self._context, history[..., -1], sd, history)
        return replace(estimate, reason=NOT_CONVERGED)

    def model_data(self, observations: Observations) -> DelayDifferenceData:
        context = self._context
        return DelayDifferenceData(
            removals=cells_of(observations.removals),
            growth_factor=cells_of(self._growth.factor(observations)),
            half_survival=by_cell(context, np.exp(-self._growth.natural_mortality / 2)),
            first_biomass=by_cell(context, assessed_biomass(context, observations.years[:1])[:, 0]),
            recruitment_sd=self._settings.recruitment_sd,
            autocorrelation=self._settings.autocorrelation,
        )

    def fit(self, observations: Observations) -> tuple[Floats, Evaluation]:
        data = self.model_data(observations)
        indices = index_data(self._settings, self._series, self._context, observations)
        states = observations.years.size + 1
        self._point, result = refit(
            partial(evaluate, data, indices),
            self._warm_start(states),
            partial(self._cold_start, data, observations),
            self._context,
            states,
        )
        return self._point, result

    def _warm_start(self, states: int) -> Floats | None:
        """The last fit, with recruitment in the new years at its forecast."""
        if self._point is None:
            return None
        mean, last = self._point[:, :1], self._point[:, -1:]
        decay = self._settings.autocorrelation ** np.arange(1, states - self._point.shape[1] + 1)
        return np.hstack([self._point, mean + decay * (last - mean)])

    def _cold_start(self, data: DelayDifferenceData, observations: Observations) -> Floats:
        """The recruitment that would follow the assessment and then hold the stock level."""
        years = np.append(observations.years, observations.year)
        biomass = by_cell(self._context, assessed_biomass(self._context, years))
        half = data.half_survival[:, None]
        survivors = data.growth_factor * half * (half * biomass[:, :-1] - data.removals)
        recruits = np.log(np.maximum(biomass[:, 1:] - survivors, 0.05 * biomass[:, 1:]))
        return np.hstack([recruits.mean(axis=1, keepdims=True), recruits])
