"""The [evaluation], [operating_models] and [hypotheses] sections."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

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
from conditioning.support.settings import Fraction, NonNegative, Positive, Settings

Proportion = Annotated[Parameter, within(0, 1, closed=True)]
# Fractions by origin and destination, or the name of the experiment that estimates them.
Movement = Annotated[
    Annotated[dict[str, dict[str, Proportion]], Tag("<stated>")] | Annotated[str, Tag("<named>")],
    Discriminator(lambda value: "<named>" if isinstance(value, str) else "<stated>"),
]


class EvaluationSettings(Settings):
    replicates: int = Field(1000, ge=2, le=100_000)
    years: int = Field(50, ge=1, le=500)

    def quick(self) -> "EvaluationSettings":
        return self.model_copy(update={"replicates": min(self.replicates, 50)})


class PosteriorConditioning(Settings):
    kind: Literal["posterior"]


class NormalConditioning(Settings):
    """A normal approximation at the mode. `free` widens it by parameters that the fit fixed."""

    kind: Literal["normal"]
    free: dict[str, Prior] = Field(default_factory=dict)  # by dotted key of the model's settings
    largest_harvest_rate: Positive = 0.5


class StatedFleet(Settings):
    """Selectivity is linear between the points, and level beyond them."""

    lengths: tuple[NonNegative, ...] = ()
    ages: tuple[NonNegative, ...] = ()
    values: tuple[NonNegative, ...]
    timing: Fraction = 0.5
    catchability: PositiveParameter = 1.0  # of its index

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
    kind: Literal["stated"]
    unfished_spawning_biomass: PositiveParameter | None = None  # of all areas together
    depletion: Annotated[Parameter, within(0, 1)] | None = None  # in the first projected year
    natural_mortality: PositiveParameter | None = None  # the biology table's if None
    male_natural_mortality: PositiveParameter | None = None
    female_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5
    fleets: dict[str, StatedFleet] = Field(default_factory=dict)


Conditioning = Annotated[
    PosteriorConditioning | NormalConditioning | StatedConditioning, Field(discriminator="kind")
]


class _Scenario(Settings):
    weight: NonNegative = 1.0
    set: Literal["reference", "robustness"] = "reference"
    description: str = ""
    conditioning: Conditioning = PosteriorConditioning(kind="posterior")
    recruitment: FutureRecruitment = FutureRecruitment()
    # The stock's own if None: the biology table's, unless its model has a process.
    growth: Annotated[Growth | None, EMPTY_IS_NONE] = None
    implementation: ImplementationSettings = ImplementationSettings()
    sectors: dict[str, Sector] = Field(default_factory=dict)
    movement: Movement = Field(default_factory=dict)
    apportionment: Annotated[ApportionmentSettings | None, EMPTY_IS_NONE] = None
    observation: ObservationSettings = ObservationSettings()


class OperatingModelSettings(_Scenario):
    model: str | None = None

    @property
    def is_stated(self) -> bool:
        """Whether its stock is stated outright, and starts from no fit."""
        return isinstance(self.conditioning, StatedConditioning)


class HypothesisSettings(_Scenario):
    """One level of a factor. The keys that it gives are laid over each operating model's."""

    models: tuple[str, ...] | None = None  # the models or operating models that it applies to
