"""Recruitment in an age-structured model: the curve, deviations from it, and a covariate."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from conditioning.settings.priors import (
    NonNegativeParameter,
    Parameter,
    PositiveParameter,
    Prior,
    lognormal,
    within,
)
from conditioning.support.settings import Settings, Year


class RecruitmentSettings(Settings):
    kind: Literal["beverton-holt", "ricker", "mean"] = "beverton-holt"
    unfished_recruits: PositiveParameter | None = None  # both sexes, at the model's first age
    steepness: Annotated[Parameter, within(0.2, closed=True)] | None = None
    sd: NonNegativeParameter = lognormal(0.6, 0.3)  # stationary, of log deviations; 0 for none
    autocorrelation: Annotated[Parameter, within(-1, 1)] = 0.0
    # The first and last year whose recruits have a deviation. Earlier years than the model's
    # first are the cohorts of the initial age structure.
    years: tuple[Year, Year] | None = None
    covariate: str | None = None  # a name in the covariates table, read in the year of spawning
    covariate_effect: Parameter | None = None  # on log recruitment
    # The first and last year of spawning over which its effect averages 1. All by default.
    covariate_years: tuple[Year, Year] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        steepness = self.steepness
        if self.kind == "mean" and steepness is not None:
            raise ValueError("mean recruitment has no steepness: remove it, or change kind")
        highest = steepness.support[1] if isinstance(steepness, Prior) else steepness
        if self.kind == "beverton-holt" and (highest or 0) > 1:
            raise ValueError("Beverton-Holt steepness is at most 1: lower it, or bound its prior")
        if self.autocorrelation == 1:
            raise ValueError("autocorrelation must be below 1")
        for key in ("years", "covariate_years"):
            if (span := getattr(self, key)) and span[0] > span[1]:
                raise ValueError(f"{key} is the first year and then the last: swap them")
        for key in ("covariate_effect", "covariate_years"):
            if self.covariate is None and getattr(self, key) is not None:
                raise ValueError(f"{key} needs a covariate: name one, or remove it")
        return self


class InitialSettings(Settings):
    """The age structure at the start of the first year."""

    kind: Literal["free", "unfished"] = "free"
    fishing_mortality: NonNegativeParameter | None = None  # of the reference fleet, before then
    recruitment_ratio: PositiveParameter = 1.0  # recruitment before then, over unfished

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.kind == "unfished" and self.fishing_mortality not in (None, 0):
            raise ValueError('an unfished start has no fishing_mortality: use kind = "free"')
        return self
