"""Conditional constant catch (Hare and Clark 2005)."""

from typing import Literal

import numpy as np

from closedloop.interface import Observations
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import (
    AmountOrRecent,
    RateOrRecent,
)
from closedloop.procedures.rules.base import Ramped, Rule
from conditioning.support.arrays import Floats


class ConditionalCatchSettings(Ramped):
    """limit = the lesser of catch and rate * exploitable biomass."""

    kind: Literal["conditional-constant-catch"]
    catch: AmountOrRecent
    """The limit while the stock can bear it, in the stock's `unit`."""
    rate: RateOrRecent
    """The highest harvest rate that the catch may take."""

    def from_estimate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        rate = self.ramp(rule, estimate) * rule.value(self.rate, "rate")
        return np.minimum(rule.value(self.catch, "catch"), rate * estimate.biomass)
