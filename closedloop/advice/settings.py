"""The [advice] section."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from closedloop.advice.option_settings import CatchOption, ReferencePoints
from closedloop.performance.settings import TOTAL
from closedloop.procedures.parts import AreaAmount, AreaNumber, AreaRate, Fault
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.support.problems import Problem
from conditioning.support.settings import Fraction, NonNegative, Positive, Settings, Year

_OPTION_KEYS = ("reference_points", "fishing_multiples", "limit_changes", "options")
_LATER_KEYS = (*_OPTION_KEYS, "carried_quota")


class UnassessedArea(Settings):
    """Its biomass is that of the area that it is `like`, times a stated or a surveyed ratio."""

    like: str
    """The assessed area that it is scaled from."""
    ratio: Positive | None = None
    """Its biomass over that area's. Either this or `series` is required."""
    series: str | None = None
    """An index of density in both areas. Either this or `ratio` is required."""
    years: int = Field(3, ge=1)
    """How many of the latest years in which both were surveyed are averaged."""

    @model_validator(mode="after")
    def _has_one_ratio(self) -> Self:
        if (self.ratio is None) == (self.series is None):
            raise ValueError("give either ratio, or the series that measures density")
        return self


class AdviceSettings(Settings):
    """Next year's catch limit (TAC), the catch options, the decision table, and yield by area."""

    procedure: str | None = None
    """The procedure whose limit is the advice. Unset: the only one, or else last year's."""
    past_limits: dict[Year, AreaAmount] = Field(default_factory=dict)
    """The limits that managers set, by year, in the stock's `unit`. A year without one has the
    saved advice, or else its removals."""
    carried_quota: dict[Year, dict[str, AreaNumber]] = Field(default_factory=dict)
    """The quota that each fleet carries into a year, by year and fleet, in the stock's `unit`.
    It is negative if it is owed. A year without any has what its accounts give."""
    adopt_from: Year | None = None
    """The year for whose limit the procedure starts afresh. Unset: an adopted procedure goes on."""
    reference_points: ReferencePoints = ReferencePoints()
    """The stock's agreed reference points, for the catch options."""
    fishing_multiples: tuple[NonNegative, ...] = Field((0.5, 1.5), max_length=30)
    """The catch options' multiples of status quo F, or of the harvest rate."""
    limit_changes: tuple[Annotated[float, Field(ge=-1)], ...] = Field((-0.2, 0.2), max_length=30)
    """The catch options' changes from the last limit, as fractions of it."""
    options: dict[str, CatchOption] = Field(default_factory=dict, max_length=100)
    """Further catch options, by the name of each row."""
    multiples: tuple[NonNegative, ...] = Field((0, 0.5, 0.75, 1, 1.25, 1.5), max_length=30)
    """The decision table's removals, as multiples of the advised limit."""
    depletion_levels: tuple[Fraction, ...] = Field((0.3, 0.2), max_length=10)
    """The fractions of unfished SSB whose risks the decision table shows."""
    harvest_rate: AreaRate | None = None
    """The harvest rate of constant exploitation yield (CEY). Unset: what the limit implies."""
    other_removals: dict[str, AreaAmount] = Field(default_factory=dict)
    """Named amounts that total yield loses to give fishery yield, in the stock's `unit`."""
    unassessed: dict[str, UnassessedArea] = Field(default_factory=dict)
    """Areas without an assessment, whose biomass is scaled from another's."""
    bottom_area: dict[str, Positive] = Field(default_factory=dict)
    """Each area's extent, in any one unit, for both areas of an unassessed area's `series`."""

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Saved advice is known by these settings, so a study without such keys keeps its own."""
        unused = set(_LATER_KEYS) - self.model_fields_set
        return {key: value for key, value in serialize(self).items() if key not in unused}

    @property
    def wants_yields(self) -> bool:
        return self.harvest_rate is not None or bool(self.other_removals or self.unassessed)

    def scaled_areas(self, assessed: Collection[str]) -> dict[str, UnassessedArea]:
        """Those whose likeness is assessed, which [stock] may have left out."""
        return {name: area for name, area in self.unassessed.items() if area.like in assessed}

    def problems(
        self, data: StockData, procedures: Collection[str], has_mean_f: bool = True
    ) -> list[Problem]:
        faults = [*self._unassessed_faults(data), *self._amount_faults(data)]
        faults += self._quota_faults(data)
        faults += self._option_faults(data.areas, has_mean_f)
        if self.procedure is not None and self.procedure not in procedures:
            message = f"The study has no procedure {quoted(self.procedure)}."
            faults.append(("procedure", message, suggest(self.procedure, procedures)))
        return [Problem("", f"advice.{key}", message, remedy) for key, message, remedy in faults]

    def _quota_faults(self, data: StockData) -> Iterator[Fault]:
        for year, fleets in self.carried_quota.items():
            if year > (first := data.years[-1] + 1):
                message = f"That depends on the catch of {year - 1}, which the tables do not have."
                yield f"carried_quota.{year}", message, f"State what is carried into {first}."
            for name, amount in fleets.items():
                key = f"carried_quota.{year}.{name}"
                if name not in data.fishing_fleets:
                    message = f"There is no fishing fleet {quoted(name)}."
                    yield key, message, suggest(name, data.fishing_fleets)
                yield from _area_faults(key, amount, data.areas)

    def _unassessed_faults(self, data: StockData) -> Iterator[Fault]:
        for name, area in self.unassessed.items():
            key = f"unassessed.{name}"
            if name in (*data.areas, TOTAL):
                remedy = "Remove it here, or leave it out of areas in [stock]."
                yield key, f"The name {quoted(name)} is taken by what is assessed.", remedy
            if area.like not in data.areas and not data.stock.areas:
                message = f"No assessed area is named {quoted(area.like)}."
                yield f"{key}.like", message, suggest(area.like, data.areas)
            if area.series and (missing := {name, area.like} - set(self.bottom_area)):
                message = f"There is no bottom area for {listed(sorted(missing))}."
                yield "bottom_area", message, f"Give it, in any one unit, or give {key}.ratio."

    def _option_faults(self, areas: tuple[str, ...], has_mean_f: bool) -> Iterator[Fault]:
        rows = {
            f"reference_points.{key}": one for key, _, one in self.reference_points.as_options()
        }
        rows |= {f"options.{name}": one for name, one in self.options.items()}
        for place, option in rows.items():
            key, value = option.stated
            if key == "fishing_mortality" and not has_mean_f:
                message = "This is a mean F, which needs mean_fishing_ages and models with ages."
                yield place, message, "Set them in [stock], or give an option's harvest_rate."
            if isinstance(value, Mapping) or key in ("catch", "spawning_biomass"):
                yield from _area_faults(place, value, areas)

    def _amount_faults(self, data: StockData) -> Iterator[Fault]:
        every = [*data.areas, *self.scaled_areas(data.areas)]
        amounts = {
            f"other_removals.{key}": (one, every) for key, one in self.other_removals.items()
        }
        amounts |= {f"past_limits.{y}": (one, [*data.areas]) for y, one in self.past_limits.items()}
        if isinstance(self.harvest_rate, Mapping):
            amounts["harvest_rate"] = (self.harvest_rate, every)
        for key, (amount, areas) in amounts.items():
            yield from _area_faults(key, amount, areas)


def _area_faults(key: str, amount: object, areas: Collection[str]) -> Iterator[Fault]:
    if not isinstance(amount, Mapping):
        if len(areas) > 1:
            yield key, "One amount cannot serve several areas.", "Give a table by area."
    elif missing := [area for area in areas if area not in amount]:
        remedy = "Give one for every area, even if it is 0."
        yield key, f"There is no value for {listed(missing)}.", remedy
