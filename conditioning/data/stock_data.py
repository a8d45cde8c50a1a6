"""A stock's validated tables, in tidy form with canonical columns."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from conditioning.data.stock_settings import StockSettings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError, Problem

WHOLE_STOCK = "all"  # the area of a study without areas
ONLY_FLEET = "fishery"  # the fleet of removals without a fleet column
COMBINED = "combined"  # the sex of rows that are not split into "female" and "male"

# Every column is present. Text that was not given is "", and a number is NaN. A table without an
# area column is repeated for each area. `series` names a fishing fleet or a survey.
COLUMNS = {
    "removals": ("area", "fleet", "year", "value"),
    "indices": ("area", "series", "gear", "year", "value", "cv"),
    # One composition is the rows of an area, series, year and method, with both sexes together
    # or combined. Its youngest age pools younger fish and its oldest age pools older ones.
    "ages": ("area", "series", "method", "year", "sex", "age", "value", "sample_size"),
    # Rows that name a series give the length or weight in its catch. Year may be NaN: every year.
    "biology": (
        *("area", "series", "year", "sex", "age"),
        *("length", "weight", "maturity", "natural_mortality"),
    ),
    "mean_weights": ("area", "series", "year", "value", "cv"),
    "sizes": ("area", "series", "year", "age", "length", "cv", "sample_size"),
    "ageing_error": ("method", "true_age", "read_age", "value"),
    "covariates": ("name", "year", "value"),
    # Fitted as lognormal observations of a quantity, such as exploitable_biomass.
    "outside_estimates": ("area", "quantity", "year", "value", "cv", "source"),
    # Drawn beside the estimates and never fitted: a published result or a simulated truth.
    "comparisons": ("area", "label", "quantity", "year", "median", "lower", "upper"),
}
OBSERVATIONS = ("indices", "ages", "mean_weights", "sizes")
DATED = ("removals", *OBSERVATIONS, "outside_estimates")  # tables that must be in modelled years


def known_by(table: pd.DataFrame, year: int) -> pd.Series:
    """Which rows belong to a year or before it. Biomass at the start of the next one does."""
    if "quantity" in table:
        return table["year"] <= year + (table["quantity"] != "harvest_rate")
    return table["year"] <= year


def _empty(table: str) -> pd.DataFrame:
    return field(default_factory=lambda: pd.DataFrame(columns=list(COLUMNS[table])))


@dataclass(frozen=True)
class StockData:
    stock: StockSettings
    removals: pd.DataFrame
    indices: pd.DataFrame = _empty("indices")
    ages: pd.DataFrame = _empty("ages")
    biology: pd.DataFrame = _empty("biology")
    mean_weights: pd.DataFrame = _empty("mean_weights")
    sizes: pd.DataFrame = _empty("sizes")
    ageing_error: pd.DataFrame = _empty("ageing_error")
    covariates: pd.DataFrame = _empty("covariates")
    outside_estimates: pd.DataFrame = _empty("outside_estimates")
    comparisons: pd.DataFrame = _empty("comparisons")
    files: dict[str, str] = field(default_factory=dict)  # table → its file, for messages

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in COLUMNS}

    @property
    def areas(self) -> tuple[str, ...]:
        """The areas that are assessed."""
        present = tuple(self.removals["area"].unique())
        return tuple(area for area in self.stock.areas or present if area in present)

    @property
    def years(self) -> Integers:
        """The years with removals. Biomass is also estimated at the start of the next one."""
        return np.arange(self.removals["year"].min(), self.removals["year"].max() + 1, dtype=int)

    @property
    def fishing_fleets(self) -> tuple[str, ...]:
        return tuple(self.removals["fleet"].unique())

    @property
    def series(self) -> tuple[str, ...]:
        """Every fishing fleet and survey that has removals or observations."""
        observed = (
            name for table in OBSERVATIONS for name in getattr(self, table)["series"].unique()
        )
        return tuple(name for name in dict.fromkeys((*self.fishing_fleets, *observed)) if name)

    def removals_by_fleet(self) -> Floats:
        """[year, fishing fleet], summed over the areas present."""
        table = self.removals.pivot_table("value", "year", "fleet", aggfunc="sum")
        table = table.reindex(index=self.years, columns=list(self.fishing_fleets))
        return np.array(table.fillna(0.0), dtype=float, order="C")

    def for_area(self, area: str) -> "StockData":
        tables = {
            name: table[table["area"] == area].reset_index(drop=True)
            for name, table in self.tables.items()
            if "area" in table
        }
        return replace(self, stock=self.stock.model_copy(update={"areas": (area,)}), **tables)

    def through(self, year: int) -> "StockData":
        """The data up to and including a year, for a retrospective peel.

        Every table is cut at the same year, however early it ends. An outside estimate of biomass
        at the start of the next year stays. So do biology and covariates, which are not fitted.
        """
        if year < self.removals.groupby("area")["year"].min().max():
            message = f"No removals are left in a peel to {year}."
            raise InputError(
                Problem(self.files.get("removals", ""), "", message, "Peel fewer years.")
            )
        if year >= self.years[-1]:
            return self
        tables = {
            name: table[known_by(table, year)].reset_index(drop=True)
            for name, table in self.tables.items()
            if name in DATED
        }
        return replace(self, stock=self.stock.model_copy(update={"last_year": int(year)}), **tables)
