"""Constant effort: the same F in every year, whatever it catches."""

from typing import Literal

import numpy as np

from closedloop.interface import Observations
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import AreaAmount
from closedloop.procedures.rules.base import Formula, Rule
from conditioning.operating.continuity import recent_open_years
from conditioning.support.arrays import Floats


class ConstantEffortSettings(Formula):
    """Holds effort, and sets no catch limit. It needs no estimator."""

    kind: Literal["constant-effort"]
    effort: AreaAmount = 1.0
    """The effort, relative to that of the last three real years of fishing."""

    def catch_limit(self, rule: Rule, seen: Observations, estimate: Estimate | None) -> Floats:
        """The catch that stands for this effort."""
        removals = seen.removals[..., seen.years < rule.context.first_year]
        recent = np.average(removals, axis=-1, weights=recent_open_years(removals))
        return rule.value(self.effort) * recent
