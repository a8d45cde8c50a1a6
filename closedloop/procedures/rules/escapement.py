"""Constant escapement."""

from typing import Literal

import numpy as np

from closedloop.interface import Observations
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import (
    AreaAmount,
)
from closedloop.procedures.rules.base import ReadsBiomass, Rule
from conditioning.support.arrays import Floats


class EscapementSettings(ReadsBiomass):
    """limit = exploitable biomass - escapement, or 0."""

    kind: Literal["escapement"]
    escapement: AreaAmount
    """The exploitable biomass to leave, in the stock's `unit`."""

    def from_estimate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        return np.maximum(estimate.biomass - rule.value(self.escapement), 0.0)
