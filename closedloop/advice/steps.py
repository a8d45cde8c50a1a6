"""How each rule reached its limit, as a table."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from closedloop.briefing.assessed import weighted_mean
from closedloop.interface import CATCH, SPAWNING, Decision, Step
from conditioning.data.stock_data import StockData
from conditioning.support.arrays import Floats

STEP_COLUMNS = ["procedure", "area", "step", "value", "unit"]


def typical_steps(decision: Decision, probability: float) -> list[Step]:
    """With each value by area, at this quantile of the replicates."""
    with np.errstate(all="ignore"):
        steps = decision.steps()
    if steps:
        steps = [*steps, Step("The limit, after any constraints", decision.limit, CATCH)]
    each = np.zeros_like(decision.limit)
    return [x._replace(value=np.quantile(x.value + each, probability, axis=0)) for x in steps]


def step_rows(
    procedure: str, by_model: Sequence[Sequence[Step]], weights: Floats, data: StockData
) -> Iterator[list[Any]]:
    """The weighted mean over the operating models, which differ only for a reference."""
    units = {CATCH: data.stock.unit, SPAWNING: data.stock.unit_of("spawning_biomass")}
    for steps in zip(*by_model, strict=True):
        name, _, unit = steps[0]
        values = weighted_mean([np.asarray(one.value) for one in steps], weights)
        for area, value in zip(data.areas, values, strict=True):
            yield [procedure, area, name, value, units.get(unit, unit)]
