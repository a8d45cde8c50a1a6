"""Several estimators, combined by a weighted geometric mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from closedloop.interface import Degeneracy, Observations, Truth
from closedloop.outlook import Optimum, Outcome, Outlook
from closedloop.procedures.estimators.estimate import Estimate, Estimator, PerRecruit
from conditioning.support.arrays import Floats


class EnsembleEstimator:
    """It fails where any member fails, so that no member is dropped unseen."""

    def __init__(self, members: Sequence[Estimator], weights: Sequence[float] | None) -> None:
        self._members = members
        self._weights = np.array(weights or [1.0] * len(members))
        self._weights /= self._weights.sum()

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        estimates = [member.estimate(observations, truth) for member in self._members]

        def combined(name: str) -> Floats | None:
            values = [getattr(estimate, name) for estimate in estimates]
            return None if any(value is None for value in values) else self._mean(values)

        biomass, sd = self._mixture([(each.biomass, each.sd) for each in estimates])
        spawning = self._mixture([(e.spawning_biomass, e.sd_of_spawning) for e in estimates])
        makers = [each.outlook for each in estimates if each.outlook is not None]

        def outlook() -> Outlook:
            return _MeanOutlook([make() for make in makers], self._weights)

        curves = [each.per_recruit for each in estimates if each.per_recruit is not None]
        all_have_curves = len(curves) == len(estimates)
        return Estimate(
            biomass=biomass,
            sd=sd,
            spawning_biomass=spawning[0],
            spawning_sd=spawning[1],
            outlook=outlook if len(makers) == len(estimates) else None,
            unfished_spawning_biomass=self._mean([e.unfished_spawning_biomass for e in estimates]),
            minimum_spawning_biomass=self._mean([e.minimum_spawning_biomass for e in estimates]),
            dynamic_unfished_spawning_biomass=combined("dynamic_unfished_spawning_biomass"),
            per_recruit=_MeanCurve(curves, self._weights) if all_have_curves else None,
            history=combined("history"),
            reason="a member of the ensemble gave no estimate",
            degeneracy=_in_any([each.degeneracy for each in estimates if each.degeneracy]),
        )

    def _mixture(self, members: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """From each member's estimate and log-scale SD, those of their mixture."""
        mean = self._mean([value for value, _ in members])
        variance = sum(
            weight * (sd**2 + np.log(value / mean) ** 2)
            for weight, (value, sd) in zip(self._weights, members, strict=True)
        )
        return mean, np.sqrt(variance)

    def _mean(self, values: Sequence[Floats]) -> Floats:
        return _geometric_mean(values, self._weights)


def _in_any(refits: Sequence[Degeneracy]) -> Degeneracy | None:
    if not refits:
        return None
    sign = next((one.sign for one in refits if one.sign), "")
    return Degeneracy(np.logical_or.reduce([one.found for one in refits]), sign)


def _geometric_mean(values: Sequence[Floats], weights: Floats) -> Floats:
    mean = np.ones_like(values[0])
    for value, weight in zip(values, weights, strict=True):
        mean *= value**weight
    return mean


@dataclass(frozen=True)
class _MeanOutlook:
    """What a catch does is the geometric mean of what it does to each member's stock."""

    members: Sequence[Outlook]
    weights: Floats

    @property
    def biomass(self) -> Floats:
        return _geometric_mean([one.biomass for one in self.members], self.weights)

    def at(self, catch: Floats, *outcomes: Outcome) -> list[Floats]:
        found = zip(*(one.at(catch, *outcomes) for one in self.members), strict=True)
        return [_geometric_mean(values, self.weights) for values in found]

    def until(self, year: int, catches: Floats) -> Outlook:
        return _MeanOutlook([one.until(year, catches) for one in self.members], self.weights)

    def unfished_spawning(self, first_year: int | None, left_out: int) -> Floats:
        values = [one.unfished_spawning(first_year, left_out) for one in self.members]
        return _geometric_mean(values, self.weights)

    def optimum(self) -> Optimum:
        fishing, spawning, doubts = zip(*(one.optimum() for one in self.members), strict=True)
        means = _geometric_mean(fishing, self.weights), _geometric_mean(spawning, self.weights)
        return Optimum(*means, max(doubts))


@dataclass(frozen=True)
class _MeanCurve:
    curves: Sequence[PerRecruit]
    weights: Floats

    def spawning_per_recruit(self, harvest_rate: Floats) -> Floats:
        values = [curve.spawning_per_recruit(harvest_rate) for curve in self.curves]
        return _geometric_mean(values, self.weights)

    def unfished_spawning_per_recruit(self) -> Floats:
        values = [curve.unfished_spawning_per_recruit() for curve in self.curves]
        return _geometric_mean(np.broadcast_arrays(*values), self.weights)

    def harvest_rate_for(self, spawning_per_recruit: Floats) -> Floats:
        """Bisect between the members' own answers, which bracket the mean curve's."""
        rates = [curve.harvest_rate_for(spawning_per_recruit) for curve in self.curves]
        lower, upper = np.min(rates, axis=0), np.max(rates, axis=0)
        for _ in range(24):
            middle = (lower + upper) / 2
            too_low = self.spawning_per_recruit(middle) > spawning_per_recruit
            lower, upper = np.where(too_low, middle, lower), np.where(too_low, upper, middle)
        return (lower + upper) / 2
