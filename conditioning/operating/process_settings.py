"""How an operating model recruits, grows, is fished and is observed in the projected years."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from conditioning.operating.change_settings import (
    Age,
    ChangeByArea,
    Correlation,
    LogSpread,
    ReportingSettings,
)
from conditioning.settings.priors import NonNegativeParameter, Parameter, within
from conditioning.settings.recruitment import CurveWithSteepness
from conditioning.support.settings import (
    ExtendedSettings,
    Fraction,
    NonNegative,
    Positive,
    Settings,
    Year,
)

Duration = Annotated[int, Field(ge=1, le=1000)]
Loss = Annotated[float, Field(ge=0, lt=1)]
EXPLOITABLE = "exploitable-biomass"


def _none_if_empty(value: Any) -> Any:
    return None if value == {} else value


EMPTY_IS_NONE = BeforeValidator(_none_if_empty)  # TOML has no other way to say none


class _Regimes(Settings):
    ratio: Annotated[float, Field(ge=1)] = 2.0
    """Recruitment in a high regime over that in a low one."""
    start: Literal["high", "low", "random"] = "random"
    """The first regime, which is already partly over."""


class AlternatingRegimes(_Regimes):
    """High and low regimes take turns, and every length in a range is equally likely."""

    kind: Literal["alternating"]
    shortest: Duration = 15
    """The shortest regime, in years."""
    longest: Duration = 30
    """The longest regime, in years."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.shortest > self.longest:
            raise ValueError("make longest at least as long as shortest")
        return self


class SemiMarkovRegimes(_Regimes):
    """The chance of a switch is logistic in the length of the regime so far."""

    kind: Literal["semi-markov"]
    midpoint: Duration = 30
    """The length of regime, in years, at which the chance of a switch is one half."""
    scale: Annotated[float, Field(gt=0, le=100)] = 3.0
    """The scale of that logistic curve, in years."""


Regimes = Annotated[AlternatingRegimes | SemiMarkovRegimes, Field(discriminator="kind")]


class FutureRecruitment(ExtendedSettings):
    """The stock-recruit curve and deviations of the projected years."""

    kind: Literal["fitted", CurveWithSteepness, "hockey-stick", "segmented", "mean"] | None = None
    """The stock-recruit curve. Any but "fitted" is drawn given each replicate's spawners and
    recruits. Unset: "beverton-holt" if the fit has a constant mean, or else "fitted", which for
    recruits that walk is the segmented regression of their reference points."""
    steepness: Annotated[Parameter, within(0.2, 20)] | None = None
    """Steepness h. For a drawn curve, the series updates a prior. Unset: as fitted or drawn."""
    sd: Annotated[Parameter, within(0, 5, closed=True)] | None = None
    """The stationary SD of log recruitment deviations (sigma R). Unset: as fitted or drawn."""
    autocorrelation: Annotated[Parameter, within(-1, 1, closed=True)] | None = None
    """The lag-1 autocorrelation of the deviations. Unset: as fitted or drawn."""
    lag: Age | None = None
    """The years from spawning to recruitment. Unset: the age at recruitment."""
    pooled: bool = False
    """Whether the spawners of all areas have one curve and one series of deviations."""
    shares: dict[str, Positive] = Field(default_factory=dict)
    """Each area's share of pooled recruits. Without them, each replicate keeps its past shares."""
    unfished_spawning_biomass: dict[str, Positive] = Field(default_factory=dict)
    """For a fitted stock with `kind = "mean"`, each area's B0 at the sizes of the first projected
    year. It sets mean recruitment, in place of the past mean and of `shares`."""
    bycatch: Loss = 0.0
    """The fraction of recruits that are killed before they recruit, in the projection."""
    past_bycatch: Loss = 0.0
    """The same fraction in the fitted years."""
    depensation: Loss = 0.0
    """The depletion at which depensation halves recruitment, or 0 for none."""
    regimes: Annotated[Regimes | None, EMPTY_IS_NONE] = None
    """Spells of high and low recruitment, in all areas together. Unset: no regimes."""

    later_keys = frozenset({"unfished_spawning_biomass"})

    def is_drawn(self, fitted_kind: str) -> bool:
        """Whether a fitted stock's curve is drawn given its series, in place of the fit's own."""
        return fitted_kind == "mean" if self.kind is None else self.kind != "fitted"


class ConstantGrowth(Settings):
    """Size at age stays as in the first projected year."""

    kind: Literal["constant"]


class LowGrowth(Settings):
    """Every year's gain in weight is lowered by one factor."""

    kind: Literal["low"]
    multiplier: Annotated[float, Field(gt=0, le=1)] | None = None
    """Multiplies each year's gain in weight. Unset: the lowest on record."""


class _VaryingGains(Settings):
    bounds: tuple[Positive, Positive] = (0.5, 2.0)
    """The lowest and highest multiplier of yearly gains in weight."""

    @model_validator(mode="after")
    def _starts_within_bounds(self) -> Self:
        if not self.bounds[0] <= 1 <= self.bounds[1]:
            raise ValueError("bounds multiply today's growth, so put 1 between them")
        return self


class GrowthDriver(NamedTuple):
    measure: str
    from_age: int


class DensityDependentGrowth(_VaryingGains, ExtendedSettings):
    """Gains in weight are multiplied by (density / density at the start) ** -strength."""

    kind: Literal["density-dependent"]
    strength: NonNegativeParameter | None = None
    """How strongly density slows growth. Unset: regressed from each replicate's history."""
    density: Literal["biomass", "numbers", "spawning-biomass"] | None = None
    """What slows growth. Biomass and numbers are of both sexes, at the start of the year. Unset:
    "biomass", as in Parma (2002), or "numbers" if `from_age` is given."""
    from_age: Age | None = None
    """The youngest age whose biomass or numbers count. Unset: all the model's ages."""
    sd: LogSpread = 0.0
    """The SD of yearly noise in the log of the multiplier."""

    later_keys = frozenset({"density"})

    @model_validator(mode="after")
    def _age_applies(self) -> Self:
        if self.from_age is not None and self.density == "spawning-biomass":
            raise ValueError("from_age has no effect on spawning biomass: remove one of the two")
        return self

    @property
    def driver(self) -> GrowthDriver:
        usual = "biomass" if self.from_age is None else "numbers"
        return GrowthDriver(self.density or usual, self.from_age or 0)


class DriftingGrowth(_VaryingGains):
    """Gains in weight have a multiplier whose log is a random walk."""

    kind: Literal["drifting"]
    sd: LogSpread = 0.05
    """The SD of the walk's yearly steps."""


class RandomWalkGrowth(Settings):
    """Hicks's bounded random walk in weight at age."""

    kind: Literal["random-walk"]
    sd: LogSpread = 0.05
    """The log-scale SD of the yearly step that all ages and areas share."""
    autocorrelation: Correlation = 0.5
    """The lag-1 autocorrelation of that step."""
    age_sd: LogSpread = 0.01
    """The SD of each age's own step, as a fraction of its mean weight."""
    from_age: Age = 6
    """The youngest age with steps of its own."""
    margin: Loss = 0.05
    """How far the bounds lie outside the range of weights on record, as a fraction."""


Growth = Annotated[
    ConstantGrowth | LowGrowth | DensityDependentGrowth | DriftingGrowth | RandomWalkGrowth,
    Field(discriminator="kind"),
]


class ImplementationSettings(ExtendedSettings):
    """How true and reported removals differ from the catch limit (TAC)."""

    fraction: NonNegative = 1.0
    """Mean removals over the limit."""
    sd: LogSpread = 0.0
    """The log-scale SD of the error in each area's removals."""
    autocorrelation: Correlation = 0.0
    """The lag-1 autocorrelation of that error."""
    effort_sd: LogSpread | None = None
    """The log-scale SD of the error in any effort that a procedure sets. Unset: `sd`."""
    effort_creep: Annotated[float, Field(ge=-0.2, le=0.2)] = 0.0
    """The fraction by which the F of a unit of effort rises in each projected year."""
    reported: Positive = 1.0
    """Reported over true removals. Procedures see the reported ones."""
    reporting: ReportingSettings = ReportingSettings()
    """Changes and random errors in that ratio."""

    later_keys = frozenset({"effort_sd", "effort_creep", "reporting"})


class _Sector(Settings):
    fleet: str | None = None
    """The fleet whose selectivity and timing it has. Unset: the fleet of the sector's name, or else
    the largest."""


class FixedSector(_Sector):
    """Takes a lognormal amount, whatever the limit."""

    kind: Literal["fixed"]
    median: NonNegative
    """The median amount, in the stock's `unit`."""
    cv: LogSpread = 0.0
    """The CV of the amount."""
    minimum: NonNegative = 0.0
    """The least amount, in the stock's `unit`."""
    largest_share: Fraction | None = None
    """An amount above this share of the total is drawn again with that as its median. Unset: no
    cap."""


class ShareSector(_Sector):
    """Takes share + slope * total of the total, and `median` once the total passes `up_to`."""

    kind: Literal["share"]
    share: Fraction
    """The share of the total, when the total is 0."""
    slope: float = 0.0
    """The change in the share for each `unit` of the total."""
    up_to: Positive | None = None
    """The total, in the stock's `unit`, above which the sector takes `median`. Unset: no such
    total."""
    median: NonNegative | None = None
    """The median amount above `up_to`, in the stock's `unit`. Unset: its amount at `up_to`."""
    cv: LogSpread = 0.0
    """The CV of the amount."""

    @model_validator(mode="after")
    def _median_has_a_start(self) -> Self:
        if self.median is not None and self.up_to is None:
            raise ValueError("give up_to, the total above which the sector takes its median")
        return self


class DiscardSector(_Sector):
    """Takes share + log_slope * log(directed) + weight_slope * weight of the directed amount, which
    is what the fixed and share sectors leave."""

    kind: Literal["discards"]
    share: float
    """The intercept of the share."""
    log_slope: float = 0.0
    """The change in the share with the log of the directed amount."""
    weight_slope: float = 0.0
    """The change in the share for each `weight_unit` of male weight at `age`."""
    age: Age = 8
    """The age of the males whose weight counts."""


class RemainderSector(_Sector):
    """Takes what the other sectors leave. Exactly one sector is of this kind."""

    kind: Literal["remainder"]


Sector = Annotated[
    FixedSector | ShareSector | DiscardSector | RemainderSector, Field(discriminator="kind")
]


class ApportionmentSettings(Settings):
    """Shares the summed limits by each area's survey density times its bottom area."""

    series: str
    """The index that measures density in every area."""
    bottom_area: dict[str, Positive]
    """Each area's extent, in any one unit."""
    years: Duration = 3
    """How many of the latest surveys are averaged."""


class _Schedule(Settings):
    every: Duration | None = None
    """The years between observations. It resumes a series that has ended. Unset: the median of the
    last four real gaps."""
    skip: Fraction = 0.0
    """The chance that a planned survey is missed, in all areas."""
    first_year: Year | None = None
    """The first simulated year. It resumes a series that has ended. Unset: the real series goes
    on."""
    from_catch: bool | None = None
    """Whether the series needs its fleet to fish. Unset: true of a fishing fleet's own series."""


class _IndexErrors(_Schedule):
    sd: LogSpread | None = None
    """The log-scale SD of its errors. Unset: as fitted, or 0.2 for a stated stock."""
    autocorrelation: Correlation | None = None
    """The correlation of its errors from one year to the next, which leaves `sd` as it is. Unset:
    estimated from the fit's residuals, or 0 for a stated stock."""


class IndexObservation(ChangeByArea, _IndexErrors, ExtendedSettings):
    """How an index is simulated. A trend, such as effort creep, multiplies its catchability, as
    steps and a walk do."""

    power: Annotated[float, Field(gt=0, le=5)] | None = None
    """The exponent of available biomass. Below 1, the index is hyperstable. Unset: as fitted."""
    follows: Literal["exploitable-biomass"] | None = None
    """Makes the future index proportional to exploitable biomass at the start of the year, with a
    constant catchability from its last seven real values, whatever the fit took it for. Unset: it
    follows what it did in the fit."""

    later_keys = frozenset({"autocorrelation", "steps", "years", "bounds", "areas", "follows"})


class SampleObservation(_Schedule):
    """How a series' compositions are simulated."""

    sample_size: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """The size of a multinomial sample. Unset: the median effective size of the last five
    fitted."""
    sd: LogSpread | None = None
    """The SD of a logistic-normal sample, in place of `sample_size`. Unset: as fitted, if the fit's
    was one."""

    @model_validator(mode="after")
    def _one_kind_of_error(self) -> Self:
        if self.sample_size is not None and self.sd is not None:
            raise ValueError("give sample_size or sd, not both")
        return self

    @property
    def has_error(self) -> bool:
        return self.sample_size is not None or self.sd is not None


class AgeObservation(SampleObservation):
    """How a series' age compositions are simulated."""

    method: str | None = None
    """The method of ageing error, or "" to read exactly. Unset: that of the latest real sample."""


class ObservationSettings(ExtendedSettings):
    """The observation model. Each real series goes on as it has lately been collected."""

    absolute_sd: LogSpread = 0.5
    """The log-scale SD of unbiased estimates of exploitable biomass, as from tagging."""
    indices: dict[str, IndexObservation] = Field(default_factory=dict)
    """Changes to how each index is simulated, by series."""
    ages: dict[str, AgeObservation] = Field(default_factory=dict)
    """Changes to how age compositions are simulated, by series."""
    lengths: dict[str, SampleObservation] = Field(default_factory=dict)
    """Changes to how length compositions are simulated, by series."""
    numbers_at_age: dict[str, IndexObservation] = Field(default_factory=dict)
    """Changes to how catch or survey numbers at age are simulated, by series. `sd` and `power` are
    those of every age, and the fit's correlations stay. A survey's aggregate index follows."""

    later_keys = frozenset({"numbers_at_age"})

    @model_validator(mode="after")
    def _only_indices_follow(self) -> Self:
        if any(one.follows for one in self.numbers_at_age.values()):
            raise ValueError("numbers at age cannot follow biomass: put follows under indices")
        return self

    def of_series(self, table: str, series: str, is_aggregate: bool) -> IndexObservation:
        """Of an index, or of a series of numbers at age, whose sum may be its index."""
        if table == "indices":
            return self.indices.get(series, IndexObservation())
        return self.of_numbers(series, is_aggregate)

    def of_numbers(self, series: str, is_index: bool) -> IndexObservation:
        """A survey whose numbers are its index may be named under either key."""
        as_index = self.indices.get(series) if is_index else None
        return self.numbers_at_age.get(series) or as_index or IndexObservation()
