"""Changes in M, maturity and selectivity, and what they do to a year's schedules at age.

A multiplier of maturity or selectivity acts on age: a fish of age a has what one of age a / m had.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from closedloop.operating_model.course import Course
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.stocks import AgeStock, Stock, spawning_ages
from conditioning.operating.change_settings import ChangeByArea
from conditioning.operating.model import OperatingModel
from conditioning.support.arrays import Floats, Integers, ratio_or
from conditioning.support.problems import InputError, Problem

# Below this share of its peak, a curve is too low to be raised by a ratio.
HARDLY_SELECTED = 1e-3


def stretched(curve: Floats, ages: Integers, multiplier: Floats) -> Floats:
    """[replicate, sex, age], straight between the ages and level beyond them."""
    place = np.interp(ages / multiplier[:, None], ages, np.arange(ages.size))[:, None]
    below = place.astype(int)
    curve = np.broadcast_to(curve, (len(place), *curve.shape[-2:]))
    low, high = (
        np.take_along_axis(curve, np.minimum(at, ages.size - 1), axis=2)
        for at in (below, below + 1)
    )
    return low + (place - below) * (high - low)


@dataclass(frozen=True)
class Changes:
    """One year's multipliers [replicate] in one area. Those that are None do not change."""

    mortality: Floats | None = None
    mortality_ages: tuple[int, int] | None = None
    maturity: Floats | None = None
    selectivity: dict[str, Floats] = field(default_factory=dict)  # by fleet or survey

    def on_mortality(self, mortality: Floats, ages: Integers) -> Floats:
        """[replicate, sex, age]"""
        if self.mortality is None:
            return mortality
        youngest, oldest = self.mortality_ages or (ages[0], ages[-1])
        is_changed = (ages >= min(youngest, ages[-1])) & (ages <= oldest)
        if not is_changed.any():
            message = f"The model's youngest age is {ages[0]}, so natural_mortality.ages has none."
            raise InputError(Problem("", "operating_models", message, "Give older ages."))
        return mortality * np.where(is_changed, self.mortality[:, None, None], 1.0)

    def on_maturity(self, spawning_fraction: Floats, stock: AgeStock) -> Floats:
        """[replicate, sex, age]"""
        if self.maturity is None:
            return spawning_fraction
        later = _shifted(spawning_fraction, stock.ages, self.maturity, "maturity")
        spawns = spawning_ages(stock.ages, stock.recruitment_lag)
        return np.where(spawns, later, spawning_fraction)

    def on_males(self, stock: AgeStock) -> Floats | None:
        """The stock's `mature_males`."""
        males = stock.mature_males
        return None if males is None else self.on_maturity(males[:, None], stock)[:, 0]

    def on_selectivity(self, selectivity: Floats, stock: AgeStock) -> Floats:
        """[replicate, fleet, sex, age]"""
        changed = selectivity.copy() if self.selectivity else selectivity
        for at, name in enumerate(stock.fleets):
            if name in self.selectivity:
                key, multiplier = f"selectivity.{name}", self.selectivity[name]
                changed[:, at] = _shifted(selectivity[:, at], stock.ages, multiplier, key)
        return changed

    def on_cells(self, series: str, stock: AssembledStock) -> Floats | float:
        """[replicate, cell] for a survey of numbers whose catchabilities are its selectivity."""
        view = stock.numbers_views[series]
        if series not in self.selectivity or view.has_curve:
            return 1.0
        met = view.in_cells(stock.numbers, stock.ages)
        usual = ratio_or(view.expected(met), met, view.catchability)
        changed, sexes = np.empty_like(usual), np.array([cell.sex for cell in view.cells])
        for own in (sexes == sex for sex in set(sexes)):
            curve, ages = usual[:, None, own], view.first_ages[own]
            changed[:, own] = stretched(curve, ages, self.selectivity[series])[:, 0]
        return (changed / usual) ** (1 / view.power)

    def applied(self, stock: AssembledStock) -> AssembledStock:
        """What is landed and discarded of each age's catch stays as it was."""
        if self.mortality is None and self.maturity is None and not self.selectivity:
            return stock
        after = self.on_selectivity(stock.selectivity, stock)
        moved, opened = dict(stock.moved), {}
        views = {"index": dict(stock.index_views), "ages": dict(stock.age_views)}
        for at, name in enumerate(stock.fleets):
            if name not in self.selectivity:
                continue
            old, new = stock.selectivity[:, at], after[:, at]
            is_opened = (old < HARDLY_SELECTED * old.max(axis=(1, 2), keepdims=True)) & (new > old)
            ratio = ratio_or(new, old * ~is_opened, 1.0)
            moved[name], opened[name] = moved.get(name, 1.0) * ratio, (new - old) * is_opened
            for kind, own in views.items():
                if name in own:
                    added = opened[name] * _counted(stock, kind, name)
                    own[name] = replace(own[name], counts=own[name].counts * ratio + added)
        return replace(
            stock,
            natural_mortality=self.on_mortality(stock.natural_mortality, stock.ages),
            spawning_fraction=self.on_maturity(stock.spawning_fraction, stock),
            mature_males=self.on_males(stock),
            selectivity=after,
            index_views=views["index"],
            age_views=views["ages"],
            moved=moved,
            opened=opened,
        )


def _shifted(curve: Floats, ages: Integers, multiplier: Floats, key: str) -> Floats:
    """The plus group holds older fish too, so a later curve never lowers it."""
    changed = stretched(curve, ages, multiplier)
    is_later = multiplier[:, None] > 1
    changed[..., -1] = np.maximum(changed[..., -1], curve[..., -1] * is_later)
    if (curve.any(axis=(-2, -1)) & ~changed.any(axis=(1, 2))).any():
        message = f"The change in {key} has moved the whole curve beyond the model's ages."
        remedy = f"Make the change smaller, or give {key}.bounds."
        raise InputError(Problem("", "operating_models", message, remedy))
    return changed


def _counted(stock: AssembledStock, kind: str, name: str) -> Floats | float:
    """What each fish that a fleet kills adds to its index, or to its samples of ages."""
    if (reading := stock.readings.get((kind, name))) and reading.is_weighed:
        return stock.fleet_weight[:, stock.fleets.index(name)]
    return stock.retention[name].landed if name in stock.retention else 1.0


class ChangingStock:
    """The courses that one area's hypotheses give it."""

    def __init__(self, model: OperatingModel, stock: Stock) -> None:
        settings, self._ages = model.settings, model.settings.natural_mortality.ages
        stated: dict[tuple[str, ...], ChangeByArea] = {
            ("natural_mortality",): settings.natural_mortality,
            ("maturity",): settings.maturity,
            **{("selectivity", name): one for name, one in settings.selectivity.items()},
        }
        self.courses = {
            name: Course(one, name, stock.area, model.randomness)
            for name, one in stated.items()
            if one.areas.get(stock.area, one).moves
        }

    def step(self, year: int) -> Changes:
        now = {name: course.step(year) for name, course in self.courses.items()}
        mortality, maturity = now.pop(("natural_mortality",), None), now.pop(("maturity",), None)
        return Changes(mortality, self._ages, maturity, {key[1]: one for key, one in now.items()})
