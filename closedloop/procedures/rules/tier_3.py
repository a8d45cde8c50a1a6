"""Tier 3 of the North Pacific Fishery Management Council's rules for groundfish."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from closedloop.interface import CATCH, PER_YEAR, RATIO, SPAWNING, Observations, Step
from closedloop.outlook import Outlook
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.parts import Fault, Proportion, RecruitmentYears
from closedloop.procedures.rules.base import Rule
from closedloop.procedures.rules.in_f import InF, at_spr, catch_where, excess_of, spr_name
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats


class Tier3Settings(InF, RecruitmentYears):
    """limit = the ABC, at F40% * (SSB / B40% - alpha) / (1 - alpha) and at most at F40%."""

    kind: Literal["tier-3"]
    spr: Proportion = 0.4
    """The spawning potential ratio of the largest F for the acceptable biological catch (ABC).
    That share of the unfished SSB at mean recruitment is the SSB below which F is cut."""
    overfishing_spr: Proportion = 0.35
    """The spawning potential ratio of the F for the overfishing level (OFL)."""
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """The SSB, over B40%, at which F reaches 0."""
    multiplier: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The share of the largest F for the ABC that is used."""
    closure: Proportion | None = None
    """The share of unfished SSB at or below which the limit is 0. It is 0.2 for the prey of Steller
    sea lions. Unset: there is no such closure."""

    @model_validator(mode="after")
    def _ofl_is_higher(self) -> Self:
        if self.overfishing_spr > self.spr:
            raise ValueError("the ABC cannot exceed the OFL: make overfishing_spr at most spr")
        return self

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from self.year_faults(data, fewest=1)

    def from_stock(
        self, rule: Rule, seen: Observations, estimate: Estimate, stock: Outlook
    ) -> Floats:
        unfished = stock.unfished_spawning(self.first_recruitment_year, self.recruitments_left_out)
        target, largest = self.spr * unfished, at_spr(rule, stock, self.spr)[1]

        def catch_under(full: Floats) -> Floats:
            """Where fishing comes before spawning, F and SSB settle each other."""

            def excess(catch: Floats) -> Floats:
                fishing, spawning = stock.at(catch, "fishing", "spawning")
                share = np.clip((spawning / target - self.alpha) / (1 - self.alpha), 0, 1)
                return excess_of(fishing, share * full)

            return catch_where(rule, stock, excess)

        acceptable = catch_under(self.multiplier * largest)
        fishing, spawning = stock.at(acceptable, "fishing", "spawning")
        floor = (self.closure or 0.0) * unfished

        def steps() -> list[Step]:
            overfishing = at_spr(rule, stock, self.overfishing_spr)[1]
            level, name = catch_under(overfishing), f"B{100 * self.spr:.3g}%"
            return [
                Step("Female SSB", spawning, SPAWNING),
                Step("B100%, at mean recruitment", unfished, SPAWNING),
                Step(name, target, SPAWNING),
                Step(f"SSB over {name}", spawning / target, RATIO),
                *[Step("SSB that closes the fishery", floor, SPAWNING)] * bool(self.closure),
                Step(f"{spr_name(self.overfishing_spr)}, for the OFL", overfishing, PER_YEAR),
                Step("F_OFL", stock.at(level, "fishing")[0], PER_YEAR),
                Step("OFL", level, CATCH),
                Step(f"{spr_name(self.spr)}, for the ABC", largest, PER_YEAR),
                *[Step("Multiplier", self.multiplier, RATIO)] * (self.multiplier != 1),
                Step("F_ABC", fishing, PER_YEAR),
                Step("ABC", acceptable, CATCH),
            ]

        rule.steps = steps
        return np.where(spawning <= floor, 0.0, acceptable)
