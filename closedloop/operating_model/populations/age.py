"""Projects an age-structured stock with the step that its fit used."""

from dataclasses import replace

import numpy as np

from closedloop.operating_model.changes import Changes
from closedloop.operating_model.growth import Gains, WeightWalk, grow_cohorts, length_exponent
from closedloop.operating_model.populations.age_kernels import (
    age_replicates,
    as_cells,
    available_replicates,
    fish_replicates,
    survive_replicates,
    weigh_replicates,
)
from closedloop.operating_model.populations.base import Fished, Population
from closedloop.operating_model.populations.fisheries import selected_at_pulses
from conditioning.data.biology import biology_at_age, has_biology
from conditioning.data.growth_regression import regress_growth
from conditioning.data.stock_data import COMBINED, StockData
from conditioning.data.stock_settings import StockSettings
from conditioning.dynamics.catch import during_pulse, timetable
from conditioning.dynamics.mean_fishing import instantaneous_rate, mean_fishing_mortality
from conditioning.dynamics.per_recruit_at_age import spawning_per_recruit
from conditioning.dynamics.selectivity_kernels import piecewise_linear_rows
from conditioning.models.stocks.stocks import AgeStock
from conditioning.models.stocks.tabled import TabledAges
from conditioning.operating.density import density_at_age
from conditioning.operating.growth_record import SEXES, record_years
from conditioning.operating.process_settings import Growth, GrowthDriver
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Floats, ratio_or


class AgePopulation(Population):
    """A stock with a growth process of its own overrides `grow_sizes` and calls `set_sizes`."""

    stock: AgeStock

    def __init__(self, stock: AgeStock, randomness: Randomness) -> None:
        super().__init__(stock, randomness)
        self._state = np.hstack([as_cells(stock.numbers), as_cells(stock.unfished_numbers)])
        self._timetable = timetable(np.nan_to_num(stock.timing[0]), stock.spawning_timing)
        self._set_mortality(stock.natural_mortality, stock.shares_before_spawning[1])
        self._usual_mortality, self._changes = stock.natural_mortality, Changes()
        self._is_fished = False  # in this year
        self._spawning_fraction, self._has_tabled_sizes = stock.spawning_fraction, True
        fishing = stock.timing[0, : len(stock.fishing_fleets)]
        self.spawns_after_fishing = bool((fishing < stock.spawning_timing).any())
        last = stock.repeated_removals
        self._last_removals = 0 * stock.removal_shares if last is None else last
        self._reference = stock.fleets.index(stock.reference_fleet)
        self._shares = np.array(stock.sex_shares, dtype=float, order="C")
        # Numbers just before each stage and at the year's end, and the fraction each stage took.
        self.abundance = np.zeros_like(self._survival)
        self.harvested = np.zeros_like(self._survival[:, 1:], order="C")
        self._gains: Gains | None = None
        self._walk: WeightWalk | None = None
        self._length_exponent = length_exponent(stock.length, stock.weight)
        self._driver: GrowthDriver | None = None
        self._density = np.ones(len(stock.draws))
        self._line: tuple[Floats, Floats] | None = None
        self.set_sizes(stock.weight, stock.fleet_weight, stock.selectivity)
        self._last_catch_weight = self._fleet_weight[:, self._reference]

    def _set_mortality(self, natural_mortality: Floats, before_spawning: Floats | float) -> None:
        mortality = as_cells(natural_mortality)
        self._survival = np.ascontiguousarray(self._timetable.survival(mortality))
        self._natural_survival = np.exp(-mortality)
        self._to_spawning = as_cells(np.exp(-natural_mortality * before_spawning))

    def set_sizes(self, weight: Floats, fleet_weight: Floats, selectivity: Floats) -> None:
        """This year's schedules, shaped as in the stock, before any `change`."""
        self._usual_sizes = weight, fleet_weight, selectivity
        self._use_sizes(*self._usual_sizes, self._spawning_fraction)

    def change(self, changes: Changes) -> None:
        stock, self._changes = self.stock, changes
        mortality = changes.on_mortality(self._usual_mortality, stock.ages)
        self._set_mortality(mortality, stock.shares_before_spawning[1])
        weight, fleet_weight, selectivity = self._usual_sizes
        fraction = changes.on_maturity(self._spawning_fraction, stock)
        self._use_sizes(weight, fleet_weight, changes.on_selectivity(selectivity, stock), fraction)

    def _use_sizes(
        self, weight: Floats, fleet_weight: Floats, selectivity: Floats, spawning_fraction: Floats
    ) -> None:
        self.weight, self._mature = weight, spawning_fraction
        self._fleet_weight, self._selectivity = as_cells(fleet_weight), as_cells(selectivity)
        self._spawning_weight = as_cells(weight * spawning_fraction)
        self._spawning_ahead = self._spawning_weight * self._to_spawning
        reference = self._reference
        self._exploitable_weight = (
            self._selectivity[:, reference] * self._fleet_weight[:, reference]
        )
        self._unfished_per_recruit: Floats | None = None

    @property
    def numbers(self) -> Floats:
        """[replicate, cell]"""
        return self._state[:, : self._state.shape[1] // 2]

    @property
    def unfished_numbers(self) -> Floats:
        return self._state[:, self._state.shape[1] // 2 :]

    @property
    def spawning_biomass(self) -> Floats:
        if not self.spawns_after_fishing:
            return weigh_replicates(self._state, 0, self._spawning_ahead)
        return self._spawners(self._expected_abundance())

    def _expected_abundance(self) -> Floats:
        abundance = np.empty_like(self.abundance)
        self._take(self._last_removals, abundance, np.empty_like(self.harvested))
        return abundance

    def both_sexes(self, females: Floats) -> Floats:
        if self.stock.mature_males is None:
            return super().both_sexes(females)
        mature = self._changes.on_maturity(self.stock.male_spawning_fraction, self.stock)
        each = as_cells(self.weight * mature)
        return females + (self._at_spawning() * each).sum(axis=1)

    def _at_spawning(self) -> Floats:
        """[replicate, cell] the fish that are alive then."""
        abundance = self.abundance if self._is_fished else self._expected_abundance()
        return abundance[:, self._timetable.spawning_stage]

    def mean_fishing_mortality(self, settings: StockSettings) -> Floats:
        assert settings.mean_fishing_ages is not None
        fishing, numbers = (one.reshape(self.weight.shape) for one in self._fishing_at_age())
        chosen = settings.mean_fishing_ages, settings.mean_fishing_weights
        return mean_fishing_mortality(fishing, numbers, self.weight, self.stock.ages, *chosen)

    def _fishing_at_age(self) -> tuple[Floats, Floats]:
        """[replicate, cell] F in the year just fished, and the numbers at its start."""
        start = self.abundance[:, 0] / self._survival[:, 0]
        return instantaneous_rate(self.harvested).sum(axis=1), start

    def _spawners(self, abundance: Floats) -> Floats:
        first = self._timetable.spawning_stage * abundance.shape[2]
        return weigh_replicates(abundance.reshape(len(abundance), -1), first, self._spawning_weight)

    @property
    def exploitable_biomass(self) -> Floats:
        return weigh_replicates(self._state, 0, self._exploitable_weight)

    @property
    def fished_biomass(self) -> Floats:
        return (self._fishing_at_age()[1] * self._exploitable_weight).sum(axis=1)

    @property
    def dynamic_unfished_spawning_biomass(self) -> Floats:
        return weigh_replicates(self._state, self._state.shape[1] // 2, self._spawning_ahead)

    def current(self) -> AgeStock:
        cells, fleets = self.stock.numbers.shape, self.stock.selectivity.shape
        return replace(
            self.stock,
            numbers=np.array(self.numbers).reshape(cells),
            natural_mortality=-np.log(self._natural_survival).reshape(cells),
            weight=self.weight,
            spawning_fraction=np.broadcast_to(self._mature, cells),
            mature_males=self._changes.on_males(self.stock),
            selectivity=self._selectivity.reshape(fleets),
            fleet_weight=self._fleet_weight.reshape(fleets),
        )

    def fish(self, removals: Floats) -> Fished:
        taken = self._last_removals = self._take(removals, self.abundance, self.harvested)
        spawning, self._is_fished = self._spawners(self.abundance), True
        self._measure_density(spawning)
        survive_replicates(self._state, self.abundance, self._natural_survival)
        return Fished(taken, spawning)

    def fish_with_ratio(self, removals: Floats) -> tuple[Fished, Floats]:
        """The year's own harvest gives the ratio, which saves fishing it twice."""
        fished = self.fish(removals)
        return fished, self._equilibrium(self.harvested) / self.spawning_per_recruit(0 * removals)

    def _take(self, removals: Floats, abundance: Floats, harvested: Floats) -> Floats:
        return fish_replicates(
            self._state,
            self._survival,
            self._timetable.stage,
            self._selectivity,
            self._fleet_weight,
            np.ascontiguousarray(removals),
            abundance,
            harvested,
            np.empty(removals.shape),
        )

    @property
    def pulses(self) -> Floats:
        timing = self.stock.timing[0, : len(self.stock.fishing_fleets)]
        return super().pulses if self.stock.is_continuous else timing

    def catch_per_rate(self, rates: Floats) -> Floats:
        stages = self._timetable.stage[: rates.shape[1]]
        schedules = self._selectivity, self._fleet_weight
        return selected_at_pulses(self.numbers, self._survival, stages, *schedules, rates)

    def rates_of(self, taken: Floats, biomass: Floats) -> Floats:
        fleets = slice(taken.shape[1])
        each = self._selectivity[:, fleets] * self._fleet_weight[:, fleets]
        return ratio_or(
            taken, (self.abundance[:, self._timetable.stage[fleets]] * each).sum(2), 0.0
        )

    @property
    def _catch_weight(self) -> Floats:
        """[replicate, cell] of the fish that the reference fleet lands."""
        return self._fleet_weight[:, self._reference]

    def _selected(self, fleet: int, halfway: bool) -> Floats:
        stage = self._timetable.stage[fleet]
        selected = self.abundance[:, stage] * self._selectivity[:, fleet]
        return during_pulse(selected, self.harvested[:, stage], 0.5) if halfway else selected

    def available(self, series: str) -> Floats:
        fleet = self.stock.fleets.index(series)
        if self.stock.indices[series].in_numbers:
            return self._selected(fleet, halfway=True).sum(axis=1)
        schedules = self.abundance, self.harvested, self._selectivity, self._fleet_weight
        return available_replicates(*schedules, self._timetable.stage[fleet], fleet)

    def numbers_at_age(self, series: str) -> Floats:
        is_survey = series not in self.stock.fishing_fleets
        selected = self._selected(self.stock.fleets.index(series), halfway=is_survey)
        return selected.reshape(self.stock.numbers.shape).sum(axis=1)

    def mean_weight(self) -> Floats:
        caught = self._selected(self._reference, halfway=False)
        count = caught.sum(axis=1)
        weight = np.einsum("rc,rc->r", caught, self._catch_weight)
        return np.divide(weight, count, out=np.full_like(count, np.nan), where=count > 0)

    def landed(self, taken: Floats) -> tuple[Floats, Floats]:
        fleets = range(taken.shape[1])
        caught = np.stack([self._selected(fleet, halfway=False) for fleet in fleets], axis=1)
        weight = (caught * self._fleet_weight[:, : len(fleets)]).sum(axis=2)
        return taken, ratio_or(taken * caught.sum(axis=2), weight, 0.0)

    def male_weight(self, age: int) -> Floats:
        ages = self.stock.ages
        return self.weight[:, -1, min(max(age - ages[0], 0), len(ages) - 1)]

    def movable(self) -> Floats:
        return self._state

    def recruit(self, recruits: Floats, unfished_recruits: Floats) -> None:
        for sex, share in enumerate(self._shares.T):
            youngest = sex * len(self.stock.ages)
            self.numbers[:, youngest] += recruits * share
            self.unfished_numbers[:, youngest] += unfished_recruits * share

    def spawning_per_recruit(self, removals: Floats) -> Floats:
        if removals.any():
            harvested = np.empty_like(self.harvested)
            self._take(removals, np.empty_like(self.abundance), harvested)
            return self._equilibrium(harvested)
        if self._unfished_per_recruit is None:
            self._unfished_per_recruit = self._equilibrium(np.zeros_like(self.harvested))
        return self._unfished_per_recruit

    def _equilibrium(self, harvested: Floats) -> Floats:
        stage = self._timetable.spawning_stage
        return spawning_per_recruit(
            self._shares, self._survival, harvested, stage, self._spawning_weight
        )

    def start_growth(self, settings: Growth | None, data: StockData) -> None:
        stock, self._has_tabled_sizes = self.stock, settings is None
        if settings is None or settings.kind == "constant":
            return
        if settings.kind == "random-walk":
            sexes = SEXES if stock.numbers.shape[1] == 2 else (COMBINED,)
            record = None
            if has_biology(data, "weight", sexes):
                years = record_years(data)
                record = as_cells(biology_at_age(data, "weight", years, sexes, stock.ages))
            own_steps = np.tile(stock.ages >= settings.from_age, len(sexes))
            start = as_cells(stock.weight)
            self._walk = WeightWalk(settings, start, record, own_steps, self.randomness)
        else:
            self._driver = settings.driver if settings.kind == "density-dependent" else None
            self._measure_density(self.spawning_biomass)
            self._gains = Gains(settings, stock, data, self._density, self.randomness)

    def _measure_density(self, spawning: Floats) -> None:
        """While the numbers are still those of the start of the year."""
        if self._driver is None or self._driver.measure == "spawning-biomass":
            self._density = spawning
        else:
            numbers = self.numbers.reshape(self.weight.shape)
            self._density = density_at_age(self._driver, numbers, self.weight, self.stock.ages)

    def grow(self, year: int) -> None:
        before, self._is_fished = self._fleet_weight, False
        if (tabled := self.stock.tabled) and (row := tabled.span.change_in(year + 1)) is not None:
            self._follow_table(tabled, row)
        self.grow_sizes(year)
        if self._fleet_weight is not before:
            self._last_catch_weight, self._line = before[:, self._reference], None
        age_replicates(self._state, len(self.stock.ages))

    def _follow_table(self, tabled: TabledAges, row: int) -> None:
        """Take on a later year's biology. A hypothesis about growth replaces the table's sizes."""
        stock = self.stock
        self._usual_mortality = stock.natural_mortality + tabled.added_mortality[row]
        self._set_mortality(self._usual_mortality, stock.spawning_timing)
        self._spawning_fraction = tabled.spawning_fraction[row]
        if not self._has_tabled_sizes or tabled.weight is None or tabled.fleet_weight is None:
            self.set_sizes(*self._usual_sizes)
            return
        each = np.ones((len(stock.draws), 1, 1))
        selectivity = self._selectivity_at(
            None if tabled.length is None else each * tabled.length[row]
        )
        self.set_sizes(
            each * tabled.weight[row], each[:, None] * tabled.fleet_weight[row], selectivity
        )

    def grow_sizes(self, year: int) -> None:
        if self._walk is not None:
            self._follow(self._walk.step(year, self.stock.area).reshape(self.weight.shape))
        elif self._gains is not None:
            multiplier = self._gains.multiplier(year, self._density)
            self._follow(grow_cohorts(self.weight, self.stock.weight, multiplier))

    def _follow(self, weight: Floats) -> None:
        """Catch weights keep their ratio to these, and length its allometry with them."""
        stock = self.stock
        ratio = np.divide(weight, stock.weight, out=np.ones_like(weight), where=stock.weight > 0)
        length = None
        if stock.selectivity_at_length and stock.length is not None:
            length = stock.length * np.exp(np.log(ratio) * self._length_exponent)
        self.set_sizes(weight, stock.fleet_weight * ratio[:, None], self._selectivity_at(length))

    def _selectivity_at(self, length: Floats | None) -> Floats:
        stock = self.stock
        if length is None:
            return stock.selectivity
        selectivity = stock.selectivity.copy()
        for name, (knots, values) in stock.selectivity_at_length.items():
            selectivity[:, stock.fleets.index(name)] = piecewise_linear_rows(length, knots, values)
        return selectivity

    def growth_line(self) -> tuple[Floats, Floats]:
        """As from real data: sexes averaged, and no plus group if there are ages to spare."""
        if self._line is None:
            before, after = (
                weight.reshape(self.weight.shape).mean(axis=1)
                for weight in (self._last_catch_weight, self._catch_weight)
            )
            ages = np.flatnonzero((self.stock.weight[0, :, :-1] > 0).all(axis=0))
            ages = ages[:-1] if len(ages) > 3 else ages
            self._line = regress_growth(before[:, ages], after[:, ages + 1])
        return self._line
