"""Stock Synthesis's growth curve, turned into mean length, weight and fecundity at age."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from conditioning.importers.synthesis.control_biology import Biology
from conditioning.importers.synthesis.data_file import DataFile
from conditioning.importers.synthesis.parameters import Line
from conditioning.support.arrays import Floats

_LEGACY_DECAY = 0.2  # of numbers within the plus group


def sex_values(lines: list[list[Line]], sex: int, offsets: int) -> Floats:
    """A sex's parameters, where the males' may be logs of ratios to the females'."""
    female, own = (np.array([line.value for line in lines[index]]) for index in (0, sex))
    if sex == 0:
        return female
    if offsets > 1:
        return female * np.exp(own)
    return np.where([line.value == 0 and not line.estimated for line in lines[sex]], female, own)


@dataclass(frozen=True)
class Growth:
    """One sex's. `time` is a fraction of the year."""

    data: DataFile
    biology: Biology
    sex: int

    @property
    def parameters(self) -> Floats:
        values = sex_values(self.biology.growth, self.sex, self.biology.offsets)
        if self.biology.offsets == 3:
            values[-1] = values[-2] * np.exp(self.biology.growth[self.sex][-1].value)
        return values

    @property
    def middles(self) -> Floats:
        """Of the population's length bins."""
        widths = np.diff(self.data.length_edges)
        return self.data.length_edges + np.append(widths, widths[-1]) / 2

    def length(self, time: float) -> Floats:
        young, old, rate, power = self.parameters[:4]
        power = power if self.biology.growth_model == 2 else 1.0
        first_age, second_age = self.biology.growth_ages
        reach = 1.0 if second_age == 999 else 1 - np.exp(-rate * (second_age - first_age))
        limit = young**power + (old**power - young**power) / reach

        def grown(start: Floats, years: Floats | float) -> Floats:
            return (limit + (start**power - limit) * np.exp(-rate * years)) ** (1 / power)

        ages = np.arange(self.data.oldest + 1) + time
        length = grown(young, ages - first_age)
        smallest = self.data.length_edges[0]
        length = np.where(
            ages < first_age, smallest + (young - smallest) * ages / first_age, length
        )
        decay, further = self.biology.plus_group_decay, np.arange(self.data.oldest + 1.0)
        oldest = grown(young, self.data.oldest - first_age)
        if decay == -999:
            sizes = oldest + (limit ** (1 / power) - oldest) * further / self.data.oldest
            length[-1] = grown(_mean(sizes, np.exp(-_LEGACY_DECAY * further)), time)
        elif decay > 0:
            length[-1] = grown(_mean(grown(oldest, further), np.exp(-decay * further)), time)
        return length

    def length_sd(self, time: float) -> Floats:
        young, old, *_, young_spread, old_spread = self.parameters
        first_age, second_age = self.biology.growth_ages
        length, pattern = self.length(time), self.biology.spread_pattern
        ages = np.arange(self.data.oldest + 1) + time
        if pattern in (0, 2):
            progress = (length - young) / (old - young)
        else:
            progress = (ages - first_age) / (min(second_age, self.data.oldest) - first_age)
        spread = young_spread + (old_spread - young_spread) * np.clip(progress, 0, 1)
        return (spread if pattern in (2, 3) else spread * length) + self.biology.added_sd

    def key(self, time: float) -> Floats:
        """[age, length bin] proportions. The end bins take the tails."""
        distance = self.data.length_edges[1:] - self.length(time)[:, None]
        return np.diff(ndtr(distance / self.length_sd(time)[:, None]), prepend=0, append=1)

    def weight_at_length(self) -> Floats:
        scale, power = sex_values(self.biology.weight, self.sex, 1)
        return scale * self.middles**power

    def weight(self, time: float, selected: Callable[[Floats], Floats] | None = None) -> Floats:
        """Mean weight at age, of all fish or of those that a gear selects by length."""
        key = self.key(time) * (selected(self.middles) + 1e-12 if selected else 1.0)
        return key @ self.weight_at_length() / key.sum(axis=1)

    def fecundity(self, time: float) -> Floats:
        """Spawning output per female at age."""
        biology, length, weight = self.biology, self.middles, self.weight_at_length()
        half, slope, first, second = (line.value for line in biology.reproduction)
        if biology.maturity_option == 4:
            return biology.given_maturity
        eggs = [
            weight * (first + second * weight),
            first * length**second,
            first * weight**second,
            first + second * length,
            first + second * weight,
        ][biology.fecundity_option - 1]
        ages = np.arange(self.data.oldest + 1)
        by_length = {1: expit(-slope * (length - half)), 6: biology.given_maturity}
        by_age = {2: expit(-slope * (ages - half)), 3: biology.given_maturity}
        output = self.key(time) @ (eggs * by_length.get(biology.maturity_option, 1.0))
        mature = (ages >= biology.first_mature_age) | (biology.maturity_option == 3)
        return output * by_age.get(biology.maturity_option, 1.0) * mature


def _mean(values: Floats, weights: Floats) -> Floats:
    return values @ weights / weights.sum()
