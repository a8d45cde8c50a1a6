"""A constant F, which a ramp makes a threshold rule."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from closedloop.interface import CATCH, PER_YEAR, RATIO, SPAWNING, Observations, Step
from closedloop.outlook import Outlook
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import AmountOrMsy, Fault, Proportion
from closedloop.procedures.rules.base import Ramped, Rule
from closedloop.procedures.rules.in_f import (
    InF,
    at_spr,
    catch_at,
    mean_f_faults,
    spawning_now,
    spr_name,
)
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats
from conditioning.support.settings import NonNegative


class FishingMortalitySettings(InF, Ramped):
    """limit = the catch that the estimated stock gives at an F."""

    kind: Literal["fishing-mortality"]
    fishing_mortality: AmountOrMsy | None = None
    """F per year, which is the mean over `mean_fishing_ages` in a study that has them. "msy" is
    F_MSY as it is estimated in each year. Either this or `spr` is required."""
    spr: Proportion | None = None
    """The spawning potential ratio whose F is the target, such as 0.4 for F40%. Either this or
    `fishing_mortality` is required."""
    multiplier: NonNegative = 1.0
    """Multiplies that F, as in 75% of F_MSY."""

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if (self.fishing_mortality is None) == (self.spr is None):
            raise ValueError("give either fishing_mortality or spr")
        return self

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        if isinstance(self.fishing_mortality, float | dict):
            yield from mean_f_faults("fishing_mortality", data, model_kinds)

    def from_stock(
        self, rule: Rule, seen: Observations, estimate: Estimate, stock: Outlook
    ) -> Floats:
        name, target = self._target(rule, stock)
        spawning = spawning_now(stock, seen)
        share = self.ramp(rule, replace(estimate, spawning_biomass=spawning))
        fishing = self.multiplier * share * target + np.zeros_like(spawning)
        rule.steps = lambda: [
            Step("Exploitable biomass", stock.biomass, CATCH),
            Step("Female SSB", spawning, SPAWNING),
            Step(name, target, PER_YEAR),
            *[Step("Multiplier", self.multiplier, RATIO)] * (self.multiplier != 1),
            *[Step("Share that the status allows", share, RATIO)] * (self.status is not None),
            Step("F", fishing, PER_YEAR),
        ]
        return catch_at(rule, stock, fishing)

    def _target(self, rule: Rule, stock: Outlook) -> tuple[str, Floats]:
        if self.spr is not None:
            return spr_name(self.spr), at_spr(rule, stock, self.spr)[1]
        if self.fishing_mortality == "msy":
            return "Estimated F_MSY", rule.optimum(stock).fishing
        assert self.fishing_mortality is not None
        return "Target F", rule.value(self.fishing_mortality)
