"""The ages table as a list of compositions on a model's ages and sexes. No PyMC here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from conditioning.data.stock_data import COMBINED, StockData
from conditioning.settings.choices import SCALE, Choose, afresh
from conditioning.settings.compositions import CompositionSettings
from conditioning.settings.fleets import FleetSettings, fleet_settings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import Problem

NOMINAL_SIZE = 100.0  # of a logistic-normal sample that states none; only ratios matter there


@dataclass(frozen=True)
class Composition:
    series: str
    year: int
    method: str
    sexes: tuple[str, ...]
    bins: Integers  # ages as read; the first pools younger ones and the last older ones
    proportions: Floats  # [sex, bin], summing to 1
    sample_size: float  # after the multiplier
    reading: Floats  # [true age, bin] the chance of being read into each bin
    settings: CompositionSettings
    usual_size: float | None = None  # to which a logistic-normal's sd refers; the mean by default


class _Rows(NamedTuple):
    """One sample's part of the ages table."""

    age: Integers
    sex: NDArray[np.str_]
    value: Floats
    sample_size: Floats


def read_compositions(
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    ages: Integers,
    sexes: tuple[str, ...],
    choose: Choose = afresh,
) -> list[Composition]:
    """In order of series, then year. Check `composition_problems` first."""
    errors = {
        method: ageing_error(rows, ages) for method, rows in data.ageing_error.groupby("method")
    }
    compositions = []
    for (series, year, method), rows in _samples(data):
        settings = fleet_settings(fleets, series).ages
        read_ages, chances = errors.get(method, (ages, np.eye(ages.size)))
        observed = rows.age
        first, last = np.clip([observed.min(), observed.max()], read_ages[0], ages[-1])
        bins = np.arange(first, last + 1)
        labels = rows.sex if len(sexes) > 1 else np.full(observed.size, COMBINED)
        present, block = np.unique(labels, return_inverse=True)
        values = np.zeros((present.size, bins.size))
        np.add.at(values, (block, np.clip(observed, first, last) - first), rows.value)
        size = settings.sample_size_multiplier * _sample_size(rows, settings)
        reading = chances @ (np.clip(read_ages, first, last)[:, None] == bins)
        described = (series, int(year), method, tuple(present.tolist()), bins)
        compositions.append(Composition(*described, values / values.sum(), size, reading, settings))
    usual = _usual_sizes(compositions, choose)
    return [replace(one, usual_size=usual.get(one.series)) for one in compositions]


def _usual_sizes(compositions: list[Composition], choose: Choose) -> dict[str, float]:
    """Each logistic-normal series' mean sample size, before the multiplier."""
    usual = {}
    for series, settings in {one.series: one.settings for one in compositions}.items():
        if settings.likelihood == "logistic-normal":
            mean = np.mean([one.sample_size for one in compositions if one.series == series])
            key, size = f"fleets.{series}.ages", float(mean / settings.sample_size_multiplier)
            usual[series] = choose(f"{key}.mean_sample_size", size, SCALE)
    return usual


def _samples(data: StockData) -> Iterator[tuple[tuple[str, int, str], _Rows]]:
    """As arrays, since a frame for each of hundreds of samples is slow."""
    table, kinds = data.ages, (int, str, float, float)
    columns = [table[name].to_numpy(kind) for name, kind in zip(_Rows._fields, kinds, strict=True)]
    for key, places in sorted(table.groupby(["series", "year", "method"]).indices.items()):
        yield key, _Rows(*(column[places] for column in columns))


def _sample_size(rows: _Rows, settings: CompositionSettings) -> float:
    """As stated, or else the number of fish if the values are counts. NaN if they are not."""
    if (stated := rows.sample_size[~np.isnan(rows.sample_size)]).size:
        return float(stated.max())
    if settings.likelihood == "logistic-normal":
        return NOMINAL_SIZE
    return float(rows.value.sum()) if (rows.value == rows.value.round()).all() else np.nan


def ageing_error(rows: pd.DataFrame, ages: Integers) -> tuple[Integers, Floats]:
    """The ages that can be read, and the chance of each [true age, read age].

    Fish older than the table's true ages have the errors of its oldest. Younger ones have none.
    """
    true, read = rows["true_age"].to_numpy(int), rows["read_age"].to_numpy(int)
    beyond = max(ages[-1] - true.max(), 0)
    oldest = max(true.max(), read.max()) + beyond
    table = np.zeros((oldest + 1, oldest + 1))
    np.add.at(table, (true, read), rows["value"].to_numpy(float))
    for years in range(1, beyond + 1):
        table[true.max() + years] = np.roll(table[true.max()], years)
    unlisted = np.flatnonzero(table.sum(axis=1) == 0)
    table[unlisted, unlisted] = 1.0
    chances = table[ages] / table[ages].sum(axis=1, keepdims=True)
    youngest = int(np.flatnonzero(chances.any(axis=0))[0])
    return np.arange(youngest, oldest + 1), chances[:, youngest:]


def composition_problems(
    data: StockData, fleets: Mapping[str, FleetSettings], ages: Integers
) -> Iterator[Problem]:
    """Gaps in the ageing errors, and the first composition of each series with each fault."""
    for method, true in data.ageing_error.groupby("method")["true_age"]:
        if (gaps := np.setdiff1d(np.arange(true.min(), true.max()), true)).size:
            file = data.files.get("ageing_error", "ageing_error")
            message = f"Nothing says how a fish of true age {gaps[0]} is read."
            yield Problem(file, f"method {method!r}", message, "Add rows for that age.")
    file, methods = data.files.get("ages", "ages"), set(data.ageing_error["method"])
    seen, years = set(), data.years
    for (series, year, method), rows in _samples(data):
        faults = []
        if year not in years:
            remedy = "Add that year's removals, or remove the rows."
            faults.append(("This composition is outside the years that have removals.", remedy))
        if not _sample_size(rows, fleet_settings(fleets, series).ages) > 0:
            message = "This composition has no sample size, and its values are not counts of fish."
            faults.append((message, "Give it a sample_size above 0."))
        if method not in methods and rows.value[rows.age < ages[0]].any():
            message = f"This composition has fish younger than the model's first age, {ages[0]}."
            faults.append((message, f"Start the model younger, or add them to age {ages[0]}."))
        for fault in faults:
            if (series, fault) not in seen:
                seen.add((series, fault))
                yield Problem(file, f"series {series}, year {year}", *fault)


def mean_proportions(compositions: list[Composition], ages: Integers) -> Floats:
    """[age] over the sexes and the compositions, taking ages as read."""
    total = np.zeros(ages.size)
    for composition in compositions:
        places = np.clip(composition.bins, ages[0], ages[-1]) - ages[0]
        np.add.at(total, places, composition.proportions.sum(axis=0))
    return total / max(len(compositions), 1)
