"""The limit follows an index or a mean length against its target (Geromont and Butterworth's
Itarget and Ltarget)."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from closedloop.interface import CATCH, RATIO, Needs, Observations, Step
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import (
    AmountOrRecent,
    AreaAmount,
    AreaPositive,
    Fault,
    length_faults,
)
from closedloop.procedures.rules.base import Formula, Rule
from closedloop.procedures.rules.indicators import index_faults, mean_lengths, recent_mean
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats
from conditioning.support.settings import Fraction, Positive

REFERENCE_YEARS = 10


class Targeted(Formula):
    catch: AmountOrRecent
    """The limit when the indicator is at its target, in the stock's `unit`."""
    target: Positive
    limit: Positive
    share_at_limit: Fraction = 0.5
    """The share of `catch` that is allowed at `limit`. Below that, it falls with the square of the
    indicator."""
    years: Annotated[int, Field(ge=1)] = 5
    """How many years, ending with the latest observation, are averaged."""
    reference: AreaPositive | None = None
    """The level that `target` and `limit` multiply, in the indicator's unit. Unset: its mean over
    the last ten years before the first decision."""

    @model_validator(mode="after")
    def _limit_is_lower(self) -> Self:
        if self.limit >= self.target:
            raise ValueError("make limit lower than target")
        return self

    def indicator(self, rule: Rule, seen: Observations) -> tuple[Floats, str, str]:
        """[replicate, area, year], with its name and unit."""
        raise NotImplementedError

    def catch_limit(self, rule: Rule, seen: Observations, estimate: Estimate | None) -> Floats:
        series, name, unit = self.indicator(rule, seen)
        if self.reference is None:
            reference = rule.fix("reference", recent_mean(series, REFERENCE_YEARS))
        else:
            reference = rule.value(self.reference)
        recent, catch = recent_mean(series, self.years), rule.value(self.catch, "catch")
        status, least = np.maximum(recent / reference, 0.0), self.share_at_limit
        above = least + (1 - least) * (status - self.limit) / (self.target - self.limit)
        share = np.where(status >= self.limit, above, least * (status / self.limit) ** 2)
        rule.reason = f"there was no {name} to read"
        rule.steps = lambda: [
            Step(f"Recent {name}", recent, unit),
            Step("Its target", self.target * reference, unit),
            Step("Its limit reference point", self.limit * reference, unit),
            Step("Multiplier", share, RATIO),
            Step("Catch at the target", catch, CATCH),
        ]
        return share * catch


class IndexTargetSettings(Targeted):
    """The limit rises in a straight line with the recent index, through `catch` at its target. It
    needs no estimator."""

    kind: Literal["index-target"]
    index: str
    """The series of the indices table that is read."""
    target: Positive = 1.5
    """The target index, over `reference`."""
    limit: Positive = 0.8
    """The index, over `reference`, below which the catch falls steeply."""

    def needs(self, data: StockData) -> Needs:
        return Needs(indices=frozenset({self.index}))

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from index_faults(self.index, data)

    def indicator(self, rule: Rule, seen: Observations) -> tuple[Floats, str, str]:
        return seen.indices[self.index], f"index of {self.index}", "index units"


class LengthTargetSettings(Targeted):
    """The limit rises in a straight line with recent mean length, through `catch` at its target. It
    needs no estimator."""

    kind: Literal["length-target"]
    lengths: str
    """The series whose length compositions are read."""
    target: Positive = 1.05
    """The target mean length, over `reference`."""
    limit: Positive = 0.9
    """The mean length, over `reference`, below which the catch falls with its square."""
    capture_length: AreaAmount = 0.0
    """Fish shorter than this, in cm, are left out of the mean."""

    def needs(self, data: StockData) -> Needs:
        return Needs(lengths=frozenset({self.lengths}))

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from length_faults([self.lengths], data, model_kinds, in_every_area=True)

    def indicator(self, rule: Rule, seen: Observations) -> tuple[Floats, str, str]:
        means = mean_lengths(seen, self.lengths, rule.value(self.capture_length))
        return means, f"mean length of {self.lengths}", "cm"
