"""The biology and selectivity that the catch-at-age estimator is given, from the assessment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from conditioning.dynamics.per_recruit import HIGHEST_LEVEL
from conditioning.models.stocks.stocks import AgeStock
from conditioning.reference_points.per_recruit import age_per_recruit_of
from conditioning.support.arrays import Floats, Integers

LEAST_SELECTED = 0.01  # of the peak; age classes beyond the first and last above it are not fitted
LEVELS = HIGHEST_LEVEL * np.linspace(0, 1, 600) ** 2  # of fishing, between which curves are linear


class Schedules(NamedTuple):
    """A group is one sex at one age. Weights act on numbers at the start of the year."""

    survival: Floats  # [group]
    sex_shares: Floats  # [group] of the first year's numbers at that age
    log_survivorship: Floats  # [age] in equilibrium at the first year's harvest rate
    shares: Floats  # [fishing fleet] of removals
    selectivity: Floats  # [fishing fleet, group]
    catch_weight: Floats  # [fishing fleet, group]
    exploitable_weight: Floats  # [group]
    index_weight: Floats  # [series, group]
    index_elapsed: Floats  # [series] the share of the year's fishing that comes before it is seen
    age_elapsed: Floats  # [series] likewise
    age_selectivity: Floats  # [series, group], 0 outside the fitted classes
    classes: Integers  # [series, group] the age class that it is counted in
    first_class: Integers  # [series]
    last_class: Integers  # [series]


class Equilibrium:
    """One area's stock per recruit, over a grid of fishing intensities."""

    def __init__(self, stock: AgeStock) -> None:
        mortality = stock.natural_mortality[0]
        fleets = [stock.fleets.index(name) for name in stock.fishing_fleets]
        self.vulnerability = stock.selectivity[0] * np.exp(
            -mortality * stock.timing[0][:, None, None]
        )
        self.catch_weight = (self.vulnerability * stock.fleet_weight[0])[fleets]
        reference = stock.fleets.index(stock.reference_fleet)
        self.exploitable_weight = (stock.selectivity * stock.fleet_weight)[0, reference]
        self.spawning_weight = (stock.spawning_fraction * stock.weight)[0]
        self.spawning_weight = self.spawning_weight * np.exp(-mortality * stock.spawning_timing)
        self.before_spawning = stock.timing[0, fleets] < stock.spawning_timing
        curve, rows = age_per_recruit_of(stock), np.zeros(LEVELS.size, dtype=np.int64)
        self.numbers = curve.numbers(LEVELS, rows)  # [level, sex, age]
        state = curve.at(LEVELS, rows)
        self.spawning, self.rate = state.spawning, np.maximum.accumulate(state.harvest_rate)

    def numbers_at(self, harvest_rate: float) -> Floats:
        return self.numbers[np.abs(self.rate - harvest_rate).argmin()]


class PerRecruitCurves:
    def __init__(self, areas: Sequence[Equilibrium]) -> None:
        self._areas = areas

    def spawning_per_recruit(self, harvest_rate: Floats) -> Floats:
        pairs = zip(harvest_rate.T, self._areas, strict=True)
        return np.column_stack([np.interp(rate, area.rate, area.spawning) for rate, area in pairs])

    def harvest_rate_for(self, spawning_per_recruit: Floats) -> Floats:
        pairs = zip(spawning_per_recruit.T, self._areas, strict=True)
        return np.column_stack([np.interp(-goal, -a.spawning, a.rate) for goal, a in pairs])


def make_schedules(
    stock: AgeStock,
    equilibrium: Equilibrium,
    first_rate: float,
    index_series: Sequence[str],
    age_series: Sequence[str],
    age_classes: Integers,
) -> Schedules:
    """A series that this area lacks has no observations, and is given a placeholder."""

    def fleet(name: str) -> int:
        return stock.fleets.index(name if name in stock.fleets else stock.reference_fleet)

    def index_weight(name: str) -> Floats:
        in_numbers = name in stock.indices and stock.indices[name].in_numbers
        weight = 1.0 if in_numbers else stock.fleet_weight[0, fleet(name)]
        return equilibrium.vulnerability[fleet(name)] * weight

    def elapsed(name: str, of_own_pulse: float) -> float:
        later = stock.timing[0, fleet(name)] - stock.timing[0, : len(stock.fishing_fleets)]
        return float(np.average(np.heaviside(later, of_own_pulse), weights=stock.removal_shares[0]))

    def flat(values: Floats | list[Floats]) -> Floats:
        return np.array(values, dtype=float, order="C").reshape(-1, stock.numbers[0].size)

    numbers = equilibrium.numbers_at(first_rate)
    place = np.maximum(np.searchsorted(age_classes, stock.ages, side="right") - 1, 0)
    classes = np.tile(place, len(numbers))
    sampled = flat([equilibrium.vulnerability[fleet(name)] for name in age_series])
    selected = [classes[row >= LEAST_SELECTED * row.max()] for row in sampled]
    first = np.array([each.min() for each in selected], dtype=np.int64)
    last = np.array([each.max() for each in selected], dtype=np.int64)
    fitted_classes = np.clip(classes, first[:, None], last[:, None])
    return Schedules(
        survival=flat(np.exp(-stock.natural_mortality[0]))[0],
        sex_shares=flat(numbers / numbers.sum(axis=0))[0],
        log_survivorship=np.log(numbers.sum(axis=0) / numbers[:, 0].sum()),
        shares=stock.removal_shares[0] / stock.removal_shares[0].sum(),
        selectivity=flat([stock.selectivity[0, fleet(name)] for name in stock.fishing_fleets]),
        catch_weight=flat(equilibrium.catch_weight),
        exploitable_weight=flat(equilibrium.exploitable_weight)[0],
        index_weight=flat([index_weight(name) for name in index_series]),
        index_elapsed=np.array([elapsed(name, 0.5) for name in index_series]),
        age_elapsed=np.array(
            [elapsed(name, 0.0 if name in stock.fishing_fleets else 0.5) for name in age_series]
        ),
        age_selectivity=sampled * (fitted_classes == classes),
        classes=fitted_classes.astype(np.int64),
        first_class=first,
        last_class=last,
    )
