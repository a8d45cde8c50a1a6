"""The [evaluation], [operating_models] and [hypotheses] sections."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from conditioning.data.stock_data import StockData
from conditioning.operating.change_settings import ChangeByArea, MortalityChange
from conditioning.operating.error_settings import ProcessErrorSettings
from conditioning.operating.process_settings import (
    EMPTY_IS_NONE,
    ApportionmentSettings,
    FutureRecruitment,
    Growth,
    ImplementationSettings,
    ObservationSettings,
    Sector,
)
from conditioning.settings.priors import Parameter, PositiveParameter, Prior, within
from conditioning.support.settings import (
    ExtendedSettings,
    Fraction,
    NonNegative,
    Positive,
    Settings,
)

Proportion = Annotated[Parameter, within(0, 1, closed=True)]
# Fractions by origin and destination, or the name of the experiment that estimates them.
Movement = Annotated[
    Annotated[dict[str, dict[str, Proportion]], Tag("<stated>")] | Annotated[str, Tag("<named>")],
    Discriminator(lambda value: "<named>" if isinstance(value, str) else "<stated>"),
]


class EvaluationSettings(Settings):
    """The size of the management strategy evaluation (MSE)."""

    replicates: int = Field(1000, ge=2, le=100_000)
    """The simulated futures for each operating model and procedure."""
    years: int = Field(50, ge=1, le=500)
    """The number of projected years."""

    def quick(self) -> "EvaluationSettings":
        return self.model_copy(update={"replicates": min(self.replicates, 50)})


class PosteriorConditioning(Settings):
    """Each replicate starts from one joint posterior draw of the assessment."""

    kind: Literal["posterior"]


class NormalConditioning(Settings):
    """Each replicate starts from a draw of the normal approximation at the mode."""

    kind: Literal["normal"]
    free: dict[str, Prior] = Field(default_factory=dict)
    """Priors for parameters that the fit held fixed, by dotted key of the model's settings."""
    largest_harvest_rate: Positive = 0.5
    """A draw is replaced if any year's harvest rate exceeds this."""


class StatedFleet(Settings):
    """Selectivity is linear between the points, and level beyond them."""

    lengths: tuple[NonNegative, ...] = ()
    """The lengths of the points, in cm and in rising order. Give these or `ages`."""
    ages: tuple[NonNegative, ...] = ()
    """The ages of the points, in rising order. Give these or `lengths`."""
    values: tuple[NonNegative, ...]
    """The selectivity at each point."""
    timing: Fraction = 0.5
    """When it fishes or is observed, as a fraction of the year."""
    catchability: PositiveParameter = 1.0
    """Its index over the biomass that it selects."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        points = self.lengths or self.ages
        if bool(self.lengths) == bool(self.ages):
            raise ValueError("give either lengths or ages")
        if len(points) != len(self.values) or any(a >= b for a, b in pairwise(points)):
            raise ValueError("list the points in rising order, with one value for each")
        if not any(self.values):
            raise ValueError("make at least one value above 0")
        return self


class StatedConditioning(Settings):
    """An age-structured stock from a life history and a size or a depletion, with no fit."""

    kind: Literal["stated"]
    fishing: Literal["pulses", "continuous"] = "pulses"
    """The catch equation. "continuous" is Baranov's, in which every fishing fleet fishes and is
    observed all year. With "pulses", each takes its catch at once at its `timing`."""
    unfished_spawning_biomass: PositiveParameter | None = None
    """Unfished SSB of all areas together, in the stock's `unit`. Unset: solved from `depletion`."""
    depletion: Annotated[Parameter, within(0, 1)] | None = None
    """SSB over unfished in the first projected year. Unset: what the removals leave of
    `unfished_spawning_biomass`."""
    natural_mortality: PositiveParameter | None = None
    """Natural mortality M, per year. Unset: the biology table's."""
    male_natural_mortality: PositiveParameter | None = None
    """The natural mortality of males, per year. Unset: `natural_mortality` if that is set, or else
    the biology table's."""
    female_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The fraction of recruits that are female. With one sex, 1 counts both sexes as spawners."""
    fleets: dict[str, StatedFleet] = Field(default_factory=dict)
    """The selectivity of each fishing fleet, all of which need one. Other names are surveys."""


Conditioning = Annotated[
    PosteriorConditioning | NormalConditioning | StatedConditioning, Field(discriminator="kind")
]


class _Scenario(ExtendedSettings):
    weight: NonNegative = 1.0
    """Its relative weight in the ensemble."""
    set: Literal["reference", "robustness"] = "reference"
    """The reference set makes up the ensemble. A robustness trial is reported on its own."""
    description: str = ""
    """A note that the report shows."""
    conditioning: Conditioning = PosteriorConditioning(kind="posterior")
    """Where each replicate's parameters and starting state come from."""
    recruitment: FutureRecruitment = FutureRecruitment()
    """Recruitment in the projected years."""
    growth: Annotated[Growth | None, EMPTY_IS_NONE] = None
    """Growth in the projected years. Unset: the biology table's, or the fitted process of a size-
    and age-structured model."""
    natural_mortality: MortalityChange = MortalityChange()
    """A trend, steps and a random walk that multiply M in the projected years."""
    maturity: ChangeByArea = ChangeByArea()
    """The same for the ages at which fish mature. Below 1, they mature younger."""
    selectivity: dict[str, ChangeByArea] = Field(default_factory=dict)
    """The same for the ages that each fleet or survey selects. In a size- and age-structured model
    they multiply the length at full selection."""
    process_errors: ProcessErrorSettings = ProcessErrorSettings()
    """The future of a fit's random survival, its effects on M and selectivity, and its F at age."""
    implementation: ImplementationSettings = ImplementationSettings()
    """Implementation error: how removals differ from the catch limit (TAC)."""
    sectors: dict[str, Sector] = Field(default_factory=dict)
    """The sectors that share the removals. Without any, fleets keep their recent shares."""
    movement: Movement = Field(default_factory=dict)
    """The fraction of fish that move each year, by origin and then destination, or the name of the
    mark-recapture experiment that estimates it."""
    apportionment: Annotated[ApportionmentSettings | None, EMPTY_IS_NONE] = None
    """Shares the summed limits among areas by a survey. Unset: each area keeps its own limit."""
    observation: ObservationSettings = ObservationSettings()
    """The data that are simulated for the procedures."""

    later_keys = frozenset({"natural_mortality", "maturity", "selectivity", "process_errors"})


class OperatingModelSettings(_Scenario):
    """A stock to test procedures on: its starting state, and hypotheses about its future."""

    model: str | None = None
    """The assessment model that it starts from. Unset: the study's only model, or none for a stated
    stock."""

    @property
    def is_stated(self) -> bool:
        """Whether its stock is stated outright, and starts from no fit."""
        return isinstance(self.conditioning, StatedConditioning)

    def sector_fleets(self, data: StockData, outside: tuple[str, ...]) -> dict[str, str]:
        """In one area, each sector's fleet: the one that it names, or of its own name, or else the
        largest that is not `outside` the limit."""
        if not self.sectors:
            return {}
        rows = data.removals[~data.removals["fleet"].isin(outside)]
        largest = str(rows.groupby("fleet")["value"].sum().idxmax())
        return {
            name: sector.fleet or (name if name in data.fishing_fleets else largest)
            for name, sector in self.sectors.items()
        }


class HypothesisSettings(_Scenario):
    """One level of a factor. The keys that it gives are laid over each operating model's."""

    models: tuple[str, ...] | None = None
    """The models or operating models that this level applies to. Unset: all."""
