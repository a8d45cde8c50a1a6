"""Trials of a study's own model: draw a truth, simulate its observations, and refit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.assessment import QUANTITIES, Assessment
from conditioning.diagnostics.influence.sources import is_stated_prior
from conditioning.diagnostics.trials.refitting import refit
from conditioning.diagnostics.trials.summary import LOG_LIKELIHOOD
from conditioning.engine.altered import AlteredDensity
from conditioning.engine.density import Density, flatten
from conditioning.engine.distributions import log_density
from conditioning.models.choices import held_values
from conditioning.models.kinds import build_model
from conditioning.models.parts.own_years import own_terms
from conditioning.sampling.predictive import draw_observations, draw_prior
from conditioning.support.arrays import Floats, Tensor
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import fingerprint

BATCH = 5  # replicates in a task. They are simulated together, whether or not all are fitted.
CANDIDATES, ROUNDS = 20, 100  # prior draws tried at a time, and how often


@dataclass(frozen=True, kw_only=True)
class Batch:
    assessment: Assessment  # the template: its removals, sampling design and priors are kept
    first: int  # the number of its first replicate, from 0
    count: int
    draws: int
    truths: dict[str, Floats] | None = None  # free variables [BATCH, ...]; None draws the prior

    @property
    def labels(self) -> dict[str, str]:
        truth = "prior" if self.truths is None else "posterior"
        return {"model": self.assessment.model, "area": self.assessment.area, "truth": truth}

    @property
    def fingerprint(self) -> str:
        one = self.assessment
        run = (one.seed, one.quick, self.first, self.count, self.draws)
        return fingerprint(one.inputs, held_values(one.settings), self.labels, run, self.truths)

    def run(self) -> pd.DataFrame:
        model = build_model(self.assessment.data, self.assessment.settings)
        seed = int(fingerprint(self.assessment.seed, self.labels, self.first)[:7], 16)
        table = simulate_and_refit(
            model,
            model,
            seed,
            self.truths,
            count=self.count,
            draws=self.draws,
            quick=self.assessment.quick,
        )
        return table.assign(replicate=table["replicate"] + self.first, **self.labels)


def simulate_and_refit(
    simulator: pm.Model,
    estimator: pm.Model,
    seed: int,
    truths: dict[str, Floats] | None = None,
    *,
    count: int = BATCH,
    draws: int = 200,
    quick: bool = False,
) -> pd.DataFrame:
    """Rows by replicate and quantity. The models differ only to show what a wrong one does."""
    density = Density(simulator)
    if truths is None:
        free, redrawn = draw_stocks(density, BATCH, seed)
    else:
        free, redrawn = [truths[v.name] for v in simulator.free_RVs], np.zeros(BATCH, int)
    observations = draw_observations(density, free, seed + BATCH + 1)
    for name in own_terms(simulator).observed:
        if np.isnan(observations[name]).all():
            message = f"A trial must simulate {name}, and its distribution cannot be drawn from."
            raise InputError(
                Problem("", "terms", message, "Give its CustomDist a random function.")
            )
    names = _tracked(simulator, estimator)
    true = _last(density.from_free([simulator[name] for name in names], free))
    parts = []
    for place in range(count):
        observed = {name: values[place] for name, values in observations.items()}
        truth = dict(zip(names, true[place], strict=True))
        if estimator is simulator:  # a fit that ignored its data would pass on every other rank
            stock = [values[place : place + 1] for values in free]
            truth[LOG_LIKELIHOOD] = _log_likelihood(density, observed, stock)
        rows = refit(
            partial(AlteredDensity, estimator, observed),
            partial(_measure, names, LOG_LIKELIHOOD in truth),
            truth,
            draws=draws,
            seed=seed + place + 1,
            quick=quick,
        )
        parts.append(rows.assign(replicate=place + 1, redrawn=redrawn[place]))
    return pd.concat(parts, ignore_index=True)


def draw_stocks(density: Density, count: int, seed: int) -> tuple[list[Floats], Floats]:
    """Free variables from the prior, and how many draws were turned down before each.

    A fit penalises a stock that could not supply the removals. That is part of its prior, so a
    draw is accepted with the chance exp(penalty), which samples that prior exactly.
    """
    model, generator = density.model, np.random.default_rng(seed)
    if any(one.name.startswith("catchability_prior") for one in model.potentials):
        message = "No stock can be drawn from a prior on a catchability that is not a parameter."
        raise InputError(Problem("", "trial.truths", message, 'Set truths = ["posterior"].'))
    if potentials := own_terms(model).potentials:
        message = f"No stock can be drawn from a prior that has the potential {potentials[0]}."
        raise InputError(Problem("", "trial.truths", message, 'Set truths = ["posterior"].'))
    rounds: list[list[Floats]] = []
    accepted = np.zeros(0, bool)
    while accepted.sum() < count:
        if len(rounds) == ROUNDS:
            held = any(one.name.endswith("_held") for one in model.potentials)
            message = f"Of {accepted.size:,} stocks from the prior, {accepted.sum()} could supply "
            message += "the removals and keep to held_to_sd." if held else "the removals."
            remedy = 'Give the size of the stock a higher prior, or set truths = ["posterior"].'
            raise InputError(Problem("", "trial.truths", message, remedy))
        free = draw_prior(density, CANDIDATES, int(generator.integers(2**31)))
        penalty = np.zeros(CANDIDATES)
        if model.potentials:
            penalty = flatten(density.from_free(model.potentials, free)).sum(axis=1)
        if (penalty > 0).any():
            raise NotImplementedError("A model whose potentials are positive cannot be simulated.")
        rounds.append(free)
        accepted = np.append(accepted, -generator.standard_exponential(CANDIDATES) < penalty)
    places = np.flatnonzero(accepted)[:count]
    chosen = [np.concatenate(values)[places] for values in zip(*rounds, strict=True)]
    return chosen, np.diff(places, prepend=-1) - 1


def _tracked(simulator: pm.Model, estimator: pm.Model) -> list[str]:
    """The stock's state in its last year, and each parameter that has a prior."""
    stated = [v.name for v in estimator.free_RVs if is_stated_prior(v.name, v.ndim)]
    names = [*QUANTITIES, *(name.removesuffix("_unit") for name in stated)]
    return [name for name in names if name in simulator.named_vars and name in estimator.named_vars]


def _last(values: Sequence[Floats]) -> Floats:
    return np.column_stack([array.reshape(len(array), -1)[:, -1] for array in values])


def _measure(names: list[str], with_likelihood: bool, density: Density, points: Floats) -> Floats:
    values = list(density.evaluate(names, points).values())
    if with_likelihood:
        terms = density.pointwise(density.model.observed_RVs, points)
        values.append(flatten(list(terms.values())).sum(axis=1))
    return _last(values)


def _log_likelihood(density: Density, observed: dict[str, Floats], free: list[Floats]) -> float:
    if not all(np.isfinite(values).all() for values in observed.values()):
        return np.nan
    terms: list[Tensor] = [
        log_density(density.model[name], pt.constant(values), density.model.free_RVs)
        for name, values in observed.items()
    ]
    return float(flatten(density.from_free(terms, free)).sum())
