"""Parma's delay-difference estimator for SciPy's L-BFGS, with its analytic gradient."""

import numpy as np
from scipy.optimize import minimize

from closedloop.procedures.estimators.delay_difference.kernel import DelayDifferenceData
from closedloop.procedures.estimators.refitting.index_likelihood import IndexData
from conditioning.support.arrays import Floats


def scipy_refit(
    data: DelayDifferenceData, indices: IndexData, cell: int, start: Floats
) -> tuple[Floats, float]:
    """The best point and its last biomass. Removals must never come near the whole stock."""
    half, growth = data.half_survival[cell], data.growth_factor[cell]
    # The recursion is linear, so cumulative products and sums solve it without a Python loop.
    carried, lost = np.cumprod(growth * half**2), growth * half * data.removals[cell]
    observed, kept = indices.log_indices[cell, 0], data.autocorrelation
    scale = np.append(np.sqrt(1 - kept**2), np.ones(lost.size - 1)) / data.recruitment_sd
    first = data.first_biomass[cell]

    def biomass(recruits: Floats) -> Floats:
        return np.append(first, carried * (first + np.cumsum((recruits - lost) / carried)))

    def objective(point: Floats) -> tuple[float, Floats]:
        recruits, deviations = np.exp(point[1:]), point[1:] - point[0]
        series = np.maximum(biomass(recruits), 1e-9)
        residuals = observed - np.log(series[:-1])
        residuals -= residuals.mean()
        squares = residuals @ residuals
        variance = max(squares / residuals.size, indices.minimum_variance)
        gap = np.log(series[indices.anchor_year]) - indices.anchor[cell]
        innovations = scale * (deviations - kept * np.append(0, deviations[:-1]))
        value = residuals.size * np.log(variance) + squares / variance
        value += indices.anchor_precision * gap**2 + innovations @ innovations
        by_log = np.append(-residuals / variance, 0)
        by_log[indices.anchor_year] += indices.anchor_precision * gap
        by_recruits = np.cumsum(((by_log / series)[1:] * carried)[::-1])[::-1] / carried
        by_deviation = scale * innovations
        by_deviation[:-1] -= kept * by_deviation[1:]
        return value / 2, np.append(-by_deviation.sum(), by_deviation + by_recruits * recruits)

    best = minimize(objective, start, jac=True, method="L-BFGS-B").x
    return best, biomass(np.exp(best[1:]))[-1]
