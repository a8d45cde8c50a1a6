"""The `rule` of a procedure in the study file."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from closedloop.procedures.estimators.settings import BIOMASS, DYNAMIC_STATUS, INDEX, PER_RECRUIT
from closedloop.procedures.parts import (
    AmountOrRecent,
    AreaAmount,
    AreaPositive,
    AreaRate,
    Fault,
    Needs,
    Part,
    RateOrRecent,
    UsesGrowth,
    ageless_faults,
    by_area,
    fleet_faults,
    named_kind,
)
from conditioning.data.stock_data import StockData
from conditioning.support.settings import Fraction

# What a threshold and a limit are measured in: spawning biomass, or that over its historical
# minimum, its unfished equilibrium, or what it would be now had there been no fishing.
Status = Literal["spawning-biomass", "minimum", "static", "dynamic"]


class RulePart(Part):
    @property
    def reads(self) -> frozenset[str]:
        """What the estimator must feed it."""
        return frozenset()


class ConstantCatchSettings(RulePart):
    kind: Literal["constant-catch"]
    catch: AmountOrRecent


class ReadsBiomass(RulePart):
    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None  # of the estimate's uncertainty

    @property
    def reads(self) -> frozenset[str]:
        return frozenset({BIOMASS})


class Ramped(ReadsBiomass):
    """Fishing falls in a straight line from full at `threshold` to none at `limit`."""

    threshold: AreaAmount | None = None
    limit: AreaAmount | None = None
    status: Status | None = None

    @model_validator(mode="after")
    def _ramp_is_whole(self) -> Self:
        if len({self.threshold is None, self.limit is None, self.status is None}) > 1:
            raise ValueError(
                "give threshold, limit and status together; status is one of "
                '"spawning-biomass", "minimum", "static" and "dynamic"'
            )
        return self

    @property
    def reads(self) -> frozenset[str]:
        return super().reads | ({DYNAMIC_STATUS} if self.status == "dynamic" else set())

    def faults(self, data: StockData, model_kinds: frozenset[str]) -> Iterator[Fault]:
        faults = list(super().faults(data, model_kinds))
        yield from faults
        if faults or self.threshold is None or self.limit is None:
            return
        threshold = by_area(self.threshold, data.areas)
        if (by_area(self.limit, data.areas) > threshold).any():
            yield "limit", "The limit is above the threshold.", "Make it the lower of the two."
        if self.status in ("static", "dynamic") and (threshold > 1).any():
            yield "threshold", "Status is a fraction of unfished biomass.", "Write 30% as 0.3."


class HarvestRateSettings(Ramped):
    kind: Literal["harvest-rate"]
    rate: RateOrRecent


class ConditionalCatchSettings(Ramped):
    kind: Literal["conditional-constant-catch"]
    catch: AmountOrRecent
    rate: RateOrRecent  # the most that the catch may take


class EscapementSettings(ReadsBiomass):
    kind: Literal["escapement"]
    escapement: AreaAmount  # exploitable biomass to leave


class GrowthAdjustedSettings(Ramped, UsesGrowth):
    kind: Literal["growth-adjusted"]
    initial_rate: AreaRate
    minimum_loss: Annotated[float, Field(gt=0, lt=1)] = 0.05  # the bound on 1 - g under the root

    def needs(self, data: StockData) -> Needs:
        return Needs(growth=self.growth_factor is None)

    def faults(self, data: StockData, model_kinds: frozenset[str]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        yield from self.growth_faults(data, model_kinds)


class PerRecruit(Ramped):
    @property
    def reads(self) -> frozenset[str]:
        return super().reads | {PER_RECRUIT}


class SpawningPerRecruitSettings(PerRecruit):
    kind: Literal["spawning-per-recruit"]
    target: AreaPositive | None = None  # female body weight per recruit
    initial_rate: AreaRate | None = None  # or hold what this rate gives in the first year

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if (self.target is None) == (self.initial_rate is None):
            raise ValueError("give either target or initial_rate")
        return self

    def faults(self, data: StockData, model_kinds: frozenset[str]) -> Iterator[Fault]:
        yield from super().faults(data, model_kinds)
        if self.target is not None and "surplus-production" in model_kinds:
            message = "A surplus-production operating model has no recruits."
            yield "target", message, "Give initial_rate instead, or use another rule."


class SprSettings(PerRecruit):
    kind: Literal["spr"]
    spr: Annotated[float, Field(gt=0, le=1)]


class DataBasedSettings(ReadsBiomass):
    kind: Literal["data-based"]
    inertia: Fraction  # the share of the last limit that is kept
    multiplier: AreaAmount | None = None  # catch for each unit of the index
    rate: RateOrRecent | None = None  # or for each unit of estimated biomass

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if (self.multiplier is None) == (self.rate is None):
            raise ValueError("give either multiplier or rate")
        return self

    @property
    def reads(self) -> frozenset[str]:
        return frozenset({BIOMASS if self.multiplier is None else INDEX})


class OwnSettings(RulePart):
    kind: Literal["own"]
    function: str  # "file.py:name", beside the study file
    parameters: dict[str, Any] = Field(default_factory=dict)  # passed by name
    ages: tuple[str, ...] = ()  # the series whose ages it reads
    source: str = Field("", repr=False)  # the file's text, so that workers need no shared disk

    @model_validator(mode="after")
    def _names_a_function(self) -> Self:
        if not (self.file.endswith(".py") and self.name.isidentifier()):
            raise ValueError('write the function as "file.py:name"')
        return self

    @property
    def file(self) -> str:
        return self.function.rpartition(":")[0]

    @property
    def name(self) -> str:
        return self.function.rpartition(":")[2]

    def needs(self, data: StockData) -> Needs:
        return Needs(frozenset(data.indices["series"]), frozenset(self.ages), True, True)

    def faults(self, data: StockData, model_kinds: frozenset[str]) -> Iterator[Fault]:
        if self.ages:
            yield from ageless_faults("ages", model_kinds)
            yield from fleet_faults("ages", self.ages, data)


RuleSettings = Annotated[
    ConstantCatchSettings
    | HarvestRateSettings
    | ConditionalCatchSettings
    | EscapementSettings
    | GrowthAdjustedSettings
    | SpawningPerRecruitSettings
    | SprSettings
    | DataBasedSettings
    | OwnSettings,
    Field(discriminator="kind"),
    BeforeValidator(named_kind),
]
