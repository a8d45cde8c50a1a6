"""The benchmark's age-structured model in plain PyMC, with its recursion in `pytensor.scan`."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from conditioning.dynamics.catch import EXACT_FRACTION, LARGEST_FRACTION
from conditioning.models.parts.status import SHORTFALL_SD
from conditioning.support.arrays import Integers, Tensor


def scan_model(inputs: dict[str, Any], positions: dict[str, Integers]) -> pm.Model:
    """It has Setline's coordinates, so it gains from their being nearly normal."""
    data, free, first = SimpleNamespace(**inputs), SimpleNamespace(), 0
    prior_sd = data.prior_precision**-0.5
    with pm.Model() as model:
        for name, places in list(positions.items())[:-1]:
            part = first + np.arange(places.size).reshape(places.shape)
            setattr(free, name, pm.Normal(name, data.prior_mean[part], prior_sd[part]))
            first += places.size
        free.place = pm.Flat("place", shape=data.centring.size)
        selectivity = _selectivity(data, free)
        standing, rates = _history(data, free, selectivity)
        _observe(data, free, selectivity, standing, rates)
        counted = -np.log(prior_sd * np.sqrt(2 * np.pi)).sum()  # by the priors above
        pm.Potential("constant", pt.as_tensor(data.constant - counted))
    return model


def _selectivity(data: Any, free: Any) -> Tensor:
    """[year, fleet, cell]"""
    midpoint = pt.tile(free.midpoint, (len(data.counts), 1))
    walk = data.selectivity_sd * pt.cumsum(free.midpoint_change, axis=1)
    midpoint = pt.inc_subtensor(midpoint[1:, data.indexed], walk.T)
    is_male = np.repeat([0.0, 1.0], data.ages.size)
    gap = np.tile(data.ages, 2) - midpoint[..., None] - free.male_midpoint[:, None] * is_male
    return pt.sigmoid(gap * (np.log(19) * pt.exp(-free.log_width))[:, None])


def _beverton_holt(depletion: Tensor, steepness: float) -> Tensor:
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def _bounded(asked: Tensor) -> Tensor:
    excess = pt.maximum(asked - EXACT_FRACTION, 0)
    return (
        asked - excess + excess / pt.sqrt(1 + (excess / (LARGEST_FRACTION - EXACT_FRACTION)) ** 2)
    )


def _multipliers(data: Any, free: Any, unfished: Tensor) -> Tensor:
    """[cohort] on the stock-recruit curve."""
    lag, bias = int(data.ages[0]), pt.exp(2 * free.log_recruitment_sd) / 2
    on_curve = _beverton_holt(data.guessed_spawning[: 1 - lag] / unfished, data.steepness)
    expected = pt.concatenate([np.zeros(data.ages.size - 1 + lag), pt.log(on_curve)])
    expected += free.log_unfished_recruits - np.log(data.guessed_recruits)
    log_scale = (1 - data.centring) * free.log_recruitment_sd
    excess = free.place * pt.exp(log_scale) - data.strong
    size = pt.softplus(excess)
    deviation = data.strong + pt.log(size) - data.centring * (expected - bias)
    log_prior = -free.log_recruitment_sd - deviation**2 / (4 * bias)
    pm.Potential("cohorts", pt.sum(log_prior + log_scale + excess - size - pt.log(size)))
    return pt.exp(deviation - bias)


def _history(data: Any, free: Any, selectivity: Tensor) -> tuple[Tensor, Tensor]:
    """Numbers at mid-year [year, cell], and harvest rates [year, fishing fleet]."""
    ages, lag = data.ages.size, int(data.ages[0])
    mortality = pt.exp(free.log_mortality)[:, None]
    survivors = pt.exp(-mortality * np.arange(ages)) / 2
    survivors = pt.set_subtensor(survivors[:, -1:], survivors[:, -1:] / -pt.expm1(-mortality))
    recruits = pt.exp(free.log_unfished_recruits)
    unfished = recruits * pt.dot(survivors[0], data.fecundity[0])
    cohorts = recruits * _multipliers(data, free, unfished)
    ageing = np.kron(np.eye(2), np.eye(ages, k=-1) + np.diag(np.arange(ages) == ages - 1))
    recruiting = np.tile(np.arange(ages) == 0, 2) / 2

    def year(cohort: Tensor, selected: Tensor, *others: Tensor) -> tuple[Tensor, ...]:
        weight, fecundity, removals, older, parents, half, unfished = others
        numbers = older + recruiting * cohort * _beverton_holt(parents / unfished, data.steepness)
        standing = numbers * half
        rate = removals / pt.dot(selected, standing * weight)
        left = standing * (1 - _bounded(pt.dot(rate, selected))) * half
        return pt.dot(ageing, left), pt.dot(numbers[:ages], fecundity), standing, rate

    initial = (survivors * cohorts[:ages][::-1]).ravel() * (recruiting == 0)
    years = len(data.removals)
    *_, standing, rates = pytensor.scan(
        year,
        sequences=[
            cohorts[ages - 1 :][:years],
            selectivity[:, :-1],
            *map(pt.as_tensor, (data.weight, data.fecundity, data.removals)),
        ],
        outputs_info=[initial, {"initial": pt.full(lag, unfished), "taps": [-lag]}, None, None],
        non_sequences=[pt.repeat(pt.exp(-mortality[:, 0] / 2), ages), unfished],
        return_updates=False,
    )
    return standing, rates


def _observe(data: Any, free: Any, selectivity: Tensor, standing: Tensor, rates: Tensor) -> None:
    asked = (rates[..., None] * selectivity[:, :-1]).sum(axis=1)
    harvested = _bounded(asked)
    selected = standing[:, None] * selectivity
    seen = selected * (1 - harvested / 2)[:, None]
    taken = rates * (selected[:, :-1] * (data.weight * harvested / asked)[:, None]).sum(axis=-1)
    pm.Potential("shortfall", -pt.sum(pt.log(taken / data.removals) ** 2) / (2 * SHORTFALL_SD**2))
    sampled = pt.concatenate([selected[:, :-1], seen[:, -1:]], axis=1)
    expected = sampled / sampled.sum(axis=-1, keepdims=True)
    pm.Potential("ages", pt.sum(data.counts * pt.log(expected + 1e-12)))
    relative = pt.log((seen[:, data.indexed] * data.weight[:, None]).sum(axis=-1)).T
    walk = data.catchability_sd * pt.cumsum(free.catchability_change)
    residuals = data.log_index - pt.inc_subtensor(relative[0, 1:], walk)
    residuals -= (residuals.mean(axis=1) + free.level)[:, None]
    variance = (data.index_variance + pt.exp(2 * free.log_extra_sd))[:, None]
    pm.Potential("indices", -pt.sum(pt.log(variance) + residuals**2 / variance) / 2)
