"""The settings of an age-structured model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from conditioning.data.stock_data import StockData
from conditioning.settings.choices import ChoosingSettings
from conditioning.settings.fleets import FleetSettings
from conditioning.settings.priors import PositiveParameter
from conditioning.settings.recruitment import InitialSettings, RecruitmentSettings
from conditioning.settings.selectivity import Age
from conditioning.support.problems import Problem
from conditioning.support.settings import Fraction, Year


class ModelSettings(ChoosingSettings):
    kind: Literal["age-structured"] = "age-structured"
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    sexes: Literal[1, 2] | None = None  # this and the ages follow the tables by default
    first_age: Age | None = None
    plus_age: Age | None = None
    natural_mortality: PositiveParameter | None = None  # else the biology table's
    male_natural_mortality: PositiveParameter | None = None  # else as for females
    female_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5  # of recruits
    removals_cv: Annotated[float, Field(ge=0, le=1)] = 0.0  # 0 matches them exactly
    spawning_timing: Fraction = 0.0
    reference_fleet: str | None = None  # defines exploitable biomass; the largest by default
    unfished_years: tuple[Year, Year] | None = None  # whose mean biology the unfished stock has
    recruitment: RecruitmentSettings = RecruitmentSettings()
    initial: InitialSettings = InitialSettings()

    @model_validator(mode="after")
    def _years_are_in_order(self) -> Self:
        if self.unfished_years and self.unfished_years[0] > self.unfished_years[1]:
            raise ValueError("unfished_years is the first year and then the last: swap them")
        return self

    def problems(self, data: StockData) -> list[Problem]:
        from conditioning.models.age_structured.checks import find_problems  # which imports this

        return find_problems(data, self)

    def warnings(self, data: StockData) -> list[Problem]:
        from conditioning.models.age_structured.checks import find_warnings

        return find_warnings(data, self)
