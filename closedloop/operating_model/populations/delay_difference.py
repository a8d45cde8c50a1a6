"""Projects a delay-difference stock with the step that its fit used."""

from dataclasses import replace

import numpy as np

from closedloop.operating_model.changes import Changes
from closedloop.operating_model.growth import Gains, WeightWalk
from closedloop.operating_model.populations.base import Fished, Population
from conditioning.data.stock_data import StockData
from conditioning.dynamics.delay_difference import per_recruit, step
from conditioning.models.stocks.stocks import DelayDifferenceStock
from conditioning.operating.growth_record import record_years, relative_growth
from conditioning.operating.process_settings import Growth
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Floats, ratio_or
from conditioning.support.compiled import compiled

BIOMASS, NUMBERS, UNFISHED_BIOMASS, UNFISHED_NUMBERS = range(4)
MORTALITY, INTERCEPT, SLOPE, RECRUIT_WEIGHT = range(4)


class DelayDifferencePopulation(Population):
    stock: DelayDifferenceStock

    def __init__(self, stock: DelayDifferenceStock, randomness: Randomness) -> None:
        super().__init__(stock, randomness)
        biomass, unfished = stock.exploitable_biomass[:, -1], stock.unfished_biomass
        self._state = np.column_stack(
            [biomass, biomass / stock.mean_weight, unfished, unfished / stock.unfished_mean_weight]
        )
        self._start = self._state.copy()
        self._parameters = np.column_stack(
            [
                stock.natural_mortality,
                stock.growth_intercept,
                stock.growth_slope,
                stock.recruit_weight,
            ]
        )
        self._spawning_fraction, self._has_tabled_growth = stock.spawning_fraction, True
        self._gains: Gains | None = None
        self._spawners_crowd = False
        self._walk: WeightWalk | None = None
        self._last_line = (stock.growth_intercept, stock.growth_slope)

    @property
    def exploitable_biomass(self) -> Floats:
        return self._state[:, BIOMASS].copy()

    @property
    def fished_biomass(self) -> Floats:
        return self._start[:, BIOMASS]

    @property
    def spawning_biomass(self) -> Floats:
        return self._state[:, BIOMASS] * self._spawning_fraction

    @property
    def dynamic_unfished_spawning_biomass(self) -> Floats:
        return self._state[:, UNFISHED_BIOMASS] * self._spawning_fraction

    def start_growth(self, settings: Growth | None, data: StockData) -> None:
        self._has_tabled_growth = settings is None
        if settings is None or settings.kind == "constant":
            return
        if settings.kind == "random-walk":
            record = relative_growth(data, record_years(data))[:, None]
            start = np.ones((len(self.stock.draws), 1))
            self._walk = WeightWalk(settings, start, record, np.zeros(1, bool), self.randomness)
        else:
            if settings.kind == "density-dependent":
                self._spawners_crowd = settings.density == "spawning-biomass"
            density = self._density(self.exploitable_biomass)
            self._gains = Gains(settings, self.stock, data, density, self.randomness)

    def _density(self, biomass: Floats) -> Floats:
        return biomass * self._spawning_fraction if self._spawners_crowd else biomass

    def current(self) -> DelayDifferenceStock:
        biomass, parameters = self.exploitable_biomass, self._parameters.T.copy()
        return replace(
            self.stock,
            exploitable_biomass=biomass[:, None],
            mean_weight=ratio_or(biomass, self._state[:, NUMBERS], self.stock.recruit_weight),
            natural_mortality=parameters[MORTALITY],
            growth_intercept=parameters[INTERCEPT],
            growth_slope=parameters[SLOPE],
            recruit_weight=parameters[RECRUIT_WEIGHT],
            spawning_fraction=self._spawning_fraction,
        )

    def fish(self, removals: Floats) -> Fished:
        self._start, spawning = self._state.copy(), self.spawning_biomass
        taken = _fish(self._state, removals.sum(axis=1), self._parameters)
        return Fished(share_out(taken, removals), spawning)

    @property
    def pulses(self) -> Floats:
        return np.full(len(self.stock.fishing_fleets), 0.5)

    @property
    def _to_pulse(self) -> Floats:
        return np.exp(-self._parameters[:, MORTALITY] / 2)

    def catch_per_rate(self, rates: Floats) -> Floats:
        return super().catch_per_rate(rates) * self._to_pulse[:, None]

    def rates_of(self, taken: Floats, biomass: Floats) -> Floats:
        return super().rates_of(taken, biomass * self._to_pulse)

    def available(self, series: str) -> Floats:
        index, before = self.stock.indices[series], self._start
        survival = self._state[:, NUMBERS] / np.maximum(before[:, NUMBERS], 1e-300)
        return before[:, NUMBERS if index.in_numbers else BIOMASS] * survival**index.timing

    def mean_weight(self) -> Floats:
        biomass, numbers = self._start[:, BIOMASS], self._start[:, NUMBERS]
        return np.divide(biomass, numbers, out=self.stock.recruit_weight.copy(), where=numbers > 0)

    def grow(self, year: int) -> None:
        """The step has already grown the survivors, so this sets the next year's growth."""
        self._last_line = (self._parameters[:, INTERCEPT].copy(), self._parameters[:, SLOPE].copy())
        if self._walk is not None:
            self._multiply_gains(self._walk.step(year, self.stock.area)[:, 0])
        elif self._gains is not None:
            self._multiply_gains(self._gains.multiplier(year, self._density(self.fished_biomass)))
        if (tabled := self.stock.tabled) and (row := tabled.span.change_in(year + 1)) is not None:
            self._spawning_fraction = np.full(len(self._state), tabled.spawning_fraction[row])
            if self._has_tabled_growth:
                self._parameters[:, [INTERCEPT, SLOPE]] = tabled.intercept[row], tabled.slope[row]

    def change(self, changes: Changes) -> None:
        if changes.mortality is not None:
            self._parameters[:, MORTALITY] = self.stock.natural_mortality * changes.mortality

    def _multiply_gains(self, multiplier: Floats) -> None:
        """Faster growth raises only the intercept, since a steeper slope may have no limit."""
        stock = self.stock
        gain = stock.growth_intercept + (stock.growth_slope - 1) * stock.mean_weight
        bend = np.minimum(multiplier, 1) * (stock.growth_slope - 1)
        self._parameters[:, INTERCEPT] = multiplier * gain - bend * stock.mean_weight
        self._parameters[:, SLOPE] = 1 + bend

    def growth_line(self) -> tuple[Floats, Floats]:
        return self._last_line

    def movable(self) -> Floats:
        return self._state

    def recruit(self, recruits: Floats, unfished_recruits: Floats) -> None:
        for column, added in ((BIOMASS, recruits), (UNFISHED_BIOMASS, unfished_recruits)):
            self._state[:, column] += added
            self._state[:, column + 1] += added / self.stock.recruit_weight

    def spawning_per_recruit(self, removals: Floats) -> Floats:
        rate = removals.sum(axis=1) / np.maximum(self._state[:, BIOMASS], 1e-300)
        return _per_recruit(rate, self._parameters) * self._spawning_fraction


def share_out(taken: Floats, removals: Floats) -> Floats:
    """What each fleet takes [replicate, fleet], when all fall short by the same fraction."""
    target = removals.sum(axis=1)
    return removals * np.divide(taken, target, out=np.ones_like(target), where=target > 0)[:, None]


@compiled
def _fish(state: Floats, removals: Floats, parameters: Floats) -> Floats:
    taken = np.zeros(removals.size)
    for i in range(removals.size):
        for column in (BIOMASS, UNFISHED_BIOMASS):
            biomass, numbers = state[i, column], state[i, column + 1]
            state[i, column], state[i, column + 1], caught, _ = step(
                biomass,
                biomass / numbers if numbers > 0 else parameters[i, RECRUIT_WEIGHT],
                removals[i] if column == BIOMASS else 0.0,
                parameters[i, MORTALITY],
                parameters[i, INTERCEPT],
                parameters[i, SLOPE],
            )
            taken[i] += caught
    return taken


@compiled
def _per_recruit(harvest_rate: Floats, parameters: Floats) -> Floats:
    biomass = np.empty(harvest_rate.size)
    for i in range(harvest_rate.size):
        biomass[i] = per_recruit(
            harvest_rate[i],
            parameters[i, MORTALITY],
            parameters[i, INTERCEPT],
            parameters[i, SLOPE],
            parameters[i, RECRUIT_WEIGHT],
        )
    return biomass
