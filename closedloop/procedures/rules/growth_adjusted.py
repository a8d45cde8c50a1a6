"""The harvest rate that maximises equilibrium yield at current growth (Parma 2002)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from closedloop.interface import Needs, Observations
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import (
    AreaRate,
    Fault,
    UsesGrowth,
)
from closedloop.procedures.rules.base import Ramped, Rule
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats

HIGHEST_RATE = 0.99


class GrowthAdjustedSettings(Ramped, UsesGrowth):
    """H = 1 - 1 / (g + sqrt(A (1 - g))), where g = exp(-M) (a / w + b)."""

    kind: Literal["growth-adjusted"]
    initial_rate: AreaRate
    """The harvest rate H in the first year, which sets A."""
    minimum_loss: Annotated[float, Field(gt=0, lt=1)] = 0.05
    """The loss 1 - g below which it is bent so as to stay above 0, where the formula ends. The
    rate is Parma's exactly wherever the loss is greater."""

    def needs(self, data: StockData) -> Needs:
        return Needs(growth=self.growth_factor is None)

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from self.growth_faults(data, model_kinds)

    def harvest_rate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        from closedloop.procedures.growth import Growth  # imports Numba

        growth = Growth(self, rule.context)
        gain = np.exp(-growth.natural_mortality) * growth.factor(seen)[..., -1]
        loss = positive_loss(1 - gain, self.minimum_loss)
        if "root of A" not in rule.fixed:
            first = rule.value(self.initial_rate)
            rule.fixed["root of A"] = (first / (1 - first) + loss) / np.sqrt(loss)
        rate = 1 - 1 / np.maximum(1 - loss + rule.fixed["root of A"] * np.sqrt(loss), 1.0)
        return self.ramp(rule, estimate) * np.minimum(rate, HIGHEST_RATE)


def positive_loss(loss: Floats, bend: float) -> Floats:
    """The loss itself down to `bend`, and then a hyperbola of the same slope that never reaches 0.

    It stands for 1 - g in both terms of the formula. The terms pull opposite ways, so bounding one
    alone would reverse the rate's response to growth.
    """
    return np.where(loss >= bend, loss, bend**2 / (2 * bend - np.minimum(loss, bend)))
