"""The `estimator` of a procedure in the study file."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from closedloop.interface import Needs
from closedloop.procedures.parts import (
    Fault,
    Part,
    UsesGrowth,
    ageless_faults,
    fleet_faults,
    named_kind,
)
from conditioning.data.continued import aged_series
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.settings import NonNegative, Positive, Year

# What an estimator can feed to a rule, in words for messages.
BIOMASS = "biomass"
DYNAMIC_STATUS = "dynamic stock status"
PER_RECRUIT = "spawning biomass per recruit"
INDEX = "a smoothed index"
OUTLOOK = "the catch that an F would take"
AGE_BASED = frozenset({BIOMASS, DYNAMIC_STATUS, PER_RECRUIT, OUTLOOK})

Autocorrelation = Annotated[float, Field(ge=0, lt=1)]
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str) else value),
    Field(min_length=1),
]


class EstimatorPart(Part):
    @property
    def feeds(self) -> frozenset[str]:
        return frozenset({BIOMASS})

    @property
    def sees_truth(self) -> bool:
        return False


class ReadsTruth(EstimatorPart):
    @property
    def feeds(self) -> frozenset[str]:
        return AGE_BASED

    @property
    def sees_truth(self) -> bool:
        return True


class PerfectSettings(ReadsTruth):
    """The true state of the stock: perfect information. It is a reference only."""

    kind: Literal["perfect"]


class SimulatedErrorSettings(ReadsTruth):
    """The truth times a lognormal AR(1) error: a short-cut assessment. It is a reference only."""

    kind: Literal["simulated-error"]
    sd: NonNegative = 0.15
    """The stationary log-scale SD of the error."""
    autocorrelation: Autocorrelation = 0.4
    """The lag-1 autocorrelation of the error."""
    bias: Annotated[float, Field(gt=-1)] = 0.0
    """The mean error: 0.1 makes estimates 10% too high on average."""


class ReadsIndices(EstimatorPart):
    series: Names | None = None
    """The index or indices to read. Unset: each area's best kind of index, which is usually its
    surveys."""

    def chosen_series(self, data: StockData) -> tuple[str, ...]:
        """By default the surveys, with the fishery's catch rates if some area has no survey."""
        if self.series is not None:
            return self.series
        present = tuple(data.indices["series"].unique())
        surveys = tuple(name for name in present if name not in data.fishing_fleets)
        return present if _areas_without(surveys, data) else surveys

    def needs(self, data: StockData) -> Needs:
        return Needs(indices=frozenset(self.chosen_series(data)))

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        present = tuple(data.indices["series"].unique())
        remedy = f"Choose from {', '.join(present)}." if present else "Add an indices table."
        unknown = [name for name in self.series or () if name not in present]
        if unknown:
            yield "series", f"There is no index called {', '.join(unknown)}.", remedy
        elif len(set(self.series or ())) < len(self.series or ()):
            yield "series", "An index is listed twice.", "List each once."
        elif areas := _areas_without(self.chosen_series(data), data):
            yield "series", f"This estimator has no index to read in {', '.join(areas)}.", remedy


def _areas_without(series: tuple[str, ...], data: StockData) -> list[str]:
    covered = set(data.indices["area"][data.indices["series"].isin(series)])
    return [area for area in data.areas if area not in covered]


class IndexSettings(ReadsIndices):
    """A moving average of the indices, scaled to the assessment's biomass."""

    kind: Literal["index"]
    years: Annotated[int, Field(ge=1)] = 3
    """How many years, ending with the latest observation, are averaged."""
    calibration_years: Annotated[int, Field(ge=1)] = 7
    """How many of the last real observations set catchability."""
    sd: Positive = 0.2
    """The log-scale SD of one observation. It sets only the estimate's uncertainty."""

    @property
    def feeds(self) -> frozenset[str]:
        return frozenset({BIOMASS, INDEX})


class Refitted(ReadsIndices):
    minimum_sd: Positive = 0.1
    """The lower bound on each index's estimated log-scale SD."""
    anchor_sd: Positive | None = None
    """The log-scale SD of a penalty that ties biomass in the last assessed year to the assessment.
    Set it unless the data fix the stock's scale. Unset: no penalty."""
    first_year: Year | None = None
    """Earlier data are ignored. Unset: the assessment's first year."""

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        first, last = data.years[0], data.years[-1] - 2
        if self.first_year is not None and not first <= self.first_year <= last:
            message = f"{self.first_year} leaves no three years of history to fit."
            yield "first_year", message, f"Choose a year from {first} to {last}."


class DelayDifferenceFit(Refitted, UsesGrowth):
    recruitment_sd: Positive = 0.25
    """The SD of the yearly innovation in log recruitment."""
    autocorrelation: Autocorrelation = 0.8
    """The lag-1 autocorrelation of log recruitment."""

    def needs(self, data: StockData) -> Needs:
        return super().needs(data) | Needs(growth=self.growth_factor is None)

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from self.growth_faults(data, model_kinds)


class DelayDifferenceSettings(DelayDifferenceFit):
    """Parma's (2002) delay-difference model, refitted to relative indices."""

    kind: Literal["delay-difference"]


class KalmanSettings(DelayDifferenceFit):
    """Parma's (2002) Kalman filter on absolute estimates of biomass."""

    kind: Literal["kalman"]
    observation_sd: Positive = 0.5
    """The CV that the filter assumes for an absolute estimate."""

    def needs(self, data: StockData) -> Needs:
        return super().needs(data) | Needs(absolute_biomass=True)


class ProductionSettings(Refitted):
    """A state-space Schaefer surplus-production model, refitted."""

    kind: Literal["surplus-production"]
    process_sd: Positive = 0.1
    """The log-scale SD of process error."""
    growth_rate: Positive = 0.3
    """The median of the prior on the intrinsic rate of increase r, per year."""
    growth_rate_sd: Positive = 0.5
    """The log-scale SD of that prior."""
    capacity_sd: Positive = 0.5
    """The log-scale SD of the prior on K, about the assessment's unfished biomass."""


class CatchAtAgeSettings(Refitted):
    """Cox and Kronlund's statistical catch-at-age model, refitted. Its operating models need
    ages."""

    kind: Literal["catch-at-age"]
    ages: Names | None = None
    """The series whose age compositions are fitted. Unset: those that have real ages or numbers
    at age, or else `series`."""
    recruitment_sd: Positive = 0.7
    """The SD of log recruitment about its mean."""
    initial_sd: Positive = 5.0
    """The SD of the first year's log numbers at age. Near 1, it biases a depleted stock."""
    added_proportion: Positive = 0.02
    """Added to the observed and predicted proportions at age, in a series with any zero."""

    @property
    def feeds(self) -> frozenset[str]:
        return AGE_BASED

    def chosen_ages(self, data: StockData) -> tuple[str, ...]:
        """By default the series with real ages, or else those whose indices are fitted."""
        return self.ages or aged_series(data) or self.chosen_series(data)

    def needs(self, data: StockData) -> Needs:
        return super().needs(data) | Needs(ages=frozenset(self.chosen_ages(data)))

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from ageless_faults("kind", model_kinds)
        yield from fleet_faults("ages", self.ages or (), data)


Series = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)
]


class RefitSettings(EstimatorPart):
    """A model of the study, refitted to the real and the simulated data with its own priors."""

    kind: Literal["refit"]
    model: str
    """The name of the model. It need not be an operating model."""
    method: Literal["mode", "nuts"] = "mode"
    """The posterior mode with Laplace's standard errors, or the medians and SDs of a short NUTS
    run, which takes seconds for each refit."""
    draws: Annotated[int, Field(ge=50, le=100_000)] | None = None
    """The draws of each of NUTS's two chains. Unset: 200."""
    roll_forward: bool = True
    """Whether years in the model's settings that end with the real data, such as those of its
    recruitment deviations, move on with the simulated data."""
    indices: Series | None = None
    """The indices that go on being collected for it. Real rows are always fitted. Unset: all."""
    ages: Series | None = None
    """Likewise, the series of age compositions. Unset: all that the model fits, and that have not
    ended."""
    lengths: Series | None = None
    """Likewise, the series of lengths. Unset: as for `ages`."""
    numbers_at_age: Series | None = None
    """Likewise, the series of numbers at age. Unset: as for `ages`."""
    mean_weights: Series | None = None
    """Likewise, a delay-difference model's series of mean weights. Unset: as for `ages`."""

    @model_validator(mode="after")
    def _draws_are_of_nuts(self) -> Self:
        if self.draws is not None and self.method != "nuts":
            raise ValueError('draws is for method = "nuts": set that, or remove it')
        return self

    @property
    def draws_or_default(self) -> int | None:
        return (self.draws or 200) if self.method == "nuts" else None

    @property
    def feeds(self) -> frozenset[str]:
        return AGE_BASED

    def needs(self, data: StockData) -> Needs:
        """Of the series that it names. A briefing names the others, which depend on the model."""
        return Needs(
            indices=frozenset(self.indices or ()),
            ages=frozenset(self.ages or ()),
            lengths=frozenset(self.lengths or ()),
            numbers_at_age=frozenset(self.numbers_at_age or ()),
            growth=bool(self.mean_weights),
            returns=True,
        )


_Single = (
    PerfectSettings
    | SimulatedErrorSettings
    | IndexSettings
    | DelayDifferenceSettings
    | KalmanSettings
    | ProductionSettings
    | CatchAtAgeSettings
    | RefitSettings
)
MemberSettings = Annotated[_Single, Field(discriminator="kind"), BeforeValidator(named_kind)]


class EnsembleSettings(EstimatorPart):
    """The weighted geometric mean of several estimators. It fails if any member does."""

    kind: Literal["ensemble"]
    members: Annotated[tuple[MemberSettings, ...], Field(min_length=2)]
    """The estimators, each a table or a kind's name."""
    weights: tuple[Positive, ...] | None = None
    """A weight for each member, on any scale. Unset: equal weights."""

    @model_validator(mode="after")
    def _weights_match(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.members):
            raise ValueError("give one weight for each member")
        return self

    @property
    def feeds(self) -> frozenset[str]:
        return AGE_BASED.intersection(*(member.feeds for member in self.members))

    @property
    def sees_truth(self) -> bool:
        return any(member.sees_truth for member in self.members)

    def needs(self, data: StockData) -> Needs:
        needs = Needs()
        for member in self.members:
            needs |= member.needs(data)
        return needs

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        for position, member in enumerate(self.members):
            for key, message, remedy in member.faults(data, model_kinds):
                yield f"members.{position}.{key}", message, remedy


EstimatorSettings = Annotated[
    _Single | EnsembleSettings, Field(discriminator="kind"), BeforeValidator(named_kind)
]


def kinds_that_feed(quantity: str) -> list[str]:
    kinds: list[Any] = [
        kind.model_fields["kind"].annotation
        for kind in _Single.__args__
        if quantity in kind.model_construct().feeds
    ]
    return [kind.__args__[0] for kind in kinds]
