"""What an index follows, its catchability and its error."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from conditioning.settings.observations import USUAL_FREEDOM, Freedom, ObservationSettings
from conditioning.settings.priors import NonNegativeParameter, Parameter, PositiveParameter, Prior
from conditioning.settings.varying import PositiveVaryingParameter, Varying, VaryingParameter
from conditioning.support.settings import ExtendedSettings, Positive, Year

Followed = (
    Literal["abundance", "spawning-biomass", "depletion", "recruitment", "effort"]
    | Literal["recruitment-ratio", "pre-recruits", "recruitment-deviation", "parameter-deviations"]
    | Literal["catch", "fishable-biomass", "mean-fishing-mortality"]
)
_FEWEST_FREEDOM = 3.0  # stands in for a Student-t that has no variance


class CatchabilitySettings(ExtendedSettings):
    """Catchability q, in index = q * (available + offset) ** power."""

    later_keys = frozenset({"power"})

    value: PositiveVaryingParameter | None = None
    """Catchability at the last observation, with the latest gear. Set 1 for an absolute estimate.
    Unset: in effect, a flat prior on log q."""
    log_value: VaryingParameter | None = None
    """The same as log q. Unset: `value` applies."""
    signed_value: VaryingParameter | None = None
    """The same for an index with normal errors, whose q may be negative. Unset: `value` applies."""
    calculated: Literal["median", "mean"] | None = None
    """Calculates log q for each draw as the precision-weighted mean log ratio of the index to what
    is available. "mean" adds half the variance. A prior on q still counts. Unset: q is a
    parameter."""
    shared: str | None = None
    """The series whose q this one has. A prior on q still counts. Unset: it has its own."""
    shared_year: Year | None = None
    """The one year whose shared q holds in every year. Unset: it follows that q through time."""
    log_ratio: Parameter = 0.0
    """The log of q over the shared q."""
    variation: Literal["automatic", "constant", "blocks", "random-walk"] = "automatic"
    """How q changes. "automatic" is a random walk for a fishing fleet's abundance index in an area
    that has a survey index, unless q is calculated, shared or a table of changes. It is otherwise
    constant."""
    blocks: tuple[Year, ...] = ()
    """The first year of each block after the first."""
    sd: PositiveParameter | None = None
    """The SD of each change in log q. Unset: 0.03 for a random walk, and 0.5 for blocks."""
    gears: dict[str, PositiveParameter] = Field(default_factory=dict)
    """Each earlier gear's q over the latest gear's. Every earlier gear in the indices needs one. It
    may come from a gear calibration, as for `steps`."""
    steps: dict[Year, PositiveParameter] = Field(default_factory=dict)
    """By year, q from that year on over q before it. To take it from a gear calibration, write `{
    experiment = "hooks", gear = "new", over = "old" }`, with an `area` to borrow another's."""
    power: PositiveParameter = 1.0
    """The exponent of available biomass. Below 1, the index is hyperstable. If it is left out and
    an "automatic" q drifts, it is Lognormal(0.75, 0.35) instead, unless q has a `value`."""
    offset: Parameter = 0.0
    """Added to what is available, as an index of deviations may need."""

    @model_validator(mode="after")
    def _keys_suit_the_variation(self) -> Self:
        if self.variation == "blocks" and not self.blocks:
            raise ValueError("list the year in which each later block starts, as blocks = [1995]")
        if list(self.blocks) != sorted(set(self.blocks)):
            raise ValueError("list blocks in order, each year once")
        if self.blocks and self.variation != "blocks":
            raise ValueError('blocks has no effect unless variation = "blocks"')
        if self.variation in ("automatic", "constant") and self.sd is not None:
            raise ValueError('sd has no effect unless variation is "blocks" or "random-walk"')
        return self

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(one is not None for one in (self.value, self.log_value, self.signed_value)) > 1:
            raise ValueError("give one of value, log_value and signed_value")
        if self.calculated and self.shared is not None:
            raise ValueError("give calculated or shared, not both")
        if self.is_derived and not isinstance(self.stated, Prior | None):
            raise ValueError("a q that is calculated or shared may have a prior, but no value")
        if self.shared is None and (self.shared_year is not None or self.log_ratio != 0):
            raise ValueError("shared_year and log_ratio have no effect without shared")
        return self

    @property
    def stated(self) -> float | Prior | Varying | None:
        """Whichever of the three keys gives q."""
        keys = (self.value, self.log_value, self.signed_value)
        return next((one for one in keys if one is not None), None)

    @property
    def has_open_power(self) -> bool:
        """A stated q has a unit, which presupposes the power."""
        is_plain = self.variation == "automatic" and self.stated is None and self.offset == 0
        return is_plain and "power" not in self.model_fields_set

    @property
    def is_derived(self) -> bool:
        return bool(self.calculated) or self.shared is not None


class IndexSettings(ObservationSettings):
    """What an index follows, and its observation error. The log of the error has the squared scale
    log(1 + cv^2) + extra_sd^2."""

    follows: Followed = "abundance"
    """What the index is in proportion to. "abundance" is the fish that the series selects and
    keeps. The others need an age-structured model: "effort" is the fleet's F, "recruitment-ratio"
    is the exponential of the "recruitment-deviation", and "pre-recruits" is spawning biomass times
    that ratio. "catch" is the weight that all fleets land, "mean-fishing-mortality" is F over
    `mean_fishing_ages`, and "fishable-biomass" is SAM's: biomass at mid-year, with each age counted
    by its share of the sum of F over ages."""
    deviations: str | None = None
    """The `name` of the deviations that it follows. Unset: it follows none."""
    years_ahead: Annotated[int, Field(ge=0, le=50)] = 0
    """For an index of recruitment or its deviations, the years until the fish that it sees
    recruit."""
    multiplier: Positive = 1.0
    """Multiplies what it follows, such as by 2 for the spawning biomass of both sexes."""
    likelihood: Literal["lognormal", "student-t", "normal"] = "lognormal"
    """The distribution of an index's errors. The Student-t is on the log scale. With "normal", each
    SD is in the index's unit, and a value may be 0 or negative."""
    degrees_of_freedom: Freedom = USUAL_FREEDOM
    """The degrees of freedom of the Student-t."""
    bias_corrected: bool = False
    """Whether q times what is available is the lognormal's mean, and not its median."""
    extra_sd: NonNegativeParameter | None = None
    """The log-scale SD beyond each row's `cv`, or 0 for none. Unset: 0 if there is an `added_sd`,
    or Lognormal(0.1, 0.6) if every row has a `cv`, or else Lognormal(0.2, 0.5) above 0.05."""
    extra_variance: NonNegativeParameter | None = None
    """The same as a variance, for an inverse-gamma prior. Unset: `extra_sd` applies."""
    added_sd: Parameter | None = None
    """Added to each row's SD itself, and not to its square. Unset: nothing is."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.extra_sd is not None and self.extra_variance is not None:
            raise ValueError("give extra_sd or extra_variance, not both")
        if self.likelihood != "student-t" and self.degrees_of_freedom != USUAL_FREEDOM:
            raise ValueError('degrees_of_freedom has no effect unless likelihood = "student-t"')
        if self.bias_corrected and self.likelihood != "lognormal":
            raise ValueError('bias_corrected has no effect unless likelihood = "lognormal"')
        if self.years_ahead and not self.follows.startswith("recruitment"):
            raise ValueError("years_ahead has no effect unless the index follows recruitment")
        if (self.follows == "parameter-deviations") != (self.deviations is not None):
            raise ValueError('give deviations together with follows = "parameter-deviations"')
        return self

    @property
    def is_normal(self) -> bool:
        return self.likelihood == "normal"

    @property
    def is_signed(self) -> bool:
        """Whether what it follows can be negative."""
        return self.follows in ("recruitment-deviation", "parameter-deviations")

    @property
    def tracks_stock(self) -> bool:
        """Whether it rises and falls with the size of the stock."""
        return self.follows in ("abundance", "spawning-biomass", "depletion")

    @property
    def unsimulated(self) -> str:
        """Why the closed loop cannot continue it, if it cannot."""
        if self.years_ahead:
            return "sees recruits of later years"
        is_plain = self.tracks_stock or self.follows in ("recruitment", "effort")
        return "" if is_plain else f"follows {self.follows.replace('-', ' ')}"

    @property
    def unreadable(self) -> str:
        """Why a procedure's estimator cannot take it for the stock's size, if it cannot."""
        if not self.tracks_stock:
            return self.unsimulated or f"follows {self.follows}"
        return "has normal errors and can be negative" if self.is_normal else ""

    @property
    def variance_factor(self) -> float:
        """The error's variance over its squared scale."""
        if self.likelihood != "student-t":
            return 1.0
        freedom = self.degrees_of_freedom if self.degrees_of_freedom > 2 else _FEWEST_FREEDOM
        return freedom / (freedom - 2)
