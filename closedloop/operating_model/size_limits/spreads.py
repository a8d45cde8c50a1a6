"""The distribution of length within each age class, from a growth curve or from tabled means."""

from copy import copy
from functools import lru_cache
from typing import Protocol, Self

import numpy as np

from conditioning.dynamics.age_length_key import bin_middles, normal_key
from conditioning.dynamics.retention import legal_share_of_bin
from conditioning.models.stocks.lengths import LengthKey
from conditioning.support.arrays import Floats

SHORTEST, LONGEST = 0.5, 1000.0  # cm, of the mean lengths that are tabulated
BINS, MEANS = 10, 50  # within one SD of length
FINEST_CV = 0.05  # for the size of those steps


class Spread(Protocol):
    edges: Floats  # the lower ones of the bins
    middles: Floats

    def mean(self, curve: Floats, timing: float, is_weighed: bool) -> Floats:
        """[replicate, sex, age] of a curve [..., length], or of it times a relative weight."""


def between(spread: Spread, lower: float, upper: float) -> Floats:
    """[length] the part of each bin that lies between two lengths."""
    above = legal_share_of_bin(spread.edges, spread.middles, np.array([lower, upper]))
    return np.maximum(above[0] - above[1], 0.0)


class KeySpread:
    """The model's own age-length key. A bin that a limit cuts is split in proportion."""

    def __init__(self, key: LengthKey) -> None:
        self.edges = np.array(key.edges)
        self.middles, self._key = bin_middles(self.edges), key
        self._weight = self.middles**3 if key.weight is None else key.weight
        self._keys: dict[float, Floats] = {}

    def __deepcopy__(self, memo: object) -> Self:
        """A forecast copies its world for every trial catch, and nothing here ever changes."""
        return self

    def is_of(self, key: LengthKey) -> bool:
        return key.mean is self._key.mean and key.sd is self._key.sd

    def mean(self, curve: Floats, timing: float, is_weighed: bool) -> Floats:
        if timing not in self._keys:
            self._keys[timing] = self._key.at(timing)
        shares, curve = self._keys[timing], curve * self._weight if is_weighed else curve
        return np.einsum("rsal,rsl->rsa", shares, np.broadcast_to(curve, shares[:, :, 0].shape))


class TabledSpread:
    """Normal lengths with one CV, and weight as a power of length.

    A curve's mean then depends only on the mean length, so it is tabulated once and looked up.
    """

    def __init__(self, cv: float, exponent: float, cuts: tuple[float, ...]) -> None:
        """The bins are made to end at `cuts`."""
        self.edges, self._log_means, self._shares = _fine_key(cv, cuts)
        self.middles, self._exponent = bin_middles(self.edges), exponent
        self._tables: dict[tuple[bytes, bool], Floats] = {}

    def __deepcopy__(self, memo: object) -> Self:
        """The tables are large, and hold for any mean lengths."""
        return copy(self)

    def move_to(self, mean_length: Floats) -> None:
        first, second, last = self._log_means[[0, 1, -2]]
        place = (np.log(np.clip(mean_length, SHORTEST, np.exp(last))) - first) / (second - first)
        self._below = np.maximum(place, 0).astype(int)
        self._part = place - self._below
        self._found: dict[tuple[bytes, bool], Floats] = {}

    def mean(self, curve: Floats, timing: float, is_weighed: bool) -> Floats:
        if (key := (curve.tobytes(), is_weighed)) not in self._tables:
            power = self._exponent * is_weighed
            table = np.einsum("ml,l->m", self._shares, curve * self.middles**power)
            self._tables[key] = table * np.exp(-power * self._log_means)
        if key not in self._found:
            below, above = self._tables[key][self._below], self._tables[key][self._below + 1]
            self._found[key] = below + self._part * (above - below)
        return self._found[key]


@lru_cache(maxsize=2)
def _fine_key(cv: float, cuts: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """Lower edges, log mean lengths, and the shares [mean, length] of each in the bins."""
    step, first = max(cv, FINEST_CV), np.log(SHORTEST)
    edges = np.exp(np.arange(first, np.log(4 * LONGEST), step / BINS))
    edges = np.union1d(edges, [0.0, *(one for one in cuts if one < edges[-1])])
    log_means = np.arange(first, np.log(LONGEST), step / MEANS)
    means = np.exp(log_means)
    return edges, log_means, normal_key(means, cv * means, edges[1:])
