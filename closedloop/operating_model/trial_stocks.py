"""One area's stock at the start of a year, on which any number of catches can be tried.

It has the equations of a population, but no random errors and no change in its biology or fleets.
Arrays are [replicate] unless noted, and removals are [replicate, fishing fleet].
"""

from copy import copy, deepcopy
from typing import Protocol

import numpy as np

from closedloop.operating_model.populations.age_kernels import age_replicates, as_cells
from closedloop.operating_model.populations.base import Population
from closedloop.operating_model.populations.fisheries import Year, fishery_of
from closedloop.operating_model.populations.kinds import make_population
from closedloop.outlook import Outcome
from conditioning.data.stock_settings import StockSettings
from conditioning.dynamics.mean_fishing import instantaneous_rate, mean_fishing_mortality
from conditioning.dynamics.per_recruit_at_age import spawning_per_recruit
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, Stock
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Floats, ratio_or


class TrialStock(Protocol):
    @property
    def biomass(self) -> Floats:
        """Exploitable."""

    @property
    def unfished_per_recruit(self) -> Floats:
        """Female SSB, for the whole stock if it has no recruits."""

    def at(self, removals: Floats, outcomes: tuple[Outcome, ...]) -> list[Floats]: ...

    def survivors(self, removals: Floats) -> "TrialStock":
        """At the start of the next year, without its recruits."""

    def with_recruits(self, recruits: Floats) -> "TrialStock": ...


def trial_stock(stock: Stock, quoting: StockSettings) -> TrialStock:
    if isinstance(stock, AgeStock):
        return AgesOnTrial(stock, quoting)
    return _PooledOnTrial(make_population(stock, Randomness(0, range(0))))


class AgesOnTrial:
    def __init__(self, stock: AgeStock, quoting: StockSettings) -> None:
        self._stock, self._quoting, self._fishery = stock, quoting, fishery_of(stock)
        self.numbers = np.nan_to_num(as_cells(stock.numbers))
        self._counts, self._bycatch = as_cells(stock.removal_weight), stock.bycatch_rate
        self._fecundity = as_cells(stock.weight * stock.spawning_fraction)
        self._exploitable = as_cells(np.multiply(*stock.landings(stock.reference_fleet)))
        self._sex_shares = np.array(stock.sex_shares, dtype=float, order="C")
        natural = stock.natural_mortality
        self._to_spawning = as_cells(np.exp(-natural * stock.shares_before_spawning[1]))

    @property
    def biomass(self) -> Floats:
        return (self.numbers * self._exploitable).sum(axis=1)

    @property
    def unfished_per_recruit(self) -> Floats:
        return self._per_recruit(np.exp(-self._fishery.natural), self._to_spawning)

    def _year(self, removals: Floats) -> Year:
        return self._fishery.fish(self.numbers, removals, self._counts, self._bycatch)

    def at(self, removals: Floats, outcomes: tuple[Outcome, ...]) -> list[Floats]:
        year = self._year(removals)
        return [self._outcome(year, name) for name in outcomes]

    def _outcome(self, year: Year, name: Outcome) -> Floats:
        stock = self._stock
        if name == "taken":
            return year.taken.sum(axis=1)
        if name == "fishing":
            return self._fishing(year)
        reached = self._reach_spawning(year)
        if name == "ratio":
            return self._per_recruit(year.survival, reached) / self.unfished_per_recruit
        females = (self.numbers * reached * self._fecundity).sum(axis=1)
        if name == "spawning":
            return females
        if stock.mature_males is None:
            return females * stock.both_sexes_ratio
        males = as_cells(stock.weight * stock.male_spawning_fraction)
        return females + (self.numbers * reached * males).sum(axis=1)

    def _fishing(self, year: Year) -> Floats:
        stock, span = self._stock, self._quoting.mean_fishing_ages
        if span is None:
            return year.fishing.max(axis=1)
        fishing, numbers = (x.reshape(stock.numbers.shape) for x in (year.fishing, self.numbers))
        weights = self._quoting.mean_fishing_weights
        return mean_fishing_mortality(fishing, numbers, stock.weight, stock.ages, span, weights)

    def _reach_spawning(self, year: Year) -> Floats:
        if (before := self._stock.before_spawning) is None:
            return year.present(self._stock.spawning_timing, is_before=True)
        return self._to_spawning * np.exp(-as_cells(before.fishing) * year.fishing)

    def _per_recruit(self, survival: Floats, reached: Floats) -> Floats:
        stages = np.stack([np.ones_like(survival), survival], axis=1)
        spared = np.zeros_like(stages[:, 1:])
        return spawning_per_recruit(self._sex_shares, stages, spared, 0, reached * self._fecundity)

    def per_fish(self, removals: Floats) -> Floats:
        """[survival, catch or female SSB, replicate, cell] for each fish at the start."""
        year, landed = self._year(removals), self._fishery.selectivity * self._counts
        by_fleet = enumerate(year.rate.T)
        catch = sum(rate[:, None] * year.exposure(at) * landed[:, at] for at, rate in by_fleet)
        return np.array([year.survival, catch, self._reach_spawning(year) * self._fecundity])

    def survivors(self, removals: Floats) -> "AgesOnTrial":
        later = copy(self)
        later.numbers = self.numbers * self._year(removals).survival
        age_replicates(later.numbers, self._stock.ages.size)
        return later

    def with_recruits(self, recruits: Floats) -> "AgesOnTrial":
        later = copy(self)
        later.numbers = self.numbers.copy()
        later.numbers[:, :: self._stock.ages.size] += recruits[:, None] * self._sex_shares
        return later


class _PooledOnTrial:
    """A stock without ages, which spawns before it is fished."""

    def __init__(self, population: Population) -> None:
        self._population = population

    @property
    def biomass(self) -> Floats:
        return self._population.exploitable_biomass

    @property
    def unfished_per_recruit(self) -> Floats:
        return self._population.unfished_spawning_per_recruit()

    def _copy(self) -> Population:
        stock = self._population.stock
        return deepcopy(self._population, {id(stock): stock})

    def at(self, removals: Floats, outcomes: tuple[Outcome, ...]) -> list[Floats]:
        taken = self._copy().fish(removals).taken
        return [self._outcome(taken, name) for name in outcomes]

    def _outcome(self, taken: Floats, name: Outcome) -> Floats:
        population, stock = self._population, self._population.stock
        if name == "taken":
            return taken.sum(axis=1)
        if name == "ratio":
            return population.spawning_per_recruit(taken) / self.unfished_per_recruit
        if name == "fishing":
            rate = ratio_or(taken.sum(axis=1), self.biomass, 0.0)
            if isinstance(stock, DelayDifferenceStock):  # whose catch comes at mid-year
                return instantaneous_rate(rate * np.exp(stock.natural_mortality / 2))
            return rate
        females = population.spawning_biomass
        return females if name == "spawning" else population.both_sexes(females)

    def survivors(self, removals: Floats) -> "_PooledOnTrial":
        later = self._copy()
        later.fish(removals)
        return _PooledOnTrial(later)

    def with_recruits(self, recruits: Floats) -> "_PooledOnTrial":
        later = self._copy()
        later.recruit(recruits, recruits)
        return _PooledOnTrial(later)
