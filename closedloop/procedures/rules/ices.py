"""ICES's advice rule for stocks with an analytical assessment."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from closedloop.interface import PER_YEAR, RATIO, SPAWNING, Observations, Step
from closedloop.outlook import Outlook
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import AreaAmount, AreaPositive, Fault, RecruitmentYears, by_area
from closedloop.procedures.rules.base import Rule
from closedloop.procedures.rules.in_f import (
    InF,
    catch_at,
    catch_where,
    mean_f_faults,
    spawning_now,
)
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats, ratio_or
from conditioning.support.settings import NonNegative

POINTS = ("f_msy", "b_trigger", "b_lim", "b_pa")
FEWEST_RECRUITMENTS = 8


class SimulationSettings(RecruitmentYears):
    """How the reference points that the rule does not state are found from the assessment."""

    limit_from: Literal["breakpoint", "lowest", "lowest-is-b-pa"] = "breakpoint"
    """B_lim is the breakpoint of a segmented regression (ICES's stock type 2), or the lowest SSB
    (type 5), or the B_lim that makes the lowest SSB B_pa (type 6)."""
    trigger_from: Literal["guidelines", "b-pa"] = "guidelines"
    """MSY B_trigger is B_pa. By the "guidelines", it is instead the 5th percentile of SSB at F_MSY
    if that is higher and the stock has been fished at or below F_MSY for five years."""
    recruitment: Literal["segmented-at-b-lim", "segmented", "beverton-holt", "ricker", "fitted"] = (
        "segmented-at-b-lim"
    )
    """The stock-recruit curve that is fitted to the assessment's spawners and recruits. "fitted"
    is the assessment's own."""
    spawning_sd: NonNegative | None = None
    """The sigma in B_pa = B_lim exp(1.645 sigma). Unset: the posterior SD of log SSB in the last
    year of data, or 0.2 if that is more."""
    advice_sd: NonNegative = 0.212
    """The SD of each year's new error in log F, which EqSim calls Fcv."""
    advice_autocorrelation: Annotated[float, Field(ge=0, lt=1)] = 0.423
    """The lag-1 autocorrelation of that error, which EqSim calls Fphi."""


class IcesSettings(InF):
    """limit = the catch at F_MSY, times SSB / MSY B_trigger where that is below 1. SSB is as the
    pages show it, so it is of both sexes where `spawners_shown` says so."""

    kind: Literal["ices"]
    f_msy: AreaAmount | None = None
    """F_MSY, which is the mean over `mean_fishing_ages` in a study that has them. Unset: that of
    `advice.reference_points`, or else it is found by simulation, and is at most F_p.05."""
    b_trigger: AreaPositive | None = None
    """MSY B_trigger. Unset: that of `advice.reference_points`, or else it is found."""
    b_lim: AreaPositive | None = None
    """B_lim. Unset: that of `advice.reference_points`, or else it is found."""
    b_pa: AreaPositive | None = None
    """B_pa, from which MSY B_trigger is found. Unset: that of `advice.reference_points`, or else
    it follows from B_lim."""
    multiplier: NonNegative = 1.0
    """Multiplies F_MSY."""
    below_limit: Literal["rebuild", "no-catch", "proportional"] = "rebuild"
    """Below B_lim, the catch is cut further to the one that brings next year's SSB to B_lim, or to
    0 if none does. It can instead be 0 regardless, or stay in proportion to SSB."""
    simulation: SimulationSettings = SimulationSettings()
    """How the points that are not stated are found."""

    @model_validator(mode="after")
    def _every_key_counts(self) -> Self:
        if keys := self._idle_keys():
            raise ValueError(
                f"{keys[0]} has no effect beside the points that are stated: remove it"
            )
        return self

    def _idle_keys(self) -> list[str]:
        usual, given = SimulationSettings(), self.simulation
        idle = {
            "simulation": not self.finds_points and given != usual,
            "b_lim": self.b_lim is not None and not self._uses("b_lim"),
            "b_pa": self.b_pa is not None and not self._uses("b_pa"),
            "simulation.limit_from": self.b_lim and given.limit_from != usual.limit_from,
            "simulation.trigger_from": self.b_trigger and given.trigger_from != usual.trigger_from,
        }
        return [key for key, is_idle in idle.items() if is_idle]

    def _uses(self, point: str) -> bool:
        if point == "b_lim":
            return self.below_limit != "proportional" or None in (self.f_msy, self.b_trigger)
        return point != "b_pa" or self.b_trigger is None

    @property
    def finds_points(self) -> bool:
        return any(getattr(self, key) is None and self._uses(key) for key in POINTS[:3])

    def with_points(self, points: Mapping[str, Any]) -> Self:
        """With these in place of those that it uses and does not state."""
        settings = self
        for key in POINTS:
            if getattr(settings, key) is None and settings._uses(key):
                settings = settings.model_copy(update={key: points.get(key)})
        return settings

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        faults = list(super().faults(data, model_kinds))
        yield from faults
        yield from mean_f_faults("kind", data, model_kinds)
        for key in self._idle_keys()[:1]:  # which only the points of `with_points` can cause
            remedy = "Remove it, or state those points only in the rules that should use them."
            yield key, "It has no effect beside the points in advice.reference_points.", remedy
        if self.finds_points:
            for key, *texts in self.simulation.year_faults(data, FEWEST_RECRUITMENTS):
                yield f"simulation.{key}", texts[0], f"{texts[1]} Or state the reference points."
        for key in () if faults or self.b_lim is None else ("b_trigger", "b_pa"):
            higher = getattr(self, key)
            if (
                higher
                and (by_area(self.b_lim or 0, data.areas) > by_area(higher, data.areas)).any()
            ):
                yield "b_lim", f"B_lim is above {key}.", "Make it the lower of the two."

    def from_stock(
        self, rule: Rule, seen: Observations, estimate: Estimate, stock: Outlook
    ) -> Floats:
        assert self.f_msy is not None and self.b_trigger is not None, "the briefing finds these"
        both = rule.context.data.stock.shows_both_sexes
        spawning, target = spawning_now(stock, seen, both), rule.value(self.f_msy)
        trigger, limit = rule.value(self.b_trigger), rule.value(self.b_lim or 0.0)
        share = np.minimum(spawning / trigger, 1)
        catch = catch_at(rule, stock, self.multiplier * share * target)

        def next_spawning(catch: Floats) -> Floats:
            """If fishing comes first, at the same harvest rate."""
            later = stock.until(seen.year + 1, catch[..., None])
            repeated = ratio_or(catch, stock.biomass, 0.0) * later.biomass
            return later.at(repeated, "both sexes" if both else "spawning")[0]

        if (is_below := spawning < limit).any() and self.below_limit != "proportional":
            allowed = np.zeros_like(catch)
            if self.below_limit == "rebuild":

                def excess(trial: Floats) -> Floats:
                    shortfall = 1 - next_spawning(np.minimum(trial, catch)) / limit
                    return np.maximum(shortfall, ratio_or(trial, catch, 2.0) - 1)

                allowed = catch_where(rule, stock, excess)
            catch = np.where(is_below, allowed, catch)
        rule.steps = lambda: [
            Step("SSB of both sexes" if both else "Female SSB", spawning, SPAWNING),
            Step("MSY B_trigger", trigger, SPAWNING),
            *[Step("B_lim", limit, SPAWNING)] * (self.b_lim is not None),
            Step("F_MSY", target, PER_YEAR),
            *[Step("Multiplier", self.multiplier, RATIO)] * (self.multiplier != 1),
            Step("SSB over MSY B_trigger, up to 1", share, RATIO),
            Step("F", stock.at(catch, "fishing")[0], PER_YEAR),
            Step("SSB in the next year", next_spawning(catch), SPAWNING),
        ]
        return catch
