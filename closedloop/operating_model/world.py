"""The true state of a chunk of replicates in every area, and its step from year to year."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from closedloop.operating_model.changes import ChangingStock
from closedloop.operating_model.movement import drawn_matrix, move, movement_matrix
from closedloop.operating_model.populations.base import Population
from closedloop.operating_model.populations.kinds import make_limitable, make_population
from closedloop.operating_model.recruitment import Recruitment, SpawningGroup, spawning_groups
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
from conditioning.models.stocks.stocks import RecruitedStock, Stock
from conditioning.models.stocks.twin import padded
from conditioning.operating.model import OperatingModel
from conditioning.operating.year_in_hand import a_year_earlier
from conditioning.support.arrays import Booleans, Floats


@dataclass(frozen=True)
class Start:
    """Where every procedure starts from. A stated stock has yet to live through its history."""

    stocks: tuple[Stock, ...]
    groups: Sequence[SpawningGroup]
    past_scale: Floats | None = None  # [replicate] multiplies a stated stock's removals table
    steady: Booleans | bool = False  # replicates whose stated history has mean recruitment

    @classmethod
    def of(cls, model: OperatingModel, stocks: tuple[Stock, ...]) -> "Start":
        settings = model.settings
        stated = settings.is_stated
        return cls(*spawning_groups(stocks, settings.recruitment, model.randomness, stated))


class FishedYear(NamedTuple):
    taken: list[Floats]  # by area, [replicate, fishing fleet]
    spawning_biomass: Floats  # [replicate, area]
    spawning_potential_ratio: Floats  # [replicate, area]
    quoted: dict[str, Floats]  # likewise: mean F and SSB of both sexes, if the study asks for them


class World:
    """Arrays are [replicate, area] unless noted. Each year is `fish` and then `advance`."""

    def __init__(self, model: OperatingModel, start: Start) -> None:
        self.model = model
        settings, randomness, stocks = model.settings, model.randomness, start.stocks
        self.year = int(stocks[0].years[-1])
        make = make_limitable if model.size_limit else make_population
        self.populations = [make(stock, randomness) for stock in stocks]
        self.stocks = stocks  # as the projection starts, under any size limit
        self.recruitment = Recruitment(start.groups, settings.recruitment, randomness)
        self.recruitment.bycatch = settings.recruitment.past_bycatch
        self.recruitment.steady = start.steady
        self._changing: dict[int, ChangingStock] = {}  # by area, once the projection has begun
        self._movement = None
        if isinstance(settings.movement, str):
            assert model.movement is not None
            self._movement = drawn_matrix(model.movement, randomness)
        elif settings.movement:
            self._movement = movement_matrix(settings.movement, model.data.areas, randomness)
        self.recruits = self.by_area(_last_recruits)
        self.earlier_recruits: list[Floats] = []  # of each year that it has lived through
        self.unfished_spawning_biomass = self.by_area(lambda p: p.stock.unfished_spawning_biomass)
        # [fished or unfished, replicate, area] for each past year
        years = max(len(stock.years) for stock in stocks)
        past = np.array([[padded(one, years) for one in _past_spawners(stock)] for stock in stocks])
        *self._spawners, self._expected_spawners = past.transpose(3, 1, 2, 0)

    def by_area(self, quantity: Callable[[Population], Floats]) -> Floats:
        table = np.empty((len(self.model.replicates), len(self.populations)))
        for area, population in enumerate(self.populations):
            table[:, area] = quantity(population)
        return table

    @property
    def spawning_biomass(self) -> Floats:
        return self.by_area(lambda population: population.spawning_biomass)

    @property
    def exploitable_biomass(self) -> Floats:
        return self.by_area(lambda population: population.exploitable_biomass)

    @property
    def dynamic_unfished_spawning_biomass(self) -> Floats:
        return self.by_area(lambda population: population.dynamic_unfished_spawning_biomass)

    @property
    def earlier_spawners(self) -> list[Floats]:
        """Of each year that has been fished, with the fitted ones."""
        return [fished for fished, _ in self._spawners]

    def of_both_sexes(self, females: Floats) -> dict[str, Floats]:
        """This year's spawning biomass by its name, or nothing if the study does not ask for it."""
        if not self.model.data.stock.shows_both_sexes:
            return {}
        pairs = zip(self.populations, females.T, strict=True)
        return {BOTH_SEXES: np.column_stack([one.both_sexes(own) for one, own in pairs])}

    @property
    def spawns_after_fishing(self) -> bool:
        """If so, a year's spawning biomass is not known until it has been fished."""
        return any(population.spawns_after_fishing for population in self.populations)

    def in_hand(self) -> tuple["World", list[Floats]]:
        """Before the projection: a copy at the start of the year in hand, which is only fit to be
        fished and observed, and that year's removals by area."""
        stocks, removals = zip(*(a_year_earlier(x.stock) for x in self.populations), strict=True)
        earlier = copy(self)
        earlier.populations = [make_population(one, self.model.randomness) for one in stocks]
        earlier.year -= 1
        return earlier, list(removals)

    def start_projection(self) -> None:
        """Begin the hypotheses that hold only from the first projected year."""
        settings = self.model.settings
        self.recruitment.bycatch, self.recruitment.steady = settings.recruitment.bycatch, False
        for population in self.populations:
            population.start_errors(settings.process_errors)
            population.start_growth(settings.growth, self.model.area_data[population.stock.area])
        if limit := self.model.size_limit:
            self.stocks = tuple(population.impose(limit) for population in self.populations)
        changing = (ChangingStock(self.model, one.stock) for one in self.populations)
        self._changing = {area: one for area, one in enumerate(changing) if one.courses}
        self._change()

    @property
    def is_changing(self) -> bool:
        """Whether a hypothesis moves M, maturity or selectivity from the first projected year."""
        return bool(self._changing)

    def _change(self) -> None:
        for area, changing in self._changing.items():
            self.populations[area].change(changing.step(self.year))

    def fish(self, removals: Sequence[Floats]) -> FishedYear:
        """`removals` are by area, [replicate, fishing fleet]."""
        unfished = self.dynamic_unfished_spawning_biomass
        pairs = zip(self.populations, removals, strict=True)
        fished, ratios = zip(
            *(one.fish_with_ratio(intended) for one, intended in pairs), strict=True
        )
        spawning = np.column_stack([result.spawning_biomass for result in fished])
        self._spawners.append(np.array([spawning, unfished]))
        if late := [at for at, one in enumerate(self.populations) if one.recruits_late]:
            ratio = self.recruitment.revision(self._expected_spawners[0], spawning)
            self.recruits = self.recruits.copy()
            for area in late:
                self.recruits[:, area] *= ratio[:, area]
                self.populations[area].revise_recruits(ratio[:, area])
        quoted, stock = self.of_both_sexes(spawning), self.model.data.stock
        if stock.mean_fishing_ages:
            quoted[MEAN_F] = self.by_area(lambda one: one.mean_fishing_mortality(stock))
        taken = [result.taken for result in fished]
        return FishedYear(taken, spawning, np.column_stack(ratios), quoted)

    def outside_limit(self) -> dict[str, Floats]:
        """The dead discards and bycatch of the year just fished, where any area has them."""
        by_area = [population.outside_limit() for population in self.populations]
        nothing = np.zeros(len(self.model.replicates))
        names = dict.fromkeys(name for one in by_area for name in one)
        return {
            name: np.column_stack([one.get(name, nothing) for one in by_area]) for name in names
        }

    def advance(self) -> None:
        """Grow, move and recruit, to the start of the next year."""
        for population in self.populations:
            population.grow(self.year)
        if self._movement is not None:
            move(self._movement, [population.movable() for population in self.populations])
        self.year += 1
        self._change()
        self.earlier_recruits.append(self.recruits)
        if not self.recruitment.groups:
            return
        now = self._spawners[-1]  # read only by a curve without a lag
        if any(group.curve.lag == 0 for group in self.recruitment.groups):
            now = np.stack([self.spawning_biomass, self.dynamic_unfished_spawning_biomass])
        self._expected_spawners = now
        self.recruits, unfished = self.recruitment.step(self.year, [*self._spawners, now])
        for area, population in enumerate(self.populations):
            population.recruit(self.recruits[:, area], unfished[:, area])


def _last_recruits(population: Population) -> Floats:
    stock = population.stock
    if isinstance(stock, RecruitedStock):
        return stock.recruitment[:, -1]
    return np.full(len(stock.draws), np.nan)


def _past_spawners(stock: Stock) -> tuple[Floats, Floats]:
    """The stock's and its twin's. A stock without the second has no curve or no past."""
    twin = stock.dynamic_unfished_spawning_biomass if isinstance(stock, RecruitedStock) else None
    return stock.spawning_biomass, stock.spawning_biomass if twin is None else twin
