"""What the chosen procedure's controls add to the catch options and to the warnings."""

from collections.abc import Iterator

import numpy as np

from closedloop.advice.aims import TOLERANCE
from closedloop.advice.fleets import ByFleet
from closedloop.advice.option_settings import CatchOption
from closedloop.advice.settings import AdviceSettings
from closedloop.briefing.briefing import Briefing
from conditioning.data.stock_data import StockData
from conditioning.support.arrays import Floats
from setline.study.loading import Study

EXPECTED = "the catch expected under the controls"


def with_expected_catch(
    settings: AdviceSettings, found: ByFleet, limit: Floats, data: StockData
) -> AdviceSettings:
    """With one more option, where carried quota or a cap moves the catch off the limit."""
    if np.allclose(found.catches[-1], limit, rtol=TOLERANCE):
        return settings
    option = CatchOption(catch=dict(zip(data.areas, found.catches[-1].tolist(), strict=True)))
    return settings.model_copy(update={"options": {EXPECTED: option} | settings.options})


def control_cautions(study: Study, chosen: str, briefing: Briefing) -> Iterator[str]:
    controls, year = study.procedures[chosen].controls, int(study.data.years[-1])
    if controls.carry_over and year + 1 not in briefing.carried:
        remedy = f"advice.carried_quota.{year + 1}"
        if year not in briefing.stated and year not in briefing.fleet_limits:
            yield (
                f"Procedure {chosen} carries no quota into {year + 1}, since the limit of {year} "
                f"is unknown. State it as advice.past_limits.{year}, or state {remedy}."
            )
        elif study.data.year_in_hand:
            yield (
                f"The quota that procedure {chosen} carries into {year + 1} rests on the assumed "
                f"catch of {year}. Once the accounts are closed, state it as {remedy}."
            )
    if controls.size_limit:
        yield (
            f"The catch options and the decision table are under the size limit of procedure "
            f"{chosen}. The F_MSY and status quo that they aim at are those of the fitted "
            "selectivity, and a harvest rate is of the biomass that may be landed."
        )
