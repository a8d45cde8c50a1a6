"""What one area's biology table shows about changes in growth."""

import numpy as np

from conditioning.data.biology import biology_ages, biology_at_age, has_biology
from conditioning.data.stock_data import COMBINED, StockData
from conditioning.support.arrays import Floats, Integers

SEXES = ("female", "male")


def stated_sexes(data: StockData) -> tuple[str, ...]:
    """Two where the table gives weights for each."""
    weighed = set(data.biology.loc[data.biology["weight"].notna(), "sex"])
    return SEXES if weighed >= set(SEXES) else (COMBINED,)


def record_years(data: StockData) -> Integers:
    """The fitted years, the first projected one, and any earlier years of the biology table."""
    first = np.nanmin(np.append(data.biology["year"].to_numpy(float), data.years[0]))
    return np.arange(int(first), data.years[-1] + 2)


def relative_growth(data: StockData, years: Integers) -> Floats:
    """[year] weight gained past the youngest age, over that in the last year; 1 if unknown."""
    if not has_biology(data, "weight"):
        return np.ones(len(years))
    youngest, oldest = biology_ages(data, "weight")
    weight = biology_at_age(data, "weight", years, (COMBINED,), np.arange(youngest, oldest + 1))
    gained = (weight - weight[..., :1]).sum(axis=(1, 2))
    return gained / gained[-1] if (gained > 0).all() else np.ones(len(years))


def has_growth_record(data: StockData) -> bool:
    return bool(np.ptp(relative_growth(data, record_years(data))) > 1e-6)


def density_dependence(growth: Floats, density: Floats) -> Floats:
    """[draw] minus the slope of log growth [year] on log density [draw, year]."""
    logs = np.log(density)
    centred = logs - logs.mean(axis=1, keepdims=True)
    spread = np.maximum((centred**2).sum(axis=1), 1e-12)
    return -(centred * np.log(growth)).sum(axis=1) / spread
