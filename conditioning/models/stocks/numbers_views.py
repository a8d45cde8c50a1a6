"""How a series of catch or survey numbers at age sees a stock in the projected years."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from conditioning.data.stock_data import COMBINED
from conditioning.models.stocks.stocks import LastErrors
from conditioning.support.arrays import Floats, Integers


class Cell(NamedTuple):
    sex: str
    age: int
    last_age: int


@dataclass(frozen=True, kw_only=True)
class NumbersView:
    """A cell's number is catchability * (the fish in it that are met or caught) ** power, times a
    lognormal error with a median of 1."""

    cells: tuple[Cell, ...]
    timing: float  # as in a `View`
    has_curve: bool  # it is a survey that meets only the fish that its selectivity gives
    catchability: Floats  # [draw, cell]
    power: Floats  # [draw, cell]
    spread: Floats  # [draw, cell, cell] the log errors, from standard normals
    weight: Floats | None = None  # [draw, cell] of each fish in a survey's aggregate index
    last_errors: LastErrors | None = None

    @property
    def first_ages(self) -> Integers:
        return np.array([cell.age for cell in self.cells])

    def members(self, sexes: int, ages: Integers) -> Floats:
        """[cell, sex, age] 1 for the fish that each holds."""
        names = ("female", "male") if sexes == 2 else (COMBINED,)
        return np.array(
            [
                np.outer(
                    [sex in (name, COMBINED) for name in names], (ages >= age) & (ages <= last)
                )
                for sex, age, last in self.cells
            ],
            dtype=float,
        )

    def in_cells(self, fish: Floats, ages: Integers) -> Floats:
        """[draw, cell] from [draw, sex, age]."""
        return np.einsum("rsa,csa->rc", fish, self.members(fish.shape[1], ages))

    def expected(self, in_cells: Floats) -> Floats:
        return self.catchability * in_cells**self.power
