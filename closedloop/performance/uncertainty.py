"""Weighted estimates and their Monte Carlo standard errors.

An estimate carries its influence: each replicate's first-order share of its error. Differences,
ratios and mixtures of estimates combine their influences, so shared draws and random numbers
cancel or add as they do in the estimates themselves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, special

from conditioning.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Estimate:
    """A source is a set of draws, shared by the operating models conditioned on it."""

    value: Floats  # [...]
    influence: Floats  # [..., source, replicate]

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.influence[index])

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.influence + other.influence)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.influence * factor)

    def relative_to(self, other: "Estimate") -> "Estimate":
        """This over the other, less one. NaN where the other is zero."""
        base = np.where(other.value == 0, np.nan, other.value)
        ratio = self.value / base
        influence = self.influence - ratio[..., None, None] * other.influence
        return Estimate(ratio - 1, influence / base[..., None, None])


@dataclass(frozen=True)
class Design:
    """How replicates depend on each other.

    Replicate i has the same random numbers in every operating model. Within a source, replicates
    also covary when they start from the same draw, or from draws that are close in a chain.
    """

    sources: Integers  # [operating model]
    draws: Sequence[Sequence[Integers]]  # for each source, each distinct order of draws [replicate]

    @classmethod
    def of(cls, models: Sequence[str], draws: Sequence[Integers]) -> "Design":
        """From each operating model's assessment and its draws [replicate, area]."""
        keys = [(model, used.tobytes()) for model, used in zip(models, draws, strict=True)]
        distinct = list(dict.fromkeys(keys))
        sources = np.array([distinct.index(key) for key in keys])
        return cls(sources, [_distinct_orders(draws[keys.index(key)]) for key in distinct])

    def mean(self, values: Floats, weights: Floats) -> Estimate:
        """The weighted mean of values [operating model, ..., replicate]."""
        used = np.flatnonzero(weights)
        values = values[used].astype(float)
        means = values.mean(axis=-1)
        # Rounding must not give a constant an error.
        deviations = np.where(np.ptp(values, axis=-1)[..., None] == 0, 0, values - means[..., None])
        return Estimate(np.tensordot(weights[used], means, 1), self._gather(deviations, weights))

    def quantile(self, values: Floats, weights: Floats, probability: float) -> Estimate:
        """A quantile of the mixture of operating models, not a mixture of their quantiles."""
        used = np.flatnonzero(weights)
        step = _bandwidth(probability, values.shape[-1])
        low, high = max(probability - step, 0.0), min(probability + step, 1.0)
        found = mixture_quantiles(values[used], weights[used], [low, probability, high])
        value, slope = found[..., 1], (found[..., 2] - found[..., 0]) / (high - low)
        above = (1 + np.sign(values[used] - value[..., None])) / 2
        deviations = (above - above.mean(axis=-1, keepdims=True)) * slope[..., None]
        return Estimate(value, self._gather(deviations, weights))

    def worst_year(self, events: Integers, weights: Floats) -> Estimate:
        """The highest yearly chance of events [operating model, ..., year, replicate].

        An event is 0 or 1, or -1 where it is not known. Years with any such are passed over.
        """
        used = np.flatnonzero(weights)
        chances = sum(weights[model] * events[model].mean(axis=-1) for model in used)
        known = np.all([events[model].min(axis=-1) >= 0 for model in used], axis=0)
        worst = np.where(known, chances, -1).argmax(axis=-1)[None, ..., None, None]
        chosen = np.take_along_axis(events, worst, axis=-2)[..., 0, :]
        return self.mean(np.where(chosen < 0, np.nan, chosen), weights)

    def standard_error(self, estimate: Estimate) -> Floats:
        replicates = estimate.influence.shape[-1]
        if replicates < 2:
            return np.full(np.shape(estimate.value), np.nan)
        together = estimate.influence.sum(axis=-2)
        variance = (together**2).sum(axis=-1) * replicates / (replicates - 1)
        for source, orders in enumerate(self.draws):
            influence = estimate.influence[..., source, :]
            if influence.any():
                variance = variance + sum(_between_replicates(influence, one) for one in orders)
        return np.sqrt(variance)

    def distinct_draws(self, weights: Floats) -> int:
        """A cautious count of independent trials, for a chance that no replicate has seen."""
        orders = [order for source in self.sources[weights > 0] for order in self.draws[source]]
        counts = [len(np.unique(order)) for order in orders]
        # One draw for all is a stated stock, whose replicates are independent.
        return min(count if count > 1 else len(orders[0]) for count in counts)

    def _gather(self, deviations: Floats, weights: Floats) -> Floats:
        *shape, replicates = deviations.shape[1:]
        influence = np.zeros((*shape, len(self.draws), replicates))
        for deviation, model in zip(deviations, np.flatnonzero(weights), strict=True):
            influence[..., self.sources[model], :] += weights[model] / replicates * deviation
        return influence


def mixture_quantiles(values: Floats, weights: Floats, probabilities: Sequence[float]) -> Floats:
    """Quantiles [..., probability] of values [component, ..., replicate]; NaN if any value is."""
    replicates = values.shape[-1]
    pooled = np.moveaxis(values, 0, -2).reshape(-1, len(weights) * replicates)
    each = np.repeat(weights / weights.sum() / replicates, replicates)
    found = np.full((len(pooled), len(probabilities)), np.nan)
    for row in np.flatnonzero(~np.isnan(pooled).any(axis=-1)):
        order = np.argsort(pooled[row])
        positions = np.cumsum(each[order]) - each[order] / 2
        found[row] = np.interp(probabilities, positions, pooled[row, order])
    return found.reshape(*values.shape[1:-1], len(probabilities))


def _bandwidth(probability: float, count: int) -> float:
    """Hall and Sheather's half-width for estimating the slope of the quantile function."""
    score = special.ndtri(probability)
    density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return float((1.96**2 * 1.5 * density**2 / (2 * score**2 + 1) / count) ** (1 / 3))


def _distinct_orders(draws: Integers) -> list[Integers]:
    """Areas that walk their chains in step need only one of their orders."""
    orders: list[Integers] = []
    for order in draws.T:
        if not any(_in_step(order, kept) for kept in orders):
            orders.append(order)
    return orders


def _in_step(first: Integers, second: Integers) -> bool:
    return bool((np.diff(second[np.lexsort((second, first))]) >= 0).all())


def _between_replicates(influence: Floats, draws: Integers) -> Floats | float:
    """The variance added by replicates that share a draw or have correlated ones."""
    order = np.argsort(draws, kind="stable")
    starts = np.flatnonzero(np.diff(draws[order], prepend=draws.min() - 1))
    if len(starts) < 2:
        return 0.0
    by_draw = np.add.reduceat(influence[..., order], starts, axis=-1)
    variance = _variance_of_sum(by_draw) * len(starts) / (len(starts) - 1)
    alone = (influence**2).sum(axis=-1) * len(draws) / (len(draws) - 1)
    return np.maximum(variance - alone, 0.0)


def _variance_of_sum(series: Floats) -> Floats:
    """Of a centred, autocorrelated series, by Geyer's initial monotone sequence."""
    count = series.shape[-1]
    size = fft.next_fast_len(2 * count, real=True)
    spectrum = fft.rfft(series, size)
    products = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., : count - count % 2]
    pairs = np.minimum.accumulate(products[..., ::2] + products[..., 1::2], axis=-1)
    variance = 2 * np.maximum(pairs, 0).sum(axis=-1) - products[..., 0]
    return np.maximum(variance, products[..., 0])
