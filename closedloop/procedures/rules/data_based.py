"""An empirical rule on a smoothed index (Cox and Kronlund 2008)."""

from typing import Literal, Self

from pydantic import model_validator

from closedloop.interface import Observations
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.estimators.settings import BIOMASS, INDEX
from closedloop.procedures.parts import (
    AreaAmount,
    RateOrRecent,
)
from closedloop.procedures.rules.base import ReadsBiomass, Rule
from conditioning.support.arrays import Floats
from conditioning.support.settings import Fraction


class DataBasedSettings(ReadsBiomass):
    """limit = inertia * last limit + (1 - inertia) * multiplier * smoothed index."""

    kind: Literal["data-based"]
    inertia: Fraction
    """The share of the last limit that is kept."""
    multiplier: AreaAmount | None = None
    """The catch, in the stock's `unit`, for each unit of the index. Either this or `rate` is
    required."""
    rate: RateOrRecent | None = None
    """A harvest rate on estimated biomass, in place of the index. Either this or `multiplier` is
    required."""

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if (self.multiplier is None) == (self.rate is None):
            raise ValueError("give either multiplier or rate")
        return self

    @property
    def reads(self) -> frozenset[str]:
        return frozenset({BIOMASS if self.multiplier is None else INDEX})

    @property
    def reads_last_limit(self) -> bool:
        return True

    def from_estimate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        if self.rate is not None:
            target = rule.value(self.rate, "rate") * estimate.biomass
        else:
            assert self.multiplier is not None and estimate.index is not None
            target = rule.value(self.multiplier) * estimate.index
        return self.inertia * seen.last_limit + (1 - self.inertia) * target
