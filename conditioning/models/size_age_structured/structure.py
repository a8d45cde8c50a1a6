"""The years, ages, fleets and gears of one area's model. No PyMC or Numba here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from conditioning.data.biology import biology_at_age
from conditioning.data.stock_data import COMBINED
from conditioning.models.parts.composition_data import Composition, read_compositions
from conditioning.models.parts.layout import AgeLayout
from conditioning.models.size_age_structured.settings import ModelSettings, SizeSelectivity
from conditioning.settings.choices import NO_KEY, STRUCTURE
from conditioning.settings.priors import Prior
from conditioning.support.arrays import Floats, Integers

SEXES = (COMBINED,)
DRIFT_SD = 0.05  # Parma's, for the reference fleet


@dataclass(frozen=True, eq=False)
class Structure(AgeLayout):
    """Settings with their defaults filled in from the data."""

    settings: ModelSettings

    @cached_property
    def lengths(self) -> pd.DataFrame:
        """The rows that set the scale of the priors: the sizes table, or else biology's lengths."""
        return (
            self.data.sizes if len(self.data.sizes) else self.data.biology.dropna(subset="length")
        )

    @cached_property
    def ages(self) -> Integers:
        tabled = [*self.lengths["age"], *self.data.ages["age"]]
        return self._ages_within(min(tabled), max(tabled))

    @cached_property
    def fleets(self) -> tuple[str, ...]:
        """The fishing fleets, then the surveys."""
        tables = self.data.indices, self.data.ages, self.data.sizes
        series = [name for table in tables for name in table["series"].unique() if name]
        return tuple(dict.fromkeys([*self.fishing_fleets, *series]))

    @cached_property
    def fishing_fleets(self) -> tuple[str, ...]:
        return self.data.fishing_fleets

    @cached_property
    def surveys(self) -> tuple[str, ...]:
        return self.fleets[len(self.fishing_fleets) :]

    @cached_property
    def removals(self) -> Floats:
        """[fishing year, fishing fleet]"""
        return self.data.removals_by_fleet()

    @cached_property
    def in_numbers(self) -> list[bool]:
        return [self.fleet(name).removals_in == "numbers" for name in self.fishing_fleets]

    @cached_property
    def timing(self) -> float:
        """Of the year's one pulse of fishing."""
        return self.fleet(self.fishing_fleets[0]).timing

    def selectivity(self, name: str) -> SizeSelectivity:
        """A fishing fleet with no samples to fit a curve to selects like the reference fleet."""
        if name in self.settings.size_selectivity:
            return self.settings.size_selectivity[name]
        if name in (self.reference_fleet, *self.surveys):
            return SizeSelectivity()
        sampled = {*self.data.ages["series"], *self.data.sizes["series"]}
        key, curve = f"size_selectivity.{name}", "own" if name in sampled else "shared"
        if self.settings.choose(f"{key}.curve", curve, STRUCTURE, setting=key) == "own":
            return SizeSelectivity()
        return SizeSelectivity(shared=self.owner(self.reference_fleet))

    def drift_sd(self, name: str) -> float | Prior:
        """Of a fishing fleet's curve. The reference fleet's drifts by default, if it has ages."""
        stated = self.selectivity(name)
        if stated.drift_sd is not None or stated.size_class or name != self.reference_fleet:
            return stated.drift_sd or 0.0
        sd = DRIFT_SD * (name in set(self.data.ages["series"]))
        return self.settings.choose(f"size_selectivity.{name}.drift_sd", sd, STRUCTURE)

    @cached_property
    def has_initial_growth(self) -> bool:
        """Only sizes can tell the growth before the first year from that in it."""
        return self.settings.choose(
            "growth.own_initial_line", len(self.data.sizes) > 0, STRUCTURE, setting=NO_KEY
        )

    def owner(self, name: str) -> str:
        """The fleet whose curve this one has."""
        return self.selectivity(name).shared or name

    @cached_property
    def fishing_curves(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(self.owner, self.fishing_fleets)))

    def is_constant_at_age(self, name: str) -> bool:
        return name in self.surveys and self.settings.survey_selectivity == "age"

    def gears(self, name: str) -> tuple[tuple[str, ...], Integers]:
        """The gears that have a curve each, and which of them takes each year's ages and sizes.

        That is the gear of the latest index so far, or the newer of two in one year.
        """
        rows = self.data.indices[self.data.indices["series"] == name].sort_values("year")
        if name not in self.surveys or rows.empty:
            return ("",), np.zeros(self.years.size, dtype=np.int64)
        spans = rows.groupby("gear")["year"].agg(["max", "min"]).sort_values(["max", "min"])
        names = tuple(spans.index)
        newest = rows["gear"].map(names.index).groupby(rows["year"]).max()
        return names, newest.reindex(self.years).ffill().bfill().to_numpy(np.int64)

    def sampled_years(self, name: str) -> Integers:
        """The positions of the years in which a series has ages or sizes."""
        years = [
            rows.loc[rows["series"] == name, "year"] for rows in (self.data.ages, self.data.sizes)
        ]
        return np.union1d(*years).astype(np.int64) - self.years[0]

    @cached_property
    def compositions(self) -> list[Composition]:
        settings = self.settings
        return read_compositions(self.data, settings.fleets, self.ages, SEXES, settings.choose)

    @cached_property
    def spawning_fraction(self) -> Floats:
        """[year, age] that is a mature female. Fish do not spawn in the year they are spawned."""
        maturity = biology_at_age(self.data, "maturity", self.years, ("female",), self.ages)[:, 0]
        return self.settings.female_fraction * maturity * (self.ages > 0)
