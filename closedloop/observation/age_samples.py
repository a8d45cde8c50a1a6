"""Samples of ages, as read with ageing error."""

import math

import numpy as np
from scipy.special import softmax

from conditioning.data.stock_data import StockData
from conditioning.models.parts.composition_data import NOMINAL_SIZE, ageing_error
from conditioning.operating.process_settings import AgeObservation
from conditioning.operating.randomness import Key, Randomness
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled


class AgeSampler:
    """One series in one area."""

    def __init__(
        self,
        error: AgeObservation,
        method: str | None,
        data: StockData,
        series: str,
        ages: tuple[Integers, Integers],
    ) -> None:
        """`ages` are the stock's own, and the classes into which samples are pooled. The method of
        reading is by default that of the latest real sample."""
        true_ages, classes = ages
        self._sd, self._size = error.sd or 0.0, error.sample_size
        methods = data.ages[data.ages["series"] == series].sort_values("year")["method"]
        method = methods.iloc[-1] if method is None and len(methods) else method
        rows = data.ageing_error[data.ageing_error["method"] == method]
        read, chances = true_ages, np.eye(len(true_ages))
        if len(rows):
            read, chances = ageing_error(rows, true_ages)
        self._reading = chances @ (np.clip(read, classes[0], classes[-1])[:, None] == classes)

    def sample(self, numbers: Floats, randomness: Randomness, key: Key) -> Floats:
        """Counts [replicate, age class] from numbers [replicate, age]; NaN if there are no fish."""
        read = np.einsum("ra,ac->rc", numbers, self._reading)
        present = read.any(axis=1, keepdims=True)
        read = np.where(present, read, 1.0)
        if self._size is not None:
            counts = multinomial(read, self._size, randomness.uniform(key, read.shape[1:]))
        else:
            with np.errstate(divide="ignore"):
                logs = np.log(read) + self._sd * randomness.normal(key, read.shape[1:])
            counts = NOMINAL_SIZE * softmax(logs, axis=1)
        return np.where(present, counts, np.nan)


@compiled
def multinomial(weights: Floats, size: int, uniform: Floats) -> Floats:
    """Counts [replicate, class], from exactly one uniform number for each."""
    counts, classes = np.zeros(weights.shape), weights.shape[1]
    for i in range(weights.shape[0]):
        left = size
        for now in range(classes):
            rest = 0.0
            for later in range(now, classes):
                rest += weights[i, later]
            if left > 0 and weights[i, now] > 0:
                drawn = _binomial(left, weights[i, now] / rest, uniform[i, now])
                counts[i, now] = drawn
                left -= drawn
    return counts


@compiled
def _binomial(trials: int, chance: float, uniform: float) -> int:
    """By inversion, starting far enough below the mean that nothing is lost."""
    if chance >= 1 - 1e-15:
        return trials
    if chance <= 0:
        return 0
    mean = trials * chance
    count = max(0, int(mean - 8 * math.sqrt(mean * (1 - chance)) - 12))
    log_mass = count * math.log(chance) + (trials - count) * math.log1p(-chance)
    if count > 0:
        ways = math.lgamma(count + 1.0) + math.lgamma(trials - count + 1.0)
        log_mass += math.lgamma(trials + 1.0) - ways
    mass = math.exp(log_mass)
    total = mass
    while total < uniform and count < trials and (count < mean or mass > 1e-18):
        mass *= chance / (1 - chance) * (trials - count) / (count + 1)
        total += mass
        count += 1
    return count
