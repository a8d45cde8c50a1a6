"""Chains in each mode that matters, so that R-hat sees what the first run could not reach."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from conditioning.engine.density import Density
from conditioning.sampling.chains import PILOT_DEPTH, Sampler
from conditioning.sampling.diagnostics import ANSWER, ANSWER_SHARE, biomass_in_words
from conditioning.sampling.mode import Mode
from conditioning.sampling.nuts import Chain
from conditioning.sampling.sample import Sample
from conditioning.sampling.scouts.search import LEAST_STEPS, search
from conditioning.sampling.state_chains import StateSampler
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.arrays import Booleans, Floats

EFFORT = 0.1  # the scouts' gradients, over those of the first run's draws
# Shares of the posterior. A slight mode gets a warning and no chain, which would overstate it.
NEGLIGIBLE, SLIGHT = 0.01, 0.05
REACHED = 1 / 3  # a chain has reached a mode that has this much of its due of the draws
APART = 0.8  # of its draws, in modes that no other has reached, for a chain to be another answer
TRIAL = 25  # draws, which show whether chains have already left the mode where they started

WarmedUp = Callable[[Mode, int], Sampler | StateSampler]  # at a mode, with a seed


@dataclass
class _Answer:
    """Modes between which chains pass."""

    modes: Booleans
    run: Sample
    chains: list[Chain]


@dataclass
class _Answers:
    modes: list[Mode]
    shares: Floats  # [mode] of the posterior
    sd: Floats  # [parameter] within a chain
    found: list[_Answer] = field(default_factory=list)

    @property
    def unreached(self) -> Booleans:
        return ~np.any([np.zeros(len(self.modes), bool), *(one.modes for one in self.found)], 0)

    def visits(self, chain: Chain) -> Floats:
        """[mode] the share of its draws that are nearest to each."""
        origin = self.modes[0].point
        peaks = np.array([mode.point - origin for mode in self.modes]) / self.sd
        closeness = (chain.points - origin) / self.sd @ peaks.T - (peaks**2).sum(axis=1) / 2
        return np.bincount(closeness.argmax(axis=1), minlength=len(peaks)) / len(closeness)

    def is_apart(self, chain: Chain) -> bool:
        return bool(self.visits(chain)[self.unreached].sum() >= APART)

    def add(self, run: Sample) -> None:
        """A chain that has gone over to another run's answer is not kept."""
        for chain in run.chains:
            visits = self.visits(chain)
            if self.is_apart(chain):
                self.found.append(_Answer(np.zeros(visits.size, bool), run, []))
                own = self.found[-1]
            else:
                own = max(self.found, key=lambda one: visits[one.modes].sum())
            if own.run is run:
                own.modes |= self.unreached & (visits >= REACHED * self.shares)
                own.chains.append(chain)

    def share(self, answer: _Answer) -> float:
        return float(self.shares[answer.modes].sum() / self.shares[~self.unreached].sum())


def with_other_answers(
    sample: Sample, density: Density, settings: SamplerSettings, seed: int, warmed_up: WarmedUp
) -> Sample:
    """The very same chains, unless there is a mode that matters and that they cannot reach.

    Then it has chains from each answer, labelled with their `ANSWER`. If all but one answer are
    slight, it is a sample of that one alone.
    """
    steps = sum(np.sum(chain.statistics.get("n_steps", 0)) for chain in sample.chains)
    if (gradients := int(EFFORT * steps)) < 2 * LEAST_STEPS:
        return sample
    found = search(density, gradients, seed, sample.mode)
    kept = [at for at, share in enumerate(found.shares) if not at or share >= NEGLIGIBLE]
    if len(kept) == 1:
        return sample
    modes, shares = [found.basins[at].mode for at in kept], found.shares[kept]
    sd = np.mean([chain.points.std(axis=0) for chain in sample.chains], axis=0)
    answers = _Answers(modes, shares, sd + 1e-12)
    answers.add(sample)
    for at in np.argsort(-shares).tolist():
        if at and answers.unreached[at] and shares[at] >= SLIGHT:
            sampler = warmed_up(modes[at], seed + at)
            if any(map(answers.is_apart, sampler.run(TRIAL, TRIAL, 0.8, PILOT_DEPTH))):
                answers.add(Sample(sampler.draw(settings), modes[at], sampler, attempt=0))
    ranked = sorted(answers.found, key=answers.share, reverse=True)[: settings.chains]
    best, top = ranked[0].run, modes[int(np.argmax(shares * ranked[0].modes))]
    if top.converged:  # or else its mass is too rough to rule another out
        ranked = [one for one in ranked if answers.share(one) >= SLIGHT]
    if len(ranked) > 1:
        masses = np.array([answers.share(one) for one in ranked])
        best = replace(best, chains=_chosen(ranked, masses, settings.chains))
    elif best is sample and len(ranked[0].chains) < settings.chains:  # some stuck in a slight mode
        sampler = warmed_up(top, seed + len(modes))
        best = Sample(sampler.draw(settings), top, sampler, attempt=0)
    is_sampled = np.any([one.modes for one in ranked], axis=0)
    left = np.flatnonzero(~is_sampled & (shares >= NEGLIGIBLE) & (shares < SLIGHT))
    cautions = [_left_out(density, modes[at], shares[at], top) for at in left]
    return replace(best, caution=" ".join(cautions)) if cautions else best


def _left_out(density: Density, mode: Mode, share: float, main: Mode) -> str:
    said = f"The draws leave out another mode, which has about {share:.0%} of the posterior."
    if (name := "spawning_biomass") not in density.model.named_vars:
        return said
    values = density.evaluate([name], np.array([mode.point, main.point]))[name][:, -1]
    years = density.model.coords[density.model.named_vars_to_dims[name][-1]]
    there, here = (biomass_in_words(one, years[-1]) for one in values)
    return f"{said} It has {there}, and the main mode has {here}."


def _chosen(answers: list[_Answer], shares: Floats, wanted: int) -> list[Chain]:
    """One from each answer, and the rest as nearly in proportion to their mass as can be."""
    counts, most = np.ones(len(answers), int), np.array([len(one.chains) for one in answers])
    while counts.sum() < min(wanted, most.sum()):
        counts[np.where(counts < most, shares * wanted - counts, -np.inf).argmax()] += 1
    ones = np.ones(len(answers[0].chains[0].points), int)
    return [
        Chain(chain.points, chain.statistics | {ANSWER: at * ones, ANSWER_SHARE: shares[at] * ones})
        for at, answer in enumerate(answers)
        for chain in answer.chains[: counts[at]]
    ]
