"""Projects a size- and age-structured stock with the growth step that its fit used."""

from dataclasses import replace

import numpy as np

from closedloop.operating_model.changes import Changes
from closedloop.operating_model.populations.age import AgePopulation
from closedloop.operating_model.populations.base import Fished
from conditioning.data.stock_data import StockData
from conditioning.dynamics.catch import LARGEST_RATE, rate_scaling
from conditioning.dynamics.growth import density_effect, grow_lengths, mean_weight
from conditioning.dynamics.size_overlap import Limb, overlap
from conditioning.dynamics.size_selectivity import integrate
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.operating.process_settings import Growth
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Booleans, Floats
from conditioning.support.compiled import compiled


class SizeAgePopulation(AgePopulation):
    """A hypothesis about growth replaces the fitted intercept and holds recruits' length still.

    Under any of them, fishing still moves mean length and selectivity still follows size.
    """

    stock: SizeAgeStock

    def __init__(self, stock: SizeAgeStock, randomness: Randomness) -> None:
        super().__init__(stock, randomness)
        self.mean_log_length = np.array(stock.mean_log_length, order="C")
        self.intercept = stock.growth_intercepts[:, -1].copy()
        self._is_own_growth = True
        self._by_age = np.isin(stock.fleets, stock.constant_at_age)
        self._rate = np.zeros((len(stock.draws), len(stock.fishing_fleets)))
        self._biomass, self._curves = stock.first_biomass, stock.curves
        self._follow_lengths()

    def start_growth(self, settings: Growth | None, data: StockData) -> None:
        self._is_own_growth = settings is None
        if settings is None or settings.kind == "constant":
            return
        if settings.kind == "random-walk":
            raise NotImplementedError("Weight follows length here, so it has no walk of its own.")
        if settings.kind == "low" and settings.multiplier is None:
            self.intercept = self.stock.growth_intercepts.min(axis=1)
        else:
            super().start_growth(settings, data)

    def change(self, changes: Changes) -> None:
        """Its fleets select by length, so that is what a change in selectivity multiplies."""
        if changes.selectivity:
            curves = self.stock.curves.copy()
            for at, name in enumerate(self.stock.fleets):
                curves[:, at, 0] += np.log(changes.selectivity.get(name, 1.0))
            self._select_by(curves)
        super().change(replace(changes, selectivity={}))

    def _select_by(self, curves: Floats) -> None:
        self._curves = curves
        self._follow_lengths()

    def fish(self, removals: Floats) -> Fished:
        self._biomass = np.einsum("ra,ra->r", self.numbers, self.weight[:, 0])
        fished, fleets = super().fish(removals), slice(removals.shape[1])
        abundance = self.abundance[:, self._timetable.stage[0]]
        each = self._selectivity[:, fleets] * self._fleet_weight[:, fleets]
        selected = np.maximum(np.einsum("ra,rfa->rf", abundance, each), 1e-200)
        self._rate = np.minimum(removals / selected, LARGEST_RATE)
        return fished

    def available(self, series: str) -> Floats:
        return self._seen(series, not self.stock.indices[series].in_numbers).sum(axis=1)

    def numbers_at_age(self, series: str) -> Floats:
        if series in self.stock.fishing_fleets:
            return super().numbers_at_age(series)
        return self._seen(series, weighed=False)

    def _seen(self, series: str, weighed: bool) -> Floats:
        """[replicate, age] that a series selects, without the lengths that were caught before."""
        stock, fleet = self.stock, self.stock.fleets.index(series)
        stage, pulse = self._timetable.stage[fleet], self._timetable.stage[0]
        weight = self.weight[:, 0] if weighed else 1.0
        each = self._fleet_weight[:, fleet] if weighed else self._landed_share(fleet)
        selected = self._selectivity[:, fleet] * each
        if stage < pulse:
            return self.abundance[:, stage] * selected
        met = stock.first_log_length if self._by_age[fleet] else self.mean_log_length
        missed, lost = self._caught_before(fleet, stock.weight_exponent * weighed, met)
        among_survivors = (selected - weight * missed) / (1 - lost)
        if stage > pulse:
            return self.abundance[:, stage] * among_survivors
        left = (1 - self.harvested[:, pulse]) * among_survivors
        return self.abundance[:, pulse] * (selected + left) / 2

    def _landed_share(self, fleet: int) -> Floats | float:
        """[replicate, age] of the fish that it kills."""
        return 1.0

    def _caught_before(self, fleet: int, power: float, met: Floats) -> tuple[Floats, Floats]:
        return self._overlap(fleet, power, met, self._curves, self._selectivity, self._rate)

    def _overlap(
        self, curve: int, power: float, met: Floats, curves: Floats, share: Floats, rate: Floats
    ) -> tuple[Floats, Floats]:
        arrays = share, met, self.mean_log_length, self.stock.length_sd, curves, rate
        return _catch_replicates(curve, power, *map(_dense, arrays))

    def grow_sizes(self, year: int) -> None:
        stock, recruits = self.stock, self.mean_log_length[:, 0]
        if self._is_own_growth:
            self.intercept = self._fitted_intercept(year)
            step = self.randomness.normal(("recruit length", stock.area, year))
            recruits = recruits + stock.recruit_length_sd * step
        elif self._gains is not None:  # which multiply weight, where the intercept scales length
            multiplier = self._gains.multiplier(year, self._density)
            self.intercept = stock.growth_intercepts[:, -1] * multiplier ** (
                1 / stock.weight_exponent
            )
        arrays = (
            *(self.mean_log_length, stock.length_sd, self.numbers, self._rate),
            *(self._selectivity, self._share_slope, self.intercept, stock.growth_slope),
        )
        self.mean_log_length = _grow_replicates(*map(_dense, arrays))
        self.mean_log_length[:, 0] = recruits
        self._follow_lengths()

    def _fitted_intercept(self, year: int) -> Floats:
        stock = self.stock
        noise = np.exp(stock.growth_sd * self.randomness.normal(("growth", stock.area, year)))
        if stock.growth_kind == "random-walk":
            return self.intercept * noise
        relative = self._biomass / stock.first_biomass
        expected = stock.base_intercept * _density_effects(_dense(stock.growth_strength), relative)
        # Growth that quickens with biomass feeds on itself, and would reach infinity.
        fastest = np.where(stock.growth_strength < 0, stock.growth_intercepts.max(axis=1), np.inf)
        return np.minimum(expected, fastest) * noise

    def _select(self, curves: Floats, by_age: Booleans) -> tuple[Floats, Floats, Floats, Floats]:
        stock = self.stock
        lengths = self.mean_log_length, stock.first_log_length, stock.length_sd
        mean, first_mean, sd = map(_dense, lengths)
        allometry = stock.weight_coefficient, stock.weight_exponent
        return _select_replicates(mean, first_mean, sd, _dense(curves), by_age, *allometry)

    def _follow_lengths(self) -> None:
        found = self._select(self._curves, self._by_age)
        weight, fleet_weight, share, self._share_slope = found
        self.set_sizes(weight[:, None], fleet_weight[:, :, None], share[:, :, None])


def _dense(values: Floats) -> Floats:
    return np.require(values, float, ["C", "W"])


@compiled
def _density_effects(strength: Floats, relative_biomass: Floats) -> Floats:
    multiplier = np.empty(strength.size)
    for i in range(strength.size):
        multiplier[i] = density_effect(strength[i], relative_biomass[i])[0]
    return multiplier


@compiled
def _catch_replicates(
    series: int,
    power: float,
    share: Floats,
    met: Floats,
    mean: Floats,
    sd: Floats,
    curves: Floats,
    rate: Floats,
) -> tuple[Floats, Floats]:
    """[replicate, age] the share of length ** power that was caught and that the series selects,
    and the share of the fish that was caught. The series meets fish of mean log length `met`.
    """
    missed, lost = np.zeros(mean.shape), np.zeros(mean.shape)
    for i in range(mean.shape[0]):
        scaling, own = rate_scaling(rate[i]), curves[i, series]
        for fleet in range(rate.shape[1]):
            taken, curve = scaling * rate[i, fleet], curves[i, fleet]
            for age in range(mean.shape[1] if taken else 0):
                shift = power * sd[i, age] ** 2
                seeing = Limb(met[i, age] + shift, own[0], own[1], own[2], own[3])
                fishing = Limb(mean[i, age] + shift, curve[0], curve[1], curve[2], curve[3])
                missed[i, age] += taken * overlap(sd[i, age], seeing, fishing).share
                lost[i, age] += taken * share[i, fleet, age]
    return missed, lost


@compiled
def _grow_replicates(
    mean: Floats,
    sd: Floats,
    survivors: Floats,
    rate: Floats,
    share: Floats,
    share_slope: Floats,
    intercept: Floats,
    slope: Floats,
) -> Floats:
    grown, curve = np.empty(mean.shape), np.arange(rate.shape[1])
    for i in range(mean.shape[0]):
        fished = survivors[i], curve, rate[i], share[i], share_slope[i]
        grow_lengths(mean[i], sd[i], *fished, intercept[i], slope[i], grown[i])
    return grown


@compiled
def _select_replicates(
    mean: Floats,
    first_mean: Floats,
    sd: Floats,
    curves: Floats,
    by_age: Booleans,
    coefficient: float,
    exponent: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Weight [replicate, age]; and by fleet too, weight in the catch, the share and its slope."""
    shape = mean.shape[0], by_age.size, mean.shape[1]
    weight, caught = np.empty(mean.shape), np.empty(shape)
    share, share_slope = np.empty(shape), np.empty(shape)
    for i in range(shape[0]):
        for age in range(shape[2]):
            spread = sd[i, age]
            weight[i, age] = mean_weight(mean[i, age], spread, coefficient, exponent)
            for fleet in range(shape[1]):
                centre = first_mean[i, age] if by_age[fleet] else mean[i, age]
                full, width = curves[i, fleet, 0], curves[i, fleet, 1]
                lower, upper = curves[i, fleet, 2], curves[i, fleet, 3]
                plain = integrate(centre, spread, full, width, lower, upper)
                heavy = integrate(centre + exponent * spread**2, spread, full, width, lower, upper)
                share[i, fleet, age], share_slope[i, fleet, age] = plain.share, plain.slope
                caught[i, fleet, age] = weight[i, age] * heavy.share / plain.share
    return weight, caught, share, share_slope
