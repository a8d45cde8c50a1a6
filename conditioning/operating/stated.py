"""An unfished age-structured stock from a stated life history, at the start of the first year."""

from dataclasses import dataclass

import numpy as np

from conditioning.arrays import Floats, Integers
from conditioning.data.biology import biology_ages, biology_at_age, has_biology
from conditioning.data.stock_data import StockData
from conditioning.dynamics.survivorship import unfished_per_recruit
from conditioning.operating.fitted import recent_shares
from conditioning.operating.growth_record import stated_sexes
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import StatedConditioning, StatedFleet
from conditioning.operating.stocks import AgeStock, FittedIndex, FittedRecruitment
from conditioning.problems import InputError, Problem

INDEX_SD = 0.2  # unless the observation settings give another


@dataclass(frozen=True)
class _Life:
    """One area's schedules [replicate, sex, age], as in the last year of the study."""

    data: StockData
    sexes: tuple[str, ...]
    first_age: int
    plus_age: int
    replicates: int

    def column(self, name: str, series: str = "", sexes: tuple[str, ...] = ()) -> Floats:
        ages = np.arange(self.first_age, self.plus_age + 1)
        year = [self.data.years[-1] + 1]
        values = biology_at_age(self.data, name, year, sexes or self.sexes, ages, series)
        return np.repeat(values, self.replicates, axis=0)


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
    life = _Life(data, sexes, *biology_ages(data, "weight"), len(recruits))
    ages, weight = np.arange(life.first_age, life.plus_age + 1), life.column("weight")
    length = life.column("length") if _has_lengths(life) else None
    female = stated.female_fraction
    shares = np.outer(each, [female, 1 - female] if len(sexes) == 2 else [1.0])
    spawning_fraction = np.zeros_like(weight)
    spawning_fraction[:, :1] = life.column("maturity", sexes=sexes[:1]) * (ages > 0)
    spawning_fraction *= female if len(sexes) == 1 else 1.0
    mortality = _mortality(life, stated, randomness)
    numbers = recruits[:, None, None] * unfished_per_recruit(shares, mortality)
    spawning = (numbers * weight * spawning_fraction).sum(axis=(1, 2))
    fleets = tuple(dict.fromkeys([*data.fishing_fleets, *stated.fleets]))
    curves = [stated.fleets[name] for name in fleets]
    selectivity = np.stack([_selectivity(curve, ages, length, weight) for curve in curves], axis=1)
    fleet_weight = np.stack([life.column("weight", name) for name in fleets], axis=1)
    removals = data.removals_by_fleet()
    reference = int(removals.sum(axis=0).argmax())
    exploitable = (numbers * selectivity[:, reference] * fleet_weight[:, reference]).sum((1, 2))
    if not (spawning > 0).all() or not (exploitable > 0).all():
        message = f"The stated stock has no mature or no selected fish in area {data.areas[0]}."
        remedy = "Check maturity, and that selectivity's lengths are in the biology table's unit."
        raise InputError(Problem("", "conditioning", message, remedy))
    return AgeStock(
        area=data.areas[0],
        draws=np.array(randomness.replicates),
        years=np.array([year]),
        spawning_biomass=spawning[:, None],
        exploitable_biomass=exploitable[:, None],
        unfished_spawning_biomass=spawning,
        fishing_fleets=data.fishing_fleets,
        removal_shares=np.outer(each, recent_shares(removals[None])),
        indices={name: _index(name, stated.fleets[name], randomness) for name in fleets},
        recruitment=recruits[:, None],
        recruitment_lag=life.first_age,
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
        timing=np.outer(each, [curve.timing for curve in curves]),
        selectivity=selectivity,
        fleet_weight=fleet_weight,
        reference_fleet=fleets[reference],
        selectivity_at_length={
            name: (np.array(curve.lengths), np.tile(curve.values, (len(each), len(sexes), 1)))
            for name, curve in zip(fleets, curves, strict=True)
            if curve.lengths
        },
    )


def _has_lengths(life: _Life) -> bool:
    known = has_biology(life.data, "length", life.sexes)
    return known and biology_ages(life.data, "length")[0] <= life.first_age


def _mortality(life: _Life, stated: StatedConditioning, randomness: Randomness) -> Floats:
    if stated.natural_mortality is None:
        mortality = life.column("natural_mortality")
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
        return np.interp(length, curve.lengths, curve.values)
    return np.interp(ages, curve.ages, curve.values) * np.ones_like(like)


def _index(name: str, fleet: StatedFleet, randomness: Randomness) -> FittedIndex:
    each = np.ones(len(randomness.replicates))
    return FittedIndex(
        catchability=randomness.parameter(("catchability", name), fleet.catchability),
        power=each,
        error_sd=INDEX_SD * each,
        drift_sd=0 * each,
        timing=fleet.timing,
        in_numbers=False,
    )
