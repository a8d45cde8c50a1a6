"""High and low regimes of recruitment, which all areas share."""

import numpy as np
from scipy.special import expit

from conditioning.operating.process_settings import Regimes
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Floats


def switching_chances(settings: Regimes) -> Floats:
    """The chance that a regime ends after its first year, its second, and so on. The last is 1."""
    if settings.kind == "alternating":
        length = np.arange(1, settings.longest + 1)
        return (length >= settings.shortest) / (settings.longest - length + 1)
    length = np.arange(1, int(settings.midpoint + 40 * settings.scale) + 1)
    return np.append(expit((length - settings.midpoint) / settings.scale), 1.0)


class RegimeSequence:
    """The first regime is already as old as one met in a random year would be."""

    def __init__(self, settings: Regimes, randomness: Randomness) -> None:
        self._chances, self._randomness = switching_chances(settings), randomness
        self._levels = np.array([1, settings.ratio]) * 2 / (1 + settings.ratio)
        lasting = np.cumprod(np.append(1, 1 - self._chances[:-1]))
        state, age = randomness.uniform("first regime", (2,)).T
        self._past_years = np.searchsorted(lasting.cumsum()[:-1] / lasting.sum(), age)
        self.high = state < {"high": 1, "low": 0, "random": 0.5}[settings.start]

    def step(self, year: int) -> Floats:
        """This year's multiplier of recruitment, whose long-run mean is 1."""
        multiplier = self._levels[self.high.astype(int)]
        ends = self._randomness.uniform(("regime", year)) < self._chances[self._past_years]
        self.high = self.high ^ ends
        self._past_years = np.where(ends, 0, self._past_years + 1)
        return multiplier
