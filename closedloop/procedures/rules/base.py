"""What harvest control rules share: their base, what they fix at the start, and the ramp."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from closedloop.interface import CATCH, Context, Observations, Step
from closedloop.outlook import Optimum, Outlook, Scaled
from closedloop.procedures.estimators.estimate import Estimate, assessed_biomass
from closedloop.procedures.estimators.settings import BIOMASS, DYNAMIC_STATUS, OUTLOOK
from closedloop.procedures.parts import AreaAmount, Fault, Part, by_area
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.operating.continuity import RECENT_YEARS, usual_level
from conditioning.support.arrays import Floats

Status = Literal[
    "spawning-biomass", "spawning-biomass-both-sexes", "minimum", "static", "dynamic", "msy"
]


class RulePart(Part):
    @property
    def reads(self) -> frozenset[str]:
        """What the estimator must feed it."""
        return frozenset()

    @property
    def needs_sd(self) -> bool:
        """Whether it reads the estimate's uncertainty, which some estimators find only if asked."""
        return False

    @property
    def reads_last_limit(self) -> bool:
        return False


class Formula(RulePart):
    """A built-in rule. Its settings never change, so what it remembers is in its `Rule`."""

    def catch_limit(self, rule: "Rule", seen: Observations, estimate: Estimate | None) -> Floats:
        """[replicate, area] before any constraint."""
        raise NotImplementedError


class Rule:
    """A formula at work on one chunk of replicates, with what it fixed in its first year."""

    def __init__(self, formula: Formula, context: Context) -> None:
        self._formula, self.context = formula, context
        self._levels: dict[str, dict[str, Floats]] = {}
        self.fixed: dict[str, Any] = {}
        # These are about the latest limit. The reason is why it would be NaN.
        self.warning = self.reason = ""
        self.steps: Callable[[], list[Step]] | None = None

    def limit(self, observations: Observations, estimate: Estimate | None) -> Floats:
        self._levels = self._levels or recent_levels(observations, self.context)
        self.warning = self.reason = ""
        return self._formula.catch_limit(self, observations, estimate)

    def working(self, limit: Floats) -> Callable[[], list[Step]]:
        """The steps to the latest limit, if the formula gives any."""
        if (steps := self.steps) is None:
            return list
        return lambda: [*steps(), Step("The rule's limit", limit, CATCH)]

    def fix(self, name: str, value: Floats) -> Floats:
        """The first value that was not NaN under this name."""
        earlier = self.fixed.get(name, value)
        self.fixed[name] = fixed = np.where(np.isnan(earlier), value, earlier)
        return fixed

    def optimum(self, stock: Outlook) -> Optimum:
        found = stock.optimum()
        self.reason = "the estimated stock's yield has no peak, so it has no MSY"
        if found.doubt:
            self.warning = f"its stock {found.doubt}"
        return found

    def value(self, setting: float | str | Mapping[str, float], of: str = "") -> Floats:
        """By area. A word stands for a level of the "catch" or the "rate", as `of` says."""
        if isinstance(setting, str):
            return self._levels[setting][of]
        return by_area(setting, self.context.areas)


class ReadsBiomass(Formula):
    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Sets the limit at this quantile of the estimate's lognormal uncertainty. Unset: the estimate
    itself is used."""

    @property
    def reads(self) -> frozenset[str]:
        return frozenset({BIOMASS})

    @property
    def needs_sd(self) -> bool:
        return self.quantile is not None

    def catch_limit(self, rule: Rule, seen: Observations, estimate: Estimate | None) -> Floats:
        assert estimate is not None
        if self.quantile is not None:
            estimate = at_quantile(estimate, self.quantile)
        return self.from_estimate(rule, seen, estimate)

    def from_estimate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        raise NotImplementedError


class Ramped(ReadsBiomass):
    """A harvest rate that falls in a straight line from full at `threshold` to none at `limit`."""

    threshold: AreaAmount | None = None
    """The status below which fishing is cut, in a straight line to none at `limit`. Give
    `threshold`, `limit` and `status` together. Unset: fishing is never cut."""
    limit: AreaAmount | None = None
    """The status at which fishing stops: the limit reference point. Unset: fishing is never cut."""
    status: Status | None = None
    """What `threshold` and `limit` measure: female SSB in the stock's `unit` or `spawning_unit`,
    the SSB of both sexes, or SSB over its historical "minimum", its "static" unfished equilibrium,
    its "dynamic" unfished level, or its estimated level at "msy". They require it."""

    @model_validator(mode="after")
    def _ramp_is_whole(self) -> Self:
        if len({self.threshold is None, self.limit is None, self.status is None}) > 1:
            raise ValueError(
                "give threshold, limit and status together; status is one of "
                '"spawning-biomass", "spawning-biomass-both-sexes", "minimum", "static", '
                '"dynamic" and "msy"'
            )
        return self

    @property
    def reads(self) -> frozenset[str]:
        more = {"dynamic": {DYNAMIC_STATUS}, "msy": {OUTLOOK}}
        return super().reads | more.get(str(self.status), set())

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        faults = list(super().faults(data, model_kinds))
        yield from faults
        if faults or self.threshold is None or self.limit is None:
            return
        if self.status == "spawning-biomass-both-sexes" and not data.stock.shows_both_sexes:
            remedy = 'Set spawners_shown = "both-sexes" in [stock].'
            yield "status", "This study has no spawning biomass of both sexes.", remedy
        threshold = by_area(self.threshold, data.areas)
        if (by_area(self.limit, data.areas) > threshold).any():
            yield "limit", "The limit is above the threshold.", "Make it the lower of the two."
        if self.status in ("static", "dynamic") and (threshold > 1).any():
            yield "threshold", "Status is a fraction of unfished biomass.", "Write 30% as 0.3."

    def from_estimate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        return self.harvest_rate(rule, seen, estimate) * estimate.biomass

    def harvest_rate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        raise NotImplementedError

    def ramp(self, rule: Rule, estimate: Estimate) -> Floats:
        """The share of full fishing that the stock's status allows."""
        if self.threshold is None or self.limit is None:
            return np.ones(1)
        ratio = rule.context.assessed_both_sexes_ratio
        references = {
            "spawning-biomass": 1.0,
            "spawning-biomass-both-sexes": np.nan if ratio is None else 1 / ratio,
            "minimum": estimate.minimum_spawning_biomass,
            "static": estimate.unfished_spawning_biomass,
            "dynamic": estimate.dynamic_unfished_spawning_biomass,
        }
        if self.status == "msy" and estimate.outlook is not None:
            references["msy"] = rule.optimum(estimate.outlook()).spawning
        status = estimate.spawning_biomass / np.asarray(references[str(self.status)])
        threshold, limit = rule.value(self.threshold), rule.value(self.limit)
        return np.where(
            status >= threshold, 1.0, np.clip((status - limit) / (threshold - limit), 0, 1)
        )


def recent_levels(observations: Observations, context: Context) -> dict[str, dict[str, Floats]]:
    """What the words "recent" and "usual" mean for a catch, and for a rate of assessed biomass."""
    real = observations.years < context.first_year
    removals = observations.removals[..., real]
    series = {
        "catch": removals,
        "rate": removals / assessed_biomass(context, observations.years[real]),
    }
    return {
        "recent": {name: one[..., -RECENT_YEARS:].mean(axis=-1) for name, one in series.items()},
        "usual": {name: usual_level(one, removals) for name, one in series.items()},
    }


def at_quantile(estimate: Estimate, quantile: float) -> Estimate:
    """The stock at a quantile of a lognormal about the estimate. Every rule rises with it."""
    multiplier = np.exp(NormalDist().inv_cdf(quantile) * estimate.sd)
    outlook = estimate.outlook
    return replace(
        estimate,
        outlook=None if outlook is None else lambda: Scaled(outlook(), multiplier),
        biomass=estimate.biomass * multiplier,
        spawning_biomass=estimate.spawning_biomass * multiplier,
        index=None if estimate.index is None else estimate.index * multiplier,
    )
