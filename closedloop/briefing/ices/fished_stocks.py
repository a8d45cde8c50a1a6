"""Many copies of one stock, each fished at its own F in each year. Arrays are [copy]."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from closedloop.operating_model.populations.delay_difference import DelayDifferencePopulation
from closedloop.operating_model.trial_stocks import AgesOnTrial
from conditioning.data.stock_settings import StockSettings
from conditioning.dynamics.ageing import grow_older
from conditioning.dynamics.per_recruit import HIGHEST_LEVEL
from conditioning.models.stocks.stocks import (
    AgeStock,
    DelayDifferenceStock,
    RecruitedStock,
    select_draws,
)
from conditioning.operating.randomness import Randomness
from conditioning.reference_points.per_recruit import age_per_recruit_of
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled

LEVELS = HIGHEST_LEVEL * np.linspace(0, 1, 300) ** 2  # of fishing, between which all is linear


class FishedStock(Protocol):
    fishing: Floats  # [level] F as the study reports it

    def start(self, fishing: Floats, recruits: float) -> None:
        """Make the copies, at the start of a year and before its recruits."""

    def recruit(self, recruits: Floats) -> None: ...

    def spawning(self) -> Floats:
        """If the last F were repeated."""

    def fish(self, fishing: Floats) -> tuple[Floats, Floats]:
        """The year's catch and SSB. The survivors go on to the next year."""


def fished_stock(stock: RecruitedStock, quoting: StockSettings) -> FishedStock:
    """`stock` has one draw."""
    if isinstance(stock, AgeStock):
        return _Ages(stock, quoting)
    if not isinstance(stock, DelayDifferenceStock):
        raise TypeError(f"a {type(stock).__name__} cannot be fished at an F")
    return _DelayDifference(stock)


class _Ages:
    """At each F, the fleets' rates are those that keep their shares of the catch in equilibrium."""

    def __init__(self, stock: AgeStock, quoting: StockSettings) -> None:
        rows, curve = np.zeros(LEVELS.size, dtype=np.int64), age_per_recruit_of(stock)
        each = replace(select_draws(stock, rows), numbers=curve.numbers(LEVELS, rows))
        removals = curve.at(LEVELS, rows).catch[:, None] * each.removal_shares
        trial = AgesOnTrial(each, quoting)
        self.fishing = np.maximum.accumulate(trial.at(removals, ("fishing",))[0])
        self._survival, self._catch, self._spawning = trial.per_fish(removals)
        self._equilibrium, self._ages, self._sexes = (
            trial.numbers,
            stock.ages.size,
            stock.sex_shares,
        )

    def _place(self, fishing: Floats) -> Floats:
        return np.interp(fishing, self.fishing, np.arange(LEVELS.size))

    def start(self, fishing: Floats, recruits: float) -> None:
        self._at = self._place(fishing)
        self._numbers = recruits * self._equilibrium[self._at.astype(int)]

    def recruit(self, recruits: Floats) -> None:
        self._numbers[:, :: self._ages] = recruits[:, None] * self._sexes

    def spawning(self) -> Floats:
        return _total(self._numbers, self._at, self._spawning)

    def fish(self, fishing: Floats) -> tuple[Floats, Floats]:
        self._at = self._place(fishing)
        found = _total(self._numbers, self._at, self._catch), self.spawning()
        _survive(self._numbers, self._at, self._survival, self._ages)
        return found


@compiled
def _total(numbers: Floats, place: Floats, table: Floats) -> Floats:
    """The sum over cells of `table` [level, cell] for each fish, at a place between its rows."""
    totals = np.zeros(place.size)
    for copy in range(place.size):
        row = min(int(place[copy]), len(table) - 2)
        below, above = 0.0, 0.0
        for cell in range(table.shape[1]):
            below += numbers[copy, cell] * table[row, cell]
            above += numbers[copy, cell] * table[row + 1, cell]
        totals[copy] = below + (place[copy] - row) * (above - below)
    return totals


@compiled
def _survive(numbers: Floats, place: Floats, survival: Floats, ages: int) -> None:
    for copy in range(place.size):
        row = min(int(place[copy]), len(survival) - 2)
        part = place[copy] - row
        for cell in range(survival.shape[1]):
            numbers[copy, cell] *= (1 - part) * survival[row, cell] + part * survival[row + 1, cell]
        grow_older(numbers[copy], ages)


class _DelayDifference:
    def __init__(self, stock: DelayDifferenceStock) -> None:
        self._stock, self.fishing = stock, LEVELS

    def start(self, fishing: Floats, recruits: float) -> None:
        copies = select_draws(self._stock, np.zeros(fishing.size, dtype=np.int64))
        self._population = DelayDifferencePopulation(copies, Randomness(0, range(0)))

    def recruit(self, recruits: Floats) -> None:
        self._population.recruit(recruits, recruits)

    def spawning(self) -> Floats:
        return self._population.spawning_biomass

    def fish(self, fishing: Floats) -> tuple[Floats, Floats]:
        rate = -np.expm1(-fishing) * np.exp(-self._stock.natural_mortality / 2)
        fished = self._population.fish((rate * self._population.exploitable_biomass)[:, None])
        return fished.taken[:, 0], fished.spawning_biomass
