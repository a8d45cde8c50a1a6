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

    @property
    def scanned_fleets(self) -> tuple[str, ...]:
        """The fleets whose harvest rate it passes on to the assessments."""
        return ()


class Tagging(_Experiment):
    """What the mark-recapture model is told."""

    releases: Sources = Field(min_length=1)
    scanning: Sources = ()  # replaces scanning_rate in the areas and years that it lists
    scanning_rate: Rate  # of the catch
    detection_rate: Rate  # of tags in the scanned catch
    natural_mortality: NonNegativeParameter
    tag_loss: NonNegativeParameter  # instantaneous, a year
    initial_loss: Annotated[Parameter, within(0, 1, closed=True)] = 0.0  # die or shed at once
    growth: NonNegativeParameter  # in length, a year
    zero_length: Parameter  # where selectivity starts to rise
    full_length: Parameter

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
    tables: ClassVar = {"releases": "releases", "recoveries": "recoveries", "scanning": "scanning"}
    is_fitted: ClassVar = True
    measures: ClassVar = "harvest_rate"

    kind: Literal["mark-recapture"]
    recoveries: Sources = Field(min_length=1)
    neighbours: Pairs | None = None  # areas that exchange fish; every pair by default
    last_year: Year | None = None  # of scanning; that of the last recovery by default
    timing: Fraction = 0.5  # of release and of fishing, within the year
    harvest_rate_of: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()  # scanned fleets

    @property
    def scanned_fleets(self) -> tuple[str, ...]:
        return self.harvest_rate_of


class Truth(Settings):
    """What the simulator does. Whatever is left out is the median of what the model is told."""

    harvest_rate: OneOrNamed  # the mean over an area's subareas
    diffusion: Annotated[float, Field(ge=0, le=0.5)] = 0.0  # to each neighbour, a month
    zero_length: OneOrNamed | None = None
    full_length: OneOrNamed | None = None
    growth: OneOrNamed | None = None  # may be by sex
    tag_loss: NonNegative | None = None
    initial_loss: Annotated[float, Field(ge=0, lt=1)] | None = None
    detection_rate: Annotated[float, Field(gt=0, le=1)] | None = None


class TaggingDesign(Tagging):
    tables: ClassVar = {
        "subareas": "subareas",
        "releases": "planned releases",
        "scanning": "scanning",
    }
    is_fitted: ClassVar = False
    measures: ClassVar = "harvest_rate"

    kind: Literal["tagging-design"]
    subareas: Sources = Field(min_length=1)
    neighbours: Pairs | None = None  # subareas that touch; each row and the next by default
    total_releases: Annotated[int, Field(ge=1, le=10**9)] | None = None  # rescales the table
    truth: Truth
    replicates: int = Field(200, ge=2, le=100_000)


class TagSelectivity(_Experiment):
    tables: ClassVar = {"returns": "returns"}
    is_fitted: ClassVar = True
    measures: ClassVar = "selectivity"

    kind: Literal["tag-selectivity"]
    returns: Sources = Field(min_length=1)
    reference_length: Positive  # where selectivity is 1, after growth
    growth: NonNegative = 0.0  # from release to the typical recovery


class GearCalibration(_Experiment):
    tables: ClassVar = {"sets": "sets"}
    is_fitted: ClassVar = True
    measures: ClassVar = "gear_factor"

    kind: Literal["gear-calibration"]
    sets: Sources = Field(min_length=1)
    reference_gear: str
    likelihood: Literal["lognormal", "negative-binomial"] = "lognormal"
    last_day: OneOrNamed | None = None  # later sets are left out


AnyExperimentSettings = MarkRecapture | TaggingDesign | TagSelectivity | GearCalibration
ExperimentSettings = Annotated[AnyExperimentSettings, Field(discriminator="kind")]


def kind_name(kind: type[_Experiment]) -> str:
    return get_args(kind.model_fields["kind"].annotation)[0]


KINDS: dict[str, type[AnyExperimentSettings]] = {
    kind_name(kind): kind for kind in get_args(AnyExperimentSettings)
}
