"""A fleet's selectivity in the study file: a curve, its differences by sex, its change in time."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from conditioning.settings.priors import (
    NonNegativeParameter,
    Parameter,
    PositiveParameter,
    Prior,
    within,
)
from conditioning.support.arrays import Booleans, Integers
from conditioning.support.settings import NonNegative, Settings, Year

Age = Annotated[int, Field(ge=0, le=200)]
Proportion = Annotated[Parameter, within(0, 1, closed=True)]

# Offsets and deviations are added to these parameters. They multiply the others.
ADDITIVE = ("midpoint", "peak", "steps")


def _one_or_named(value: Any) -> str:
    return "<named>" if isinstance(value, dict) and "distribution" not in value else "<one>"


def _one_or_listed(value: Any) -> str:
    return "<listed>" if isinstance(value, list | tuple) else "<one>"


Spread = Annotated[
    Annotated[PositiveParameter, Tag("<one>")]
    | Annotated[dict[str, PositiveParameter], Tag("<named>")],
    Discriminator(_one_or_named),
]
Steps = Annotated[
    Annotated[Parameter, Tag("<one>")] | Annotated[tuple[Parameter, ...], Tag("<listed>")],
    Discriminator(_one_or_listed),
]


class SexOffsets(Settings):
    """How one sex differs from the curve. `female` and `male` take the same keys."""

    scale: PositiveParameter | None = None
    """Multiplies the whole curve: this sex's relative catchability. Unset: 1."""
    midpoint: Parameter | None = None
    """Is added to a logistic curve's `midpoint`. Unset: 0."""
    width: PositiveParameter | None = None
    """Multiplies a logistic curve's `width`. Unset: 1."""
    peak: Parameter | None = None
    """Is added to a double-normal curve's `peak`. Unset: 0."""
    ascending_width: PositiveParameter | None = None
    """Multiplies a double-normal curve's `ascending_width`. Unset: 1."""
    descending_width: PositiveParameter | None = None
    """Multiplies a double-normal curve's `descending_width`. Unset: 1."""
    steps: Parameter | None = None
    """Is added to each of a free curve's `steps`. Unset: 0."""
    values: PositiveParameter | None = None
    """Multiplies a length-linear curve's `values`. Unset: 1."""

    @property
    def given(self) -> dict[str, float | Prior]:
        return {name: value for name, value in self if value is not None}


class SelectivityCurve(Settings):
    """What every curve has. A parameter left out gets a default prior from the data."""

    shape_parameters: ClassVar[tuple[str, ...]] = ()

    first_age: Age | None = None
    """Younger fish are not selected. Unset: the model's first age."""
    last_age: Age | None = None
    """Older fish are not selected. Unset: the plus age."""
    female: SexOffsets = SexOffsets()
    """How females differ from the curve."""
    male: SexOffsets = SexOffsets()
    """How males differ from the curve."""
    variation: Literal["automatic", "constant", "blocks", "random-walk", "annual"] = "automatic"
    """How the curve changes over time. "automatic" is a random walk for a fishing fleet with ages
    in ten years or more, if its curve is logistic by age with no stated `midpoint`, and otherwise
    constant."""
    blocks: tuple[Year, ...] = ()
    """The first year of each block after the first."""
    years: tuple[Year, Year] | None = None
    """The first and last year with a deviation. Unset: the span of the fleet's age samples."""
    sd: Spread | None = None
    """The SD of deviations in the curve's first parameter, or a table of SDs by parameter. Unset:
    for blocks, a random walk and annual deviations, 0.3, 0.05 and 0.2, or for a `midpoint` or
    `peak`, 0.1, 0.01 and 0.04 of the span of ages or lengths."""

    @property
    def uses_length(self) -> bool:
        return getattr(self, "by", "age") == "length" or isinstance(self, LengthLinear)

    @property
    def is_constant(self) -> bool:
        """An automatic curve is, until the model finds that its fleet's ages can show a drift."""
        return self.variation in ("automatic", "constant")

    def selects(self, ages: Integers) -> Booleans:
        oldest = ages.max() if self.last_age is None else self.last_age
        return (ages >= (self.first_age or 0)) & (ages <= oldest)

    @property
    def offsets(self) -> dict[str, float | Prior]:
        """By names such as `male_peak`."""
        sexes = {"female": self.female, "male": self.male}
        return {f"{sex}_{name}": x for sex in sexes for name, x in sexes[sex].given.items()}

    @property
    def varying(self) -> dict[str, float | Prior | None]:
        """The parameters that change in time, each with the stated sd of its deviations."""
        if self.is_constant:
            return {}
        if isinstance(self.sd, dict):
            return dict(self.sd)
        return dict.fromkeys(self.shape_parameters[:1], self.sd)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.last_age is not None and self.last_age < (self.first_age or 0):
            raise ValueError("last_age is below first_age: swap them")
        allowed = ("scale", *self.shape_parameters)
        for name in (*self.female.given, *self.male.given):
            if name not in allowed:
                raise ValueError(f"this curve has no {name}: a sex can differ in {_or(allowed)}")
        self._check_variation()
        return self

    def _check_variation(self) -> None:
        if (self.variation == "blocks") != bool(self.blocks):
            raise ValueError('variation = "blocks" and a list of years in blocks go together')
        if any(later <= earlier for earlier, later in pairwise(self.blocks)):
            raise ValueError("list the years in blocks in rising order")
        if self.years and (self.is_constant or self.blocks):
            raise ValueError('years needs variation = "random-walk" or "annual"')
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("years is the first year and then the last: swap them")
        if self.is_constant and self.sd is not None:
            raise ValueError("sd does nothing to a constant curve: set variation, or remove sd")
        if not self.is_constant and not self.varying:
            raise ValueError("nothing is set to vary: name a parameter in sd")
        known = (*self.shape_parameters, *self.offsets)
        for name in self.varying:
            if name not in known:
                raise ValueError(f"sd names {name}, which this curve lacks: use {_or(known)}")


def _or(names: tuple[str, ...]) -> str:
    return " or ".join(names) or "an offset of one sex"


class Logistic(SelectivityCurve):
    """A logistic curve, which rises to 1."""

    shape_parameters = ("midpoint", "width")

    kind: Literal["logistic"] = "logistic"
    by: Literal["age", "length"] = "age"
    """Whether the curve lies over age in years, or over mean length at age in cm."""
    midpoint: Parameter | None = None
    """The age or length at which half the fish are selected. Unset: a normal prior about the lower
    quartile of the sampled ages, or else the age of 50% maturity."""
    width: PositiveParameter | None = None
    """The years or cm from `midpoint` to 95% selection. Unset: Lognormal(0.15 of the span of ages
    or lengths, 0.6)."""

    @property
    def is_left_open(self) -> bool:
        """Neither where it lies nor whether it moves is stated. One in length moves with growth."""
        return self.by == "age" and self.midpoint is None and self.variation == "automatic"


class DoubleNormal(SelectivityCurve):
    """Half a normal curve up to `peak`, 1 for `plateau`, and half of another down to `final`."""

    shape_parameters = ("peak", "ascending_width", "descending_width")

    kind: Literal["double-normal"] = "double-normal"
    by: Literal["age", "length"] = "age"
    """Whether the curve lies over age in years, or over mean length at age in cm."""
    peak: Parameter | None = None
    """The age or length at which the curve reaches 1. Unset: a normal prior, centred 0.12 of the
    span of ages or lengths above a logistic curve's default `midpoint`."""
    ascending_width: PositiveParameter | None = None
    """The SD of the limb below the peak, in years or cm. Unset: Lognormal(0.1 of the span, 0.6)."""
    descending_width: PositiveParameter | None = None
    """The SD of the limb above the plateau, in years or cm. Unset: Lognormal(0.4 of the span,
    0.6)."""
    plateau: NonNegativeParameter = 0.0
    """How far the curve stays at 1, in years or cm."""
    initial: Proportion = 0.0
    """The level that the ascending limb rises from."""
    final: Proportion = 0.0
    """The level that the descending limb falls to. At 1 there is no dome."""

    @property
    def is_flat_topped(self) -> bool:
        return self.final == 1

    @model_validator(mode="after")
    def _uses_its_limb(self) -> Self:
        named = (*self.offsets, *self.varying)
        used = self.descending_width is not None or any("descending" in name for name in named)
        if self.is_flat_topped and used:
            raise ValueError("with final = 1 there is no descending limb: remove descending_width")
        return self


class LengthLinear(SelectivityCurve):
    """Straight lines between `values` at `lengths`, level beyond the ends, read at mean length."""

    shape_parameters = ("values",)

    kind: Literal["length-linear"] = "length-linear"
    lengths: tuple[NonNegative, ...] = Field(min_length=2)
    """The lengths of the points, in cm and in rising order."""
    values: tuple[NonNegativeParameter, ...]
    """The selectivity at each of `lengths`."""
    correlation: tuple[tuple[float, ...], ...] | None = None
    """The correlation matrix of the logs of the `values` that have lognormal priors. Unset: they
    are independent."""

    @model_validator(mode="after")
    def _has_knots(self) -> Self:
        if len(self.values) != len(self.lengths):
            raise ValueError("give one of values for each of lengths")
        if any(longer <= shorter for shorter, longer in pairwise(self.lengths)):
            raise ValueError("list lengths in rising order")
        if all(value == 0 for value in self.values):
            raise ValueError("no fish is selected: make one of values positive")
        if self.correlation is not None:
            _check_correlation(self.correlation, self.values)
        return self


def _check_correlation(
    rows: tuple[tuple[float, ...], ...], values: tuple[float | Prior, ...]
) -> None:
    priors = [value for value in values if isinstance(value, Prior)]
    if any(one.distribution != "lognormal" or one.support != (0, np.inf) for one in priors):
        raise ValueError("correlation needs lognormal priors without bounds: change them")
    if not priors or {len(rows), *map(len, rows)} != {len(priors)}:
        raise ValueError("correlation is the wrong size: give a row and a column for each prior")
    matrix = np.array(rows)
    symmetric = np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)
    if not symmetric or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError(
            "this is no correlation matrix: make it symmetric and positive definite, with a "
            "diagonal of 1"
        )


class FreeByAge(SelectivityCurve):
    """A curve with a parameter for each age."""

    shape_parameters = ("steps",)

    kind: Literal["free"] = "free"
    flat_age: Age | None = None
    """Older fish are selected like this age. Unset: where a list of `steps` ends, or else the 95th
    percentile of the sampled ages."""
    full_age: Age | None = None
    """The age at which selectivity is 1. Other ages can exceed 1. Unset: `flat_age`."""
    steps: Steps | None = None
    """The log of each age's selectivity over that of the age before: one parameter for all, or a
    list for the ages after `first_age`. Unset: Normal(0, 1.5)."""

    def free_ages(self, youngest: int, oldest: int, level_age: int) -> tuple[int, int]:
        """The ages that the steps run between, given the model's ages and a default flat age."""
        first = youngest if self.first_age is None else self.first_age
        if self.flat_age is not None:
            return first, self.flat_age
        if isinstance(self.steps, tuple):
            return first, first + len(self.steps)
        last = oldest if self.last_age is None else self.last_age
        return first, max(first, min(level_age, last))


class Flat(SelectivityCurve):
    """1 from `first_age` to `last_age`."""

    kind: Literal["flat"] = "flat"


class Shared(Settings):
    """Another fleet's curve, with its changes over time."""

    kind: Literal["shared"] = "shared"
    fleet: str
    """The fleet or survey whose curve this one has."""


Selectivity = Annotated[
    Logistic | DoubleNormal | LengthLinear | FreeByAge | Flat | Shared, Field(discriminator="kind")
]
