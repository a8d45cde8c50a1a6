"""The [experiments] section."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from conditioning.data.sources import Sources
from conditioning.settings.priors import NonNegativeParameter, Parameter, Prior, within
from conditioning.support.settings import Fraction, NonNegative, Positive, Settings, Year

Rate = Annotated[Parameter, within(0, 1)]
Pairs = tuple[tuple[str, str], ...]


def _one_or_named(value: Any) -> str:
    return "<named>" if isinstance(value, dict) else "<one>"


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


OneOrNamed = Annotated[
    Annotated[NonNegative, Tag("<one>")] | Annotated[dict[str, NonNegative], Tag("<named>")],
    Discriminator(_one_or_named),
]


def support(setting: float | Prior) -> tuple[float, float]:
    return setting.support if isinstance(setting, Prior) else (setting, setting)


class _Experiment(Settings):
    """The class of each kind is also its record, which other files ask what the kind has."""

    tables: ClassVar[dict[str, str]]  # the layout of the table that each key names
    is_fitted: ClassVar[bool]  # to real observations. Else it is simulated, and has no posterior.
    measures: ClassVar[str]  # the quantity that it exists to estimate

    description: str = ""
    """A note on the experiment, in your own words."""

    @property
    def scanned_fleets(self) -> tuple[str, ...]:
        """The fleets whose harvest rate it passes on to the assessments."""
        return ()


class Tagging(_Experiment):
    """What the mark-recapture model is told."""

    releases: Sources = Field(min_length=1)
    """The table of tagged fish, by place and length at release."""
    scanning: Sources = ()
    """A table that replaces `scanning_rate` in the areas and years that it lists."""
    scanning_rate: Rate
    """The share of the catch that is examined. It is 1 for tags that fishers return."""
    detection_rate: Rate
    """The share of tags in the examined catch that are found or reported."""
    natural_mortality: NonNegativeParameter
    """Natural mortality M, per year."""
    tag_loss: NonNegativeParameter
    """The instantaneous rate of tag shedding, per year."""
    initial_loss: Annotated[Parameter, within(0, 1, closed=True)] = 0.0
    """The share of fish that die or shed the tag at once."""
    growth: NonNegativeParameter
    """The length gained in a year, in the tables' unit of length."""
    zero_length: Parameter
    """The length at which selectivity starts to rise from 0."""
    full_length: Parameter
    """The length at which selectivity reaches 1."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if support(self.zero_length)[1] >= support(self.full_length)[0]:
            raise ValueError(
                "zero_length can reach full_length: lower it, or bound their priors with "
                "upper and lower"
            )
        if self.initial_loss == 1:
            raise ValueError("every tag is lost at once: make initial_loss less than 1")
        return self


class MarkRecapture(Tagging):
    """Harvest rates by area and year, and movement, from tags released and recovered."""

    tables: ClassVar = {"releases": "releases", "recoveries": "recoveries", "scanning": "scanning"}
    is_fitted: ClassVar = True
    measures: ClassVar = "harvest_rate"

    kind: Literal["mark-recapture"]
    recoveries: Sources = Field(min_length=1)
    """The table of recovered tags, by release group, area and year."""
    neighbours: Pairs | None = None
    """The pairs of areas that exchange fish. `[]` means none. Unset: every pair."""
    last_year: Year | None = None
    """The last year of scanning. Unset: that of the last recovery."""
    timing: Fraction = 0.5
    """When fish are released and caught, as a fraction of the year."""
    harvest_rate_of: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    """The fleets whose catch was scanned. Naming them passes the harvest rates on to every
    model."""

    @property
    def scanned_fleets(self) -> tuple[str, ...]:
        return self.harvest_rate_of


class Truth(Settings):
    """What the simulator does. Whatever is left out is the median of what the model is told."""

    harvest_rate: OneOrNamed
    """The true harvest rate, as the mean over an area's subareas: one number, or one for each
    area."""
    diffusion: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """The share of a subarea's fish that move to each neighbour in a month."""
    zero_length: OneOrNamed | None = None
    """The true `zero_length`: one number, or one for each area. Unset: as the model is told."""
    full_length: OneOrNamed | None = None
    """The true `full_length`: one number, or one for each area. Unset: as the model is told."""
    growth: OneOrNamed | None = None
    """The true length gained in a year: one number, or one for each sex. Unset: as the model is
    told."""
    tag_loss: NonNegative | None = None
    """The true rate of tag shedding, per year. Unset: as the model is told."""
    initial_loss: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The true share that die or shed the tag at once. Unset: as the model is told."""
    detection_rate: Annotated[float, Field(gt=0, le=1)] | None = None
    """The true share of tags that are found. Unset: as the model is told."""


class TaggingDesign(Tagging):
    """The bias, CV and coverage that a planned release would have, by simulation."""

    tables: ClassVar = {
        "subareas": "subareas",
        "releases": "planned releases",
        "scanning": "scanning",
    }
    is_fitted: ClassVar = False
    measures: ClassVar = "harvest_rate"

    kind: Literal["tagging-design"]
    subareas: Sources = Field(min_length=1)
    """The table of each area's subareas and their relative fishing."""
    neighbours: Pairs | None = None
    """The pairs of subareas that touch. Unset: each row of `subareas` and the next."""
    total_releases: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The number of fish to which the releases are scaled. Unset: the table's own total."""
    truth: Truth
    """The simulated world, which may differ from what the model is told."""
    replicates: int = Field(200, ge=2, le=100_000)
    """The number of simulated experiments."""


class TagSelectivity(_Experiment):
    """Selectivity at length, from the returns of many releases with unknown reporting rates."""

    tables: ClassVar = {"returns": "returns"}
    is_fitted: ClassVar = True
    measures: ClassVar = "selectivity"

    kind: Literal["tag-selectivity"]
    returns: Sources = Field(min_length=1)
    """The table of fish released and recovered, by batch and length."""
    reference_length: Positive
    """The length, after `growth`, at which selectivity is 1. It must be one of the table's."""
    growth: NonNegative = 0.0
    """The length gained between release and the typical recovery."""


class GearCalibration(_Experiment):
    """One gear's catch rate over another's, from sets fished side by side."""

    tables: ClassVar = {"sets": "sets"}
    is_fitted: ClassVar = True
    measures: ClassVar = "gear_factor"

    kind: Literal["gear-calibration"]
    sets: Sources = Field(min_length=1)
    """The table of catches, by block, day, position and gear."""
    reference_gear: str
    """The gear whose factor is 1."""
    likelihood: Literal["lognormal", "negative-binomial"] = "lognormal"
    """The distribution of catches. The negative binomial is for counts that may be 0."""
    last_day: OneOrNamed | None = None
    """Later sets are left out: one day, or one for each area. Unset: every set is used."""


AnyExperimentSettings = MarkRecapture | TaggingDesign | TagSelectivity | GearCalibration
ExperimentSettings = Annotated[AnyExperimentSettings, Field(discriminator="kind")]


def kind_name(kind: type[_Experiment]) -> str:
    return get_args(kind.model_fields["kind"].annotation)[0]


KINDS: dict[str, type[AnyExperimentSettings]] = {
    kind_name(kind): kind for kind in get_args(AnyExperimentSettings)
}
