"""Tests a tagging design: the mark-recapture model, fitted to many simulated experiments.

Each fit is the posterior mode and the curvature there, which is hundreds of times quicker than
sampling. The precision that is reported is the posterior's, since the scatter of the estimates
leaves out whatever the model is told only as a prior.
"""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, logit, ndtri

from conditioning.engine.density import Density
from conditioning.experiments.experiment import Experiment
from conditioning.experiments.mark_recapture import log_likelihood, outcome_chances
from conditioning.experiments.settings import (
    Tagging,
    TaggingDesign,
)
from conditioning.experiments.simulator import make_world
from conditioning.experiments.tags import Tags
from conditioning.sampling.fit import fit_model
from conditioning.sampling.mode import find_mode
from conditioning.settings.priors import Prior
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.arrays import Floats
from conditioning.support.tasks import Progress, no_progress

QUICK_REPLICATES = 20
MOST_UNSETTLED = 0.05  # the share of replicates whose search may end short of a mode
# Recoveries cannot tell these from the harvest rate, whose posterior then has their priors' shape.
CONFOUNDED = ("scanning_rate", "detection_rate", "natural_mortality", "tag_loss", "initial_loss")


class Estimator:
    """The counts are inputs of the density, so that one tape serves every replicate."""

    def __init__(self, tags: Tags, settings: Tagging) -> None:
        with pm.Model() as model:
            chances = outcome_chances(tags, settings)
            counts = pm.Flat("counts", shape=(len(tags.groups), tags.outcomes))
            pm.Potential("likelihood", log_likelihood(counts, chances))
        self.density = Density(model)
        self.start = self.density.start[: -len(tags.groups) * tags.outcomes]
        self.rates = np.char.startswith(self.density.labels[: self.start.size], "harvest_log_odds")

    def __call__(self, counts: Floats) -> tuple[Floats, bool]:
        """Harvest rates [estimate and 95% limits, area], and whether a mode was reached."""
        mode = find_mode(cast(Density, _Given(self.density, counts.ravel(), self.start)))
        sd = np.sqrt(np.diag(mode.covariance))[self.rates]
        odds = mode.point[self.rates] + ndtri([0.5, 0.025, 0.975])[:, None] * sd
        return expit(odds), mode.converged


@dataclass(frozen=True)
class _Given:
    """A density whose last inputs are held at the counts."""

    whole: Density
    counts: Floats
    start: Floats

    @property
    def size(self) -> int:
        return self.start.size

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self.whole.value_and_gradient(np.concatenate([point, self.counts]))
        return value, gradient[: self.size]


def try_design(
    experiment: Experiment[TaggingDesign],
    seed: int,
    quick: bool = False,
    progress: Progress = no_progress,
) -> xr.DataTree:
    settings, world = experiment.settings, make_world(experiment)
    count = min(settings.replicates, QUICK_REPLICATES) if quick else settings.replicates
    estimator, expected = Estimator(world.tags, settings), world.expected()
    fits = []
    for replicate in range(count):
        fits.append(estimator(world.draw(np.random.default_rng([seed, replicate]))))
        progress("Testing a design", replicate + 1, count)
    rates, settled = (np.array(part) for part in zip(*fits, strict=True))
    arrays: dict[str, Any] = {
        "released": ("area", np.bincount(world.tags.origin, world.tags.groups["released"])),
        "recovered": ("area", expected[:, 1:-1].sum(axis=0)),
        "true_rate": ("area", world.harvest_rate),
        "true_movement": (("area", "to_area"), world.movement),
        "rate_from_expected": ("area", estimator(expected)[0][0]),
        "settled": ("replicate", settled.astype(np.int8)),
    }
    for position, name in enumerate(("estimate", "lower", "upper")):
        arrays[name] = (("replicate", "area"), rates[:, position])
    advice = [
        f"In {np.sum(~settled)} of {count} replicates the search reached no mode. Release more "
        "fish, or narrow the priors."
    ] * bool(np.mean(~settled) > MOST_UNSETTLED)
    if any(isinstance(getattr(settings, key), Prior) for key in CONFOUNDED):
        cv, converged = _sampled_cv(world.tags, settings, expected, seed)
        arrays["sampled_cv"] = ("area", cv)
        advice += ["The fit that gives the CV is unconverged. Narrow the priors."] * (not converged)
    areas = world.tags.areas
    result = xr.DataTree(xr.Dataset(arrays, {"area": areas, "to_area": areas}))
    result.attrs["advice"] = " ".join(advice)
    return result


def _sampled_cv(tags: Tags, settings: Tagging, counts: Floats, seed: int) -> tuple[Floats, bool]:
    """[area] of the harvest rate's posterior given these counts, and whether sampling converged."""
    with pm.Model() as model:
        chances = outcome_chances(tags, settings)
        pm.Potential("likelihood", log_likelihood(pt.as_tensor(counts), chances))
    fit = fit_model(model, SamplerSettings(), seed)
    rates = fit["posterior"]["harvest_rate"].to_numpy().reshape(-1, len(tags.areas))
    return rates.std(axis=0) / rates.mean(axis=0), bool(fit.attrs["converged"])


def _posterior_cv(result: xr.DataTree) -> Floats:
    """[area]. Unless it was sampled, it is the mean over replicates of that from the curvature."""
    if "sampled_cv" in result:
        return np.asarray(result["sampled_cv"])
    centre, upper = (logit(result[name].to_numpy()) for name in ("estimate", "upper"))
    scores, weights = hermegauss(21)
    rates = expit(centre[..., None] + (upper - centre)[..., None] / ndtri(0.975) * scores)
    mean, square = (np.average(rates**power, axis=-1, weights=weights) for power in (1, 2))
    return np.asarray(np.nanmean(np.sqrt(np.maximum(square / mean**2 - 1, 0)), axis=0))


def design_table(result: xr.DataTree) -> pd.DataFrame:
    """By area. Every replicate counts, whether or not its search settled."""
    truth, estimate, lower, upper = (
        result[name].to_numpy() for name in ("true_rate", "estimate", "lower", "upper")
    )
    count, sd = len(estimate), estimate.std(axis=0, ddof=1)
    coverage = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    names = ("area", "released", "recovered", "true_rate", "rate_from_expected")
    return pd.DataFrame({name: result[name].to_numpy() for name in names}).assign(
        bias=estimate.mean(axis=0) / truth - 1,
        bias_mcse=sd / truth / np.sqrt(count),
        cv=_posterior_cv(result),
        coverage=coverage,
        coverage_mcse=np.sqrt(coverage * (1 - coverage) / count),
        replicates=count,
        unsettled=count - int(result["settled"].sum()),
        sampling_cv=sd / estimate.mean(axis=0),
    )
