"""Random numbers keyed by seed, process and replicate."""

import hashlib
from dataclasses import dataclass, field
from math import prod

import numpy as np
from scipy.special import ndtri

from conditioning.settings.priors import Prior
from conditioning.support.arrays import Floats

Key = str | tuple[str | int, ...]  # a process, such as ("recruitment", area, year)
MOST_KEPT = 2  # numbers for each replicate in one process; more would fill the memory


@dataclass(frozen=True)
class Randomness:
    """Each process has its own stream, and each replicate its own stretch of that stream.

    So a replicate's numbers do not depend on the chunk that it is in, nor on what else is drawn.
    """

    seed: int
    replicates: range
    # Every procedure meets the same errors, so they are drawn once.
    _normals: dict[tuple[Key, tuple[int, ...]], Floats] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def uniform(self, key: Key, shape: tuple[int, ...] = ()) -> Floats:
        """[replicate, *shape], strictly between 0 and 1."""
        parts = (key,) if isinstance(key, str) else key
        name = repr([str(part) for part in (self.seed, *parts)])
        stream = np.random.PCG64(int.from_bytes(hashlib.sha256(name.encode()).digest()[:16]))
        stream.advance(self.replicates.start * prod(shape))
        bits = stream.random_raw((len(self.replicates), *shape))
        return ((bits >> np.uint64(12)) + 0.5) / 2.0**52

    def normal(self, key: Key, shape: tuple[int, ...] = ()) -> Floats:
        if prod(shape) > MOST_KEPT:
            return ndtri(self.uniform(key, shape))
        if (key, shape) not in self._normals:
            self._normals[key, shape] = ndtri(self.uniform(key, shape))
        return self._normals[key, shape].copy()

    def lognormal(self, key: Key, sd: Floats | float, shape: tuple[int, ...] = ()) -> Floats:
        """With a mean of 1."""
        return np.exp(sd * self.normal(key, shape) - np.square(sd) / 2)

    def parameter(self, key: Key, setting: float | Prior) -> Floats:
        """[replicate] a draw from the prior, or the fixed value."""
        if isinstance(setting, Prior):
            return np.asarray(setting.quantile(self.uniform(key)), dtype=float)
        return np.full(len(self.replicates), float(setting))


def persist(previous: Floats, fresh: Floats, autocorrelation: Floats | float) -> Floats:
    """The next value of an AR(1) series whose stationary spread is that of `fresh`."""
    return autocorrelation * previous + np.sqrt(1 - np.square(autocorrelation)) * fresh
