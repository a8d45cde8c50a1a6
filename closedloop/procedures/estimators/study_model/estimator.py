"""A model of the study, refitted at each decision to the real and the simulated data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.estimators.refitting.degeneracy import degeneracy
from closedloop.procedures.estimators.settings import OUTLOOK, PER_RECRUIT, RefitSettings
from closedloop.procedures.estimators.study_model.arriving import Arriving, Hidden
from closedloop.procedures.estimators.study_model.stocks import RefittedStocks
from conditioning.refitting.refitter import Method, Refit, Refitter


class RefitEstimator:
    """Each area has its own fit, as in the assessment."""

    def __init__(
        self,
        settings: RefitSettings,
        context: Context,
        needs_sd: bool,
        reads: frozenset[str],
        hidden: Hidden,
    ) -> None:
        """`reads` is what the rule does."""
        self._settings, self._context = settings, context
        self._method = Method(
            roll_forward=settings.roll_forward,
            draws=settings.draws_or_default,
            needs_sd=needs_sd,
            needs_stock=bool(reads & {OUTLOOK, PER_RECRUIT}),
        )
        self._areas = [Arriving(settings, context, at, hidden) for at in range(len(context.areas))]
        self._refitters = [Refitter(one.real, self._method) for one in self._areas]

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        seeds = np.zeros(observations.last_limit.shape, dtype=np.int64)
        if self._method.draws:
            process = f"refit of {self._settings.model} in {observations.year}"
            seeds = (np.abs(self._context.normal(process, seeds.shape[1:])) * 2**40).astype(
                np.int64
            )
        by_area = [
            refitter.refit(area.arrivals(observations), own.tolist())
            for area, refitter, own in zip(self._areas, self._refitters, seeds.T, strict=True)
        ]
        return self._estimate(by_area, observations)

    def _estimate(self, by_area: Sequence[Sequence[Refit]], seen: Observations) -> Estimate:
        context, shape = self._context, seen.last_limit.shape
        history = np.full((*shape, seen.years.size + 1), np.nan)
        sd, spawning_sd, spawning, unfished, dynamic, minimum = np.full((6, *shape), np.nan)
        failures = []
        for cell in np.ndindex(shape):
            if (status := (refit := by_area[cell[1]][cell[0]]).status) is None:
                failures.append(refit.failure)
                continue
            history[cell][-status.exploitable.size :] = status.exploitable
            (sd[cell], spawning_sd[cell]), spawning[cell] = refit.sd, status.spawning[-1]
            unfished[cell] = status.unfished_spawning
            dynamic[cell] = status.dynamic_unfished_spawning[-1]
            real = status.spawning.size - (seen.year - context.first_year)
            minimum[cell] = status.spawning[:real].min()
        estimate = Estimate(
            biomass=history[..., -1],
            sd=sd,
            spawning_biomass=spawning,
            spawning_sd=spawning_sd,
            unfished_spawning_biomass=unfished,
            minimum_spawning_biomass=minimum,
            dynamic_unfished_spawning_biomass=dynamic,
            history=history,
            reason=f"the refit of model {self._settings.model} failed: {''.join(failures[:1])}",
            degeneracy=degeneracy(history, seen, context),
        )
        if not self._method.needs_stock:
            return estimate
        stocks = RefittedStocks.of([[one.stock for one in x] for x in by_area], context.data.stock)
        return replace(estimate, outlook=lambda: stocks, per_recruit=stocks)
