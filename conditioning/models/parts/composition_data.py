"""The tables of compositions as lists of them, on a model's ages and sexes. No PyMC here."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from conditioning.data.stock_data import COMBINED, StockData
from conditioning.data.tables.samples import APART, TOGETHER, age_edges, places_of, sample_numbers
from conditioning.models.parts.composition_pooling import pooled_cells
from conditioning.settings.choices import SCALE, Choose, afresh
from conditioning.settings.compositions import FittingSettings
from conditioning.settings.fleets import FleetSettings, fleet_settings
from conditioning.support.arrays import Floats, Integers

DIMENSIONS = {  # of each table's observed variable: its samples and their bins
    "ages": ("composition", "age_bin"),
    "lengths": ("length_sample", "length_class"),
    "conditional_ages": ("conditional_sample", "conditional_bin"),
}
NOMINAL_SIZE = 100.0  # of a logistic-normal sample that states none; only ratios matter there
FRANCIS = "francis_multiplier"  # the last part of its choice's key
NOT_FOUND_YET = "found when the model is fitted"


@dataclass(frozen=True)
class Composition:
    series: str
    year: int
    method: str
    sexes: tuple[str, ...]
    bins: Integers | Floats  # lower edges; the first bin pools smaller fish and the last larger
    proportions: Floats  # [sex, bin], summing to 1
    sample_size: float  # after its multipliers
    reading: Floats  # [true age, bin] the chance of being read into each bin; empty for sizes
    settings: FittingSettings
    usual_size: float | None = None  # to which a logistic-normal's sd refers; the mean by default
    table: str = "ages"
    group: str = ""  # of the series' settings
    measure: str = "age"  # or "length" or "weight"
    sample_id: str = ""
    part: str = "all"
    timing: float = np.nan  # NaN for the series' own
    length_range: tuple[float, float] | None = None  # of the fish that were aged

    @property
    def key(self) -> str:
        """Of its settings."""
        return settings_key(self.series, self.table, self.group)

    @cached_property
    def cells(self) -> Integers:
        """[sex * bin] the cell in which each is counted, once tails and young males are pooled."""
        return pooled_cells(self.proportions, self.bins, self.settings)

    @cached_property
    def kept(self) -> Integers:
        """The cells that are fitted."""
        return np.flatnonzero(self.cells == np.arange(self.cells.size))

    @property
    def counts(self) -> Floats:
        """[kept cell], summing to the sample size."""
        return self.sample_size * np.bincount(self.cells, self.proportions.ravel())[self.kept]


class SampleName(NamedTuple):
    """What tells a table's compositions apart, but for their sexes. A blank number is NaN."""

    series: str
    year: int
    method: str
    sample_id: str
    part: str
    timing: float
    lower_length: float
    upper_length: float
    measure: str


class SampleRows(NamedTuple):
    """One composition's part of its table."""

    name: SampleName
    edges: Integers | Floats  # of its bins, as the table has them
    edge: Integers | Floats  # [row]
    sex: NDArray[np.str_]
    value: Floats
    sample_size: Floats
    is_apart: bool  # of one sex, whose share of the fish it does not give


def settings_key(series: str, table: str, group: str) -> str:
    return f"fleets.{series}.{table}" + f".groups.{group}" * bool(group)


def settings_for(
    fleets: Mapping[str, FleetSettings], table: str, name: SampleName
) -> tuple[str, FittingSettings]:
    """And the name of their group, if they are one's."""
    settings = getattr(fleet_settings(fleets, name.series), table)
    for group in (name.sample_id, name.method, name.part):
        if group and group in settings.groups:
            return group, settings.groups[group]
    return "", settings


def read_compositions(
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    ages: Integers,
    sexes: tuple[str, ...],
    choose: Choose = afresh,
    table: str = "ages",
    modelled: Collection[str] = (),
) -> list[Composition]:
    """In order of series, then year. Check `composition_problems` first.

    The model works out the ageing error of the `modelled` methods, so theirs here is none.
    """
    errors = {
        method: ageing_error(rows, ages) for method, rows in data.ageing_error.groupby("method")
    }
    exact = ages, np.eye(ages.size)

    @cache
    def read(method: str, listed: tuple[int, ...], is_pooled: bool) -> tuple[Integers, Floats]:
        read_ages, chances = errors.get(method, exact)
        youngest = 0 if method in modelled else read_ages[0]
        bins = _within(np.array(listed), youngest, ages[-1]) if is_pooled else np.array(listed)
        return bins, chances @ _membership(read_ages, bins)

    @cache
    def francis(key: str) -> float:
        held = choose(f"{key}.{FRANCIS}", NOT_FOUND_YET, SCALE)
        return 1.0 if held == NOT_FOUND_YET else float(choose(f"{key}.{FRANCIS}", held, SCALE))

    compositions, fleets = [], {name: fleet_settings(fleets, name) for name in data.series}
    for rows in samples_in(data, table):
        name, bins, reading = rows.name, rows.edges, np.empty((0, 0))
        group, settings = settings_for(fleets, table, name)
        if name.measure == "age":
            is_pooled = getattr(settings, "ages_beyond_model", "pooled") == "pooled"
            bins, reading = read(name.method, tuple(bins.tolist()), is_pooled)
        present: tuple[str, ...] = (COMBINED,)
        if len(sexes) > 1 and rows.sex[0] != COMBINED:
            present = (str(rows.sex[0]),) if rows.is_apart else sexes
        values = np.zeros((len(present), bins.size))
        block = (rows.sex == "male") * (len(present) - 1)
        np.add.at(values, (block, bin_of(rows.edge, bins)), rows.value)
        size = settings.sample_size_multiplier * stated_size(rows, settings)
        if settings.weighting == "francis":
            size *= francis(settings_key(name.series, table, group))
        lower, upper = name.lower_length, name.upper_length
        ends = (lower if lower == lower else 0.0, upper if upper == upper else np.inf)
        compositions.append(
            Composition(
                *(name.series, name.year, name.method, present, bins, values / values.sum()),
                sample_size=max(size, settings.minimum_sample_size or 0.0),
                reading=reading,
                settings=settings,
                table=table,
                group=group,
                measure=name.measure,
                sample_id=name.sample_id,
                part=name.part,
                timing=name.timing,
                length_range=None if ends == (0, np.inf) else ends,
            )
        )
    usual = _usual_sizes(compositions, choose)
    return [
        replace(one, usual_size=usual[one.key]) if one.key in usual else one for one in compositions
    ]


def bin_of(sizes: Integers | Floats, edges: Integers | Floats) -> Integers:
    return np.maximum(np.searchsorted(edges, sizes, side="right") - 1, 0)


def _membership(read_ages: Integers, edges: Integers) -> Floats:
    """[read age, bin]"""
    return (bin_of(read_ages, edges)[:, None] == np.arange(edges.size)).astype(float)


def _within(edges: Integers, youngest: int, oldest: int) -> Integers:
    """The bins that hold an age in this span. The others are pooled with the nearest."""
    first, last = bin_of(np.array([youngest, oldest]), edges)
    return np.clip(edges[first : last + 1], youngest, oldest)


def _usual_sizes(compositions: list[Composition], choose: Choose) -> dict[str, float]:
    """Each logistic-normal series' mean sample size, before the multiplier, by its key."""
    usual = {}
    for key, settings in {one.key: one.settings for one in compositions}.items():
        if settings.likelihood == "logistic-normal":
            mean = np.mean([one.sample_size for one in compositions if one.key == key])
            size = float(mean / settings.sample_size_multiplier)
            usual[key] = choose(f"{key}.mean_sample_size", size, SCALE)
    return usual


def samples_in(data: StockData, table: str) -> Iterator[SampleRows]:
    """Those with fish. As arrays, since a frame for each of thousands of samples is slow."""
    rows = data.completed(table)
    if rows.empty:
        return
    is_conditional = table == "conditional_ages"
    usual = APART if is_conditional else TOGETHER
    if table == "lengths":
        measure = np.where(rows["weight"].isna(), "length", "weight")
        edge, last = rows["length"].fillna(rows["weight"]).to_numpy(float), np.zeros(len(rows))
    else:
        measure = np.full(len(rows), "age")
        edge, last = rows["age"].to_numpy(int), rows["last_age"].to_numpy(float)
    names = rows.assign(measure=measure, year=rows["year"].astype(int))
    names = names.reindex(columns=SampleName._fields)
    sex, is_apart = (
        rows["sex"].to_numpy(str),
        (rows["sexes"].replace("", usual) == APART).to_numpy(),
    )
    value, size = rows["value"].to_numpy(float), rows["sample_size"].to_numpy(float)
    shared = rows.groupby(["series", "method"]).indices if is_conditional else {}
    shared = {key: age_edges(edge[own], last[own]) for key, own in shared.items()}
    places = places_of(sample_numbers(rows, usual))
    firsts = [own[0] for own in places]
    order = names.iloc[firsts].assign(sex=sex[firsts]).reset_index(drop=True)
    order = order.sort_values([*SampleName._fields[:6], "sex", "lower_length"], kind="stable")
    for at, *fields in order.drop(columns="sex").itertuples(name=None):
        name, own = SampleName(*fields), places[at]
        if not value[own].any():
            continue
        if is_conditional:
            edges = shared[name.series, name.method]
        else:
            edges = np.unique(edge[own]) if table == "lengths" else age_edges(edge[own], last[own])
        yield SampleRows(name, edges, edge[own], sex[own], value[own], size[own], is_apart[own[0]])


def stated_size(rows: SampleRows, settings: FittingSettings) -> float:
    """As stated, or else the number of fish if the values are counts. NaN if they are not."""
    if (stated := rows.sample_size[~np.isnan(rows.sample_size)]).size:
        return float(stated.max())
    if settings.likelihood == "logistic-normal":
        return NOMINAL_SIZE
    is_counted = getattr(settings, "values_in", "numbers") == "numbers"
    return float(rows.value.sum()) if is_counted and not (rows.value % 1).any() else np.nan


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


def reading_matrix(data: StockData, method: str, ages: Integers, edges: Integers) -> Floats:
    """[true age, bin] by the tabled ageing error, if any. The end bins take the tails."""
    rows = data.ageing_error[data.ageing_error["method"] == method]
    read_ages, chances = ageing_error(rows, ages) if len(rows) else (ages, np.eye(ages.size))
    return chances @ _membership(read_ages, edges)


def mean_proportions(compositions: list[Composition], ages: Integers) -> Floats:
    """[age] over the sexes and the compositions, taking ages as read."""
    total = np.zeros(ages.size)
    for composition in compositions:
        places = np.clip(composition.bins, ages[0], ages[-1]) - ages[0]
        np.add.at(total, places, composition.proportions.sum(axis=0))
    return total / max(len(compositions), 1)
