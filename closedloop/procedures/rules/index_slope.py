"""The limit follows the trend of an index (Geromont and Butterworth's Islope)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from closedloop.interface import CATCH, PER_YEAR, RATIO, Needs, Observations, Step
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import AmountOrRecent, Fault
from closedloop.procedures.rules.base import Formula, Rule
from closedloop.procedures.rules.indicators import index_faults, is_new, mean_of, window
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats
from conditioning.support.settings import NonNegative


class FollowsIndex(Formula):
    """Multiplies the last limit, in each year with a new value of its index."""

    index: str
    """The series of the indices table that is read."""
    catch: AmountOrRecent | None = None
    """What the first decision multiplies, in the stock's `unit`. Unset: the last limit."""

    @property
    def reads_last_limit(self) -> bool:
        return True

    def needs(self, data: StockData) -> Needs:
        return Needs(indices=frozenset({self.index}))

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from index_faults(self.index, data)

    def catch_limit(self, rule: Rule, seen: Observations, estimate: Estimate | None) -> Floats:
        name, last = "Last limit", seen.last_limit
        if seen.year < rule.context.first_year + rule.context.inherited_years:
            return last  # which a stated limit replaces, so it must use up no trend
        is_first = rule.fixed.setdefault("first year", seen.year) == seen.year
        if self.catch is not None and is_first:
            name, last = "Starting catch", rule.value(self.catch, "catch")
        change, steps = self.change(rule, seen)
        change = np.where(is_new(rule, seen.indices[self.index]), change, 1.0)
        rule.steps = lambda: [
            *steps,
            Step("New limit over the last", change, RATIO),
            Step(name, last, CATCH),
        ]
        return last * change

    def change(self, rule: Rule, seen: Observations) -> tuple[Floats, list[Step]]:
        raise NotImplementedError


class IndexSlopeSettings(FollowsIndex):
    """limit = last limit * (1 + gain * slope of the log index). It needs no estimator."""

    kind: Literal["index-slope"]
    years: Annotated[int, Field(ge=2)] = 5
    """How many years, ending with the latest observation, the line is fitted to."""
    gain: NonNegative = 0.4
    """The change in the limit for each unit of slope."""
    decrease_gain: NonNegative | None = None
    """The gain when the index falls. Unset: `gain`."""

    def change(self, rule: Rule, seen: Observations) -> tuple[Floats, list[Step]]:
        logs = np.log(seen.indices[self.index])
        used = window(logs, self.years) & np.isfinite(logs)
        time = seen.years - mean_of(seen.years.astype(float), used)[..., None]
        slope = mean_of(time * logs, used) / mean_of(time**2, used)
        falling = self.gain if self.decrease_gain is None else self.decrease_gain
        gain = np.where(slope < 0, falling, self.gain)
        rule.reason = f"{self.index} has fewer than two values in {self.years} years"
        steps = [Step(f"Slope of log {self.index}", slope, PER_YEAR), Step("Gain", gain, RATIO)]
        return np.maximum(1 + gain * slope, 0.0), steps
