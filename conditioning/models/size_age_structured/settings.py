"""The settings of a size- and age-structured model."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from conditioning.settings.fleets import FleetSettings
from conditioning.settings.model import AgeSettings
from conditioning.settings.priors import (
    NonNegativeParameter,
    Parameter,
    PositiveParameter,
    Prior,
    lognormal,
    within,
)
from conditioning.settings.recruitment import RecruitmentSettings
from conditioning.settings.selectivity import Age
from conditioning.support.settings import NonNegative, Positive, Settings


class WeightAtLength(Settings):
    """weight = coefficient * length ** exponent, in the units of the tables."""

    coefficient: Positive
    """The weight at a length of 1, in the stock's `weight_unit`."""
    exponent: Annotated[float, Field(ge=1, le=5)]
    """The power of length."""


class GrowthSettings(Settings):
    """Next year's median length is intercept + slope * that of this year's survivors."""

    kind: Literal["random-walk", "density-dependent"] = "random-walk"
    """Whether the log intercept is a random walk, or falls as biomass rises."""
    intercept: PositiveParameter | None = None
    """The first year's intercept, in cm. Unset: from a lognormal prior, with SD 0.5, on the yearly
    gain of a fish of middling length."""
    slope: Annotated[Parameter, within(0, 1)] = Prior(distribution="beta", mean=0.88, sd=0.07)
    """The slope of next year's median length on this year's."""
    sd: NonNegativeParameter = lognormal(0.05, 0.5)
    """The SD of the log intercept's yearly steps or deviations."""
    strength: Parameter | None = None
    """The fraction by which density-dependent growth lowers the intercept when biomass is twice the
    first year's. Unset: Normal(0, 0.3)."""
    recruit_length: PositiveParameter | None = None
    """The median length at the first age in the first year, in cm. Unset: Lognormal(the tables'
    length at that age, 0.2)."""
    recruit_length_sd: NonNegativeParameter = lognormal(0.02, 0.5)
    """The SD of the yearly steps in the log of `recruit_length`."""
    length_sd: PositiveParameter = lognormal(0.12, 0.4)
    """The SD of log length among fish of one age."""
    plus_length_sd: PositiveParameter | None = None
    """That SD at the plus age. It is linear in age between the two. Unset: `length_sd`."""

    @model_validator(mode="after")
    def _uses_its_strength(self) -> Self:
        if self.strength is not None and self.kind != "density-dependent":
            raise ValueError('strength has no effect unless kind = "density-dependent"')
        return self


class SizeSelectivity(Settings):
    """0 below the size limit, then half a normal curve in log length that rises to 1."""

    size_limit: NonNegative | None = None
    """The length below which no fish is taken, in cm. Unset: no limit."""
    full_length: PositiveParameter | None = None
    """The length at which selectivity reaches 1, in cm. Unset: lognormal with SD 0.2, centred 15%
    above the length of the median age sampled or the size limit."""
    width: PositiveParameter = lognormal(0.2, 0.5)
    """The SD of the half-normal limb, in log length."""
    drift_sd: NonNegativeParameter | None = None
    """The SD of yearly steps in log `full_length`; those in log `width` have half of it. Unset:
    0.05 for the reference fleet if it has ages, and otherwise 0."""
    size_class: tuple[NonNegative, Positive] | None = None
    """The smallest and largest length, in cm, of a fleet that takes these alike and no others.
    Unset: the fleet has a curve."""
    shared: str | None = None
    """The fishing fleet whose curve this one has. Unset: it has its own."""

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
    """Mean recruitment, in the stock's unit of numbers. Unset: lognormal with SD 1.5, whose median
    could yield twice the mean removals."""
    sd: PositiveParameter = lognormal(0.6, 0.3)
    """The stationary SD of log recruitment deviations (sigma R)."""
    autocorrelation: Annotated[Parameter, within(-0.99, 0.99, closed=True)] = 0.0
    """The lag-1 autocorrelation of the deviations."""


class ModelSettings(AgeSettings):
    """Parma's (2002) one-sex model, which estimates growth and has selectivity at length."""

    kind: Literal["size-age-structured"] = "size-age-structured"
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """This model's own settings for each fleet or survey, laid over those of `[fleets]`."""
    first_age: Age | None = None
    """The age at which fish recruit. Unset: the youngest in the sizes and ages tables."""
    plus_age: Age | None = None
    """The age of the plus group. Unset: the oldest in the sizes and ages tables."""
    natural_mortality: PositiveParameter
    """Natural mortality M, per year."""
    weight_at_length: WeightAtLength
    """The length-weight relation. The biology table's weights are not used."""
    female_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The fraction of mature biomass that counts as spawning biomass (SSB)."""
    reference_fleet: str | None = None
    """The fleet whose selectivity defines exploitable biomass. Unset: the one with most
    removals."""
    survey_selectivity: Literal["length", "age"] = "length"
    """Whether a survey's selectivity stays constant at length or at age as growth changes."""
    size_selectivity: dict[str, SizeSelectivity] = Field(default_factory=dict)
    """Each fleet's selectivity at length. A fishing fleet with no entry, ages or sizes shares the
    reference fleet's. The `selectivity` of `[fleets]` is not used."""
    growth: GrowthSettings = GrowthSettings()
    """Growth in length, and how it changes over the years."""
    recruitment: Recruitment = Recruitment()
    """Mean recruitment and the deviations from it."""
    initial_fishing_mortality: NonNegativeParameter | None = None
    """The reference fleet's fishing mortality F before the first year, per year. Unset:
    Lognormal(M, 0.8)."""
    size_extra_sd: PositiveParameter = lognormal(0.02, 0.7)
    """The SD of each series' log mean lengths, beyond their sampling error."""

    @property
    def fitted_tables(self) -> tuple[str, ...]:
        return *super().fitted_tables, "ages", "sizes"

    @property
    def stock_recruit(self) -> RecruitmentSettings:
        return RecruitmentSettings(kind="mean", **dict(self.recruitment))

    def selected_lengths(self, fleet: str) -> tuple[float, float] | None:
        curve = self.size_selectivity.get(fleet)
        return None if curve is None else curve.size_class or (curve.size_limit or 0, math.inf)
