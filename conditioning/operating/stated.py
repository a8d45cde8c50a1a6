"""An unfished age-structured stock from a stated life history, at the start of the first year."""

from dataclasses import dataclass, replace

import numpy as np

from conditioning.data.biology import biology_ages, biology_at_age, biology_problems, has_biology
from conditioning.data.stock_data import StockData
from conditioning.dynamics.per_recruit_at_age import unfished_per_recruit
from conditioning.dynamics.selectivity import piecewise_linear
from conditioning.models.stocks.assembled_stock import as_assembled
from conditioning.models.stocks.fitted import recent_shares
from conditioning.models.stocks.stocks import AgeStock, FittedIndex, FittedRecruitment
from conditioning.models.stocks.tabled import Span, TabledAges
from conditioning.operating.growth_record import stated_sexes
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import StatedConditioning, StatedFleet
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError, Problem

INDEX_SD = 0.2  # unless the observation settings give another


@dataclass(frozen=True)
class _Life:
    """One area's schedules [row, sex, age], with a row for each of `years`."""

    data: StockData
    sexes: tuple[str, ...]
    ages: Integers
    years: Integers

    def column(self, name: str, series: str = "", sexes: tuple[str, ...] = ()) -> Floats:
        return biology_at_age(self.data, name, self.years, sexes or self.sexes, self.ages, series)

    def spawning_fraction(self, female_fraction: float) -> Floats:
        females = [1.0, 0.0] if len(self.sexes) == 2 else [female_fraction]
        maturity = self.column("maturity", sexes=self.sexes[:1]) * (self.ages > 0)
        return maturity * np.array(females)[:, None]


def stated_stocks(
    data: StockData,
    stated: StatedConditioning,
    recruitment: FutureRecruitment,
    randomness: Randomness,
    unfished_spawning: Floats,
) -> tuple[AgeStock, ...]:
    """Areas share recruits as stated, or else as they shared the removals."""
    shares = recruitment.shares or data.removals.groupby("area")["value"].sum().to_dict()
    if not all(shares[area] > 0 for area in data.areas):
        shares = dict.fromkeys(data.areas, 1.0)
    year = int(data.years[0])

    def stocks(total: Floats) -> tuple[AgeStock, ...]:
        return tuple(
            _stock(data.for_area(area), year, stated, randomness, total * shares[area])
            for area in data.areas
        )

    trial = stocks(np.ones(len(randomness.replicates)))
    return stocks(unfished_spawning / sum(stock.unfished_spawning_biomass for stock in trial))


def _stock(
    data: StockData, year: int, stated: StatedConditioning, randomness: Randomness, recruits: Floats
) -> AgeStock:
    each, sexes = np.ones(len(recruits)), stated_sexes(data)
    youngest, oldest = biology_ages(data, "weight")
    ages, span = np.arange(youngest, oldest + 1), Span.of(data)
    life = _Life(data, sexes, ages, np.array([span.projected]))
    weight = _repeated(life.column("weight"), len(each))
    length = _repeated(life.column("length"), len(each)) if _has_lengths(life) else None
    female = stated.female_fraction
    shares = np.outer(each, [female, 1 - female] if len(sexes) == 2 else [1.0])
    spawning_fraction = _repeated(life.spawning_fraction(female), len(each))
    mortality = _mortality(life, stated, randomness)
    numbers = recruits[:, None, None] * unfished_per_recruit(shares, mortality)
    spawning = (numbers * weight * spawning_fraction).sum(axis=(1, 2))
    fleets = tuple(dict.fromkeys([*data.fishing_fleets, *stated.fleets]))
    curves = [stated.fleets[name] for name in fleets]
    selectivity = np.stack([_selectivity(curve, ages, length, weight) for curve in curves], axis=1)
    tabled = _tabled(replace(life, years=span.years), stated, fleets)
    assert tabled.fleet_weight is not None
    fleet_weight = _repeated(tabled.fleet_weight[[span.projected - span.first]], len(each))
    removals = data.removals_by_fleet()
    reference = int(removals.sum(axis=0).argmax())
    exploitable = (numbers * selectivity[:, reference] * fleet_weight[:, reference]).sum((1, 2))
    if not (spawning > 0).all() or not (exploitable > 0).all():
        message = f"The stated stock has no mature or no selected fish in area {data.areas[0]}."
        remedy = "Check maturity, and that selectivity's lengths are in the biology table's unit."
        raise InputError(Problem("", "conditioning", message, remedy))
    is_continuous = stated.fishing == "continuous"
    timings = {
        name: np.nan if is_continuous and name in data.fishing_fleets else curve.timing
        for name, curve in zip(fleets, curves, strict=True)
    }
    stock = AgeStock(
        area=data.areas[0],
        draws=np.array(randomness.replicates),
        years=np.array([year]),
        spawning_biomass=spawning[:, None],
        exploitable_biomass=exploitable[:, None],
        unfished_spawning_biomass=spawning,
        fishing_fleets=data.fishing_fleets,
        removal_shares=np.outer(each, recent_shares(removals[None])),
        indices={
            name: _index(name, stated.fleets[name], timings[name], randomness) for name in fleets
        },
        recruitment=recruits[:, None],
        recruitment_lag=youngest,
        fitted_recruitment=FittedRecruitment(
            kind="mean",
            unfished_recruits=recruits,
            unfished_spawning_biomass=spawning,
            steepness=each,
            sd=0 * each,
            autocorrelation=0 * each,
            last_deviation=0 * each,
        ),
        ages=ages,
        numbers=numbers,
        unfished_numbers=numbers,
        sex_shares=shares,
        natural_mortality=mortality,
        weight=weight,
        spawning_fraction=spawning_fraction,
        length=length,
        fleets=fleets,
        timing=np.outer(each, list(timings.values())),
        selectivity=selectivity,
        fleet_weight=fleet_weight,
        reference_fleet=fleets[reference],
        selectivity_at_length={
            name: (np.array(curve.lengths), np.tile(curve.values, (len(each), len(sexes), 1)))
            for name, curve in zip(fleets, curves, strict=True)
            if curve.lengths
        },
        tabled=tabled,
        is_continuous=is_continuous,
    )
    if data.stock.shows_both_sexes:
        stock = _with_males(stock, life, female)
    return as_assembled(stock) if is_continuous else stock


def _with_males(stock: AgeStock, life: _Life, female_fraction: float) -> AgeStock:
    """Without a maturity of their own, they have the females'."""
    if len(life.sexes) == 1:
        return replace(stock, spawning_biomass_both_sexes=stock.spawning_biomass / female_fraction)
    is_tabled = not biology_problems(life.data, "maturity", life.sexes[1:], life.ages[0])
    mature = life.column("maturity", sexes=(life.sexes[is_tabled],))[:, 0] * (life.ages > 0)
    males = (stock.numbers[:, 1] * stock.weight[:, 1] * mature).sum(axis=1, keepdims=True)
    return replace(
        stock,
        mature_males=_repeated(mature, len(males)),
        spawning_biomass_both_sexes=stock.spawning_biomass + males,
    )


def _repeated(row: Floats, replicates: int) -> Floats:
    return np.repeat(row, replicates, axis=0)


def _tabled(life: _Life, stated: StatedConditioning, fleets: tuple[str, ...]) -> TabledAges:
    """Only the projected years' are used: the history has the first projected year's biology."""
    span, weight = Span.of(life.data), life.column("weight")
    added = np.zeros_like(weight)
    if stated.natural_mortality is None:
        sexes = slice(None if stated.male_natural_mortality is None else 1)
        mortality = life.column("natural_mortality")[:, sexes]
        added[:, sexes] = mortality - mortality[span.projected - span.first]
    return TabledAges(
        span,
        life.spawning_fraction(stated.female_fraction),
        added,
        weight,
        np.stack([life.column("weight", name) for name in fleets], axis=1),
        life.column("length") if _has_lengths(life) else None,
    )


def _has_lengths(life: _Life) -> bool:
    known = has_biology(life.data, "length", life.sexes)
    return known and biology_ages(life.data, "length")[0] <= life.ages[0]


def _mortality(life: _Life, stated: StatedConditioning, randomness: Randomness) -> Floats:
    if stated.natural_mortality is None:
        mortality = _repeated(life.column("natural_mortality"), len(randomness.replicates))
    else:
        rate = randomness.parameter("natural mortality", stated.natural_mortality)
        mortality = rate[:, None, None] * np.ones_like(life.column("weight"))
    if stated.male_natural_mortality is not None:
        rate = randomness.parameter("male natural mortality", stated.male_natural_mortality)
        mortality[:, 1] = rate[:, None]
    return mortality


def _selectivity(curve: StatedFleet, ages: Integers, length: Floats | None, like: Floats) -> Floats:
    if curve.lengths:
        assert length is not None
        return piecewise_linear(length, curve.lengths, curve.values)
    return piecewise_linear(ages, curve.ages, curve.values) * np.ones_like(like)


def _index(name: str, fleet: StatedFleet, timing: float, randomness: Randomness) -> FittedIndex:
    each = np.ones(len(randomness.replicates))
    return FittedIndex(
        catchability=randomness.parameter(("catchability", name), fleet.catchability),
        power=each,
        error_sd=INDEX_SD * each,
        drift_sd=0 * each,
        timing=timing,
        in_numbers=False,
    )
