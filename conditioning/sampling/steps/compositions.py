"""Compositions as steps (Trijoulet and others 2023).

The bins of a sample are taken in order, each against those after it. Given the earlier bins, a
multinomial's count is binomial and a Dirichlet-multinomial's is beta-binomial, and the link is the
log odds of this bin to the later ones. A logistic-normal's link is the bin's log proportion less
the mean of the later ones'. The last bin has nothing left to say, nor has one after the last fish.

Each sample begins with a step that only looks: its mean age or size, given the earlier samples.
Arrays are [sample, bin] unless they say otherwise.
"""

import numpy as np
from scipy.special import expit

from conditioning.engine.predictions import CompositionErrors
from conditioning.sampling.steps.quantiles import NONE, count_residuals
from conditioning.support.arrays import Floats

MEAN = "_mean"  # ends the name of the residuals of the samples' means
FLOOR = 1e-12  # added to each expected proportion, as in the likelihoods
BINOMIAL = 1e4  # a beta whose concentration is this many times the count adds nothing to it
OUTLYING = 3.0  # sds, beyond which a count pulls no harder on the later predictions


class CompositionSteps:
    def __init__(
        self,
        declared: CompositionErrors,
        counts: Floats,
        expected: Floats,
        dispersion: Floats,
        edges: Floats,
    ) -> None:
        """`edges` is each bin's lower one."""
        self._edges, self._is_share = edges, declared.likelihoods == "logistic-normal"
        self._lay_out(declared, counts)
        weights, shares = declared.weights[:, None], self._is_share
        self._counts, self._spread = counts * weights, dispersion[:, None] / np.sqrt(weights)
        self._rest = _later(self._counts)
        self._live = self._filled & (_later(self._filled) > 0)
        self._live[~shares] &= (self._counts + self._rest > NONE)[~shares]
        sizes = self._counts.sum(axis=1, keepdims=True)
        is_dirichlet = (declared.likelihoods == "dirichlet-multinomial")[:, None]
        fitted, self._odds = self._present * (expected + FLOOR), self._bin_links(expected)
        whole = np.where(is_dirichlet, dispersion[:, None] * weights, np.inf)
        left = whole * np.maximum(fitted + _later(fitted), FLOOR)
        self._concentration = np.minimum(left, BINOMIAL * (self._counts + self._rest + 1))

        information, errors = self._binomial_steps()
        after = _later(self._filled[shares])
        information[shares] = after / (after + 1) / self._spread[shares] ** 2
        observed = counts / counts.sum(axis=1, keepdims=True)
        errors[shares] = self._contrasts(observed[shares], pooled=False) - self._odds[shares]

        squares = (edges - (expected @ edges)[:, None]) ** 2
        of_counts = fitted * (1 / sizes + 1 / whole) / (1 + 1 / whole)
        of_bins = np.where(shares[:, None], (fitted * self._spread) ** 2, of_counts)
        self._mean_variance = (of_bins * squares).sum(axis=1)
        self._steps = np.column_stack([self._live.any(axis=1), self._live])
        self.rows = np.nonzero(self._steps)[0]
        self.information = np.maximum(self._flat(np.zeros(len(counts)), information), 1e-20)
        self.errors = self._flat((observed - expected) @ edges, errors)

    def _lay_out(self, declared: CompositionErrors, counts: Floats) -> None:
        """A logistic-normal pools each empty bin with a filled one."""
        self._present = np.zeros(counts.shape, bool)
        for row, columns in enumerate(declared.columns):
            self._present[row, columns] = True
        self._filled, rows = self._present.copy(), np.flatnonzero(self._is_share)
        self._added = declared.added[rows, None] * self._present[rows]
        self._filled[rows] &= counts[rows] + self._added > 0
        self._joins = np.arange(self._added.size).reshape(self._added.shape)
        for joins, row in zip(self._joins, rows.tolist(), strict=True):
            columns = declared.columns[row]
            filled = columns[self._filled[row, columns]]
            joins[columns] = joins[filled[declared.joined(row, counts)]]

    def _binomial_steps(self) -> tuple[Floats, Floats]:
        """The information and errors that a count's mean and variance imply."""
        size, chance = np.maximum(self._counts + self._rest, NONE), expit(self._odds)
        slope = size * chance * expit(-self._odds)
        information = slope * (1 + self._concentration) / (size + self._concentration)
        errors = (self._counts - size * chance) / slope
        return information / np.maximum(np.abs(errors) * np.sqrt(information) / OUTLYING, 1), errors

    def _contrasts(self, proportions: Floats, pooled: bool = True) -> Floats:
        """Of the logistic-normal samples alone."""
        filled, amounts = self._filled[self._is_share], proportions + self._added
        if pooled:
            amounts = np.bincount(self._joins.ravel(), amounts.ravel(), amounts.size)
        logs = filled * np.log(amounts.reshape(filled.shape) + FLOOR)
        return np.asarray(logs - _later(logs) / np.maximum(_later(filled), 1))

    def _bin_links(self, expected: Floats) -> Floats:
        links = np.log((expected + FLOOR) / (_later(expected) + FLOOR))
        links[self._is_share] = self._contrasts(expected[self._is_share])
        return links

    def _flat(self, of_means: Floats, of_bins: Floats) -> Floats:
        return np.column_stack([of_means, of_bins])[self._steps]

    def links(self, values: Floats) -> Floats:
        return self._flat(values @ self._edges, self._bin_links(values))

    def residuals(
        self, shifts: Floats, variances: Floats, generator: np.random.Generator
    ) -> dict[str, Floats]:
        """NaN where there is no step."""
        shift, variance, error, information = tables = np.full((4, *self._steps.shape), np.nan)
        tables[:, self._steps] = shifts, variances, self.errors, self.information
        own = np.column_stack([self._mean_variance, 1 / information[:, 1:]])
        found = (error - shift) / np.sqrt(own + variance)
        at = self._live & ~self._is_share[:, None]
        odds = (self._odds + shift[:, 1:])[at]
        shapes = np.maximum(self._concentration[at] * expit([odds, -odds]), 1e-30)
        found[:, 1:][at] = count_residuals(
            self._counts[at],
            self._rest[at],
            shapes,
            variance[:, 1:][at],
            generator.random(odds.size),
        )
        return {"": found[:, 1:], MEAN: found[:, 0]}


def _later(values: np.ndarray) -> Floats:
    """The sum over the bins after each."""
    sums = np.zeros(values.shape)
    sums[:, :-1] = np.cumsum(values[:, :0:-1], axis=1)[:, ::-1]
    return sums
