"""How the real data have been collected lately, which is how they are taken to go on."""

from dataclasses import dataclass
from statistics import median_low

import numpy as np

from conditioning.data.closures import open_years
from conditioning.data.continued import continued_rows
from conditioning.data.stock_data import StockData
from conditioning.support.arrays import Booleans, Floats

RECENT_YEARS = 3
RECENT_GAPS = 4  # between observations, which give a series' interval


def is_closed(removals: Floats) -> Booleans:
    """Whether every recent year was closed."""
    return np.asarray(~open_years(removals)[..., -RECENT_YEARS:].any(axis=-1))


def closed_areas(data: StockData) -> list[str]:
    return [area for area in data.areas if is_closed(area_removals(data, area))]


def area_removals(data: StockData, area: str) -> Floats:
    """By year, as the table has them, from the area's first."""
    rows = data.removals_filled[data.removals["area"] == area]
    totals, years = rows.groupby("year")["value"].sum(), data.catch_years
    return totals.reindex(years[years >= totals.index[0]], fill_value=0).to_numpy(float)


def recent_open_years(removals: Floats) -> Booleans:
    """Along the last axis, the latest years of fishing, against which effort is measured."""
    is_open = open_years(removals)
    is_open = is_open | ~is_open.any(axis=-1, keepdims=True)
    return is_open & (np.cumsum(is_open[..., ::-1], axis=-1)[..., ::-1] <= RECENT_YEARS)


def usual_level(values: Floats, removals: Floats) -> Floats:
    """The recent mean of `values`, or where that is of a closure, their median in open years."""
    is_open = open_years(removals)
    counted = is_open | ~is_open.any(axis=-1, keepdims=True)
    median = np.nanmedian(np.where(counted, values, np.nan), axis=-1)
    return np.where(is_closed(removals), median, values[..., -RECENT_YEARS:].mean(axis=-1))


@dataclass(frozen=True)
class Continuity:
    """Of one series in one area."""

    last_year: int | None = None  # of its real observations
    interval: int = 1  # the usual years from one to the next
    missed: int = 0  # years since the last in which it could have been collected
    from_catch: bool = False  # it is sampled from a fleet's catch, so a closed year gives none

    @property
    def has_ended(self) -> bool:
        """Two observations in a row are missing, and each is over a year late."""
        return self.missed >= 2 * self.interval + 2


def continuity(data: StockData, table: str, series: str) -> Continuity:
    """`data` is one area's. A closure neither ends its fleet's series nor spaces it out."""
    removals = data.removals_filled
    years = np.unique(continued_rows(data, table, series)["year"].to_numpy()).astype(int)
    of_fleet = removals["fleet"].to_numpy() == series
    if not years.size:
        return Continuity(from_catch=bool(of_fleet.any()))
    fished = np.unique(removals["year"].to_numpy()[of_fleet & (removals["value"].to_numpy() > 0)])
    from_catch = years[-1] in fished or (years[-1] == data.year_in_hand and of_fleet.any())
    chances = np.searchsorted(np.union1d(fished, years) if from_catch else data.years, years)
    later = fished if from_catch else data.catch_years
    return Continuity(
        last_year=int(years[-1]),
        interval=max(int(median_low(np.diff(chances)[-RECENT_GAPS:].tolist() or [1])), 1),
        missed=int((later > years[-1]).sum()),
        from_catch=bool(from_catch),
    )
