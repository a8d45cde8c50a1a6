"""How an operating model recruits, grows, is fished and is observed in the projected years."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from conditioning.settings.priors import NonNegativeParameter, Parameter, within
from conditioning.support.settings import Fraction, NonNegative, Positive, Settings, Year

Age = Annotated[int, Field(ge=0, le=200)]
Duration = Annotated[int, Field(ge=1, le=1000)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
LogSpread = Annotated[float, Field(ge=0, le=5)]
Loss = Annotated[float, Field(ge=0, lt=1)]


def _none_if_empty(value: Any) -> Any:
    return None if value == {} else value


EMPTY_IS_NONE = BeforeValidator(_none_if_empty)  # TOML has no other way to say none


class _Regimes(Settings):
    ratio: Annotated[float, Field(ge=1)] = 2.0  # of recruitment in high regimes to that in low
    start: Literal["high", "low", "random"] = "random"


class AlternatingRegimes(_Regimes):
    kind: Literal["alternating"]
    shortest: Duration = 15
    longest: Duration = 30

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.shortest > self.longest:
            raise ValueError("make longest at least as long as shortest")
        return self


class SemiMarkovRegimes(_Regimes):
    """The chance of a switch is logistic in the length of the regime so far."""

    kind: Literal["semi-markov"]
    midpoint: Duration = 30
    scale: Annotated[float, Field(gt=0, le=100)] = 3.0


Regimes = Annotated[AlternatingRegimes | SemiMarkovRegimes, Field(discriminator="kind")]


class FutureRecruitment(Settings):
    kind: Literal["fitted", "beverton-holt", "ricker", "hockey-stick", "mean"] | None = None
    steepness: Annotated[Parameter, within(0.2, 20)] | None = None
    sd: Annotated[Parameter, within(0, 5, closed=True)] | None = None
    autocorrelation: Annotated[Parameter, within(-1, 1, closed=True)] | None = None
    lag: Age | None = None  # years from spawning to recruitment
    pooled: bool = False
    shares: dict[str, Positive] = Field(default_factory=dict)  # of pooled recruits, by area
    bycatch: Loss = 0.0  # of recruits, before they recruit
    past_bycatch: Loss = 0.0  # the same in the fitted years
    depensation: Loss = 0.0  # the depletion at which recruitment is halved
    regimes: Annotated[Regimes | None, EMPTY_IS_NONE] = None

    def is_drawn(self, fitted_kind: str) -> bool:
        """Whether a fitted stock's curve is drawn given its series, in place of the fit's own."""
        return fitted_kind == "mean" if self.kind is None else self.kind != "fitted"


class ConstantGrowth(Settings):
    kind: Literal["constant"]


class LowGrowth(Settings):
    kind: Literal["low"]
    multiplier: Annotated[float, Field(gt=0, le=1)] | None = None  # the lowest on record if None


class _VaryingGains(Settings):
    bounds: tuple[Positive, Positive] = (0.5, 2.0)  # on the multiplier of yearly gains in weight

    @model_validator(mode="after")
    def _starts_within_bounds(self) -> Self:
        if not self.bounds[0] <= 1 <= self.bounds[1]:
            raise ValueError("bounds multiply today's growth, so put 1 between them")
        return self


class DensityDependentGrowth(_VaryingGains):
    """The multiplier is (density / density at the start) ** -strength."""

    kind: Literal["density-dependent"]
    strength: NonNegativeParameter | None = None  # estimated from each draw's history if None
    from_age: Age | None = None  # density is numbers of this age or older, not spawning biomass
    sd: LogSpread = 0.0

    @model_validator(mode="after")
    def _strength_is_known(self) -> Self:
        if self.from_age is not None and self.strength is None:
            raise ValueError("state strength, which is estimated only against spawning biomass")
        return self


class DriftingGrowth(_VaryingGains):
    """The log of the multiplier is a random walk."""

    kind: Literal["drifting"]
    sd: LogSpread = 0.05


class RandomWalkGrowth(Settings):
    kind: Literal["random-walk"]
    sd: LogSpread = 0.05
    autocorrelation: Correlation = 0.5
    age_sd: LogSpread = 0.01  # of each age's own step, as a fraction of its mean weight
    from_age: Age = 6  # the youngest with steps of its own
    margin: Loss = 0.05  # how far the bounds lie outside the range on record


Growth = Annotated[
    ConstantGrowth | LowGrowth | DensityDependentGrowth | DriftingGrowth | RandomWalkGrowth,
    Field(discriminator="kind"),
]


class ImplementationSettings(Settings):
    fraction: NonNegative = 1.0  # mean removals over the limit
    sd: LogSpread = 0.0
    autocorrelation: Correlation = 0.0
    reported: Positive = 1.0  # reported over true removals


class _Sector(Settings):
    fleet: str | None = None  # whose selectivity and timing it has


class FixedSector(_Sector):
    kind: Literal["fixed"]
    median: NonNegative
    cv: LogSpread = 0.0
    minimum: NonNegative = 0.0
    largest_share: Fraction | None = None  # of the total, beyond which it is drawn again


class ShareSector(_Sector):
    """Takes share + slope * total of the total, and `median` once the total passes `up_to`."""

    kind: Literal["share"]
    share: Fraction
    slope: float = 0.0
    up_to: Positive | None = None
    median: NonNegative | None = None  # its amount at `up_to` if None
    cv: LogSpread = 0.0

    @model_validator(mode="after")
    def _median_has_a_start(self) -> Self:
        if self.median is not None and self.up_to is None:
            raise ValueError("give up_to, the total above which the sector takes its median")
        return self


class DiscardSector(_Sector):
    """Takes share + log_slope * log(directed) + weight_slope * weight of what is left."""

    kind: Literal["discards"]
    share: float
    log_slope: float = 0.0
    weight_slope: float = 0.0
    age: Age = 8  # of the males whose weight counts


class RemainderSector(_Sector):
    kind: Literal["remainder"]


Sector = Annotated[
    FixedSector | ShareSector | DiscardSector | RemainderSector, Field(discriminator="kind")
]


class ApportionmentSettings(Settings):
    series: str
    bottom_area: dict[str, Positive]
    years: Duration = 3  # the latest surveys that are averaged


class _Schedule(Settings):
    every: Duration | None = None  # as in the latest real data if None
    skip: Fraction = 0.0  # the chance that a planned survey does not take place
    first_year: Year | None = None  # this or `every` resumes a series that has ended
    from_catch: bool | None = None  # none while its fleet is closed; true of a fleet's own if None


class IndexObservation(_Schedule):
    """What is left out is as the fit estimated."""

    sd: LogSpread | None = None
    drift_sd: LogSpread | None = None
    trend: Annotated[float, Field(gt=-0.5, le=0.5)] = 0.0  # yearly change in catchability
    power: Annotated[float, Field(gt=0, le=5)] | None = None


class AgeObservation(_Schedule):
    sample_size: Annotated[int, Field(ge=1, le=1_000_000)] | None = None  # multinomial
    sd: LogSpread | None = None  # logistic-normal
    method: str | None = None  # of ageing, as in the ageing_error table; "" reads exactly

    @model_validator(mode="after")
    def _one_kind_of_error(self) -> Self:
        if self.sample_size is not None and self.sd is not None:
            raise ValueError("give sample_size or sd, not both")
        return self


class ObservationSettings(Settings):
    absolute_sd: LogSpread = 0.5  # of estimates of exploitable biomass, as from tagging
    indices: dict[str, IndexObservation] = Field(default_factory=dict)
    ages: dict[str, AgeObservation] = Field(default_factory=dict)
