"""What the settings of estimators, rules and constraints have in common."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from closedloop.interface import Needs
from conditioning.data.continued import measured_series
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem
from conditioning.support.settings import NonNegative, Positive, Settings, Year

# A dotted key below the part, what is wrong, and the remedy.
Fault = tuple[str, str, str]


def _form(value: Any) -> str:
    return "by area" if isinstance(value, Mapping) else "number"


def _form_or_recent(value: Any) -> str:
    return "word" if isinstance(value, str) else _form(value)


Rate = Annotated[float, Field(ge=0, lt=1)]
Proportion = Annotated[float, Field(gt=0, lt=1)]
_Amount = Annotated[NonNegative, Tag("number")] | Annotated[dict[str, NonNegative], Tag("by area")]
_Rate = Annotated[Rate, Tag("number")] | Annotated[dict[str, Rate], Tag("by area")]
_Positive = Annotated[Positive, Tag("number")] | Annotated[dict[str, Positive], Tag("by area")]
_Number = Annotated[float, Tag("number")] | Annotated[dict[str, float], Tag("by area")]
_Recent = Annotated[Literal["recent", "usual"], Tag("word")]
_Msy = Annotated[Literal["msy"], Tag("word")]

# Each is one number for every area, or a table of a number for each.
AreaAmount = Annotated[_Amount, Discriminator(_form)]
AreaRate = Annotated[_Rate, Discriminator(_form)]
AreaPositive = Annotated[_Positive, Discriminator(_form)]
AreaNumber = Annotated[_Number, Discriminator(_form)]
AmountOrRecent = Annotated[_Amount | _Recent, Discriminator(_form_or_recent)]
AmountOrMsy = Annotated[_Amount | _Msy, Discriminator(_form_or_recent)]
RateOrRecent = Annotated[_Rate | _Recent, Discriminator(_form_or_recent)]


def by_area(value: float | Mapping[str, float], areas: tuple[str, ...]) -> Floats:
    if isinstance(value, Mapping):
        return np.array([value[area] for area in areas], dtype=float)
    return np.full(len(areas), value, dtype=float)


def refusal(key: str, message: str, remedy: str) -> InputError:
    """For a mistake that shows only once the operating model is known."""
    return InputError(Problem("", key, message, remedy))


class Part(Settings):
    def needs(self, data: StockData) -> Needs:
        return Needs()

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        """What is wrong with this part for these data and kinds of operating model."""
        for key, value in self:
            if isinstance(value, dict):
                yield from area_faults(key, value, data)


class UsesGrowth(Part):
    natural_mortality: AreaPositive | None = None
    """Natural mortality M, per year. Unset: the assessment's."""
    growth_factor: AreaPositive | None = None
    """A fish's weight over its weight a year before, a / w + b. Unset: from the observed
    weights."""

    def growth_faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        lacking = sorted(kind.name for kind in model_kinds if not kind.has_natural_mortality)
        if lacking and self.natural_mortality is None:
            yield (
                "natural_mortality",
                f"A {lacking[0]} model has no natural mortality to pass on.",
                "Give natural_mortality here.",
            )
        has_weights = data.biology["weight"].notna().any() and not data.mean_weights.empty
        all_grow = all(kind.growth_in for kind in model_kinds)
        if self.growth_factor is None and not (has_weights or all_grow):
            yield (
                "growth_factor",
                "Estimating growth needs both weights at age and mean weights.",
                "Give growth_factor, the ratio of a fish's weight to its weight a year before.",
            )


class RecruitmentYears(Settings):
    first_recruitment_year: Year | None = None
    """Recruits of earlier years are left out. It is the year in which they reach the model's first
    age. Unset: the first year of the assessment."""
    recruitments_left_out: Annotated[int, Field(ge=0)] = 0
    """How many of the last years of data have recruits too poorly known to be used."""

    def year_faults(self, data: StockData, fewest: int) -> Iterator[Fault]:
        first = max(self.first_recruitment_year or 0, int(data.years[0]))
        if (count := int(data.years[-1]) - self.recruitments_left_out - first + 1) < fewest:
            message = f"There are {max(count, 0)} years of recruits to use, and it needs {fewest}."
            yield "first_recruitment_year", message, "Start earlier, or leave fewer out."


def area_faults(key: str, values: Mapping[str, Any], data: StockData) -> Iterator[Fault]:
    missing = [area for area in data.areas if area not in values]
    if missing:
        yield key, f"There is no value for {', '.join(missing)}.", "Give one for every area."


def fleet_faults(key: str, names: Iterable[str], data: StockData) -> Iterator[Fault]:
    tables = data.indices, data.ages, data.lengths, data.conditional_ages, data.numbers_at_age
    fleets = sorted(
        {*data.fishing_fleets, *(name for rows in tables for name in rows["series"].unique())}
    )
    if unknown := [name for name in names if name not in fleets]:
        message = f"There is no fleet or survey called {', '.join(unknown)}."
        yield key, message, f"Choose from {', '.join(fleets)}."


def ageless_faults(key: str, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
    if ageless := sorted(kind.name for kind in model_kinds if not kind.has_ages):
        message = f"A {ageless[0]} operating model has no ages to sample."
        yield key, message, "Use only age-structured operating models with this procedure."


def length_faults(
    names: Sequence[str], data: StockData, model_kinds: frozenset[Kind], in_every_area: bool = False
) -> Iterator[Fault]:
    measured = measured_series(data)
    if unknown := [name for name in names if name not in measured]:
        remedy = f"Choose from {', '.join(measured)}." if measured else "Add a lengths table."
        yield "lengths", f"There are no length compositions of {', '.join(unknown)}.", remedy
    elif in_every_area:
        sampled = {*data.lengths["area"][data.lengths["series"].isin(names)]}
        if areas := [area for area in data.areas if area not in sampled]:
            message = f"There are no length compositions of {names[0]} in {', '.join(areas)}."
            yield "lengths", message, "Name a series that is sampled in every area."
    others = sorted(kind.name for kind in model_kinds if not kind.is_assembled)
    if names and others:
        message = f"A {others[0]} operating model has no lengths to sample."
        yield "lengths", message, "Use only fitted age-structured operating models with it."


def named_kind(value: Any) -> Any:
    """Let `estimator = "perfect"` stand for a table with only a kind."""
    if isinstance(value, str):
        return {"kind": value}
    if isinstance(value, Mapping) and "function" in value:
        return {"kind": "own", **value}
    return value
