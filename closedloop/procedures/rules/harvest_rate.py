"""A constant harvest rate, which a ramp makes a threshold or 40-10 rule."""

from typing import Literal

from closedloop.interface import Observations
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import (
    RateOrRecent,
)
from closedloop.procedures.rules.base import Ramped, Rule
from conditioning.support.arrays import Floats


class HarvestRateSettings(Ramped):
    """limit = rate * exploitable biomass."""

    kind: Literal["harvest-rate"]
    rate: RateOrRecent
    """The harvest rate. "recent" is the mean of the last three real years, and "usual" is the same
    unless all three were closed."""

    def harvest_rate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        return self.ramp(rule, estimate) * rule.value(self.rate, "rate")
