"""Catch and survey numbers at age: the real ones, and those simulated as the fit describes them."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import reduce

import numpy as np

from closedloop.observation.errors import YearlyErrors
from closedloop.operating_model.course import Course
from closedloop.operating_model.populations.assembled import AssembledPopulation
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.numbers_views import NumbersView
from conditioning.models.stocks.stocks import Stock
from conditioning.operating.aggregates import filled
from conditioning.operating.model import Assessment
from conditioning.operating.process_settings import IndexObservation
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Floats, Integers, aligned, ratio_or
from conditioning.support.problems import InputError, Problem


class SimulatedNumbers:
    """One series in one area. What the settings leave out is as the fit estimated."""

    def __init__(
        self,
        name: str,
        population: AssembledPopulation,
        settings: IndexObservation,
        last_removals: float,
    ) -> None:
        self.name, self.population = name, population
        view = self.view = population.stock.numbers_views[name]
        catchability, self._power, self._spread = view.catchability, view.power, view.spread
        if settings.sd is not None:  # the correlations stay
            fitted = np.linalg.norm(view.spread, axis=2, keepdims=True)
            self._spread = ratio_or(settings.sd * view.spread, fitted, 0.0)
        self.sd, last = np.linalg.norm(self._spread, axis=2), view.last_errors
        last = last and replace(last, values=last.values * self.sd)
        self.errors = YearlyErrors(settings.autocorrelation, last)
        if settings.power is not None:  # each cell carries on from its level today
            trial = deepcopy(population)
            trial.fish(last_removals * population.stock.removal_shares)
            today = np.maximum(trial.in_cells(name), 1e-300)
            catchability = view.catchability * today ** (view.power - settings.power)
            self._power = np.full_like(view.power, settings.power)
        place = ("catchability", name), population.stock.area, population.randomness
        self._catchability = Course(settings, *place, catchability)

    def expected(self, year: int, randomness: Randomness) -> Floats:
        """[replicate, cell]. Call this or `observe` once a year, since catchability may drift."""
        key = ("numbers drift", self.name, self.population.stock.area, year)
        catchability = self._catchability.step(year, randomness.normal(key, (1,))[:, 0])
        return catchability * self.population.in_cells(self.name) ** self._power

    def observe(self, year: int, randomness: Randomness) -> Floats:
        def fresh(now: int) -> Floats:
            key = ("numbers", self.name, self.population.stock.area, now)
            normal = randomness.normal(key, self._power.shape[1:])
            return np.einsum("rcd,rd->rc", self._spread, normal)

        return self.expected(year, randomness) * np.exp(self.errors.in_year(year, fresh))


def in_columns(numbers: Floats, first_ages: Integers, columns: Integers) -> Floats:
    """[..., column] from [..., cell], over both sexes. Cells below the first column are left out,
    and a column that has no cell is NaN."""
    place = np.searchsorted(columns, first_ages, side="right") - 1
    sums = [numbers[..., place == at].sum(axis=-1) for at in range(len(columns))]
    return np.where(np.isin(np.arange(len(columns)), place), np.stack(sums, axis=-1), np.nan)


def as_age_sample(numbers: Floats, first_ages: Integers, classes: Integers) -> Floats:
    """[..., class] as an age composition has them: the ends pool the ages beyond them."""
    pooled = np.nan_to_num(in_columns(numbers, np.maximum(first_ages, classes[0]), classes))
    return np.where(numbers.sum(axis=-1, keepdims=True) > 0, pooled, np.nan)


def numbers_views(stocks: Iterable[Stock], series: str) -> list[NumbersView]:
    views = (one.numbers_views for one in stocks if isinstance(one, AssembledStock))
    return [one[series] for one in views if series in one]


def common_columns(stocks: Iterable[Stock], series: str) -> Integers:
    """The youngest age of each column that every model and area tells apart."""
    each = [np.unique(view.first_ages) for view in numbers_views(stocks, series)]
    if not each:
        message = f"A procedure reads the numbers at age of {series}, and no model fits any."
        raise InputError(Problem("", "procedures", message, "Name another series."))
    return np.union1d([max(ages[0] for ages in each)], reduce(np.intersect1d, each))


def real_numbers(
    models: Sequence[Sequence[Assessment]], series: str, ages: Integers, years: int, as_sample: bool
) -> Floats:
    """[area, year, column] from the first model that fits the series in each area.

    As a sample of ages, its columns are age classes, and a few missing cells are filled in.
    """
    by_area = []
    for assessments in zip(*models, strict=True):
        values = np.empty((0, len(ages)))
        if fitted := next((one for one in assessments if series in one.numbers), None):
            first_ages, numbers = (
                numbers_views([fitted.stock], series)[0].first_ages,
                fitted.numbers,
            )
            pooled = as_age_sample if as_sample else in_columns
            values = pooled(
                filled(numbers[series]) if as_sample else numbers[series], first_ages, ages
            )
        by_area.append(values.T)
    return aligned(by_area, years).transpose(1, 2, 0)
