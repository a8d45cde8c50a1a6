"""Continues the real observations with simulated ones."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from closedloop.interface import Needs, Observations, is_late
from closedloop.observation.errors import YearlyErrors
from closedloop.observation.numbers import (
    SimulatedNumbers,
    as_age_sample,
    in_columns,
    numbers_views,
)
from closedloop.observation.real_record import GROWTH_SERIES, RealRecord, age_classes
from closedloop.observation.reporting import Reporting
from closedloop.observation.returns import ReturnsKeeper
from closedloop.observation.samples import AgeSampler, LengthSampler, Sampler
from closedloop.operating_model.course import Course
from closedloop.operating_model.populations.assembled import AssembledPopulation
from closedloop.operating_model.populations.base import Population
from closedloop.operating_model.world import World
from conditioning.data.continued import aged_by_numbers, latest_method
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.stocks import AgeStock
from conditioning.operating.continuity import Continuity, continuity
from conditioning.operating.process_settings import (
    EXPLOITABLE,
    AgeObservation,
    IndexObservation,
    SampleObservation,
)
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Booleans, Floats
from conditioning.support.problems import InputError, Problem


class Schedule:
    """The years in which one area's series is collected: as lately, unless stated otherwise."""

    def __init__(
        self,
        settings: IndexObservation | SampleObservation,
        name: str,
        real: Continuity,
        world: World,
        area: int,
    ) -> None:
        """Intervals are counted from `first_year`, or the last real sample, or else from now."""
        self._skip, self._name, self._area = settings.skip, name, area
        self._first = settings.first_year or real.last_year or world.year
        self._every = settings.every or real.interval
        self._has_ended = real.has_ended and not (settings.first_year or settings.every)
        stock = world.populations[area].stock
        fleets = stock.fishing_fleets
        from_catch = real.from_catch if settings.from_catch is None else settings.from_catch
        # A series of no one fleet, if it is from the catch, lasts as long as any fleet fishes.
        own = np.array([fleet == name or name not in fleets for fleet in fleets])
        is_bycatch = isinstance(stock, AgeStock) and name in stock.bycatch  # which never closes
        self._fleets = own if from_catch and not is_bycatch else None

    def collected(
        self, year: int, randomness: Randomness, taken: Sequence[Floats]
    ) -> Booleans | None:
        """[replicate], or None in a year when it is not planned."""
        if self._has_ended or year < self._first or (year - self._first) % self._every:
            return None
        collected = np.ones(len(randomness.replicates), dtype=bool)
        if self._skip:
            collected = randomness.uniform(("skipped survey", self._name, year)) >= self._skip
        if self._fleets is not None:
            collected &= taken[self._area][:, self._fleets].any(axis=1)
        return collected


class SimulatedIndex:
    """One series in one area. What the settings leave out is as the fit estimated."""

    def __init__(
        self, name: str, population: Population, settings: IndexObservation, last_removals: float
    ) -> None:
        self._name, self._population = name, population
        fitted = population.stock.indices[name]
        self._sd = fitted.error_sd if settings.sd is None else settings.sd
        self._power = fitted.power if settings.power is None else settings.power
        catchability, self._fitted = fitted.catchability, fitted
        self._is_proportional = settings.follows is not None
        last = (population.stock.last_errors or {}).get(name)
        self.errors = YearlyErrors(settings.autocorrelation, last)
        if settings.power is not None:  # the series carries on from its level today
            trial = deepcopy(population)
            trial.fish(last_removals * population.stock.removal_shares)
            today = np.maximum(self._amount(trial), 1e-300)
            catchability = fitted.catchability * today ** (fitted.power - settings.power)
        place = ("catchability", name), population.stock.area, population.randomness
        self._catchability = Course(settings, *place, catchability, fitted.drift_sd)

    def _amount(self, population: Population) -> Floats:
        if self._is_proportional:
            return population.fished_biomass
        available, offset = population.available(self._name), self._fitted.offset
        return available if offset is None else np.maximum(available + offset, 0.0)

    def _normals(self, year: int, randomness: Randomness) -> Floats:
        """[replicate, drift or error]"""
        return randomness.normal(("index", self._name, self._population.stock.area, year), (2,))

    def expected(self, year: int, randomness: Randomness) -> Floats:
        """Call this or `observe` once a year, since catchability drifts even if it is not seen."""
        catchability = self._catchability.step(year, self._normals(year, randomness)[:, 0])
        return catchability * self._amount(self._population) ** self._power

    def observe(self, year: int, randomness: Randomness) -> Floats:
        expected = self.expected(year, randomness)
        error = self.errors.in_year(year, lambda now: self._normals(now, randomness)[:, 1:])[:, 0]
        if self._fitted.is_normal:
            return expected + self._sd * error
        return expected * np.exp(self._sd * error)


class Observer:
    """Holds series [replicate, area, year] that are filled in as the years pass."""

    def __init__(self, world: World, needs: Needs, real: RealRecord | None) -> None:
        """`real` is None for a stated stock, whose past is simulated too."""
        self._world, self._needs, self._randomness = world, needs, world.model.randomness
        model, data, self.reporting = world.model, world.model.data, Reporting(world)
        self._settings, self._areas = model.settings.observation, data.areas
        self._years = np.arange(data.years[0], data.years[-1] + 1 + model.horizon)
        self._series = {name: self._blank() for name in ("absolute_biomass", *GROWTH_SERIES)}
        self._series["removals"] = self._blank()
        stocks = [population.stock for population in world.populations]
        absent = {name for one in stocks for name, x in one.indices.items() if not x.is_simulated}
        self._indices = {name: self._blank() for name in sorted(needs.indices - absent)}
        self._classes = real.age_classes if real else None
        if needs.ages and self._classes is None:
            self._classes = age_classes(data, needs.ages if real else (), stocks)
        self._ages: dict[str, Floats] = {}
        if self._classes is not None:
            self._ages = {name: self._blank(len(self._classes)) for name in sorted(needs.ages)}
        self._bins = {name: real.length_bins[name] for name in sorted(needs.lengths) if real}
        self._lengths = {name: self._blank(len(edges)) for name, edges in self._bins.items()}
        self._columns = {x: real.numbers_ages[x] for x in sorted(needs.numbers_at_age) if real}
        self._numbers = {name: self._blank(len(ages)) for name, ages in self._columns.items()}
        self._aged_by_numbers = set(aged_by_numbers(data)) & set(self._ages)
        if real is not None:
            self._copy_real(real)
        last = [one.removals[-1] for one in model.assessments] or [0.0] * len(stocks)
        self._surveys = [one for name in self._indices for one in self._survey(name, last)]
        self._counts = list(self._counting(last))
        self._samplings = [
            *(("ages", name, *one) for name in self._ages for one in self._ageing(name)),
            *(("lengths", name, *one) for name in self._lengths for one in self._measuring(name)),
        ]
        self._returns = [
            ReturnsKeeper(one, model.settings, model.horizon)
            for one in world.populations * needs.returns
        ]
        self._was_fished = np.ones((len(model.replicates), len(stocks)), dtype=bool)
        if real is not None and real.in_time is not None:
            self._observe_year_in_hand(real)

    @property
    def _tables(self) -> dict[str, dict[str, Floats]]:
        samples = {"ages": self._ages, "lengths": self._lengths}
        return {"indices": self._indices, "numbers_at_age": self._numbers, **samples}

    def _observe_year_in_hand(self, real: RealRecord) -> None:
        """Simulate what was too late for it. A procedure's lags hide that until it would arrive."""
        named = ((table, name) for table, own in self._tables.items() for name in own)
        if not (late := [one for one in named if is_late(real.in_time, *one)]):
            return
        world, removals = self._world.in_hand()
        other = Observer(world, self._needs, replace(real, in_time=None))
        biomass, pairs = world.exploitable_biomass, zip(world.populations, removals, strict=True)
        taken = [population.fish(intended).taken for population, intended in pairs]
        other.after_fishing(np.column_stack([one.sum(axis=1) for one in taken]), biomass, taken)
        then = np.s_[:, :, world.year - self._years[0]]
        for table, name in late:
            self._tables[table][name][then] = other._tables[table][name][then]

    def _blank(self, *extra: int) -> Floats:
        shape = (len(self._randomness.replicates), len(self._world.populations), len(self._years))
        return np.full((*shape, *extra), np.nan)

    def _copy_real(self, real: RealRecord) -> None:
        past = len(real.years)
        series = {"removals": real.removals, "absolute_biomass": real.absolute_biomass}
        for name, values in (series | real.growth).items():
            self._series[name][..., :past] = values
        for name, index in self._indices.items():
            index[..., :past] = real.indices.get(name, np.nan)
        for name, ages in self._ages.items():
            ages[:, :, :past] = real.ages.get(name, np.nan)
        for name, lengths in self._lengths.items():
            lengths[:, :, :past] = real.lengths[name]
        for name, numbers in self._numbers.items():
            numbers[:, :, :past] = real.numbers_at_age[name]

    def _schedule(
        self, settings: IndexObservation | SampleObservation, table: str, name: str, area: int
    ) -> Schedule:
        data = self._world.model.area_data[self._areas[area]]
        return Schedule(settings, name, continuity(data, table, name), self._world, area)

    def _survey(
        self, name: str, last: Sequence[float]
    ) -> Iterator[tuple[str, int, Schedule, SimulatedIndex]]:
        for area, population in enumerate(self._world.populations):
            if name in population.stock.indices and not is_aggregate(population, name):
                settings = self._world.model.observation_of("indices", name, area)
                index = SimulatedIndex(name, population, settings, last[area])
                yield name, area, self._schedule(settings, "indices", name, area), index

    def _counting(self, last: Sequence[float]) -> Iterator[tuple[int, Schedule, SimulatedNumbers]]:
        """The series of numbers at age that are read as they are, as ages, or as an index."""
        for area, population in enumerate(self._world.populations):
            if not isinstance(population, AssembledPopulation):
                continue
            for name in population.stock.numbers_views:
                is_index = is_aggregate(population, name)
                if name in (*self._numbers, *self._aged_by_numbers, *[*self._indices] * is_index):
                    settings = self._world.model.observation_of(
                        "numbers_at_age", name, area, is_index
                    )
                    schedule = self._schedule(settings, "numbers_at_age", name, area)
                    yield area, schedule, SimulatedNumbers(name, population, settings, last[area])

    def _record_numbers(self, series: SimulatedNumbers, numbers: Floats, at: tuple) -> None:
        name, first_ages = series.name, series.view.first_ages
        if name in (fleets := series.population.stock.fishing_fleets):
            ratios = self.reporting.ratios(self._world.year)[at[1]]
            numbers = numbers * ratios[:, fleets.index(name), None]
        if name in self._numbers:
            self._numbers[name][at] = in_columns(numbers, first_ages, self._columns[name])
        if name in self._aged_by_numbers and self._classes is not None:
            self._ages[name][at] = as_age_sample(numbers, first_ages, self._classes)
        if name in self._indices and is_aggregate(series.population, name):
            self._indices[name][at] = series.population.aggregate(name, numbers)

    def _ageing(self, name: str) -> list[tuple[int, Schedule, Sampler]]:
        settings, model = self._settings.ages.get(name, AgeObservation()), self._world.model
        found: list[tuple[int, Schedule, Sampler]] = []
        for area, population in enumerate(self._world.populations):
            stock = population.stock
            fitted = model.assessments[area].age_errors if model.assessments else {}
            error = settings if settings.has_error else fitted.get(name)
            if isinstance(stock, AgeStock) and name in stock.fleets and error is not None:
                assert self._classes is not None
                data = model.area_data[stock.area]
                method = latest_method(data, name) if settings.method is None else settings.method
                sampler = AgeSampler(error, name, method, data, stock, self._classes)
                found.append((area, self._schedule(settings, "ages", name, area), sampler))
        is_counted = numbers_views([one.stock for one in self._world.populations], name)
        if not (found or (is_counted and name in self._aged_by_numbers)):
            message = f"A procedure reads ages from {name}, and no fit gives their error."
            remedy = f"State observation.ages.{name}.sample_size."
            raise InputError(Problem("", f"operating_models.{model.name}", message, remedy))
        return found

    def _measuring(self, name: str) -> Iterator[tuple[int, Schedule, Sampler]]:
        settings, model = self._settings.lengths.get(name, SampleObservation()), self._world.model
        for area, population in enumerate(self._world.populations):
            stock = population.stock
            if isinstance(stock, AssembledStock) and name in stock.length_views:
                error = (
                    settings if settings.has_error else model.assessments[area].length_errors[name]
                )
                sampler = LengthSampler(error, name, stock, self._bins[name])
                yield area, self._schedule(settings, "lengths", name, area), sampler

    def after_fishing(
        self, removals: Floats, exploitable_biomass: Floats, taken: Sequence[Floats]
    ) -> None:
        """Observe the year just fished, given its reported removals and starting biomass.

        `taken` is by area, [replicate, fishing fleet]. A fleet that took nothing gives no data.
        """
        world, randomness, year = self._world, self._randomness, self._world.year
        now = year - self._years[0]
        self._series["removals"][..., now] = removals
        if self._needs.absolute_biomass:
            sd = self._settings.absolute_sd
            error = world.by_area(
                lambda p: randomness.lognormal(("absolute", p.stock.area, year), sd)
            )
            self._series["absolute_biomass"][..., now] = exploitable_biomass * error
        if self._needs.growth:
            self._was_fished = removals > 0
            weight = world.by_area(lambda p: p.mean_weight())
            self._series["mean_weight"][..., now] = np.where(self._was_fished, weight, np.nan)
        for name, area, schedule, index in self._surveys:
            value = index.observe(year, randomness)
            if (collected := schedule.collected(year, randomness, taken)) is not None:
                self._indices[name][:, area, now] = np.where(collected, value, np.nan)
        for area, schedule, series in self._counts:
            numbers = series.observe(year, randomness)
            if (collected := schedule.collected(year, randomness, taken)) is not None:
                seen = np.where(collected[:, None], numbers, np.nan)
                self._record_numbers(series, seen, np.s_[:, area, now])
        for table, name, area, schedule, sampler in self._samplings:
            if (collected := schedule.collected(year, randomness, taken)) is not None:
                expected = sampler.expected(world.populations[area])
                counts = sampler.sample(
                    expected, randomness, (table, name, self._areas[area], year)
                )
                record = self._ages if table == "ages" else self._lengths
                record[name][:, area, now] = np.where(collected[:, None], counts, np.nan)

    def after_landing(self, taken: Sequence[Floats]) -> None:
        """`taken` is all of each fleet's catch, whether or not it was sampled."""
        for area, keeper in enumerate(self._returns):
            keeper.add(taken[area], self.reporting.ratios(self._world.year)[area])

    def after_growth(self) -> None:
        """Observe how the fish in the catch grew over the year that has just ended."""
        if self._needs.growth:
            now = self._world.year - 1 - self._years[0]
            for area, population in enumerate(self._world.populations):
                line = np.where(self._was_fished[:, area], population.growth_line(), np.nan)
                self._series["growth_intercept"][:, area, now] = line[0]
                self._series["growth_slope"][:, area, now] = line[1]

    def observations(self, last_limit: Floats) -> Observations:
        seen = self._world.year - self._years[0]

        def past(all_series: dict[str, Floats]) -> dict[str, Floats]:
            return {name: _read_only(series[:, :, :seen]) for name, series in all_series.items()}

        return Observations(
            year=self._world.year,
            years=_read_only(self._years[:seen]),
            areas=self._areas,
            indices=past(self._indices),
            ages=past(self._ages),
            age_classes=self._classes,
            lengths=past(self._lengths),
            length_bins={name: _read_only(edges.view()) for name, edges in self._bins.items()},
            numbers_at_age=past(self._numbers),
            numbers_ages={name: _read_only(ages.view()) for name, ages in self._columns.items()},
            last_limit=_read_only(last_limit.view()),
            in_time=None,  # which is the briefing's to say
            returns=tuple(keeper.so_far() for keeper in self._returns),
            **past(self._series),
        )


def is_aggregate(population: Population, series: str) -> bool:
    """Whether the series' index is simulated as the sum of its numbers at age."""
    if (index := population.stock.indices.get(series)) and index.follows == EXPLOITABLE:
        return False
    return any(view.weight is not None for view in numbers_views([population.stock], series))


def _read_only(view: Any) -> Any:
    view.flags.writeable = False
    return view
