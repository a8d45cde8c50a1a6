"""The Pacific Fishery Management Council's 40:10 rule, with its P* buffer."""

from statistics import NormalDist
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from closedloop.interface import CATCH, PER_YEAR, RATIO, SPAWNING, Observations, Step
from closedloop.outlook import Outlook
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import AreaAmount, Proportion
from closedloop.procedures.rules.base import Rule
from closedloop.procedures.rules.in_f import InF, at_spr, spawning_now, spr_name
from conditioning.support.arrays import Floats
from conditioning.support.settings import NonNegative

CATEGORY_1_SIGMA = 0.5


class FortyTenSettings(InF):
    """limit = OFL * buffer * (1 - 0.1 / depletion) / (1 - 0.1 / 0.4), and at most OFL * buffer."""

    kind: Literal["40-10"]
    spr: Proportion
    """The spawning potential ratio of the F for the overfishing level (OFL): 0.5 for rockfish, 0.3
    for flatfish and 0.45 for most others."""
    threshold: Proportion = 0.4
    """The depletion below which the catch is cut. It is 0.25 for flatfish."""
    limit: Annotated[float, Field(ge=0, lt=1)] = 0.1
    """The depletion at which the catch is 0. It is 0.05 for flatfish."""
    p_star: Annotated[float, Field(gt=0, le=0.5)] = 0.45
    """The accepted chance that the acceptable biological catch (ABC) is above the true OFL. With
    0.5 there is no buffer."""
    sigma: AreaAmount | None = None
    """The log-scale SD of the OFL. Unset: the estimator's standard error of log SSB, or
    `minimum_sigma` if that is more."""
    minimum_sigma: NonNegative = CATEGORY_1_SIGMA
    """The floor on a `sigma` that is taken from the estimator."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.limit >= self.threshold:
            raise ValueError("make limit lower than threshold")
        if self.quantile is not None:
            raise ValueError("this rule's buffer is p_star: remove quantile")
        if self.sigma is not None and self.minimum_sigma != CATEGORY_1_SIGMA:
            raise ValueError("give sigma or minimum_sigma, but not both")
        return self

    @property
    def needs_sd(self) -> bool:
        return self.sigma is None

    def from_stock(
        self, rule: Rule, seen: Observations, estimate: Estimate, stock: Outlook
    ) -> Floats:
        overfishing, fishing = at_spr(rule, stock, self.spr)
        if self.sigma is None:
            sigma = np.maximum(estimate.sd_of_spawning, self.minimum_sigma)
            rule.reason = "the estimator gave no standard error for sigma"
        else:
            sigma = rule.value(self.sigma)
        buffer = np.exp(NormalDist().inv_cdf(self.p_star) * sigma)
        spawning, unfished = spawning_now(stock, seen), estimate.unfished_spawning_biomass
        depletion = np.maximum(spawning / unfished, 1e-300)
        share = np.clip((1 - self.limit / depletion) / (1 - self.limit / self.threshold), 0, 1)
        rule.steps = lambda: [
            Step(spr_name(self.spr), fishing, PER_YEAR),
            Step("OFL", overfishing, CATCH),
            Step("Sigma", sigma, RATIO),
            Step(f"Buffer at P* = {self.p_star:g}", buffer, RATIO),
            Step("ABC", overfishing * buffer, CATCH),
            Step("Female SSB", spawning, SPAWNING),
            Step("Unfished SSB", unfished, SPAWNING),
            Step("Depletion", depletion, RATIO),
            Step(f"{100 * self.threshold:g}:{100 * self.limit:g} adjustment", share, RATIO),
        ]
        return overfishing * buffer * share
