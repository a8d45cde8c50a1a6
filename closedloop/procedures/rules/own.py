"""The settings of a user's own rule, which closedloop.procedures.own runs."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from closedloop.interface import Needs
from closedloop.procedures.parts import (
    Fault,
    ageless_faults,
    fleet_faults,
    length_faults,
)
from closedloop.procedures.rules.base import RulePart
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.own_code.settings import NamesFunction
from conditioning.support.settings import ExtendedSettings


class OwnSettings(RulePart, NamesFunction, ExtendedSettings):
    """Your own Python function. A rule that has `function` may leave out `kind`."""

    kind: Literal["own"]
    function: str
    """The function, as "file.py:name", with the file's path from the study file's folder."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """Values that are passed to the function by name."""
    ages: tuple[str, ...] = ()
    """The series whose age compositions the function reads."""
    lengths: tuple[str, ...] = ()
    """The series whose length compositions the function reads."""
    numbers_at_age: tuple[str, ...] = ()
    """The series whose catch or survey numbers at age the function reads."""
    source: str = Field("", repr=False)
    """The file's text, so that workers need no shared disk. Setline fills it in."""

    later_keys = frozenset({"numbers_at_age"})

    @property
    def needs_sd(self) -> bool:
        return True

    @property
    def reads_last_limit(self) -> bool:
        return True

    def needs(self, data: StockData) -> Needs:
        indices = frozenset(data.indices["series"])
        ages, lengths, numbers = map(frozenset, (self.ages, self.lengths, self.numbers_at_age))
        return Needs(indices, ages, True, True, lengths, numbers)

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        if self.ages:
            yield from ageless_faults("ages", model_kinds)
            yield from fleet_faults("ages", self.ages, data)
        counted = list(data.numbers_at_age["series"].unique())
        if unknown := [name for name in self.numbers_at_age if name not in counted]:
            remedy = f"Choose from {', '.join(counted)}." if counted else "Add that table."
            yield "numbers_at_age", f"There are no numbers at age of {', '.join(unknown)}.", remedy
        yield from length_faults(self.lengths, data, model_kinds)
