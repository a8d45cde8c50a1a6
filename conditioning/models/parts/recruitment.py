"""Recruitment in an age-structured model: the curve's parameters and each cohort's multiplier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.dynamics.stock_recruit import curve_named
from conditioning.models.parts.cohort_sizes import Coordinates, Sightings, cohort_deviations
from conditioning.models.parts.composition_data import Composition
from conditioning.models.parts.normal_states import Covariance, add_autoregression
from conditioning.models.parts.observed import Observed
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.restricted_deviations import Restrictions, restricted_deviations
from conditioning.models.parts.waves import autoregression
from conditioning.settings.priors import Prior, central_value, normal
from conditioning.settings.recruitment import STEEPNESS, RecruitmentSettings
from conditioning.support.arrays import Booleans, Floats, Integers, Tensor

DEVIATION = "recruitment_deviation"
INDEX_SIGHT = 0.02  # how well indices see a cohort that is selected gradually, not all at once
STRONG_CLASS = 0.5  # the log multiplier above which a wave moves a cohort on a linear scale
LARGEST_USEFUL_SAMPLE = 200  # a larger stated size seldom holds more information


@dataclass(frozen=True)
class StockRecruitParameters:
    kind: str
    unfished_recruits: Tensor
    unfished_spawning: Tensor
    steepness: Tensor
    shape: Tensor = 1.0

    def log_mean(self, spawning: Floats) -> Tensor:
        """Of recruitment."""
        depletion, curve = spawning / self.unfished_spawning, curve_named(self.kind)
        return curve.log_recruits(self.unfished_recruits, depletion, self.steepness, self.shape, pt)


def add_curve(
    settings: RecruitmentSettings, scale: float | Prior, spawning_per_recruit: Tensor
) -> StockRecruitParameters:
    """`scale` is the value or the prior of unfished recruits."""
    recruits = parameter("unfished_recruits", scale)
    spawning = pm.Deterministic("unfished_spawning_biomass", recruits * spawning_per_recruit)
    default = 1.0 if settings.kind == "mean" else STEEPNESS[settings.kind].fitted
    steepness = parameter("steepness", settings.steepness or default)
    return StockRecruitParameters(settings.kind, recruits, spawning, steepness)


def add_multipliers(
    settings: RecruitmentSettings,
    varies: Booleans,
    cohorts: Integers,
    covariate: Floats,
    seen: Sightings,
    expected: Tensor,
    usual: Floats | None = None,
    rules: Restrictions | None = None,
    first_year: int | None = None,
) -> Tensor:
    """[cohort] on the curve's mean, and themselves of mean 1. `cohorts` are years of recruitment.

    The covariate is NaN where it is not known, and the mean is over its `usual` values, which are
    by default its own. `seen` and `expected` are for `cohort_deviations`. With the model's
    `first_year`, deviations that have no restrictions are states of a state-space model.
    """
    sd = parameter("recruitment_sd", settings.sd)
    correlation = parameter("recruitment_autocorrelation", settings.autocorrelation)
    multipliers, places = pt.ones(cohorts.size), np.flatnonzero(varies)
    if settings.covariate is not None:
        multipliers = _covariate_multipliers(
            settings, covariate, covariate if usual is None else usual
        )
    if not places.size or settings.sd == 0:
        return multipliers
    pm.modelcontext(None).add_coord("cohort", cohorts[places])
    guess, usual_sd = (expected + pt.log(multipliers))[places], central_value(settings.sd)
    if rules and not rules.is_plain:
        sighted = seen.at(places[rules.free])
        coordinates = Coordinates.of(sighted, usual_sd * rules.spreads[rules.free])
        given = sd, correlation, guess[rules.free], coordinates
        deviations = restricted_deviations("recruitment_coordinate", *given, rules)
    elif first_year is not None:
        memory = None if settings.autocorrelation == 0 else correlation
        within, years = Covariance(1, sd[None]), np.maximum(cohorts[places], first_year)
        add_autoregression(DEVIATION, ("cohort",), years, within, memory)
        deviations = pm.modelcontext(None)[DEVIATION]
    elif seen.precision[places].any():
        hints = guess, seen.at(places)
        deviations = cohort_deviations("recruitment_coordinate", sd, correlation, *hints, usual_sd)
    else:
        waves = places.size, INDEX_SIGHT, STRONG_CLASS
        deviations = autoregression("recruitment_wave", sd, correlation, *waves) + sd**2 / 2
    if DEVIATION not in pm.modelcontext(None).named_vars:
        pm.Deterministic(DEVIATION, deviations, dims="cohort")
    bias = (rules.shares if rules else 1.0) * sd**2 / 2
    return pt.set_subtensor(multipliers[places], multipliers[places] * pt.exp(deviations - bias))


def _covariate_multipliers(
    settings: RecruitmentSettings, covariate: Floats, usual: Floats
) -> Tensor:
    """They average 1 over `usual`, so that unfished recruitment is the mean in those conditions."""
    known, usual = np.flatnonzero(np.isfinite(covariate)), usual[np.isfinite(usual)]
    values, usual = covariate[known] - usual.mean(), usual - usual.mean()
    default = normal(0, 0.5 / (usual.std() or 1.0))
    stated = settings.covariate_effect
    effect = parameter("recruitment_covariate_effect", default if stated is None else stated)
    relative = pt.exp(effect * values) / pt.exp(effect * usual).mean()
    return pt.set_subtensor(pt.ones(covariate.size)[known], relative)


def covariate_by_year(covariates: pd.DataFrame, name: str | None, years: Integers) -> Floats:
    rows = covariates[covariates["name"] == name]
    return rows.set_index("year")["value"].reindex(years).to_numpy(float)


def cohort_sightings(
    compositions: Sequence[Composition],
    cohorts: Integers,
    ages: Integers,
    source: Callable[[Observed], Sequence[Composition]] | None = None,
) -> Sightings:
    """A cohort's precision is taken as half the fish that were sampled from it. `source` gives the
    compositions of other observations."""

    def again(observed: Observed) -> Sightings:
        assert source is not None
        return observed.once("sightings", lambda: cohort_sightings(source(observed), cohorts, ages))

    precision, misread = np.zeros((2, cohorts.size))
    for one in compositions:
        fish = min(one.sample_size, LARGEST_USEFUL_SAMPLE) * one.proportions.sum(axis=0)
        places = one.year - (one.bins - ages[0]) - cohorts[0]
        inside = (places >= 0) & (places < cohorts.size) & (one.bins < one.bins[-1])
        right = one.reading[np.maximum(one.bins - ages[0], 0), np.arange(one.bins.size)]
        np.add.at(precision, places[inside], fish[inside] / 2)
        np.add.at(misread, places[inside], (fish * (1 - right))[inside] / 2)
    return Sightings(precision, misread / np.maximum(precision, 1e-9), again if source else None)
