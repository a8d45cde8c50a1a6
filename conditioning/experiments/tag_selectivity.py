"""Selectivity at length from many tagging experiments, after Myers and Hoenig and Clark (2005).

A fish's chance of recovery is its experiment's rate times the selectivity at its length.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.experiments.experiment import Experiment
from conditioning.experiments.layouts import levels, returns_of
from conditioning.experiments.settings import (
    TagSelectivity,
)
from conditioning.models.parts.names import add_observation_dimension
from conditioning.models.parts.parameters import detail
from conditioning.support.arrays import Floats

QUANTITIES = ("selectivity", "recovery_rate")
SELECTIVITY_SD, RATE_SD = 2.0, 1.5  # of their logs
SHARPNESS = 30  # of the bound on a chance: at 0.8 it takes off less than 0.01%


def build(experiment: Experiment[TagSelectivity]) -> pm.Model:
    rows = returns_of(experiment)
    classes, at_class = levels(rows.sort_values("length"), rows, ["area", "length"])
    batches, at_batch = levels(rows, rows, ["area", "batch"])
    areas, at_area = levels(batches, batches, ["area"])
    free = np.flatnonzero(classes["length"] != experiment.settings.reference_length)
    with pm.Model(coords={"area": areas["area"].tolist()}) as model:
        add_observation_dimension("size", classes, ("area", "length"))
        add_observation_dimension("group", batches, ("area", "batch"))
        add_observation_dimension("row", rows, ("area", "batch", "length"))
        logs = pm.Normal("log_selectivity", 0, SELECTIVITY_SD, shape=free.size)
        logs = pt.set_subtensor(pt.zeros(len(classes))[free], logs)
        pm.Deterministic("selectivity", pt.exp(logs), dims="size")
        # With a fixed centre, a hundred experiments' priors would add up to a firm one on scale.
        centre = pm.Normal("mean_log_recovery_rate", np.log(0.1), 2, dims="area")
        rates = pm.Normal("log_recovery_rate", centre[at_area], RATE_SD, dims="group")
        pm.Deterministic("recovery_rate", pt.exp(rates), dims="group")
        linear = rates[at_batch] + logs[at_class]
        chance = pt.exp(-pt.softplus(-SHARPNESS * linear) / SHARPNESS)
        released, recovered = (rows[name].to_numpy(np.int64) for name in ("released", "recovered"))
        detail("expected", released * chance, ("row",))
        pm.Binomial("recovered", released, chance, observed=recovered, dims="row")
    return model


def cells(
    experiment: Experiment[TagSelectivity], values: Floats
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    yield returns_of(experiment)[["area", "batch", "length"]], values
