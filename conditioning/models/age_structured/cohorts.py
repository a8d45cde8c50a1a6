"""Each cohort's multiplier on the stock-recruit curve: its regime, covariate and deviation."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.engine.feeds import UnfedError, fed
from conditioning.models.age_structured.feeding import observing
from conditioning.models.age_structured.first_guess import first_guesses
from conditioning.models.age_structured.structure import Structure
from conditioning.models.age_structured.unreported import true_over_tabled
from conditioning.models.parts.observed import Observed
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.recruitment import (
    StockRecruitParameters,
    add_multipliers,
    cohort_sightings,
    covariate_by_year,
)
from conditioning.models.parts.restricted_deviations import Restrictions
from conditioning.models.parts.varying import with_ends
from conditioning.settings.age_recruitment import BiasAdjustment
from conditioning.settings.varying import as_logarithm
from conditioning.support.arrays import Booleans, Floats, Integers, Tensor

BOUND_SD = 0.05  # of the half-normal that takes the place of a hard bound on a deviation
MORTALITY_STEP = 0.02


class Multipliers(NamedTuple):
    multipliers: Tensor  # [cohort] on the curve, or on R0 for those spawned before the first year
    initial_ratio: Tensor  # the part that all of those share


def add_cohorts(
    structure: Structure, curve: StockRecruitParameters, natural: Tensor
) -> Multipliers:
    """`natural` is the unfished stock's mortality [sex, age]."""
    settings, cohorts = structure.settings.recruitment, structure.cohorts
    spawned = cohorts - structure.recruitment_lag - structure.years[0]
    levels, ratio, regime = _levels(structure, spawned)
    expected = pt.zeros(cohorts.size)
    if (guess := _guess(structure)) is not None:
        numbers = fed(guess, partial(_guess_again, structure))
        usual_size, slope, spawning = numbers[0], numbers[1], numbers[2:]
        if (raised := true_over_tabled(structure)) is not None:  # the guess is of tabled removals
            recruits, unfished = curve.unfished_recruits / raised, curve.unfished_spawning / raised
            curve = replace(curve, unfished_recruits=recruits, unfished_spawning=unfished)
        on_curve = curve.log_mean(spawning)[np.clip(spawned, 0, structure.years.size - 2)]
        if structure.needs_assembly:
            usual_size += slope * pt.mean(natural[0] - structure.at_start.typical_mortality[0])
        mean = pt.where(spawned < 0, pt.log(curve.unfished_recruits), on_curve)
        expected = mean + pt.log(levels) - usual_size
    covariate, usual = (
        covariate_by_year(structure.data.covariates, settings.covariate, years)
        for years in (spawned + structure.years[0], structure.covariate_years)
    )
    varies = structure.has_deviation
    seen = cohort_sightings(
        structure.age_evidence,
        cohorts,
        structure.ages,
        lambda observed: observing(structure, observed).age_evidence,
    )
    rules = _restrictions(structure, varies)
    first = int(structure.years[0]) if structure.settings.has_deviations_as_states else None
    own = add_multipliers(settings, varies, cohorts, covariate, seen, expected, usual, rules, first)
    _penalise(structure, ratio, natural)
    _record_level(structure, regime, rules)
    multipliers = levels * own
    if settings.multiples:
        stated = np.array([settings.multiples.get(year, np.nan) for year in cohorts])
        fixed = np.nan_to_num(stated) * pt.where(spawned < 0, ratio, 1.0)
        multipliers = pt.where(np.isnan(stated), multipliers, fixed)
    return Multipliers(multipliers, ratio)


def _guess(structure: Structure) -> Floats | None:
    """The log size that the sampler measures cohorts against, its slope in M, and each year's SSB.

    The same catches need more recruits at a higher M, and following that keeps strong cohorts'
    coordinates from bending with it. Saved fits of models that need no assembly have no slope.
    """
    guess, *others = first_guesses(structure, [0.0, *[MORTALITY_STEP] * structure.needs_assembly])
    if guess is None:
        return None
    higher = next(filter(None, others), guess)
    slope = np.log(higher.recruits / guess.recruits) / MORTALITY_STEP
    return np.r_[np.log(guess.recruits), slope, guess.spawning]


def _guess_again(structure: Structure, observed: Observed) -> Floats:
    if (guess := observed.once("guess", lambda: _guess(observing(structure, observed)))) is None:
        raise UnfedError
    return guess


def _levels(structure: Structure, spawned: Integers) -> tuple[Tensor, Tensor, Tensor | None]:
    """Each cohort's regime and initial ratio, their product before the first year, and the log of
    the regime that lasts."""
    settings, ratio = structure.settings, pt.as_tensor(np.float64(1))
    if settings.initial.recruitment_ratio != 1:
        ratio = parameter("initial_recruitment_ratio", settings.initial.recruitment_ratio)
    levels = pt.where(spawned < 0, ratio, 1.0)
    if settings.recruitment.regime is None:
        return levels, ratio, None
    stated = as_logarithm(settings.recruitment.regime)
    regime = with_ends("recruitment_regime", stated, structure.timeline)
    by_cohort = pt.exp(regime.at(np.maximum(spawned + 1, 0)))
    return levels * by_cohort, ratio * pt.exp(regime.at(0)), regime.at(-1)


def _restrictions(structure: Structure, varies: Booleans) -> Restrictions:
    settings, years = structure.settings.recruitment, structure.cohorts[varies]
    stated = np.array([settings.deviations.get(year, np.nan) for year in years])
    is_future = years - structure.recruitment_lag > structure.years[-2]
    first, last = settings.sum_to_zero or (0, 0)
    in_sum = (years >= first) & (years <= last) & np.isnan(stated) & ~is_future
    adjustment = settings.bias_adjustment or BiasAdjustment()
    spreads = np.array([settings.relative_sd.get(year, 1.0) for year in years])
    return Restrictions(
        years=years,
        stated=stated,
        in_sum=in_sum & (in_sum.sum() > 1),
        shares=np.array([adjustment.share(year) for year in years]) * spreads**2,
        is_future=is_future,
        penalty=settings.penalty,
        is_autocorrelated=settings.autocorrelation != 0,
        spreads=spreads,
    )


def _penalise(structure: Structure, ratio: Tensor, natural: Tensor) -> None:
    settings, model = structure.settings, pm.modelcontext(None)
    if (bounds := settings.recruitment.bounds) and "recruitment_deviation" in model.named_vars:
        deviations = model["recruitment_deviation"]
        excess = deviations - pt.clip(deviations, *bounds)
        pm.Potential("recruitment_bounds", -pt.sum((excess / BOUND_SD) ** 2) / 2)
    if weight := settings.initial.ratio_weight:
        middle = max(structure.ages[-1] // 2 - structure.ages[0], 0)
        mean_age = 1 / natural[0, middle] - 0.5
        standardised = pt.log(ratio) * mean_age / model["recruitment_sd"]
        pm.Potential("initial_recruitment_penalty", -weight * standardised**2 / 2)


def _record_level(structure: Structure, regime: Tensor | None, rules: Restrictions) -> None:
    """Projected deviations have a mean of 1. What else the fit's mean recruitment has, they take
    from here: the regime that lasts, and any of the bias that is left unadjusted."""
    adjustment = structure.settings.recruitment.bias_adjustment
    logs = [] if regime is None else [regime]
    if adjustment and adjustment.largest != 1 and rules.free.size:
        logs.append((1 - adjustment.largest) * pm.modelcontext(None)["recruitment_sd"] ** 2 / 2)
    if logs:
        pm.Deterministic("projected_recruitment_level", pt.exp(sum(logs)))
