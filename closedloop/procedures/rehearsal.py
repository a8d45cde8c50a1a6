"""Scripted futures for trying a procedure on a study's own tables, with no fit and no dynamics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from zlib import crc32

import numpy as np
import pandas as pd

from closedloop.interface import Context, Observations
from closedloop.operating_model.stock_outlook import Past, StockOutlook
from conditioning.data.continued import continued_rows
from conditioning.data.stock_data import StockData
from conditioning.models.stocks.stocks import AgeStock, FittedRecruitment, select_draws
from conditioning.support.arrays import Floats, Integers

YEARS = 8
HARVEST_RATE = 0.1  # makes up a biomass from the real removals
NATURAL_MORTALITY = 0.2
SPAWNING_FRACTION = 0.5
AGES = np.arange(1, 11)


@dataclass(frozen=True)
class Scenario:
    name: str
    trend: float = 0.0  # yearly, in log biomass
    surveyed: bool = True  # in the middle years
    fished: bool = True  # likewise


SCENARIOS = (
    Scenario("a steady stock"),
    Scenario("a falling stock", trend=-0.3),
    Scenario("a rising stock", trend=0.15),
    Scenario("three years without a survey", surveyed=False),
    Scenario("three years of closure", fished=False),
)
MIDDLE_YEARS = (2, 3, 4)


class Rehearsal:
    """Each replicate is a scenario. It also serves as the truth, in the year last observed."""

    def __init__(
        self,
        data: StockData,
        ages: Sequence[str],
        scenarios: Sequence[Scenario],
        lengths: Sequence[str] = (),
        numbers: Sequence[str] = (),
    ) -> None:
        self._data, self._scenarios, self._age_series = data, scenarios, ages
        self._lengths = {
            name: continued_rows(data, "lengths", name).groupby("length")["value"].mean()
            for name in lengths
        }
        self._numbers = {name: self._at_age(name) for name in numbers}
        self._first_year = int(data.years[-1]) + 1
        self._real_removals = self._wide("removals", "sum")
        self._real_indices = {
            name: self._wide("indices", "mean", name) for name in data.indices["series"].unique()
        }
        level = np.nan_to_num(self._real_removals).mean(axis=1)
        self._level = np.where(level > 0, level, 1.0) / HARVEST_RATE
        trend = np.array([scenario.trend for scenario in scenarios])
        self._relative = np.exp(trend[:, None, None] * np.arange(YEARS))
        self._step = 0
        self.context = self._context()

    @property
    def points(self) -> dict[str, float | dict[str, float]]:
        """In place of the reference points that ICES's rule would find from an assessment."""
        trigger = dict(zip(self._data.areas, 0.4 * self._level, strict=True))
        limit = {area: value / 2 for area, value in trigger.items()}
        return {"f_msy": HARVEST_RATE, "b_trigger": trigger, "b_lim": limit}

    def _at_age(self, series: str) -> tuple[Integers, Floats]:
        """The ages, and the real numbers [age, area, year]."""
        data, rows = self._data, self._data.numbers_at_age
        sums = rows[rows["series"] == series].groupby(["age", "area", "year"])["value"].sum()
        ages = sums.index.unique("age").to_numpy(int)
        every = sums.reindex(pd.MultiIndex.from_product([ages, data.areas, data.years]))
        return ages, every.to_numpy(float).reshape(len(ages), len(data.areas), -1)

    def _wide(self, table: str, combine: str, series: str | None = None) -> Floats:
        rows = self._data.removals_filled if table == "removals" else self._data.tables[table]
        rows = rows if series is None else rows[rows["series"] == series]
        wide = rows.pivot_table("value", "area", "year", aggfunc=combine)
        return np.array(wide.reindex(index=self._data.areas, columns=self._data.years), dtype=float)

    def _context(self) -> Context:
        years = np.append(self._data.years, self._first_year)
        biomass = np.outer(self._level, np.ones(years.size))
        stock = self._data.stock.model_copy(
            update={"mean_fishing_ages": None}
        )  # its ages are made up
        return Context(
            data=replace(self._data, stock=stock),
            areas=self._data.areas,
            replicates=len(self._scenarios),
            first_year=self._first_year,
            horizon=YEARS,
            assessed_years=years,
            assessed_exploitable_biomass=biomass,
            assessed_spawning_biomass=SPAWNING_FRACTION * biomass,
            assessed_unfished_spawning_biomass=self._level,
            natural_mortality=np.full(self._level.size, NATURAL_MORTALITY),
            assessed_stocks=tuple(self._stock(area) for area in self._data.areas),
            assessed_both_sexes_ratio=np.full(self._level.size, 2.0),
            normal=self._normal,
        )

    def _normal(self, process: str, shape: tuple[int, ...]) -> Floats:
        seeds = [crc32(f"{process} {scenario.name}".encode()) for scenario in self._scenarios]
        return np.array([np.random.default_rng(seed).normal(size=shape) for seed in seeds])

    def _stock(self, area: str) -> AgeStock:
        """A placeholder life history, for estimators that need one."""
        fishing = self._data.fishing_fleets
        fleets = tuple(dict.fromkeys([*fishing, *self._real_indices, *self._age_series]))
        one, by_age = np.ones(1), np.ones((1, 1, AGES.size))
        by_fleet = np.ones((1, len(fleets), 1, AGES.size))
        return AgeStock(
            area=area,
            draws=np.zeros(1, dtype=np.int64),
            years=np.array([self._first_year]),
            spawning_biomass=one[None],
            spawning_biomass_both_sexes=2 * one[None],
            exploitable_biomass=one[None],
            unfished_spawning_biomass=one,
            fishing_fleets=fishing,
            removal_shares=np.full((1, len(fishing)), 1 / len(fishing)),
            indices={},
            recruitment=one[None],
            recruitment_lag=1,
            fitted_recruitment=FittedRecruitment(
                kind="mean",
                unfished_recruits=one,
                unfished_spawning_biomass=one,
                steepness=one,
                sd=0 * one,
                autocorrelation=0 * one,
                last_deviation=0 * one,
            ),
            ages=AGES,
            numbers=by_age,
            unfished_numbers=by_age,
            sex_shares=one[None],
            natural_mortality=NATURAL_MORTALITY * by_age,
            weight=AGES * by_age,
            spawning_fraction=SPAWNING_FRACTION * by_age,
            length=None,
            fleets=fleets,
            timing=np.zeros((1, len(fleets))),
            selectivity=by_fleet,
            fleet_weight=AGES * by_fleet,
            reference_fleet=fishing[0],
            selectivity_at_length={},
        )

    def observe(self, limits: Sequence[Floats]) -> Observations:
        """The next year's observations, given the limits so far. Removals follow the script."""
        self._step = step = len(limits)
        middle = np.isin(np.arange(step), MIDDLE_YEARS)
        unseen = np.array([[middle & (not each.surveyed)] for each in self._scenarios])
        closed = np.array([[middle & (not each.fished)] for each in self._scenarios])
        relative = self._relative[..., :step]
        seen = np.where(unseen, np.nan, relative * np.exp(0.1 * (-1) ** np.arange(step)))
        biomass = self._level[:, None]
        removals = self._join(self._real_removals, HARVEST_RATE * biomass * relative * ~closed)
        removals = np.nan_to_num(removals)
        last = np.where(closed[..., -1], 0.0, limits[-1]) if limits else removals[..., -1]
        sampled = self._join(np.nan, 0 * seen + 1)[..., None]
        measured = self._join(1.0, 0 * seen + 1)[..., None]
        counts = 100 * np.exp(-0.3 * AGES) / np.where(AGES[-1] > AGES, 1, 1 - np.exp(-0.3))
        return Observations(
            year=self._first_year + step,
            years=np.arange(self._data.years[0], self._first_year + step),
            areas=self._data.areas,
            removals=removals,
            indices={
                name: self._join(real, _latest(real) * seen)
                for name, real in self._real_indices.items()
            },
            absolute_biomass=self._join(np.nan, biomass * seen),
            mean_weight=self._join(4.0, 4.0),
            growth_intercept=self._join(1.0, 1.0),
            growth_slope=self._join(0.85, 0.85),
            ages=dict.fromkeys(self._age_series, sampled * counts),
            age_classes=AGES,
            lengths={name: measured * one.to_numpy(float) for name, one in self._lengths.items()},
            length_bins={name: one.index.to_numpy(float) for name, one in self._lengths.items()},
            numbers_at_age={
                name: np.stack([self._join(one, _latest(one) * seen) for one in real], axis=-1)
                for name, (_, real) in self._numbers.items()
            },
            numbers_ages={name: ages for name, (ages, _) in self._numbers.items()},
            last_limit=last,
        )

    def _join(self, real: Floats | float, scripted: Floats | float) -> Floats:
        known = self._data.years.size
        series = np.empty((len(self._scenarios), self._level.size, known + self._step))
        series[..., :known], series[..., known:] = real, scripted
        series.flags.writeable = False
        return series

    @property
    def exploitable_biomass(self) -> Floats:
        return self._level * self._relative[..., self._step]

    @property
    def spawning_biomass(self) -> Floats:
        return SPAWNING_FRACTION * self.exploitable_biomass

    @property
    def unfished_spawning_biomass(self) -> Floats:
        return np.broadcast_to(self._level, self.exploitable_biomass.shape)

    dynamic_unfished_spawning_biomass = unfished_spawning_biomass

    @property
    def minimum_spawning_biomass(self) -> Floats:
        return 0.2 * self.unfished_spawning_biomass

    def outlook(self) -> StockOutlook:
        """The placeholder stocks at this year's biomass, whose recruits have never changed."""
        years, stocks, pasts = np.arange(self._data.years[0], self._first_year + self._step), [], []
        each = np.ones((len(self._scenarios), years.size))
        for area, stock in enumerate(self.context.assessed_stocks):
            stock = select_draws(stock, np.zeros(len(each), dtype=np.int64))
            assert isinstance(stock, AgeStock)
            numbers = self.exploitable_biomass[:, area, None, None] / AGES.sum() * stock.numbers
            stocks.append(replace(stock, numbers=numbers))
            level = self._level[area] * each
            pasts.append(Past(years, SPAWNING_FRACTION * level, level / AGES.sum()))
        return StockOutlook(stocks, self.context.data.stock, pasts)

    def spawning_per_recruit(self, harvest_rate: Floats) -> Floats:
        return 1 / (NATURAL_MORTALITY + harvest_rate)

    def unfished_spawning_per_recruit(self) -> Floats:
        return self.spawning_per_recruit(0 * self.exploitable_biomass)

    def harvest_rate_for(self, spawning_per_recruit: Floats) -> Floats:
        return np.clip(1 / spawning_per_recruit - NATURAL_MORTALITY, 0, 0.9)


def _latest(series: Floats) -> Floats:
    """[area, 1] the last value that is not NaN, if there is one."""
    back = np.argmax(~np.isnan(series[:, ::-1]), axis=1)
    return np.take_along_axis(series, -1 - back[:, None], axis=1)
