"""A mark-recapture experiment's tables, laid out as groups of fish and what became of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from conditioning.experiments.experiment import Experiment
from conditioning.experiments.settings import (
    MarkRecapture,
)
from conditioning.support.arrays import Booleans, Floats, Integers

GROUP = ["area", "year", "length"]
RELEASED_AS = ["release_area", "release_year", "length"]


@dataclass(frozen=True)
class Tags:
    """A fish is recovered in its year of release, or in a later year and an area, or never."""

    groups: pd.DataFrame  # area, year, length and released, in order of year
    areas: list[str]
    years: Integers  # from the year after the first release
    neighbours: Booleans  # [from, to]
    scanning: pd.DataFrame | None
    early: bool = False  # some fish were recovered in their year of release
    unscanned: tuple[tuple[str, int], ...] = ()  # areas and years of which the tables say nothing
    fruitful: Booleans | None = None  # [area, year] with recoveries

    @property
    def origin(self) -> Integers:
        """Each group's area."""
        return np.array([self.areas.index(area) for area in self.groups["area"]])

    @property
    def outcomes(self) -> int:
        return self.years.size * len(self.areas) + 2

    def scanned(self, year: int) -> Floats:
        """[area] the share of the catch that was scanned, and NaN where `scanning_rate` holds."""
        unscanned = [(area, year) in self.unscanned for area in self.areas]
        return np.where(unscanned, 0.0, self._tabled(year))

    def _tabled(self, year: int) -> Floats:
        rates = np.full(len(self.areas), np.nan)
        if self.scanning is None:
            return rates
        rows = self.scanning[self.scanning["year"].isna() | (self.scanning["year"] == year)]
        # The more particular row wins.
        for row in sorted(rows.itertuples(), key=lambda row: (row.year == year, bool(row.area))):
            rates[[row.area in ("", area) for area in self.areas]] = row.value
        return rates


def class_width(lengths: Iterable[float]) -> float:
    distinct = np.unique(list(lengths))
    return float(np.diff(distinct).min()) if distinct.size > 1 else 0.01 * float(distinct[0])


def adjacency(names: Sequence[str], pairs: Iterable[tuple[str, str]] | None) -> Booleans:
    """Symmetric, and false on the diagonal. None stands for every pair."""
    touching = np.full((len(names), len(names)), pairs is None)
    for one, other in pairs or ():
        touching[names.index(one), names.index(other)] = True
    return (touching | touching.T) & ~np.eye(len(names), dtype=bool)


def recoveries_of(experiment: Experiment[MarkRecapture]) -> pd.DataFrame:
    """With the year of release filled in, where there was only one."""
    recoveries, years = experiment.tables["recoveries"], experiment.tables["releases"]["year"]
    if years.nunique() > 1:
        return recoveries
    return recoveries.assign(release_year=recoveries["release_year"].fillna(years.iloc[0]))


def areas_of(experiment: Experiment[MarkRecapture]) -> list[str]:
    tables = experiment.tables
    return list(dict.fromkeys([*tables["releases"]["area"], *tables["recoveries"]["area"]]))


def last_year_of(experiment: Experiment[MarkRecapture]) -> int:
    return int(experiment.settings.last_year or experiment.tables["recoveries"]["year"].max())


def unrecorded(experiment: Experiment[MarkRecapture]) -> list[tuple[str, int]]:
    """The areas and years, after a release there, with no row of recoveries or of scanning."""
    releases, recoveries = experiment.tables["releases"], recoveries_of(experiment)
    later = recoveries[recoveries["year"] > recoveries["release_year"]]
    recorded = set(zip(later["area"], later["year"], strict=True))
    if (scanning := experiment.tables.get("scanning")) is not None:
        recorded |= set(zip(scanning["area"], scanning["year"].astype(float), strict=True))
    first = releases[releases["released"] > 0].groupby("area", sort=False)["year"].min()
    return [
        (str(area), year)
        for area, released in first.items()
        for year in range(int(released) + 1, last_year_of(experiment) + 1)
        if not {(area, year), ("", year)} & recorded
    ]


def lay_out(experiment: Experiment[MarkRecapture]) -> tuple[Tags, Floats]:
    """The groups, and their counts [group, outcome]."""
    releases, recoveries = experiment.tables["releases"], recoveries_of(experiment)
    areas, last = areas_of(experiment), last_year_of(experiment)
    groups = releases[(releases["released"] > 0) & (releases["year"] < last)]
    groups = groups.sort_values("year", kind="stable")[[*GROUP, "released"]].reset_index(drop=True)
    recoveries = recoveries[(recoveries["recovered"] > 0) & (recoveries["year"] <= last)]
    recoveries = recoveries[recoveries["release_year"] < last]
    early = recoveries["year"] == recoveries["release_year"]
    tags = Tags(
        groups,
        areas,
        np.arange(int(groups["year"].min()) + 1, last + 1),
        adjacency(areas, experiment.settings.neighbours),
        experiment.tables.get("scanning"),
        bool(early.any()),
        tuple(cell for cell in unrecorded(experiment) if cell not in experiment.closed),
    )
    group = pd.MultiIndex.from_frame(groups[GROUP]).get_indexer(
        pd.MultiIndex.from_frame(recoveries[RELEASED_AS])
    )
    later = (recoveries["year"] - tags.years[0]) * len(areas) + recoveries["area"].map(areas.index)
    counts = np.zeros((len(groups), tags.outcomes))
    np.add.at(counts, (group, np.where(early, 0, 1 + later).astype(int)), recoveries["recovered"])
    counts[:, -1] = groups["released"] - counts.sum(axis=1)
    return replace(tags, fruitful=recovered(tags, counts) > 0), counts


def recovered(tags: Tags, counts: Floats) -> Floats:
    """[area, year] of recovery, without the fish that were caught in their year of release."""
    return np.asarray(counts[:, 1:-1].sum(axis=0).reshape(tags.years.size, -1).T)


def measured(tags: Tags) -> Booleans:
    """[area, year] where tags were released before. Elsewhere, arrivals and fishing are one."""
    first = tags.groups.groupby("area")["year"].min().reindex(tags.areas).to_numpy(float)
    return np.asarray(first[:, None] < tags.years)
