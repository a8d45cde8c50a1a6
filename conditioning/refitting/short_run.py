"""A short NUTS run in place of the mode."""

import numpy as np

from conditioning.engine.density import Density
from conditioning.sampling import versions
from conditioning.sampling.chains import Sampler
from conditioning.sampling.mode import Mode, find_mode
from conditioning.sampling.state_chains import StateSampler
from conditioning.sampling.transport.layout import has_states
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.arrays import Floats

CHAINS, TUNE = 2, 150
MOST_DIVERGENT = 0.05
HIGHEST_RHAT = 1.1  # of the biomass that a rule reads


def short_run(density: Density, mode: Mode, draws: int, seed: int) -> tuple[Floats, float]:
    """Points [chain, draw, parameter], and the share of them that diverged."""
    settings = SamplerSettings(chains=CHAINS, draws=draws, tune=TUNE)
    sampler: Sampler | StateSampler
    if has_states(density):
        sampler = StateSampler.at_optimum(density, CHAINS, seed, threads=1)[0]
    else:
        exact = find_mode(density, mode.point)  # for its covariance
        sampler = Sampler.at_mode(density, exact if exact.converged else mode, CHAINS, seed, 1)
    sampler.warm_up(settings)
    chains = sampler.draw(settings)
    diverged = np.mean([chain.statistics["diverging"] for chain in chains])
    return np.array([chain.points for chain in chains]), float(diverged)


def doubt(logs: Floats, diverged: float) -> str:
    """Why a run cannot be used, if it cannot. `logs` are of biomass [chain, draw, quantity]."""
    if diverged > MOST_DIVERGENT:
        return f"{diverged:.0%} of its draws diverged"
    rhat = float(np.max(versions.rhat(logs)))
    return "" if rhat <= HIGHEST_RHAT else f"its chains disagreed, with an R-hat of {rhat:.2f}"
