"""The effect of gear on catch rate in a blocked design, after Chen (2005).

Log catch rate is a sum of effects of block, position, day and gear. Areas share nothing.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.experiments.experiment import Experiment
from conditioning.experiments.layouts import levels, sets_of
from conditioning.experiments.settings import (
    GearCalibration,
)
from conditioning.models.parts.names import add_observation_dimension
from conditioning.support.arrays import Floats, Integers, Tensor

QUANTITIES = ("gear_factor", "depletion", "residual_sd")
EFFECT_SD = 2.0  # on the log scale


def build(experiment: Experiment[GearCalibration]) -> pm.Model:
    rows, settings = sets_of(experiment), experiment.settings
    areas, at_area = levels(rows, rows, ["area"])
    totals = rows.groupby("area", sort=False)[["catch", "effort"]].sum()
    typical = np.log((totals["catch"] / totals["effort"]).to_numpy(float))
    with pm.Model(coords={"area": areas["area"].tolist()}) as model:
        add_observation_dimension("set", rows, ("area", "block", "day", "position", "gear"))
        gears, gear = _effects(rows, "gear", rows["gear"] != settings.reference_gear)
        days, day = _effects(rows, "day", rows["day"])
        pm.Deterministic("gear_factor", pt.exp(gears), dims="gears")
        pm.Deterministic("depletion", pt.exp(days), dims="days")
        level = pm.Normal("log_catch_rate", typical, 2 * EFFECT_SD, dims="area")
        logs = np.log(rows["effort"].to_numpy(float)) + level[at_area] + gears[gear] + days[day]
        for factor in ("block", "position"):
            effects, at = _effects(rows, factor, rows.index.to_series())
            logs += effects[at]
        sd = pm.LogNormal("residual_sd", np.log(0.3), 1, dims="area")[at_area]
        if settings.likelihood == "lognormal":
            pm.LogNormal("catch", logs, sd, observed=rows["catch"].to_numpy(float), dims="set")
        else:
            counts = rows["catch"].to_numpy(np.int64)
            pm.NegativeBinomial("catch", mu=pt.exp(logs), alpha=sd**-2, observed=counts, dims="set")
    return model


def _effects(rows: pd.DataFrame, factor: str, rank: pd.Series) -> tuple[Tensor, Integers]:
    """By area and level, with each row's place. In an area, the level of lowest rank has none."""
    order = rows.iloc[np.argsort(rank.to_numpy(), kind="stable")]
    distinct, at = levels(order, rows, ["area", factor])
    add_observation_dimension(f"{factor}s", distinct, ("area", factor))
    effects, free = pt.zeros(len(distinct)), np.flatnonzero(distinct.duplicated("area"))
    if free.size:
        logs = pm.Normal(f"{factor}_effect", 0, EFFECT_SD, shape=free.size)
        effects = pt.set_subtensor(effects[free], logs)
    return effects, at


def cells(
    experiment: Experiment[GearCalibration], values: Floats
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    yield sets_of(experiment)[["area", "block", "day", "position", "gear"]], values
