"""The real observations, laid out as procedures see them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pandas as pd

from closedloop.interface import Observations
from closedloop.observation.numbers import numbers_views
from conditioning.data.continued import continued_rows
from conditioning.data.growth_regression import (
    growth_history,
    mean_weight_history,
    regress_growth,
)
from conditioning.data.stock_data import StockData
from conditioning.data.tables.samples import sample_numbers
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, ProductionStock, Stock
from conditioning.operating.model import Assessment
from conditioning.support.arrays import Floats, Integers, aligned

GROWTH_SERIES = ("mean_weight", "growth_intercept", "growth_slope")


@dataclass(frozen=True, kw_only=True)
class RealRecord:
    """Arrays are [area, year], and those by age or length have a last axis of class."""

    years: Integers
    removals: Floats
    indices: dict[str, Floats]
    growth: dict[str, Floats]  # by the names in GROWTH_SERIES
    absolute_biomass: Floats
    ages: dict[str, Floats] = field(default_factory=dict)
    age_classes: Integers | None = None
    lengths: dict[str, Floats] = field(default_factory=dict)
    length_bins: dict[str, Floats] = field(default_factory=dict)
    numbers_at_age: dict[str, Floats] = field(default_factory=dict)
    numbers_ages: dict[str, Integers] = field(default_factory=dict)
    in_time: tuple[tuple[str, str], ...] | None = None  # as in `Observations`

    def over(self, years: Integers) -> "RealRecord":
        """Cut to these years, with nothing observed in those that it lacks."""
        places, known = np.searchsorted(self.years, years), np.isin(years, self.years)

        def cut(series: Floats, fill: float = np.nan) -> Floats:
            result = np.full((len(series), len(years), *series.shape[2:]), fill)
            result[:, known] = series[:, places[known]]
            return result

        return replace(self._changed(cut), years=years, removals=cut(self.removals, 0.0))

    def observations(self, areas: tuple[str, ...], last_limit: Floats) -> Observations:
        """For the decision that follows its last year, in as many replicates as `last_limit`."""
        each = self._changed(lambda one: np.broadcast_to(one, (len(last_limit), *one.shape)))
        return Observations(
            year=int(self.years[-1]) + 1,
            years=self.years,
            areas=areas,
            removals=each.removals,
            indices=each.indices,
            absolute_biomass=each.absolute_biomass,
            ages=each.ages,
            age_classes=self.age_classes,
            lengths=each.lengths,
            length_bins=self.length_bins,
            numbers_at_age=each.numbers_at_age,
            numbers_ages=self.numbers_ages,
            last_limit=last_limit,
            in_time=self.in_time,
            mean_weight=each.growth["mean_weight"],
            growth_intercept=each.growth["growth_intercept"],
            growth_slope=each.growth["growth_slope"],
        )

    def _changed(self, change: Callable[[Floats], Floats]) -> "RealRecord":
        def each(series: dict[str, Floats]) -> dict[str, Floats]:
            return {name: change(one) for name, one in series.items()}

        return replace(
            self,
            removals=change(self.removals),
            indices=each(self.indices),
            growth=each(self.growth),
            absolute_biomass=change(self.absolute_biomass),
            ages=each(self.ages),
            lengths=each(self.lengths),
            numbers_at_age=each(self.numbers_at_age),
        )


def real_record(data: StockData, assessments: Sequence[Assessment]) -> RealRecord:
    """Without ages, lengths or absolute estimates, which depend on the procedure."""
    years = len(data.years)
    names = dict.fromkeys(name for one in assessments for name in one.indices)
    growth = [_growth(data.for_area(one.stock.area), one.stock) for one in assessments]
    return RealRecord(
        years=data.years,
        removals=aligned((one.removals for one in assessments), years, 0.0),
        indices={
            name: aligned((one.indices.get(name, np.empty(0)) for one in assessments), years)
            for name in names
        },
        growth={
            name: aligned((area[position] for area in growth), years)
            for position, name in enumerate(GROWTH_SERIES)
        },
        absolute_biomass=np.full((len(assessments), years), np.nan),
        in_time=data.in_time,
    )


def _growth(data: StockData, stock: Stock) -> list[Floats]:
    """From the tables, or else the assessment's values for the last year."""
    weighed = grown = stock.reference_fleet if isinstance(stock, AgeStock) else None
    if isinstance(stock, DelayDifferenceStock):
        weighed, grown = stock.mean_weight_fleet, stock.growth_fleet
    weight = mean_weight_history(data, data.years, weighed)
    line = growth_history(data, data.years, fleet=grown)
    assessed = [np.full(1, np.nan)] * 3
    if isinstance(stock, DelayDifferenceStock):
        assessed = [stock.mean_weight, stock.growth_intercept, stock.growth_slope]
    elif isinstance(stock, AgeStock):
        landed, body = stock.landings(stock.reference_fleet)
        assessed[0] = np.average(body, axis=(1, 2), weights=stock.numbers * landed)
        if line is None:  # the model estimated weight at age
            weights = body.mean(axis=1)[:, : max(len(stock.ages) - 1, 3)]
            assessed[1:] = regress_growth(weights[:, :-1], weights[:, 1:])
    elif not isinstance(stock, ProductionStock):
        raise TypeError(f"the growth of a {type(stock).__name__} is unknown")
    assessed = [np.repeat(one, 1 + bool(data.year_in_hand)) for one in assessed]  # whose are hidden
    return [assessed[0] if weight is None else weight, *(line or assessed[1:])]


def real_samples(data: StockData, table: str, series: str, edges: Integers | Floats) -> Floats:
    """[area, year, class] counts over sexes and methods; NaN where there is no sample."""
    rows = continued_rows(data, table, series)
    rows = rows[rows["year"].isin(data.years)]
    total = rows["value"].groupby(_samples(rows)).transform("sum")
    counts = rows["value"] * (rows["sample_size"] / total).fillna(1.0)
    sizes = rows["age" if table == "ages" else "length"].to_numpy(float)
    place = (
        np.array([data.areas.index(area) for area in rows["area"]], dtype=int),
        rows["year"].to_numpy(int) - data.years[0],
        np.maximum(np.searchsorted(edges, sizes, side="right") - 1, 0),
    )
    result = np.zeros((len(data.areas), len(data.years), len(edges)))
    np.add.at(result, place, counts.to_numpy(float))
    return np.where(result.any(axis=-1, keepdims=True), result, np.nan)


def absolute_estimates(data: StockData, first_year: int) -> Floats:
    """[area, year] outside estimates of exploitable biomass. Earlier ones are in the assessment."""
    rows = data.outside_estimates
    rows = rows[(rows["quantity"] == "exploitable_biomass") & (rows["year"] >= first_year)]
    logs = np.log(rows["value"].astype(float)).groupby([rows["area"], rows["year"]]).mean()
    cells = [[logs.get((area, year), np.nan) for year in data.years] for area in data.areas]
    return np.exp(cells)


def age_classes(data: StockData, series: Iterable[str], stocks: Iterable[Stock]) -> Integers | None:
    """The youngest age of each class that all the models and these real series tell apart."""
    series, stocks = list(series), list(stocks)
    spans = [(stock.ages[0], stock.ages[-1]) for stock in stocks if isinstance(stock, AgeStock)]
    if not spans:
        return None
    within_bins: set[int] = set()
    for rows in (continued_rows(data, "ages", name) for name in series):
        spans += rows["age"].groupby(_samples(rows)).agg(["min", "max"]).itertuples(index=False)
        for first, last in rows[["age", "last_age"]].dropna().drop_duplicates().to_numpy(int):
            within_bins.update(range(first + 1, last + 1))
    for view in (view for name in series for view in numbers_views(stocks, name)):
        within_bins.update(age for x in view.cells for age in range(x.age + 1, x.last_age + 1))
    youngest, oldest = np.array(spans, dtype=int).T
    ages = np.arange(min(youngest.max(), oldest.min()), oldest.min() + 1)
    return np.append(ages[0], np.setdiff1d(ages[1:], list(within_bins))).astype(np.int64)


def length_bins(data: StockData, series: str) -> Floats:
    """The lower edges that every real sample of a series has. The first bin pools smaller fish.

    If they have too few in common, the latest sample's stand.
    """
    rows = continued_rows(data, "lengths", series).sort_values("year", kind="stable")
    each = [np.unique(edges) for _, edges in rows["length"].groupby(_samples(rows))]
    first = max(edges[0] for edges in each)
    shared = np.union1d([first], reduce(np.intersect1d, each))
    return shared if shared.size > 1 else each[-1]


def _samples(rows: pd.DataFrame) -> Integers:
    return sample_numbers(rows) if len(rows) else np.zeros(0, dtype=np.int64)
