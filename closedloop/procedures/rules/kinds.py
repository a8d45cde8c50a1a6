"""Every kind of harvest control rule. A new one is a file in this folder and a line here."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from closedloop.procedures.parts import named_kind
from closedloop.procedures.rules.conditional_catch import ConditionalCatchSettings
from closedloop.procedures.rules.constant_catch import ConstantCatchSettings
from closedloop.procedures.rules.constant_effort import ConstantEffortSettings
from closedloop.procedures.rules.data_based import DataBasedSettings
from closedloop.procedures.rules.escapement import EscapementSettings
from closedloop.procedures.rules.fishing_mortality import FishingMortalitySettings
from closedloop.procedures.rules.forty_ten import FortyTenSettings
from closedloop.procedures.rules.growth_adjusted import GrowthAdjustedSettings
from closedloop.procedures.rules.harvest_rate import HarvestRateSettings
from closedloop.procedures.rules.ices import IcesSettings
from closedloop.procedures.rules.index_slope import IndexSlopeSettings
from closedloop.procedures.rules.own import OwnSettings
from closedloop.procedures.rules.per_recruit import SpawningPerRecruitSettings, SprSettings
from closedloop.procedures.rules.rfb import RfbSettings
from closedloop.procedures.rules.targets import IndexTargetSettings, LengthTargetSettings
from closedloop.procedures.rules.tier_3 import Tier3Settings

RuleSettings = Annotated[
    ConstantCatchSettings
    | ConstantEffortSettings
    | HarvestRateSettings
    | ConditionalCatchSettings
    | EscapementSettings
    | GrowthAdjustedSettings
    | SpawningPerRecruitSettings
    | SprSettings
    | DataBasedSettings
    | FishingMortalitySettings
    | IcesSettings
    | Tier3Settings
    | FortyTenSettings
    | IndexSlopeSettings
    | IndexTargetSettings
    | LengthTargetSettings
    | RfbSettings
    | OwnSettings,
    Field(discriminator="kind"),
    BeforeValidator(named_kind),
]
