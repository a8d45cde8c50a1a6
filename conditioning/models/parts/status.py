"""What a model of aggregate biomass records about the stock, under the names all models share."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.models.parts.outside_estimates import observe_outside_estimates
from conditioning.models.parts.penalties import penalise_shortfall
from conditioning.models.parts.quoted import record_both_sexes
from conditioning.models.parts.tag_rates import TagRate
from conditioning.support.arrays import Floats, Tensor

SHORTFALL_SD = 0.05  # of the penalty on the log of removals over those that the stock could supply


def year_coordinates(data: StockData) -> dict[str, list[int]]:
    years = data.years.tolist()
    return {"year": [*years, years[-1] + 1], "fishing_year": years}


def record_status(
    data: StockData,
    biomass: Tensor,
    unfished: tuple[Tensor, Tensor],
    spawning_fraction: Floats,
    taken: Tensor,
    log_excess: Tensor,
    tag_rate: TagRate,
) -> None:
    """Record the series, fit the outside estimates and penalise any shortfall. Call this last.

    `unfished` is static and then dynamic biomass. Depletion is of spawning biomass.
    """
    static = pm.Deterministic("unfished_spawning_biomass", spawning_fraction[-1] * unfished[0])
    spawning = spawning_fraction * biomass
    series = {
        "exploitable_biomass": biomass,
        "spawning_biomass": spawning,
        "depletion": spawning / static,
        "dynamic_unfished_spawning_biomass": spawning_fraction * unfished[1],
    }
    for name, value in series.items():
        pm.Deterministic(name, value, dims="year")
    record_both_sexes(data.stock, 2 * spawning)  # such a model has no sexes to differ
    harvest_rate = pm.Deterministic("harvest_rate", taken / biomass[:-1], dims="fishing_year")
    log_excess = log_excess[: data.catch_years.size]  # an assumed catch is no evidence
    pm.Deterministic("removal_shortfall", 1 - pt.exp(-pt.max(log_excess)))
    observe_outside_estimates(
        data,
        {
            "exploitable_biomass": biomass,
            "spawning_biomass": spawning,
            "harvest_rate": harvest_rate,
        },
        tag_rate,
    )
    penalise_shortfall(-pt.sum(log_excess**2) / np.float64(2 * SHORTFALL_SD**2))
