"""Constant catch: the same limit (TAC) in every year."""

from typing import Literal

import numpy as np

from closedloop.interface import Observations
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import (
    AmountOrRecent,
)
from closedloop.procedures.rules.base import Formula, Rule
from conditioning.support.arrays import Floats


class ConstantCatchSettings(Formula):
    """limit = catch. It needs no estimator."""

    kind: Literal["constant-catch"]
    catch: AmountOrRecent
    """In the study's unit, or "recent" or "usual" for a level from the real removals."""

    def catch_limit(self, rule: Rule, seen: Observations, estimate: Estimate | None) -> Floats:
        return rule.value(self.catch, "catch") + np.zeros_like(seen.last_limit)
