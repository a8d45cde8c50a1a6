"""Projects an assembled stock, whose fleets may discard, fish all year or keep a fixed F."""

from dataclasses import replace
from functools import partial

import numpy as np

from closedloop.operating_model.changes import Changes
from closedloop.operating_model.populations.age import AgePopulation
from closedloop.operating_model.populations.age_kernels import as_cells
from closedloop.operating_model.populations.base import Fished
from closedloop.operating_model.populations.fisheries import Year, fishery_of
from closedloop.operating_model.process_errors import ProcessErrors
from closedloop.operating_model.resizing import Resizer, in_later_year
from closedloop.operating_model.size_limits.assembled import SizeLimiter
from conditioning.dynamics.per_recruit_at_age import spawning_per_recruit
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.stocks import View
from conditioning.models.stocks.tabled import TabledAges
from conditioning.operating.error_settings import ProcessErrorSettings
from conditioning.operating.randomness import Randomness
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.support.arrays import Floats, ratio_or


class AssembledPopulation(AgePopulation):
    """The selectivity and weights that it inherits are those of the fish that are landed."""

    stock: AssembledStock

    def __init__(self, stock: AssembledStock, randomness: Randomness) -> None:
        super().__init__(stock, randomness)
        self.spawns_after_fishing |= stock.is_continuous and _fishes_before_spawning(stock)
        self.recruits_late = stock.recruits_late
        self._bycatch = stock.bycatch_rate
        last = stock.repeated_bycatch
        self._last_bycatch = self._bycatch if last is None else last
        self._resizer: Resizer | None = None
        self._limiter: SizeLimiter | None = None
        self._unchanged = stock  # this year's, but for any hypothesis about growth
        self._errors: ProcessErrors | None = None
        if stock.processes is not None:
            self._errors = ProcessErrors(stock, ProcessErrorSettings(), randomness)
        self._take_on(stock)
        self._last_catch_weight = self._fleet_weight[:, self._reference]

    def start_errors(self, settings: ProcessErrorSettings) -> None:
        if self._errors is not None:
            self._errors = ProcessErrors(self.stock, settings, self.randomness)

    def grow(self, year: int) -> None:
        super().grow(year)
        if self._errors is None:
            return
        if (survival := self._errors.step(year + 1)) is not None:
            self._state *= np.tile(survival, self._state.shape[1] // survival.shape[1])
        if self._errors.moves_schedules:
            self._take_on(self._without_effects)

    def change(self, changes: Changes) -> None:
        self._changes = changes
        self._take_on(self._without_effects)

    def _take_on(self, now: AssembledStock) -> None:
        """This year's biology and fleets, to which this adds any random effects."""
        self._without_effects, now = now, self._errors.applied(now) if self._errors else now
        now = self._changes.applied(now)
        now = self._limiter.applied(now) if self._limiter else now
        self._now, self._fishery = now, fishery_of(now)
        self._counts = as_cells(now.removal_weight)
        self._keys: dict[float, Floats] = {}
        self._set_mortality(now.natural_mortality, now.shares_before_spawning[1])
        self._spawning_fraction = now.spawning_fraction
        selectivity, weight = zip(*map(now.landings, now.fleets), strict=True)
        self.set_sizes(now.weight, np.stack(weight, axis=1), np.stack(selectivity, axis=1))

    def impose(self, limit: SizeLimitSettings) -> AssembledStock:
        self._limiter = SizeLimiter(self.stock, limit)
        limited = self._limiter.applied(self.stock)
        self._take_on(self._without_effects)
        self._last_catch_weight = self._catch_weight
        return limited

    def _follow(self, weight: Floats) -> None:
        if self._resizer is None or self._resizer.stock is not self._unchanged:
            self._resizer = Resizer(self._unchanged)
        self._take_on(self._resizer.with_weight(weight))

    def _follow_table(self, tabled: TabledAges, row: int) -> None:
        self._unchanged = in_later_year(self.stock, row, self._has_tabled_sizes)
        if self._walk is None and self._gains is None:  # which would take it on themselves
            self._take_on(self._unchanged)

    def _trial(self, removals: Floats, bycatch: Floats) -> Year:
        return self._fishery.fish(self.numbers, removals, self._counts, bycatch)

    def catch_per_rate(self, rates: Floats) -> Floats:
        return self._fishery.catch_per_rate(self.numbers, rates + self._bycatch, self._counts)

    def rates_of(self, taken: Floats, biomass: Floats) -> Floats:
        return self._year.rate

    def _spawning_in(self, year: Year) -> Floats:
        """[replicate, cell] for each fish at the start."""
        return self._reach_spawning(year) * self._spawning_weight

    def _reach_spawning(self, year: Year) -> Floats:
        if (before := self._now.before_spawning) is None:
            return year.present(self.stock.spawning_timing, is_before=True)
        return self._to_spawning * np.exp(-as_cells(before.fishing) * year.fishing)

    def _at_spawning(self) -> Floats:
        if self._is_fished:
            return self._start * self._reach_spawning(self._year)
        year = self._trial(self._last_removals, self._last_bycatch)
        return self.numbers * self._reach_spawning(year)

    def _fishing_at_age(self) -> tuple[Floats, Floats]:
        return self._year.fishing, self._start

    @property
    def spawning_biomass(self) -> Floats:
        if not self.spawns_after_fishing:
            return super().spawning_biomass
        year = self._trial(self._last_removals, self._last_bycatch)
        return (self.numbers * self._spawning_in(year)).sum(axis=1)

    def current(self) -> AssembledStock:
        return replace(self._now, numbers=np.array(self.numbers).reshape(self.stock.numbers.shape))

    def fish(self, removals: Floats) -> Fished:
        year = self._year = self._trial(removals, self._bycatch)
        self._is_fished = True
        self._start, self._last_removals, self._last_bycatch = (
            self.numbers.copy(),
            year.taken,
            self._bycatch,
        )
        spawning = (self._start * self._spawning_in(year)).sum(axis=1)
        self._measure_density(spawning)
        self.numbers[:] *= year.survival
        self.unfished_numbers[:] *= self._natural_survival
        return Fished(year.taken, spawning)

    def fish_with_ratio(self, removals: Floats) -> tuple[Fished, Floats]:
        fished = self.fish(removals)
        return fished, self._kept_up(self._year) / self.unfished_spawning_per_recruit()

    def revise_recruits(self, ratio: Floats) -> None:
        for numbers in (self._start, self.numbers):
            numbers[:, :: len(self.stock.ages)] *= ratio[:, None]

    def in_weight(self, weights: Floats, fish: Floats) -> Floats:
        """This year's removals [replicate, fishing fleet], some of which are numbers of fish."""
        now, counts, is_counted = self._now, self._counts.copy(), fish.any(axis=0)
        for fleet in np.flatnonzero(is_counted):
            body = now.landings(now.fleets[fleet])[1]
            counts[:, fleet] = ratio_or(counts[:, fleet], as_cells(body), 0.0)
        aimed = np.where(is_counted, fish, weights)
        year = self._fishery.fish(self.numbers, aimed, counts, self._bycatch)
        taken = self._killed(self.numbers, year, year.rate, self._counts)
        return weights + fish * ratio_or(taken, year.taken, 0.0)

    def _killed(self, numbers: Floats, year: Year, rate: Floats, weight: Floats) -> Floats:
        """[replicate, fishing fleet] the sum of `weight` over the fish that these rates kill."""
        selected = self._fishery.selectivity * weight
        by_fleet = [
            (numbers * year.exposure(fleet) * selected[:, fleet]).sum(axis=1)
            for fleet in range(rate.shape[1])
        ]
        return rate * np.column_stack(by_fleet)

    def landed(self, taken: Floats) -> tuple[Floats, Floats]:
        now, rates = self._now, self._year.rate + self._bycatch
        body = as_cells(np.stack([now.landings(name)[1] for name in now.fishing_fleets], axis=1))
        weights, fish = self._counts, ratio_or(self._counts, body, 0.0)
        killed = partial(self._killed, self._start, self._year, rates)
        return killed(weights), killed(fish)

    def outside_limit(self) -> dict[str, Floats]:
        now, year, found = self._now, self._year, {}
        dead = self._counts
        if (discarded := now.discard_weight) is not None:
            weight = as_cells(discarded)
            found["dead_discards"] = self._killed(self._start, year, year.rate, weight)
            dead = dead + weight
        if now.bycatch:
            found["dead_bycatch"] = self._killed(self._start, year, self._bycatch, dead)
        return {name: by_fleet.sum(axis=1) for name, by_fleet in found.items()}

    def _seen(self, view: View) -> Floats:
        """[replicate, sex, age]"""
        present = self._start * self._year.present(view.timing, view.is_catch)
        return present.reshape(self.weight.shape) * view.counts

    def available(self, series: str) -> Floats:
        if (view := self.stock.numbers_views.get(series)) and view.weight is not None:
            return self.aggregate(series, view.expected(self.in_cells(series)))
        if self.stock.indices[series].follows == "effort":
            return (self._year.rate + self._bycatch)[:, self.stock.fleets.index(series)]
        if self.stock.indices[series].follows in ("spawning-biomass", "depletion"):
            return (self._start * self._spawning_in(self._year)).sum(axis=1)
        return self._seen(self._now.index_view(series)).sum(axis=(1, 2))

    def numbers_at_age(self, series: str) -> Floats:
        return self._seen(self._now.age_view(series)).sum(axis=1)

    def in_cells(self, series: str) -> Floats:
        """[replicate, cell] the fish that a series of numbers at age met or reported catching."""
        now, year, view = self._now, self._year, self.stock.numbers_views[series]
        if series not in now.fishing_fleets:
            met = self._seen(View(np.ones(1), view.timing)) * now.selected_by(series)
            return view.in_cells(met, now.ages) * self._changes.on_cells(series, self.stock)
        fleet = now.fleets.index(series)
        rate = (year.rate + self._bycatch)[:, fleet] * now.reported.get(series, 1.0)
        exposed = (self._start * year.exposure(fleet) * rate[:, None]).reshape(self.weight.shape)
        return view.in_cells(exposed * now.landings(series)[0], now.ages)

    def aggregate(self, series: str, numbers: Floats) -> Floats:
        """A survey's index from its numbers [replicate, cell]. Weights follow the stock's."""
        stock, view = self.stock, self.stock.numbers_views[series]
        assert view.weight is not None
        if not stock.indices[series].in_numbers:
            now, first = (view.in_cells(one, stock.ages) for one in (self.weight, stock.weight))
            numbers = numbers * ratio_or(now, first, 1.0)
        return (numbers * view.weight).sum(axis=1)

    def numbers_at_length(self, series: str) -> Floats:
        """[replicate, length] in the model's bins, in proportion to what a series measured."""
        key, (reading, timing, is_catch, _) = self._now.key, self.stock.length_views[series]
        assert key is not None
        if reading.timing not in self._keys:
            self._keys[reading.timing] = key.at(reading.timing)
        by_age, by_length = key.factors_of(reading)
        curves: list[tuple[Floats | float, Floats | None]]
        curves = [(by_age * self._now.moved.get(series, 1.0), by_length)]
        curves += [(self._now.opened[series], None)] if series in self._now.opened else []
        if self._limiter and series in self._limiter.fleets:
            curves = [*self._limiter.fleets[series].curves(reading.part)]
        total = np.zeros((len(self.weight), len(key.edges)))
        for scale, shape in curves:
            counts = reading.seen(scale * np.ones_like(self.weight))
            selected = self._seen(View(counts, timing, is_catch))
            fish = np.einsum("rsa,rsal->rsl", selected, self._keys[reading.timing])
            for factor in (shape, key.weight if reading.is_weighed else None):
                fish = fish if factor is None else fish * factor
            total += fish.sum(axis=1)
        return total

    def mean_weight(self) -> Floats:
        fleet = self.stock.reference_fleet
        landed, weight = self._now.landings(fleet)
        caught = self._seen(replace(self._now.age_view(fleet), counts=landed))
        return ratio_or((caught * weight).sum(axis=(1, 2)), caught.sum(axis=(1, 2)), np.nan)

    def spawning_per_recruit(self, removals: Floats) -> Floats:
        return self._kept_up(self._trial(removals, self._bycatch))

    def unfished_spawning_per_recruit(self) -> Floats:
        if self._unfished_per_recruit is None:
            self._unfished_per_recruit = self._per_recruit(
                self._natural_survival, self._spawning_ahead
            )
        return self._unfished_per_recruit

    def _kept_up(self, year: Year) -> Floats:
        return self._per_recruit(year.survival, self._spawning_in(year))

    def _per_recruit(self, survival: Floats, spawning: Floats) -> Floats:
        """As if the year had one stage, at its start, which took nothing."""
        stages = np.stack([np.ones_like(survival), survival], axis=1)
        return spawning_per_recruit(self._shares, stages, np.zeros_like(stages[:, 1:]), 0, spawning)


def _fishes_before_spawning(stock: AssembledStock) -> bool:
    """In any projected year."""
    later = stock.tabled.before_spawning if stock.tabled else None
    return bool(
        np.any(stock.shares_before_spawning[0]) or (later is not None and later[-1, 0].any())
    )
