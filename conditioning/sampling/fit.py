"""Fits a PyMC model and returns an ArviZ DataTree."""

import time

import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from conditioning.engine.density import Density
from conditioning.problems import InputError, Problem
from conditioning.sampling.chains import Sampler
from conditioning.sampling.diagnostics import convergence_table, diagnose
from conditioning.sampling.groups import core_groups, other_groups
from conditioning.sampling.mode import find_mode
from conditioning.settings.sampler import SamplerSettings
from conditioning.tasks import Progress, no_progress

NEARLY_MIXED = 1.05  # an R-hat above this after a retry calls for another model, not more draws


def fit_model(
    model: pm.Model,
    settings: SamplerSettings,
    seed: int,
    threads: int = 1,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Sample by NUTS. The draws depend on the seed and not on the number of threads.

    A run that fails its checks becomes the pilot of a longer one with smaller steps, up to
    `settings.retries` times. Only the last run is kept, and `attempts` records how many there were.
    """
    began = time.perf_counter()
    if not model.free_RVs:
        message = "Every parameter of the model is fixed, so there is nothing to fit."
        raise InputError(Problem("", "", message, "Give at least one parameter a prior."))
    with threadpool_limits(1):
        density = Density(model)
        mode = find_mode(density)
        sampler = Sampler.at_mode(density, mode, settings.chains, seed, threads)
        sampler.progress = progress
        sampler.warm_up(settings)
        for attempt in range(settings.retries + 1):
            chains = sampler.draw(settings)
            groups = core_groups(density, chains)
            groups["convergence"] = convergence_table(groups["posterior"])
            diagnosis = diagnose(groups)
            is_hopeless = attempt > 0 and not diagnosis.max_rhat <= NEARLY_MIXED
            if diagnosis.converged or is_hopeless or attempt == settings.retries:
                break
            sampler.refine(chains)
            settings = _more_careful(settings)
        groups |= other_groups(density, chains, mode, seed)
    fit = xr.DataTree.from_dict(groups)
    fit.attrs = {
        "converged": int(diagnosis.converged),
        "attempts": attempt + 1,
        "target_accept": settings.target_accept,
        "seconds": time.perf_counter() - began,
    }
    return fit


def _more_careful(settings: SamplerSettings) -> SamplerSettings:
    changes = {
        "draws": 2 * settings.draws,
        "tune": 2 * settings.tune,
        "target_accept": 1 - (1 - settings.target_accept) / 3,
    }
    return settings.model_copy(update=changes)
