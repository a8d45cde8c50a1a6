"""Growth as next year's weight = intercept + slope * this year's, from weight at age."""

import numpy as np
import pandas as pd

from conditioning.data.biology import biology_at_age
from conditioning.data.stock_data import COMBINED, StockData
from conditioning.support.arrays import Floats, Integers


def regress_growth(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Least squares along the last axis, which pairs each cohort's weights in two years."""
    mean_before, mean_after = before.mean(axis=-1), after.mean(axis=-1)
    centred = before - mean_before[..., None]
    slope = (centred * after).sum(axis=-1) / (centred**2).sum(axis=-1)
    return mean_after - slope * mean_before, slope


def main_fleet(data: StockData, table: pd.DataFrame, preferred: str | None = None) -> str:
    """The fishing fleet whose rows of a table to use, or "" for the population's.

    It is the preferred one if that has rows, and otherwise the largest that has.
    """
    totals = data.removals.groupby("fleet")["value"].sum().sort_values(ascending=False)
    names = [preferred, *totals.index] if preferred is not None else totals.index
    return next((name for name in names if (table["series"] == name).any()), "")


def weight_rows(data: StockData, first_age: int = 0) -> pd.DataFrame:
    return data.biology[(data.biology["weight"] > 0) & (data.biology["age"] >= first_age)]


def growth_ages(rows: pd.DataFrame, series: str) -> Integers:
    """The oldest age is left out where there are ages to spare, since it may pool older fish."""
    by_sex = rows[rows["series"] == series].groupby("sex")["age"]
    if not len(by_sex):
        return np.arange(0)
    ages = np.arange(by_sex.min().max(), by_sex.max().max() + 1)
    return ages[:-1] if ages.size > 4 else ages


def growth_line(
    data: StockData, years: Integers, series: str, ages: Integers
) -> tuple[Floats, Floats] | None:
    """Intercept and slope from each year to the next in one area, or None with too few ages."""
    if ages.size < 3:
        return None
    span = np.append(years, years[-1] + 1)
    weight = biology_at_age(data, "weight", span, (COMBINED,), ages, series)[:, 0]
    before, after = weight[:-1, :-1], weight[1:, 1:]
    return regress_growth(before, after) if np.ptp(before, axis=1).all() else None


def growth_history(
    data: StockData, years: Integers, first_age: int = 0, fleet: str | None = None
) -> tuple[Floats, Floats] | None:
    """The line of the catch's weights where the table has them, and of `fleet`'s for choice."""
    rows = weight_rows(data, first_age)
    series = main_fleet(data, rows, fleet)
    return growth_line(data, years, series, growth_ages(rows, series))


def mean_weight_history(
    data: StockData, years: Integers, fleet: str | None = None
) -> Floats | None:
    """Mean weight in one area's catch, linear between the years given and level beyond them.

    It is `fleet`'s for choice. Where no fishing fleet has any, the surveys' stand in. With no
    table, this is None.
    """
    rows = data.mean_weights
    if fleet := main_fleet(data, rows, fleet):
        rows = rows[rows["series"] == fleet]
    if rows.empty:
        return None
    means = rows.groupby("year")["value"].mean()
    return np.interp(years, means.index.to_numpy(float), means.to_numpy(float))
