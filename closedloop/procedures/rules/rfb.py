"""ICES's rfb rule, for stocks with an index and catch lengths but no assessment."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from closedloop.interface import RATIO, Needs, Observations, Step
from closedloop.procedures.parts import AreaPositive, Fault, by_area, length_faults
from closedloop.procedures.rules.base import Rule
from closedloop.procedures.rules.index_slope import FollowsIndex
from closedloop.procedures.rules.indicators import capture_length, mean_lengths, recent_mean, window
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats
from conditioning.support.settings import Positive

TRIGGER_OVER_LOWEST = 1.4
STABLE = (0.7, 1.2)  # the bounds on the change, while the index is above its trigger
USUAL_RATIO = 1.5  # of M to k


class RfbSettings(FollowsIndex):
    """limit = last limit * r * f * b * multiplier, for the index's trend r, mean length over
    L_F=M, f, and the safeguard b. It needs no estimator."""

    kind: Literal["rfb"]
    lengths: str
    """The series whose length compositions are read. It should be of the catch."""
    multiplier: Positive
    """ICES uses 0.95 where von Bertalanffy's k is below 0.2, and 0.9 from there to 0.32."""
    asymptotic_length: AreaPositive | None = None
    """Von Bertalanffy's L-infinity in cm, which gives L_F=M. Either this or `target_length` is
    required."""
    target_length: AreaPositive | None = None
    """The target mean length in cm, in place of L_F=M. Either this or `asymptotic_length` is
    required."""
    mortality_over_growth: Positive = USUAL_RATIO
    """M / k, for L_F=M."""
    capture_length: AreaPositive | None = None
    """The length at first capture in cm. Shorter fish are left out of the mean. Unset: the first
    bin with half the count of the fullest, in the last five years before the first decision."""
    index_trigger: AreaPositive | None = None
    """The index below which the safeguard cuts the limit. Unset: 1.4 times the lowest before the
    first decision."""
    stability_clause: bool = True
    """Whether the change is held between -30% and +20% while the index is above its trigger."""

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if (self.asymptotic_length is None) == (self.target_length is None):
            raise ValueError("give either asymptotic_length or target_length")
        if self.target_length is not None and self.mortality_over_growth != USUAL_RATIO:
            raise ValueError("mortality_over_growth has no effect beside target_length: remove it")
        return self

    def needs(self, data: StockData) -> Needs:
        return super().needs(data) | Needs(lengths=frozenset({self.lengths}))

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        faults = list(super().faults(data, model_kinds))
        yield from faults
        yield from length_faults([self.lengths], data, model_kinds, in_every_area=True)
        if faults or self.capture_length is None:
            return
        longer = by_area(self.asymptotic_length or self.target_length or 0.0, data.areas)
        if (by_area(self.capture_length, data.areas) >= longer).any():
            message = "It is not below the asymptotic or target length."
            yield "capture_length", message, "Give both in cm."

    def change(self, rule: Rule, seen: Observations) -> tuple[Floats, list[Step]]:
        index = seen.indices[self.index]
        if self.capture_length is None:
            smallest = rule.fix("capture length", capture_length(seen, self.lengths))
        else:
            smallest = rule.value(self.capture_length)
        if self.index_trigger is None:
            trigger = rule.fix("trigger", TRIGGER_OVER_LOWEST * np.fmin.reduce(index, axis=-1))
        else:
            trigger = rule.value(self.index_trigger)
        length = recent_mean(mean_lengths(seen, self.lengths, smallest), 1)
        target, last = self._target(rule, smallest), recent_mean(index, 1)
        trend, safeguard = _trend(index), last / trigger
        change = trend * length / target * np.clip(safeguard, 0, 1) * self.multiplier
        rule.reason = f"{self.index} or the lengths of {self.lengths} had too few recent values"
        steps = [
            Step("r: the index's last two years over the three before", trend, RATIO),
            Step("Length at first capture", smallest, "cm"),
            Step("Latest mean length", length, "cm"),
            Step("L_F=M" if self.target_length is None else "Target length", target, "cm"),
            Step("f: mean length over that", length / target, RATIO),
            Step("Latest index", last, "index units"),
            Step("Index trigger", trigger, "index units"),
            Step("b: the safeguard", np.clip(safeguard, 0, 1), RATIO),
            Step("m: the precautionary multiplier", self.multiplier, RATIO),
            Step("r f b m", change, RATIO),
        ]
        is_stable = self.stability_clause & (safeguard >= 1)
        return np.where(is_stable, np.clip(change, *STABLE), change), steps

    def _target(self, rule: Rule, smallest: Floats) -> Floats:
        """Beverton and Holt's mean length above `smallest`, at F = M."""
        if self.asymptotic_length is None:
            return rule.value(self.target_length or np.nan)
        deaths = 2 * self.mortality_over_growth  # Z / k
        return (rule.value(self.asymptotic_length) + deaths * smallest) / (1 + deaths)


def _trend(index: Floats) -> Floats:
    """If the three years before the last two have no value, the latest three with any stand in."""
    before, older = recent_mean(index, 3, 2), np.where(window(index, 2), np.nan, index)
    return recent_mean(index, 2) / np.where(np.isnan(before), recent_mean(older, 3), before)
