"""Reweights a fit's draws to a nearby posterior, by ArviZ's Pareto-smoothed importance sampling."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from conditioning.sampling import versions
from conditioning.support.arrays import Booleans, Floats


@dataclass(frozen=True)
class Reweighting:
    log_weights: Floats  # [chain, draw, target]; each target's weights sum to 1
    pareto_k: Floats  # [target]

    @property
    def reliable(self) -> Booleans:
        return self.pareto_k <= largest_k(len(np.concatenate(self.log_weights)))

    def log_mean(self, log_values: Floats) -> Floats:
        """The log of each target's mean of exp(`log_values` [chain, draw, target])."""
        return logsumexp(np.concatenate(self.log_weights + log_values), axis=0)


def largest_k(draws: int) -> float:
    """Above this Pareto k, a few draws carry the weight (Vehtari and others, 2024)."""
    return float(min(0.7, 1 - 1 / np.log10(max(draws, 11))))


def reweight(log_ratios: Floats) -> Reweighting:
    """`log_ratios` [chain, draw, target] is each target's log density less the fit's."""
    count = log_ratios.shape[0] * log_ratios.shape[1]
    flat = (log_ratios - log_ratios.max(axis=(0, 1))).reshape(count, log_ratios.shape[2])
    shapes = np.zeros(flat.shape[1])
    varying = np.flatnonzero(~(np.ptp(flat, axis=0) < 1e-9))
    if varying.size:
        inverse = np.exp(log_ratios.min(axis=(0, 1)) - log_ratios)[..., varying]
        efficiency = np.nan_to_num(versions.effective_size(inverse, "mean") / count, nan=1.0)
        for target, relative in zip(varying, np.clip(efficiency, 0.01, 1), strict=True):
            flat[:, target], shapes[target] = _smoothed(flat[:, target], relative)
    weights = flat - logsumexp(flat, axis=0)
    return Reweighting(weights.reshape(log_ratios.shape), shapes)


def _smoothed(log_ratios: Floats, efficiency: float) -> tuple[Floats, float]:
    """A tail that cannot be fitted is left as it is, and counts as unreliable."""
    try:
        with np.errstate(all="ignore"):
            weights, shape = versions.pareto_smoothed(log_ratios, efficiency)
    except ValueError:
        return log_ratios, np.inf
    return (weights, shape) if np.isfinite(shape) else (log_ratios, np.inf)
