"""Fits a PyMC model and returns an ArviZ DataTree."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from conditioning.engine.density import Density
from conditioning.sampling.chains import Sampler
from conditioning.sampling.checkpoint import NOWHERE, Checkpoint
from conditioning.sampling.collapse import away_from_collapse
from conditioning.sampling.diagnostics import (
    ANSWER,
    MAX_DIVERGENT_FRACTION,
    MIN_ENERGY_FRACTION,
    Diagnosis,
    convergence_table,
    diagnose,
)
from conditioning.sampling.groups import core_groups, other_groups, prior_groups
from conditioning.sampling.mode import Mode, find_mode
from conditioning.sampling.nuts import Chain
from conditioning.sampling.one_step_ahead import one_step_ahead_group
from conditioning.sampling.sample import Sample
from conditioning.sampling.scouts.answers import with_other_answers
from conditioning.sampling.state_chains import StateSampler
from conditioning.sampling.transport.layout import has_states
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.problems import InputError, Problem, describe
from conditioning.support.tasks import Progress, no_progress

TOO_SHORT = 1.025  # up to this R-hat, twice the draws are likely to pass with the first ones kept
NEARLY_MIXED = 1.05  # an R-hat above this after a retry calls for another model, not more draws
BREAKDOWNS = (RuntimeError, ValueError)  # nutpie's, and those of linear algebra on overflowed draws
_NO_SEARCH = "The search for other modes broke down ({}), so the data may allow another answer."
_NO_PRIORS = "The priors could not be simulated ({}), so the figures leave them out."
_NO_STEPS = "One-step-ahead residuals could not be worked out ({}), so others are shown."


def fit_model(
    model: pm.Model,
    settings: SamplerSettings,
    seed: int,
    threads: int = 1,
    progress: Progress = no_progress,
    checkpoint: Checkpoint = NOWHERE,
) -> xr.DataTree:
    """Sample by NUTS. The draws depend on the seed and not on the number of threads.

    A run that fails its checks is continued or replaced, with twice the draws, up to
    `settings.retries` times, and `attempts` records how many runs there were. Each run goes to
    `checkpoint` before anything is worked out from it. After the first, scouts look for other
    modes. A fit with chains in several is not tried again, since no longer run would join them.
    """
    began = time.perf_counter() - checkpoint.seconds
    if not model.free_RVs:
        message = "Every parameter of the model is fixed, so there is nothing to fit."
        raise InputError(Problem("", "", message, "Give at least one parameter a prior."))
    with threadpool_limits(1):
        density = Density(model)
        if checkpoint.saved is None:
            sample = _first_sample(density, settings, seed, threads, progress)
            checkpoint.keep(sample.as_tree(time.perf_counter() - began))
        else:
            sample = Sample.from_tree(checkpoint.saved, density, threads, progress)
        cautions = []
        if not (sample.attempt or sample.caution or ANSWER in sample.chains[0].statistics):
            warmed_up = partial(_warmed_up, density, settings, threads, progress)
            try:
                scouted = with_other_answers(sample, density, settings, seed, warmed_up)
            except (InputError, *BREAKDOWNS) as error:
                scouted, cautions = sample, [_NO_SEARCH.format(describe(error))]
            if scouted is not sample:
                sample = scouted
                checkpoint.keep(sample.as_tree(time.perf_counter() - began))
        while True:
            groups = core_groups(density, sample.chains)
            groups["convergence"] = convergence_table(groups["posterior"])
            diagnosis = diagnose(groups)
            is_hopeless = sample.attempt > 0 and not diagnosis.max_rhat <= NEARLY_MIXED
            is_hopeless |= ANSWER in sample.chains[0].statistics
            if diagnosis.converged or is_hopeless or sample.attempt == settings.retries:
                break
            if (retry := _retry(sample, settings, diagnosis)) is None:
                break
            sample = retry
            checkpoint.keep(sample.as_tree(time.perf_counter() - began))
        cautions += filter(None, [sample.caution])
        groups |= other_groups(density, sample.chains, sample.mode, seed)
        for add, caution in ((prior_groups, _NO_PRIORS), (one_step_ahead_group, _NO_STEPS)):
            try:
                groups |= add(density, sample.chains, seed)
            except Exception as error:  # only figures and checks use these
                cautions.append(
                    f"{caution.format(describe(error))} The estimates are not affected."
                )
    fit = xr.DataTree.from_dict(groups)
    fit.attrs = {
        "converged": int(diagnosis.converged),
        "attempts": sample.attempt + 1,
        "target_accept": _target_accept(sample, settings),
        "seconds": time.perf_counter() - began,
        **({"caution": " ".join(cautions)} if cautions else {}),
    }
    return fit


def _first_sample(
    density: Density, settings: SamplerSettings, seed: int, threads: int, progress: Progress
) -> Sample:
    try:
        sampler: Sampler | StateSampler
        if has_states(density):
            sampler, mode = StateSampler.at_optimum(density, settings.chains, seed, threads)
        else:
            mode = away_from_collapse(density, find_mode(density))
            sampler = Sampler.at_mode(density, mode, settings.chains, seed, threads)
        sampler.progress = progress
        sampler.warm_up(settings)
        return Sample(sampler.draw(settings), mode, sampler, attempt=0)
    except (InputError, NotImplementedError):
        raise
    except BREAKDOWNS as error:
        message = f"The sampler broke down ({describe(error)})."
        remedy = "Give tighter priors to the parameters that the data say little about."
        raise InputError(Problem("", "", message, remedy)) from error


def _warmed_up(
    density: Density,
    settings: SamplerSettings,
    threads: int,
    progress: Progress,
    mode: Mode,
    seed: int,
) -> Sampler | StateSampler:
    """At a mode that the scouts found."""
    sampler: Sampler | StateSampler
    if has_states(density):
        sampler = StateSampler.at_optimum(density, settings.chains, seed, threads, mode.point)[0]
    else:
        sampler = Sampler.at_mode(density, mode, settings.chains, seed, threads)
    sampler.progress = progress
    sampler.warm_up(settings)
    return sampler


def _retry(sample: Sample, settings: SamplerSettings, diagnosis: Diagnosis) -> Sample | None:
    """None if the sampler breaks down. The last run then stands, marked as unconverged.

    Chains that were only too short carry on, and keep their draws. Any others start again, with
    smaller steps if they diverged.
    """
    length, accept = len(sample.chains[0].points), _target_accept(sample, settings)
    has_diverged = diagnosis.divergences > MAX_DIVERGENT_FRACTION * diagnosis.draws / 2
    has_energy = diagnosis.min_energy_fraction >= MIN_ENERGY_FRACTION
    is_kept = diagnosis.max_rhat <= TOO_SHORT and has_energy and not has_diverged
    if has_diverged:
        accept = 1 - (1 - accept) / 3
    changes = {"draws": length if is_kept else 2 * length, "target_accept": accept}
    try:
        chains = sample.sampler.draw_again(settings.model_copy(update=changes), sample.chains)
    except BREAKDOWNS:
        return None
    if is_kept:
        chains = [_joined(*pair) for pair in zip(sample.chains, chains, strict=True)]
    for chain in chains:
        chain.statistics["target_accept"] = np.full(len(chain.points), accept)
    return replace(sample, chains=chains, attempt=sample.attempt + 1)


def _target_accept(sample: Sample, settings: SamplerSettings) -> float:
    """A retry records its own with its draws, so that a resumed fit knows it."""
    return float(sample.chains[0].statistics.get("target_accept", [settings.target_accept])[-1])


def _joined(first: Chain, second: Chain) -> Chain:
    statistics = {
        name: np.concatenate([first.statistics[name], values])
        for name, values in second.statistics.items()
    }
    return Chain(np.concatenate([first.points, second.points]), statistics)
