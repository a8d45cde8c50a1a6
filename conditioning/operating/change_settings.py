"""How a quantity of an operating model changes over the projected years."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from conditioning.settings.priors import Parameter, PositiveParameter, within
from conditioning.support.settings import Positive, Settings, Year

Age = Annotated[int, Field(ge=0, le=200)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
LogSpread = Annotated[float, Field(ge=0, le=5)]


class Change(Settings):
    """A multiplier that starts at 1, and follows a trend, steps and a random walk together."""

    drift_sd: LogSpread | None = None
    """The SD of a random walk's yearly steps in the log of the multiplier. Unset: no walk, except
    that an index's catchability drifts as it did in the fit."""
    trend: Annotated[Parameter, within(-0.5, 0.5)] = 0.0
    """The proportional change each year, such as 0.02 for a rise of 2%."""
    steps: dict[Year, PositiveParameter] = Field(default_factory=dict)
    """By year, the value from that year on over the value before it."""
    years: tuple[Year, Year] | None = None
    """The first and last years in which the trend and the walk move it. Unset: all."""
    bounds: tuple[Positive, Positive] | None = None
    """The lowest and highest multiplier. Unset: it has no bounds."""

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("give years as [first, last]")
        if self.bounds and not self.bounds[0] <= 1 <= self.bounds[1]:
            raise ValueError("bounds multiply today's value, so put 1 between them")
        return self

    @property
    def moves(self) -> bool:
        return bool(self.drift_sd or self.trend != 0 or self.steps)


class ChangeByArea(Change):
    """A multiplier that starts at 1, and follows a trend, steps and a random walk together."""

    areas: dict[str, Change] = Field(default_factory=dict)
    """By area, a change that takes the place of this one there."""

    @property
    def moves_anywhere(self) -> bool:
        return self.moves or any(one.moves for one in self.areas.values())


class MortalityChange(ChangeByArea):
    """A multiplier of M that starts at 1, and follows a trend, steps and a random walk together."""

    ages: tuple[Age, Age] | None = None
    """The youngest and oldest ages whose M changes. Unset: all."""

    @model_validator(mode="after")
    def _ages_are_in_order(self) -> Self:
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("give ages as [youngest, oldest]")
        return self


class ReportingSettings(ChangeByArea):
    """Errors in the reported catch. The trend, steps and walk multiply the share that is reported,
    and so does a lognormal error with a mean of 1."""

    sd: LogSpread = 0.0
    """The log-scale SD of the yearly error in each area's reported catch."""
    autocorrelation: Correlation = 0.0
    """The lag-1 autocorrelation of that error."""
    fleets: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The fishing fleets whose reports have these errors. Unset: all."""
    limit_on: Literal["taken", "reported"] = "taken"
    """The catch that a limit holds. With "reported", fleets fish until their reports reach the
    limit, so whatever they do not report is taken on top of it."""
