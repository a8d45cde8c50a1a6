"""What every selectivity curve has: its range, its differences by sex and its change in time."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from conditioning.settings.priors import NonNegativeParameter, PositiveParameter, Prior
from conditioning.settings.varying import (
    NonNegativeVaryingParameter,
    PositiveVaryingParameter,
    Varying,
    VaryingParameter,
)
from conditioning.support.arrays import Booleans, Integers
from conditioning.support.settings import NonNegative, Settings, Year

Age = Annotated[int, Field(ge=0, le=200)]
Setting = float | Prior | Varying
Correlation = Annotated[float, Field(gt=-1, lt=1)]

POSITIONS = ("midpoint", "peak")  # in years or cm


def is_additive(name: str) -> bool:
    """Whether offsets and deviations are added to this parameter. They multiply the others."""
    return name.endswith((*POSITIONS, "steps", "logit", "logits", "added_width", "final")) or (
        name.startswith("log_")
    )


def _one_or_named(value: Any) -> str:
    return "<named>" if isinstance(value, dict) and "distribution" not in value else "<one>"


def one_or_listed(value: Any) -> str:
    return "<listed>" if isinstance(value, list | tuple) else "<one>"


def _word_or_value(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<value>"


def _word_or_listed(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<listed>"


def in_order(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("this is the first and then the last: swap them")
    return span


Span = Annotated[tuple[NonNegative, NonNegative], AfterValidator(in_order)]
Spread = Annotated[
    Annotated[PositiveParameter, Tag("<one>")]
    | Annotated[dict[str, PositiveParameter], Tag("<named>")],
    Discriminator(_one_or_named),
]
# One of a list of parameters, which may be the very same as another.
Entry = Annotated[
    Annotated[VaryingParameter, Tag("<value>")]
    | Annotated[Literal["previous", "female"], Tag("<word>")],
    Discriminator(_word_or_value),
]
Scaling = Annotated[
    Annotated[Literal["highest"], Tag("<word>")] | Annotated[Span, Tag("<listed>")],
    Discriminator(_word_or_listed),
]


def check_entries(name: str, entries: object, females: object = None) -> None:
    """`females` are the entries that a list for males stands in place of."""
    if not isinstance(entries, tuple):
        return
    if entries[:1] == ("previous",):
        raise ValueError(f'the first of {name} has no "previous" one: give it a value')
    if not name.startswith("male_"):
        if "female" in entries:
            raise ValueError(f'"female" belongs in the list for males: give {name} a value')
    elif not isinstance(females, tuple) or len(females) != len(entries):
        raise ValueError(f"{name} needs a list of {name.removeprefix('male_')} of the same length")


class SexRatio(Settings):
    """The log of one sex's selectivity over the other's: two straight lines that meet at `bend`.

    Both sexes start from the females' curve, and end scaled so that the highest value is 1.
    """

    bend: VaryingParameter
    """The age or length at which the lines meet."""
    log_first: VaryingParameter = 0.0
    """The log of the ratio at age 0, or in the first length bin."""
    log_bend: VaryingParameter = 0.0
    """The log of the ratio at `bend`."""
    log_last: VaryingParameter = 0.0
    """The log of the ratio at the plus age, or in the last length bin."""


class SexOffsets(Settings):
    """How one sex differs from the curve. `female` and `male` take the same keys."""

    scale: PositiveVaryingParameter | None = None
    """Multiplies the whole curve: this sex's relative catchability. Unset: 1."""
    log_scale: VaryingParameter | None = None
    """The log of such a multiplier. Unset: 0."""
    midpoint: VaryingParameter | None = None
    """Is added to a logistic curve's `midpoint`. Unset: 0."""
    width: PositiveVaryingParameter | None = None
    """Multiplies a logistic curve's `width`. Unset: 1."""
    added_width: VaryingParameter | None = None
    """Is added to a logistic curve's width. Unset: 0."""
    peak: VaryingParameter | None = None
    """Is added to a curve's `peak`. Unset: 0."""
    ascending_width: PositiveVaryingParameter | None = None
    """Multiplies a double-normal curve's `ascending_width`. Unset: 1."""
    descending_width: PositiveVaryingParameter | None = None
    """Multiplies a double-normal curve's `descending_width`. Unset: 1."""
    log_ascending_width: VaryingParameter | None = None
    """Is added to a joined double-normal curve's. Unset: 0."""
    log_descending_width: VaryingParameter | None = None
    """Is added to a joined double-normal curve's. Unset: 0."""
    final_logit: VaryingParameter | None = None
    """Is added to a joined double-normal curve's. Unset: 0."""
    final: VaryingParameter | None = None
    """Is added to a joined double-normal curve's. Unset: 0."""
    apex: NonNegativeVaryingParameter | None = None
    """The height of a joined double-normal curve's plateau. Unset: 1."""
    steps: VaryingParameter | None = None
    """Is added to each of a free curve's `steps`. Unset: 0."""
    values: PositiveVaryingParameter | None = None
    """Multiplies a length-linear curve's `values`. Unset: 1."""
    ratio: SexRatio | None = None
    """This sex's selectivity over the other's, along any curve. Unset: the other keys give it."""

    @property
    def given(self) -> dict[str, Setting]:
        return {name: value for name, value in self if value is not None and name != "ratio"}


class Surface(Settings):
    """Deviations in log selectivity by year and by age or length bin: a 2D AR(1) field."""

    years: Annotated[tuple[Year, Year], AfterValidator(in_order)] | None = None
    """The first and last year with deviations. Unset: every year with removals."""
    span: Span | None = None
    """The first and last age with deviations, or the lengths that their bins' middles lie between.
    Unset: all."""
    sd: Annotated[
        Annotated[PositiveParameter, Tag("<one>")]
        | Annotated[tuple[PositiveParameter, ...], Field(min_length=1), Tag("<listed>")],
        Discriminator(one_or_listed),
    ] = 0.3
    """The SD of the deviations, or a list from the first age or bin on, whose last one repeats."""
    year_correlation: Correlation = 0.0
    """The correlation between neighbouring years."""
    bin_correlation: Correlation = 0.0
    """The correlation between neighbouring ages or length bins."""
    before: Literal["none", "nearest", "mean"] = "none"
    """What earlier years have: no deviations, those of the nearest year, or the mean over years."""
    after: Literal["none", "nearest", "mean"] = "none"
    """The same for later years, and so for projections."""
    values: tuple[tuple[float, ...], ...] | None = None
    """Known deviations, with a row for each of `years`. Unset: they are estimated."""

    @model_validator(mode="after")
    def _has_a_row_for_each_year(self) -> Self:
        if self.values is None:
            return self
        if self.years is None or len(self.values) != self.years[1] - self.years[0] + 1:
            raise ValueError("state years, and give values a row for each of them")
        if len(set(map(len, self.values))) > 1:
            raise ValueError("the rows of values differ in length: make them alike")
        return self


class Adjusted(Settings):
    """What may be done to a curve, whether it is a fleet's own or shared."""

    length_range: Span | None = None
    """Of a curve by length, bins whose middles lie outside these lengths are not selected. Unset:
    all are."""
    female: SexOffsets = SexOffsets()
    """How females differ from the curve."""
    male: SexOffsets = SexOffsets()
    """How males differ from the curve."""
    deviations: Surface | None = None
    """Deviations from the curve in each year at each age or length. Unset: none."""

    @property
    def offsets(self) -> dict[str, Setting]:
        """By names such as `male_peak`."""
        sexes = {"female": self.female, "male": self.male}
        return {f"{sex}_{name}": x for sex in sexes for name, x in sexes[sex].given.items()}

    @property
    def ratio(self) -> tuple[str, SexRatio] | None:
        """The sex that is stated as a ratio to the other."""
        sexes = (("female", self.female.ratio), ("male", self.male.ratio))
        return next(((sex, ratio) for sex, ratio in sexes if ratio), None)

    @property
    def is_adjusted(self) -> bool:
        return bool(self.length_range or self.ratio or self.deviations)

    @property
    def differs_by_sex(self) -> bool:
        return bool(self.offsets or self.ratio)

    @model_validator(mode="after")
    def _has_one_difference(self) -> Self:
        if self.female.ratio and self.male.ratio:
            raise ValueError("each sex is a ratio to the other: remove one of the two")
        if self.ratio and self.offsets:
            raise ValueError(
                "a ratio is the whole difference between the sexes: remove the offsets"
            )
        return self


class SelectivityCurve(Adjusted):
    """What every curve has. A parameter left out gets a default prior from the data."""

    shape_parameters: ClassVar[tuple[str, ...]] = ()
    sex_parameters: ClassVar[tuple[str, ...]] = ()  # that only a sex has

    first_age: Age | None = None
    """Younger fish are not selected. Unset: the model's first age."""
    last_age: Age | None = None
    """Older fish are not selected. Unset: the plus age."""
    variation: Literal["automatic", "constant", "blocks", "random-walk", "annual"] = "automatic"
    """How the curve changes over time. "automatic" is a random walk with an `annual_sd` for a
    fishing fleet with ages in ten years or more, if its curve is logistic by age with no stated
    `midpoint`, and otherwise constant."""
    blocks: tuple[Year, ...] = ()
    """The first year of each block after the first."""
    years: tuple[Year, Year] | None = None
    """The first and last year with a deviation. Unset: the span of the fleet's age samples."""
    sd: Spread | None = None
    """The SD of deviations in the curve's first parameter, or a table of SDs by parameter. Unset:
    for blocks, a random walk and annual deviations, 0.3, 0.05 and 0.2, or for a `midpoint` or
    `peak`, 0.1, 0.01 and 0.04 of the span of ages or lengths."""
    annual_sd: NonNegativeParameter | None = None
    """The SD of independent yearly deviations in the curve's first parameter, on top of its random
    walk. Unset: for an "automatic" walk, 0.04 of the span of ages and at most 0.8 years, and
    otherwise 0."""

    @property
    def uses_length(self) -> bool:
        return getattr(self, "by", "age") == "length"

    @property
    def needs_bins(self) -> bool:
        """Whether it lies over length bins, and so cannot be read at mean length at age."""
        return self.uses_length

    @property
    def takes_defaults(self) -> bool:
        """Whether a parameter is left to a prior that is scaled by the data."""
        return any(getattr(self, name) is None for name in self.shape_parameters)

    @property
    def is_constant(self) -> bool:
        """An automatic curve is, until the model finds that its fleet's ages can show a drift."""
        return self.variation in ("automatic", "constant")

    def selects(self, ages: Integers) -> Booleans:
        oldest = ages.max() if self.last_age is None else self.last_age
        return (ages >= (self.first_age or 0)) & (ages <= oldest)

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
        if self.length_range and not self.uses_length:
            raise ValueError("length_range needs a curve by length: use first_age and last_age")
        shaped = (name for name in self.shape_parameters if name in SexOffsets.model_fields)
        allowed = ("scale", *shaped, *self.sex_parameters, "log_scale")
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
        if self.annual_sd and not (self.variation == "random-walk" and self.shape_parameters):
            raise ValueError('annual_sd adds to a walk of the curve: set variation = "random-walk"')
        if not self.is_constant and not self.varying:
            raise ValueError("nothing is set to vary: name a parameter in sd")
        known = (*self.shape_parameters, *self.offsets)
        for name in self.varying:
            if name not in known:
                raise ValueError(f"sd names {name}, which this curve lacks: use {_or(known)}")


def _or(names: tuple[str, ...]) -> str:
    return " or ".join(names) or "an offset of one sex"
