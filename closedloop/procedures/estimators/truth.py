"""References that read the operating model: perfect information, and simulated error."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.outlook import Outlook, Scaled
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.estimators.settings import SimulatedErrorSettings
from conditioning.support.arrays import Floats


class PerfectEstimator:
    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        if truth is None:
            raise ValueError("this estimator reads the operating model, and was given none")
        biomass = truth.exploitable_biomass
        return Estimate(
            biomass=biomass,
            sd=np.zeros_like(biomass),
            spawning_biomass=truth.spawning_biomass,
            unfished_spawning_biomass=truth.unfished_spawning_biomass,
            minimum_spawning_biomass=truth.minimum_spawning_biomass,
            dynamic_unfished_spawning_biomass=truth.dynamic_unfished_spawning_biomass,
            per_recruit=truth,
            outlook=truth.outlook,
        )


class SimulatedErrorEstimator(PerfectEstimator):
    """One lognormal AR(1) error multiplies exploitable and spawning biomass, and so status."""

    def __init__(self, settings: SimulatedErrorSettings, context: Context, process: str) -> None:
        years = range(context.first_year, context.first_year + context.horizon)
        areas = (len(context.areas),)
        error = np.stack([context.normal(f"{process} {year}", areas) for year in years], axis=1)
        kept = settings.autocorrelation
        for year in range(1, context.horizon):
            error[:, year] = kept * error[:, year - 1] + np.sqrt(1 - kept**2) * error[:, year]
        self._multiplier = (1 + settings.bias) * np.exp(settings.sd * error - settings.sd**2 / 2)
        self._sd = settings.sd
        self._first_year = context.first_year

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        exact = super().estimate(observations, truth)
        multiplier = self._multiplier[:, observations.year - self._first_year]
        assert truth is not None
        return replace(
            exact,
            biomass=exact.biomass * multiplier,
            spawning_biomass=exact.spawning_biomass * multiplier,
            sd=exact.sd + self._sd,
            outlook=lambda: Scaled(truth.outlook(), multiplier),
        )


class DelayedTruth:
    """The stock as it was some years ago, or in the first year until that many have passed.

    Per-recruit quantities stay the current year's. The outlook is that of the earlier year.
    """

    def __init__(self, truth: Truth, earlier: "DelayedTruth | None" = None) -> None:
        stock = earlier or truth
        self.exploitable_biomass: Floats = np.array(stock.exploitable_biomass)
        self.spawning_biomass: Floats = np.array(stock.spawning_biomass)
        self.unfished_spawning_biomass: Floats = np.array(stock.unfished_spawning_biomass)
        self.minimum_spawning_biomass: Floats = np.array(stock.minimum_spawning_biomass)
        self.dynamic_unfished_spawning_biomass: Floats = np.array(
            stock.dynamic_unfished_spawning_biomass
        )
        outlook = stock.outlook()
        self.outlook: Callable[[], Outlook] = lambda: outlook
        self.spawning_per_recruit = truth.spawning_per_recruit
        self.unfished_spawning_per_recruit = truth.unfished_spawning_per_recruit
        self.harvest_rate_for = truth.harvest_rate_for
