"""Hypotheses about growth: a multiplier on yearly gains in weight, or a bounded random walk."""

import numpy as np

from conditioning.data.stock_data import StockData
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.models.stocks.stocks import Stock
from conditioning.operating.density import past_density
from conditioning.operating.growth_record import density_dependence, record_years, relative_growth
from conditioning.operating.process_settings import (
    DensityDependentGrowth,
    DriftingGrowth,
    LowGrowth,
    RandomWalkGrowth,
)
from conditioning.operating.randomness import Randomness, persist
from conditioning.support.arrays import Booleans, Floats
from conditioning.support.compiled import compiled

SMALLEST_RATIO = 0.05  # of today's weight at age; only a schedule that dips with age can reach it
HALVINGS = 12  # after which a weight that is still outside its bounds stays where it was


def growth_strength(
    settings: DensityDependentGrowth, stock: Stock, data: StockData, randomness: Randomness
) -> Floats:
    """[replicate] as stated, or from each draw's history. An estimate may be negative."""
    if settings.strength is not None:
        return randomness.parameter("growth strength", settings.strength)
    density = past_density(stock, settings.driver)
    if isinstance(stock, SizeAgeStock):  # whose intercept scales length, and not weight
        return density_dependence(stock.growth_intercepts**stock.weight_exponent, density[:, :-1])
    return density_dependence(relative_growth(data, stock.years), density)


class Gains:
    """Each year's gains in weight, over those at the start of the projection."""

    def __init__(
        self,
        settings: LowGrowth | DensityDependentGrowth | DriftingGrowth,
        stock: Stock,
        data: StockData,
        density: Floats,
        randomness: Randomness,
    ) -> None:
        self._settings, self._area, self._randomness = settings, stock.area, randomness
        self._first_density = np.maximum(density, 1e-300)
        self._multiplier = np.ones(len(density))
        if settings.kind == "low":
            self._multiplier *= (
                settings.multiplier or relative_growth(data, record_years(data)).min()
            )
        elif settings.kind == "density-dependent":
            self._strength = np.maximum(growth_strength(settings, stock, data, randomness), 0)

    def multiplier(self, year: int, density: Floats) -> Floats:
        settings, expected = self._settings, self._multiplier
        if settings.kind == "low":
            return expected
        if settings.kind == "density-dependent":
            expected = np.maximum(density / self._first_density, 1e-12) ** -self._strength
        noise = np.exp(settings.sd * self._randomness.normal(("growth", self._area, year)))
        self._multiplier = np.clip(expected * noise, *settings.bounds)
        return self._multiplier


def grow_cohorts(weight: Floats, today: Floats, multiplier: Floats) -> Floats:
    """Next year's weights [replicate, sex, age]. A multiplier of 1 keeps up `today`'s."""
    return _grow_cohorts(np.ascontiguousarray(weight), np.ascontiguousarray(today), multiplier)


@compiled
def _grow_cohorts(weight: Floats, today: Floats, multiplier: Floats) -> Floats:
    grown = np.empty(weight.shape)
    for i in range(weight.shape[0]):
        for sex in range(weight.shape[1]):
            grown[i, sex, 0] = today[i, sex, 0]
            for age in range(1, weight.shape[2]):
                gain = multiplier[i] * (today[i, sex, age] - today[i, sex, age - 1])
                smallest = SMALLEST_RATIO * today[i, sex, age]
                grown[i, sex, age] = max(weight[i, sex, age - 1] + gain, smallest)
    return grown


def length_exponent(length: Floats | None, weight: Floats) -> Floats | float:
    """[replicate, 1, 1] the slope of log length on log weight, or a third if there is none."""
    if length is None:
        return 1 / 3
    known = (length > 0) & (weight > 0)
    count = np.maximum(known.sum(axis=(1, 2), keepdims=True), 1)
    logs = np.log(np.where(known, weight, 1))
    centred = known * (logs - logs.sum(axis=(1, 2), keepdims=True) / count)
    spread = (centred**2).sum(axis=(1, 2), keepdims=True)
    joint = (centred * np.log(np.where(known, length, 1))).sum(axis=(1, 2), keepdims=True)
    return np.divide(joint, spread, out=np.full_like(spread, 1 / 3), where=spread > 1e-12)


class WeightWalk:
    """Hicks's (2017) walk: one autocorrelated step for all ages and areas, and one for each age."""

    def __init__(
        self,
        settings: RandomWalkGrowth,
        start: Floats,
        record: Floats | None,
        own_steps: Booleans,
        randomness: Randomness,
    ) -> None:
        """`start` is [replicate, cell], `record` is [year, cell] and `own_steps` is [cell].

        Without a record, each replicate's own start stands for it.
        """
        known = start[None] if record is None else record
        self._settings, self._randomness, self._weight = settings, randomness, start
        self.lower = np.minimum(start, known.min(axis=0)) * (1 - settings.margin)
        self.upper = np.maximum(start, known.max(axis=0)) * (1 + settings.margin)
        self._own_sd = settings.age_sd * known.mean(axis=0) * own_steps
        self._shared = randomness.normal("weight walk start")

    def step(self, year: int, area: str) -> Floats:
        settings, draw = self._settings, self._randomness.normal
        self._shared = persist(self._shared, draw(("weight walk", year)), settings.autocorrelation)
        shared = settings.sd * self._shared - settings.sd**2 / 2
        own = self._own_sd * draw(("weight at age", area, year), self._weight.shape[1:])
        self._weight = _bounded_step(self._weight, shared, own, self.lower, self.upper)
        return self._weight


@compiled
def _bounded_step(
    weight: Floats, shared: Floats, own: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Both steps are halved, for the ages that would leave their bounds, until none does."""
    moved = np.empty(weight.shape)
    for i in range(weight.shape[0]):
        whole = np.exp(shared[i])
        for cell in range(weight.shape[1]):
            factor, added = whole, own[i, cell]
            moved[i, cell] = weight[i, cell]
            for _ in range(HALVINGS):
                trial = weight[i, cell] * factor + added
                if lower[i, cell] <= trial <= upper[i, cell]:
                    moved[i, cell] = trial
                    break
                factor, added = np.sqrt(factor), added / 2
    return moved
