"""Short fits that keep only what is asked for, for work that needs hundreds of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from conditioning.engine.density import Density
from conditioning.sampling.chains import PILOT_DEPTH, Sampler
from conditioning.sampling.mixing import mixing
from conditioning.sampling.mode import find_mode
from conditioning.sampling.state_chains import StateSampler
from conditioning.sampling.transport.layout import has_states
from conditioning.support.arrays import Floats

CHAINS, PILOT, TUNE = 2, 60, 40
ATTEMPTS = ((1, 0.85), (2, 0.95), (4, 0.98))  # each one's relative length and target acceptance
# Looser than a study's own fits, because each of these gives one point of a summary.
MAX_RHAT, MIN_EFFECTIVE_SIZE, MAX_DIVERGENT_FRACTION = 1.05, 100, 0.02


@dataclass(frozen=True)
class LeanFit:
    values: Floats  # [chain, draw, quantity]
    converged: bool


def lean_fit(
    density: Density, measure: Callable[[Floats], Floats], draws: int, seed: int, retry: bool = True
) -> LeanFit:
    """`measure` turns points [draw, parameter] into the [draw, quantity] that is kept and judged.

    A run that fails its checks becomes the pilot of one with smaller steps that is twice as long.
    """
    sampler: Sampler | StateSampler
    if has_states(density):
        sampler = StateSampler.at_optimum(density, CHAINS, seed, threads=1)[0]
    else:
        sampler = Sampler.at_mode(density, find_mode(density), CHAINS, seed, threads=1)
    chains = sampler.run(TUNE, PILOT, 0.8, PILOT_DEPTH)
    for length, accept in ATTEMPTS if retry else ATTEMPTS[:1]:
        sampler.refine(chains)
        chains = sampler.run(length * TUNE, length * draws, accept)
        values = measure(np.concatenate([chain.points for chain in chains]))
        values = values.reshape(CHAINS, length * draws, -1)
        diverged = np.mean([chain.statistics["diverging"] for chain in chains])
        if converged := bool(diverged <= MAX_DIVERGENT_FRACTION and _has_mixed(values)):
            break
    return LeanFit(values, converged)


def _has_mixed(values: Floats) -> bool:
    if not np.isfinite(values).all():
        return False
    rhat, size, _ = mixing(values[..., np.ptp(values, axis=(0, 1)) > 0])
    return bool(rhat.size and rhat.max() <= MAX_RHAT and size.min() >= MIN_EFFECTIVE_SIZE)
