"""The settings of a delay-difference model, and whether a study's tables are enough for them."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from conditioning.data.growth_regression import (
    growth_ages,
    growth_line,
    main_fleet,
    mean_weight_history,
    weight_rows,
)
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import quoted, suggest
from conditioning.settings.choices import DEFINITION, SCALE, STRUCTURE, ChoosingSettings
from conditioning.settings.fleets import FleetSettings, fleet_problems
from conditioning.settings.outside_estimates import outside_estimate_problems
from conditioning.settings.priors import PositiveParameter, Prior, lognormal
from conditioning.settings.recruitment import RecruitmentSettings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import Problem
from conditioning.support.settings import NonNegative, Positive, Settings, Year

NATURAL_MORTALITY = lognormal(0.2, 0.4)
# Parma's recruits are several year classes, so they vary less than one does, and more smoothly.
PARMA_RECRUITMENT = {
    "kind": "mean",
    "sd": {"distribution": "lognormal", "median": 0.4, "sd": 0.3},
    "autocorrelation": {"distribution": "beta", "mean": 0.6, "sd": 0.15},
}
_ONLY_FOR = {
    "parma": ("mean_recruitment", "initial_biomass", "unfished_year"),
    "deriso-schnute": ("initial_depletion", "mean_weight_sd"),
}


class GrowthSettings(Settings):
    """The Ford-Walford growth line: next year's weight = intercept + slope * this year's."""

    intercept: NonNegative
    """The line's intercept, in the stock's `weight_unit`."""
    slope: Positive
    """The line's slope."""


class ModelSettings(ChoosingSettings):
    """A delay-difference model of the biomass and mean weight of recruited fish."""

    kind: Literal["delay-difference"] = "delay-difference"
    form: Literal["parma", "deriso-schnute"] = "parma"
    """Parma's form takes mean weight as known. Deriso-Schnute predicts it, and has a stock-recruit
    curve."""
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """This model's own settings for each fleet or survey, laid over those of `[fleets]`."""
    natural_mortality: PositiveParameter | None = None
    """Natural mortality M, per year. Unset: the biology table's mean over recruited ages, or else
    Lognormal(0.2, 0.4)."""
    growth: GrowthSettings | None = None
    """The growth line. Unset: regressed for each year from the biology table's weights at age."""
    reference_fleet: str | None = None
    """The fleet whose weights the fish have. Unset: the largest fishery that has weights."""
    unfished_year: Year | None = None
    """Parma only: the year whose growth the unfished stock has. Unset: the year after the last
    removals."""
    recruit_weight: Positive | None = None
    """One recruit's weight, in the stock's `weight_unit`. Deriso-Schnute requires it. Unset:
    derived for each draw."""
    recruitment_age: Annotated[int, Field(ge=1, le=100)] | None = None
    """The years from spawning to recruitment. Deriso-Schnute requires it. Unset: derived from the
    biology table."""
    spawning_fraction: Positive | None = None
    """Female spawning biomass (SSB) over exploitable biomass. Unset: from the biology table in
    Parma's form, or else 0.5."""
    recruitment: RecruitmentSettings = RecruitmentSettings()
    """Recruitment and its deviations. Parma's form takes only `sd`, by default Lognormal(0.4, 0.3),
    and `autocorrelation`, by default Beta with mean 0.6 and SD 0.15."""
    mean_recruitment: PositiveParameter | None = None
    """Parma only: the mean recruited biomass a year, in the stock's `unit`. Unset: Lognormal(mean
    yearly removals, 1)."""
    initial_biomass: PositiveParameter | None = None
    """Parma only: biomass in the first year, in the stock's `unit`. Unset: Lognormal(6 times mean
    yearly removals, 1)."""
    initial_depletion: PositiveParameter | None = None
    """Deriso-Schnute only: the first year's biomass over unfished. Unset: Lognormal(0.7, 0.5)."""
    mean_weight_sd: PositiveParameter | None = None
    """Deriso-Schnute only: the log-scale SD of mean weights that have no `cv`. Unset: 0.2."""

    @model_validator(mode="before")
    @classmethod
    def _default_recruitment(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("form", "parma") != "parma":
            return given
        recruitment = given.get("recruitment", {})
        if isinstance(recruitment, dict):
            return given | {"recruitment": PARMA_RECRUITMENT | recruitment}
        return given

    @model_validator(mode="after")
    def _keys_suit_the_form(self) -> Self:
        for form, keys in _ONLY_FOR.items():
            for key in keys:
                if form != self.form and getattr(self, key) is not None:
                    raise ValueError(f'{key} is only for form = "{form}": remove it')
        recruitment = self.recruitment
        if recruitment.years or recruitment.covariate:
            raise ValueError("recruitment.years and .covariate need an age-structured model")
        if self.form == "parma" and (recruitment.kind != "mean" or recruitment.unfished_recruits):
            raise ValueError(
                "recruitment in Parma's form is a biomass that does not depend on the stock: "
                'set mean_recruitment, or use form = "deriso-schnute"'
            )
        return self

    @property
    def known_tables(self) -> tuple[str, ...]:
        return ("mean_weights",) if self.form == "parma" else ()

    def mortality(self, data: StockData) -> float | Prior:
        """The setting, or the biology table's mean over recruited ages, or the default prior."""
        recruited = data.biology[data.biology["age"] >= (self.recruitment_age or 0)]
        tabled = recruited["natural_mortality"].dropna()
        if self.natural_mortality or not tabled.any():
            return self.natural_mortality or NATURAL_MORTALITY
        mean = float(tabled.mean())  # never held against the table, which states it
        return self.choose("natural_mortality", mean, SCALE, given=mean)

    def mean_weight_fleet(self, data: StockData) -> str:
        """Whose mean weights Parma's form takes as known, and procedures see in either form."""
        return self._weighed_fleet("mean_weight_fleet", data, data.mean_weights)

    def growth_fleet(self, data: StockData) -> str:
        """Whose weights at age give the growth line."""
        rows = weight_rows(data, self.recruitment_age or 0)
        return self._weighed_fleet("growth_fleet", data, rows)

    def _weighed_fleet(self, key: str, data: StockData, rows: pd.DataFrame) -> str:
        fleet, present = main_fleet(data, rows, self.reference_fleet), set(rows["series"])
        if fleet == self.reference_fleet or not present - {""}:
            return fleet
        role = DEFINITION if fleet else STRUCTURE  # no key could ask for the population's
        return self.choose(
            key,
            fleet,
            role,
            setting="reference_fleet",
            suits=lambda held: held in present,
        )

    def mean_weight_by_year(self, data: StockData, years: Integers) -> Floats | None:
        return mean_weight_history(data, years, self.mean_weight_fleet(data))

    def _regressed_growth(self, data: StockData, years: Integers) -> tuple[Floats, Floats] | None:
        series = self.growth_fleet(data)
        ages = growth_ages(weight_rows(data, self.recruitment_age or 0), series)
        if ages.size:
            first, last = self.choose(
                "growth_ages",
                [int(ages[0]), int(ages[-1])],
                STRUCTURE,
                given=self.recruitment_age,
                setting="growth",
                suits=lambda held: ages[0] <= held[0] and held[1] <= ages[-1],
            )
            ages = np.arange(first, last + 1)
        return growth_line(data, years, series, ages)

    def growth_by_year(self, data: StockData, years: Integers) -> tuple[Floats, Floats] | None:
        """Intercept and slope.

        A slope above 1 would let an unfished stock grow without limit. Parma's form uses growth
        only at the mean weight, so there the line turns about that point until its slope is 1.
        """
        if self.growth is None:
            line = self._regressed_growth(data, years)
        else:
            line = (
                np.full(len(years), self.growth.intercept),
                np.full(len(years), self.growth.slope),
            )
        mean_weight = self.mean_weight_by_year(data, years)
        if line is None or mean_weight is None or self.form != "parma":
            return line
        return line[0] + np.maximum(line[1] - 1, 0) * mean_weight, np.minimum(line[1], 1)

    def problems(self, data: StockData) -> list[Problem]:
        return [
            *fleet_problems(data, self.fleets),
            *outside_estimate_problems(data),
            *(Problem("", *fault) for fault in (*self._missing(data), *self._impossible(data))),
        ]

    def warnings(self, data: StockData) -> list[Problem]:
        if self.mortality(data) is not NATURAL_MORTALITY:
            return []
        message = "Natural mortality is not stated, so it has a wide prior about 0.2 a year."
        return [Problem("", "natural_mortality", message, "Give it this stock's value or prior.")]

    def _missing(self, data: StockData) -> Iterator[tuple[str, str, str]]:
        weights = data.biology.loc[data.biology["series"] == "", "weight"].dropna()
        if not data.removals["value"].any():
            scale = self.mean_recruitment and self.initial_biomass
            if not (scale or self.recruitment.unfished_recruits):
                yield "", "Every removal is 0, so nothing sets the scale.", "Give priors on it."
        if self.reference_fleet is not None and self.reference_fleet not in data.fishing_fleets:
            message = f"No fishing fleet is named {quoted(self.reference_fleet)}."
            yield "reference_fleet", message, suggest(self.reference_fleet, data.fishing_fleets)
        if self.unfished_year is not None and self.unfished_year <= data.years[0]:
            yield "unfished_year", f"The model starts in {data.years[0]}.", "Choose a later year."
        if self.growth_by_year(data, data.years) is None:
            remedy = "Give a biology table with weight at three or more recruited ages, or set "
            yield "growth", "Growth is not known.", remedy + "growth.intercept and growth.slope."
        if self.form == "parma" and data.mean_weights.empty:
            message = "Parma's form needs the mean weight of the catch in at least one year."
            yield "form", message, 'Give [data] a mean_weights table, or use "deriso-schnute".'
        if self.recruitment_age is None and (self.form != "parma" or weights.empty):
            remedy = "Set it to the age at which half the fish can be caught."
            yield "recruitment_age", "The age at recruitment is not known.", remedy
        if self.recruit_weight is None and self.form != "parma":
            remedy = f"Set it to one fish's weight at recruitment_age, in {data.stock.body_unit}."
            yield "recruit_weight", "The weight of a recruit is not known.", remedy

    def _impossible(self, data: StockData) -> Iterator[tuple[str, str, str]]:
        years = np.append(data.years, data.years[-1] + 1)
        growth, mean_weight = (
            self.growth_by_year(data, years),
            self.mean_weight_by_year(data, years),
        )
        if growth is None:
            return
        intercept, slope = growth
        unit = data.stock.body_unit
        remedy = f"Check that all weights are in {unit}, or set growth.intercept and growth.slope."
        weight = mean_weight if self.form == "parma" else self.recruit_weight
        if weight is not None:
            factor = intercept / weight + slope
            if factor.min() <= 0 or factor[-1] < 1:
                at = factor.argmin() if factor.min() <= 0 else -1
                message = f"In {years[at]}, fish shrink: weight is multiplied by {factor[at]:.3g}."
                yield "growth", message, remedy
        mortality = self.mortality(data)
        lowest = mortality.support[0] if isinstance(mortality, Prior) else mortality
        if slope.max() > np.exp(lowest):
            message = f"With a slope of {slope.max():.3g}, an unfished stock grows without limit."
            bound = f"keep natural_mortality above {np.log(slope.max()):.3g}"
            yield "growth", message, f"Set growth with a slope of at most 1, or {bound}."
