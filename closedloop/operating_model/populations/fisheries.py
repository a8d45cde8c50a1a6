"""One year's fishing of an assembled stock, in pulses or continuously.

Arrays are [replicate, cell], or [replicate, fishing fleet, cell] for those of fleets.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from closedloop.operating_model.populations.age_kernels import as_cells, fish_replicates
from closedloop.operating_model.populations.continuous_kernels import fish_all_year
from conditioning.dynamics.baranov import exposure_of
from conditioning.dynamics.catch import bounded_fractions, timetable
from conditioning.dynamics.mean_fishing import instantaneous_rate
from conditioning.models.stocks.stocks import AgeStock
from conditioning.support.arrays import Floats, Integers, ratio_or


@dataclass(frozen=True)
class Year(ABC):
    """What becomes of each fish that is there at the start."""

    taken: Floats  # [replicate, fishing fleet]
    rate: Floats  # likewise: F, or the harvest rate of a pulse
    survival: Floats

    @abstractmethod
    def present(self, timing: float, is_before: bool = False) -> Floats:
        """The share that is alive. It is halfway through a pulse at that time, or before it."""

    @abstractmethod
    def exposure(self, fleet: int) -> Floats:
        """The share that the fleet kills, over its rate and its selectivity."""

    @property
    @abstractmethod
    def fishing(self) -> Floats:
        """F, of all fleets together."""


class Fishery(ABC):
    def __init__(self, stock: AgeStock) -> None:
        self.natural = as_cells(stock.natural_mortality)
        self.selectivity = as_cells(stock.selectivity[:, : len(stock.fishing_fleets)])

    @abstractmethod
    def fish(self, numbers: Floats, removals: Floats, counts: Floats, bycatch: Floats) -> Year:
        """Each fish killed `counts` so much towards the removals. `bycatch` is F by fleet."""

    @abstractmethod
    def catch_per_rate(self, numbers: Floats, rates: Floats, counts: Floats) -> Floats:
        """[replicate, fishing fleet] the removals of a year at these rates, over those rates."""


@dataclass(frozen=True)
class _ContinuousYear(Year):
    total: Floats
    mean: Floats
    natural: Floats

    @property
    def fishing(self) -> Floats:
        return self.total - self.natural

    def present(self, timing: float, is_before: bool = False) -> Floats:
        return self.mean if np.isnan(timing) else np.exp(-timing * self.total)

    def exposure(self, fleet: int) -> Floats:
        return self.mean


class ContinuousFishery(Fishery):
    def fish(self, numbers: Floats, removals: Floats, counts: Floats, bycatch: Floats) -> Year:
        arrays = numbers, self.natural, self.selectivity, counts, removals, bycatch
        fished = fish_all_year(*(np.array(one, float, order="C") for one in arrays))
        return _ContinuousYear(*fished, self.natural)

    def catch_per_rate(self, numbers: Floats, rates: Floats, counts: Floats) -> Floats:
        total = self.natural + (rates[..., None] * self.selectivity).sum(axis=1)
        exposed = numbers * exposure_of(total, np)
        return (exposed[:, None] * self.selectivity * counts).sum(axis=2)


@dataclass(frozen=True)
class _PulsedYear(Year):
    fishery: "PulsedFishery"
    harvested: Floats  # [replicate, stage, cell]

    @property
    def fishing(self) -> Floats:
        return instantaneous_rate(self.harvested).sum(axis=1)

    def present(self, timing: float, is_before: bool = False) -> Floats:
        alive = np.exp(-timing * self.fishery.natural)
        for stage, time in enumerate(self.fishery.timetable.times):
            if elapsed := np.heaviside(timing - time, 0.0 if is_before else 0.5):
                alive *= 1 - elapsed * self.harvested[:, stage]
        return alive

    def exposure(self, fleet: int) -> Floats:
        times, stages, _ = self.fishery.timetable
        together = self.rate * (stages == stages[fleet])
        nominal = np.einsum("rf,rfc->rc", together, self.fishery.selectivity)
        cut = ratio_or(self.harvested[:, stages[fleet]], nominal, 1.0)
        return cut * self.present(times[stages[fleet]], is_before=True)


class PulsedFishery(Fishery):
    def __init__(self, stock: AgeStock) -> None:
        super().__init__(stock)
        self.timetable = timetable(stock.timing[0, : len(stock.fishing_fleets)])
        self._survival = np.ascontiguousarray(self.timetable.survival(self.natural))

    def fish(self, numbers: Floats, removals: Floats, counts: Floats, bycatch: Floats) -> Year:
        abundance, rate = np.empty_like(self._survival), np.empty(removals.shape)
        harvested = np.empty_like(self._survival[:, 1:], order="C")
        taken = fish_replicates(
            np.ascontiguousarray(numbers), self._survival, self.timetable.stage, self.selectivity,
            counts, np.ascontiguousarray(removals), abundance, harvested, rate,
        )  # fmt: skip
        survival = np.exp(-self.natural) * (1 - harvested).prod(axis=1)
        return _PulsedYear(taken, rate, survival, self, harvested)

    def catch_per_rate(self, numbers: Floats, rates: Floats, counts: Floats) -> Floats:
        stages = self.timetable.stage
        return selected_at_pulses(numbers, self._survival, stages, self.selectivity, counts, rates)


def selected_at_pulses(
    numbers: Floats,
    survival: Floats,
    stages: Integers,
    selectivity: Floats,
    counts: Floats,
    rates: Floats,
) -> Floats:
    """[replicate, fishing fleet] the biomass that each fleet meets, if all fish at these rates."""
    selected = np.empty_like(rates)
    for stage in range(stages.max() + 1):
        numbers, fleets = numbers * survival[:, stage], np.flatnonzero(stages == stage)
        met = selectivity[:, fleets]
        selected[:, fleets] = (numbers[:, None] * met * counts[:, fleets]).sum(axis=2)
        numbers = numbers * (1 - bounded_fractions((rates[:, fleets, None] * met).sum(axis=1)))
    return selected


def fishery_of(stock: AgeStock) -> Fishery:
    return ContinuousFishery(stock) if stock.is_continuous else PulsedFishery(stock)
