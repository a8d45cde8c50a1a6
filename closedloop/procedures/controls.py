"""The controls that a procedure may have beside one catch limit, or in its place."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from closedloop.procedures.parts import AreaAmount, Fault, Part, area_faults, by_area
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.models.kinds import Kind
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.support.arrays import Booleans, Floats
from conditioning.support.settings import Fraction, NonNegative, Settings

ROUNDING = 1e-6  # of shares that are meant to add up to 1


def _form(value: Any) -> str:
    return "<named>" if isinstance(value, Mapping) else "<one>"


ByFleet = dict[str, AreaAmount]
OneOrByFleet = Annotated[
    Annotated[NonNegative, Tag("<one>")] | Annotated[ByFleet, Tag("<named>")], Discriminator(_form)
]


class EffortSettings(Settings):
    """The rule sets effort and no catch limit. An effort of 1 is that of the last three years."""

    follows: Literal["harvest-rate", "catch"] | None = None
    """Effort is the rule's harvest rate over the recent one, or its catch over the recent one.
    Unset: the harvest rate if the rule reads an estimate of biomass, and otherwise the catch."""
    fleets: ByFleet = Field(default_factory=dict)
    """What multiplies that effort, for each fleet that is named."""


class CarryOverSettings(Settings):
    """Each fleet in each area may move some of its quota from one year to the next."""

    bank: Fraction = 0.0
    """The most unused quota that is added to next year's, as a fraction of this year's limit."""
    borrow: Fraction = 0.0
    """The most that may be taken from next year's quota, as a fraction of this year's limit."""
    use: Literal["in-full", "steady", "bank", "borrow", "alternate"] = "in-full"
    """What the fleets aim for within those bounds: their quota in full, last year's catch, the
    least, the most, or the least and the most in turn."""

    @model_validator(mode="after")
    def _moves_something(self) -> Self:
        if not (self.bank or self.borrow):
            raise ValueError("give bank, borrow or both, as fractions of the limit")
        if self.use in ("bank", "borrow") and not getattr(self, self.use):
            raise ValueError(f'use = "{self.use}" needs {self.use} above 0')
        return self


class ControlSettings(Part):
    """Effort, a size limit, limits by fleet, and carrying quota over."""

    effort: EffortSettings | None = None
    """Manages by effort, so that F follows the rule and the catch follows the true stock. An empty
    table will do. Unset: the rule sets a catch limit."""
    effort_cap: OneOrByFleet | None = None
    """The most effort, relative to recent effort: one number, or a table by fleet. Unset: none."""
    size_limit: SizeLimitSettings | None = None
    """The lengths that may be landed. Unset: the fleets keep what they kept in the fit."""
    allocation: ByFleet = Field(default_factory=dict)
    """Fleets' shares of the limit, less any `fleet_limits`. The other fleets share the rest as they
    have lately."""
    fleet_limits: ByFleet = Field(default_factory=dict)
    """Fixed limits for single fleets, in the stock's `unit`. They come out of the limit first."""
    fleet_caps: ByFleet = Field(default_factory=dict)
    """The highest limits for single fleets, in the stock's `unit`. The excess goes to the
    others."""
    carry_over: CarryOverSettings | None = None
    """Banking and borrowing of quota. Unset: each year's limit stands alone."""

    @property
    def is_stated(self) -> bool:
        return any(value not in (None, {}) for _, value in self)

    @property
    def shares_limit(self) -> bool:
        """Whether it says how the limit is shared among fleets."""
        return bool(self.allocation or self.fleet_limits or self.fleet_caps)

    @property
    def acts_by_fleet(self) -> bool:
        """Whether a fleet may set out to take anything but its usual share of the limit."""
        return self.shares_limit or bool(self.carry_over) or self.effort_cap not in (None, {})

    @property
    def tables(self) -> dict[str, ByFleet]:
        """Those by fleet, by their dotted keys."""
        tables = {key: value for key, value in self if isinstance(value, dict)}
        return tables | ({"effort.fleets": self.effort.fleets} if self.effort else {})

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        faults = list(self._name_faults(data))
        yield from faults
        for key in ("allocation", "fleet_caps"):
            if both := sorted(self.fleet_limits.keys() & getattr(self, key).keys()):
                yield key, f"There is a fixed limit for {listed(both)}.", "Keep one of the two."
        if self.allocation and not faults:
            yield from self._share_faults(data)

    def _name_faults(self, data: StockData) -> Iterator[Fault]:
        named = {key: list(table) for key, table in self.tables.items()}
        named["size_limit.fleets"] = list(self.size_limit.fleets or ()) if self.size_limit else []
        for key, names in named.items():
            for name in (name for name in names if name not in data.fishing_fleets):
                message = f"There is no fishing fleet {quoted(name)}."
                yield key, message, suggest(name, data.fishing_fleets)
        for key, table in self.tables.items():
            for name, value in table.items():
                if isinstance(value, dict):
                    yield from area_faults(f"{key}.{name}", value, data)

    def _share_faults(self, data: StockData) -> Iterator[Fault]:
        shares, is_present = by_fleet(self.allocation, data), fleets_present(data)
        is_left = is_present & np.isnan(shares) & np.isnan(by_fleet(self.fleet_limits, data))
        totals = np.nansum(shares * is_present, axis=1)
        for area, total, has_others in zip(data.areas, totals, is_left.any(axis=1), strict=True):
            message = f"The shares add up to {total:g}{f' in {area}' * (len(data.areas) > 1)}"
            if total > 1 + ROUNDING:
                yield "allocation", f"{message}.", "Write 30% as 0.3, and keep the sum within 1."
            elif total < 1 - ROUNDING and not has_others:
                remedy = "Make them add up to 1. A fleet's share may be a table by area."
                yield "allocation", f"{message}, and no other fleet can take the rest.", remedy


def by_fleet(
    table: Mapping[str, Any] | float | None, data: StockData, otherwise: float = np.nan
) -> Floats:
    """[area, fishing fleet] from a table by fleet, or from one number for them all."""
    if not isinstance(table, Mapping):
        table = {} if table is None else dict.fromkeys(data.fishing_fleets, table)
    columns = [by_area(table.get(name, otherwise), data.areas) for name in data.fishing_fleets]
    return np.column_stack(columns)


def fleets_present(data: StockData) -> Booleans:
    """[area, fishing fleet] whether it has removals there."""
    pairs = set(zip(data.removals["area"], data.removals["fleet"], strict=True))
    return np.array([[(area, x) in pairs for x in data.fishing_fleets] for area in data.areas])
