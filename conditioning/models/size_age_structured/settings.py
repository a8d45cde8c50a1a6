"""The settings of a size- and age-structured model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from conditioning.data.stock_data import StockData
from conditioning.settings.choices import ChoosingSettings
from conditioning.settings.fleets import FleetSettings
from conditioning.settings.priors import (
    NonNegativeParameter,
    Parameter,
    PositiveParameter,
    Prior,
    lognormal,
    within,
)
from conditioning.settings.selectivity import Age
from conditioning.support.problems import Problem
from conditioning.support.settings import NonNegative, Positive, Settings


class WeightAtLength(Settings):
    """weight = coefficient * length ** exponent, in the units of the tables."""

    coefficient: Positive
    exponent: Annotated[float, Field(ge=1, le=5)]


class GrowthSettings(Settings):
    """Next year's median length is intercept + slope * that of this year's survivors."""

    kind: Literal["random-walk", "density-dependent"] = "random-walk"
    intercept: PositiveParameter | None = None  # in the first year
    slope: Annotated[Parameter, within(0, 1)] = Prior(distribution="beta", mean=0.88, sd=0.07)
    sd: NonNegativeParameter = lognormal(0.05, 0.5)  # of the log intercept's steps or deviations
    strength: Parameter | None = None  # the intercept's fall when biomass is twice the first year's
    recruit_length: PositiveParameter | None = None  # the median at the first age in the first year
    recruit_length_sd: NonNegativeParameter = lognormal(0.02, 0.5)  # of its log's steps
    length_sd: PositiveParameter = lognormal(0.12, 0.4)  # of log length among fish of one age
    plus_length_sd: PositiveParameter | None = None  # the same at the plus age, if it differs

    @model_validator(mode="after")
    def _uses_its_strength(self) -> Self:
        if self.strength is not None and self.kind != "density-dependent":
            raise ValueError('strength has no effect unless kind = "density-dependent"')
        return self


class SizeSelectivity(Settings):
    """0 below the size limit, then half a normal curve in log length that rises to 1."""

    size_limit: NonNegative | None = None
    full_length: PositiveParameter | None = None
    width: PositiveParameter = lognormal(0.2, 0.5)  # the normal curve's sd
    drift_sd: NonNegativeParameter | None = None  # of log full_length's steps; half that for width
    size_class: tuple[NonNegative, Positive] | None = (
        None  # takes these lengths alike, and no other
    )
    shared: str | None = None  # the fishing fleet whose curve this one has

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        stated = [key for key, value in self if value != type(self).model_fields[key].default]
        for key in ("shared", "size_class"):
            if key in stated and len(stated) > 1:
                raise ValueError(f"{key} describes the whole curve: remove the other keys")
        if self.size_class and self.size_class[0] >= self.size_class[1]:
            raise ValueError("size_class is the smallest length and then the largest")
        return self


class Recruitment(Settings):
    """Lognormal deviations about a mean."""

    unfished_recruits: PositiveParameter | None = None
    sd: PositiveParameter = lognormal(0.6, 0.3)
    autocorrelation: Annotated[Parameter, within(-0.99, 0.99, closed=True)] = 0.0


class ModelSettings(ChoosingSettings):
    kind: Literal["size-age-structured"] = "size-age-structured"
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    first_age: Age | None = None  # these two follow the tables by default
    plus_age: Age | None = None
    natural_mortality: PositiveParameter
    weight_at_length: WeightAtLength
    female_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5
    reference_fleet: str | None = None  # defines exploitable biomass; the largest by default
    survey_selectivity: Literal["length", "age"] = "length"  # at which it is constant
    size_selectivity: dict[str, SizeSelectivity] = Field(default_factory=dict)
    growth: GrowthSettings = GrowthSettings()
    recruitment: Recruitment = Recruitment()
    initial_fishing_mortality: NonNegativeParameter | None = None
    size_extra_sd: PositiveParameter = lognormal(0.02, 0.7)  # of each series' log mean lengths

    def problems(self, data: StockData) -> list[Problem]:
        from conditioning.models.size_age_structured import checks  # which imports this

        return checks.find_problems(data, self)

    def warnings(self, data: StockData) -> list[Problem]:
        from conditioning.models.size_age_structured import checks

        return checks.find_warnings(data, self)
