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
    """The limit, in the stock's `unit`. "recent" is the mean of the last three real years, and
    "usual" is the same unless all three were closed."""

    def catch_limit(self, rule: Rule, seen: Observations, estimate: Estimate | None) -> Floats:
        return rule.value(self.catch, "catch") + np.zeros_like(seen.last_limit)
