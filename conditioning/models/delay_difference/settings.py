"""The settings of a delay-difference model."""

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
from conditioning.settings.choices import DEFINITION, SCALE, STRUCTURE
from conditioning.settings.fleets import FleetSettings
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.priors import PositiveParameter, Prior, lognormal
from conditioning.settings.recruitment import RecruitmentSettings
from conditioning.support.arrays import Floats, Integers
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


class ModelSettings(BaseModelSettings):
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
    def fitted_tables(self) -> tuple[str, ...]:
        return *super().fitted_tables, *([] if self.form == "parma" else ["mean_weights"])

    @property
    def stock_recruit(self) -> RecruitmentSettings:
        return self.recruitment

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
