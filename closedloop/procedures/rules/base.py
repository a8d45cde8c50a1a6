"""Harvest rules: from an estimate of the stock to a limit, before constraints."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from closedloop.interface import Context, Observations
from closedloop.procedures.estimators.estimate import Estimate, assessed_biomass
from closedloop.procedures.growth import Growth
from closedloop.procedures.parts import by_area
from closedloop.procedures.rules import kinds
from conditioning.operating.continuity import RECENT_YEARS, usual_level
from conditioning.support.arrays import Floats

HIGHEST_RATE = 0.99
UNATTAINABLE = (
    "its target is above the unfished spawning biomass per recruit in some replicates, "
    "so its rule allows no fishing there"
)


class Rule:
    """A built-in rule. It keeps what it fixes in the first year: recent levels and targets."""

    def __init__(self, settings: kinds.RulePart, context: Context) -> None:
        self._settings, self._context = settings, context
        self._growth = (
            Growth(settings, context)
            if isinstance(settings, kinds.GrowthAdjustedSettings)
            else None
        )
        self._recent: dict[str, dict[str, Floats]] = {}
        self._held: Floats | None = None
        self.warning = ""  # about the latest limit

    def limit(self, observations: Observations, estimate: Estimate | None) -> Floats:
        settings = self._settings
        if not self._recent:
            self._recent = recent_levels(observations, self._context)
        if isinstance(settings, kinds.ConstantCatchSettings):
            return self._value(settings.catch, "catch") + np.zeros_like(observations.last_limit)
        assert isinstance(settings, kinds.ReadsBiomass) and estimate is not None
        if settings.quantile is not None:
            estimate = at_quantile(estimate, settings.quantile)
        match settings:
            case kinds.EscapementSettings():
                return np.maximum(estimate.biomass - self._value(settings.escapement), 0.0)
            case kinds.DataBasedSettings():
                return self._data_based(settings, observations.last_limit, estimate)
            case kinds.ConditionalCatchSettings():
                most = self._rate(settings, observations, estimate) * estimate.biomass
                return np.minimum(self._value(settings.catch, "catch"), most)
        assert isinstance(settings, kinds.Ramped)
        return self._rate(settings, observations, estimate) * estimate.biomass

    def _value(self, value: float | str | Mapping[str, float], recent: str = "") -> Floats:
        if isinstance(value, str):
            return self._recent[value][recent]
        return by_area(value, self._context.areas)

    def _data_based(
        self, settings: kinds.DataBasedSettings, last_limit: Floats, estimate: Estimate
    ) -> Floats:
        if settings.rate is not None:
            target = self._value(settings.rate, "rate") * estimate.biomass
        else:
            assert settings.multiplier is not None and estimate.index is not None
            target = self._value(settings.multiplier) * estimate.index
        return settings.inertia * last_limit + (1 - settings.inertia) * target

    def _rate(
        self, settings: kinds.Ramped, observations: Observations, estimate: Estimate
    ) -> Floats:
        share = self._ramp(settings, estimate)
        match settings:
            case kinds.HarvestRateSettings() | kinds.ConditionalCatchSettings():
                return share * self._value(settings.rate, "rate")
            case kinds.GrowthAdjustedSettings():
                return share * self._growth_adjusted(settings, observations)
        curve, shape = estimate.per_recruit, estimate.biomass.shape
        assert curve is not None
        if isinstance(settings, kinds.SprSettings):
            ratio = 1 - np.nan_to_num(share) * (1 - settings.spr)
            rate = curve.harvest_rate_for(ratio * curve.spawning_per_recruit(np.zeros(shape)))
            return np.where(ratio < 1, rate, 0 * share)
        assert isinstance(settings, kinds.SpawningPerRecruitSettings)
        if self._held is None and settings.initial_rate is not None:
            rate = self._value(settings.initial_rate) + np.zeros(shape)
            self._held = np.array(curve.spawning_per_recruit(rate))
        elif self._held is None:
            self._held = self._value(settings.target or np.nan) + np.zeros(shape)
        rate = curve.harvest_rate_for(self._held)
        self.warning = ""
        if (rate == 0).any():
            unfished = curve.spawning_per_recruit(np.zeros(shape))
            self.warning = UNATTAINABLE if (self._held > unfished * (1 + 1e-9)).any() else ""
        return share * rate

    def _ramp(self, settings: kinds.Ramped, estimate: Estimate) -> Floats:
        """The share of full fishing that the stock's status allows."""
        if settings.threshold is None or settings.limit is None:
            return np.ones(1)
        references = {
            "spawning-biomass": 1.0,
            "minimum": estimate.minimum_spawning_biomass,
            "static": estimate.unfished_spawning_biomass,
            "dynamic": estimate.dynamic_unfished_spawning_biomass,
        }
        status = estimate.spawning_biomass / np.asarray(references[str(settings.status)])
        threshold, limit = self._value(settings.threshold), self._value(settings.limit)
        return np.where(
            status >= threshold, 1.0, np.clip((status - limit) / (threshold - limit), 0, 1)
        )

    def _growth_adjusted(
        self, settings: kinds.GrowthAdjustedSettings, observations: Observations
    ) -> Floats:
        """Walters and Parma's H = 1 - 1 / (g + sqrt(A (1 - g))), with 1 - g bounded below."""
        assert self._growth is not None
        gain = np.exp(-self._growth.natural_mortality) * self._growth.factor(observations)[..., -1]
        root_loss = np.sqrt(np.maximum(1 - gain, settings.minimum_loss))
        if self._held is None:  # the root of A
            self._held = (1 / (1 - self._value(settings.initial_rate)) - gain) / root_loss
        return np.minimum(1 - 1 / np.maximum(gain + self._held * root_loss, 1.0), HIGHEST_RATE)


def recent_levels(observations: Observations, context: Context) -> dict[str, dict[str, Floats]]:
    """What the words "recent" and "usual" mean for a catch, and for a rate of assessed biomass."""
    real = observations.years < context.first_year
    removals = observations.removals[..., real]
    series = {
        "catch": removals,
        "rate": removals / assessed_biomass(context, observations.years[real]),
    }
    return {
        "recent": {name: one[..., -RECENT_YEARS:].mean(axis=-1) for name, one in series.items()},
        "usual": {name: usual_level(one, removals) for name, one in series.items()},
    }


def at_quantile(estimate: Estimate, quantile: float) -> Estimate:
    """The stock at a quantile of a lognormal about the estimate. Every rule rises with it."""
    multiplier = np.exp(NormalDist().inv_cdf(quantile) * estimate.sd)
    return replace(
        estimate,
        biomass=estimate.biomass * multiplier,
        spawning_biomass=estimate.spawning_biomass * multiplier,
        index=None if estimate.index is None else estimate.index * multiplier,
    )
