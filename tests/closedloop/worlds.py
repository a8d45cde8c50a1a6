"""Small operating models, and a procedure that keeps what it was shown."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from closedloop.briefing.briefer import Briefer
from closedloop.interface import Decision, Needs
from closedloop.loop import Simulation
from closedloop.procedures.settings import ProcedureSettings
from conditioning.models.kinds import build_model, settings_class
from conditioning.operating.build import build_operating_models
from conditioning.operating.model import OperatingModel
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from conditioning.support.settings import merge
from tests.conditioning.biomass_builders import fit_at_random_points, stock_data

AGES = np.arange(2, 13)
YEARS = np.arange(2000, 2012)
CURVE = {"lengths": [40, 70], "values": [0, 1]}
STATED = {
    "conditioning": {
        "kind": "stated",
        "unfished_spawning_biomass": 1000,
        "natural_mortality": 0.2,
        "fleets": {"fishery": CURVE, "survey": CURVE},
    },
    "recruitment": {"kind": "beverton-holt", "steepness": 0.7, "sd": 0.5},
}
STEADY = {"recruitment": {"sd": 0}}
MODELS = {
    "age-structured": {
        "natural_mortality": 0.2,
        "fleets": {"fishery": {"selectivity": {"kind": "length-linear", **CURVE}}},
    },
    "delay-difference": {
        "form": "deriso-schnute",
        "natural_mortality": 0.2,
        "growth": {"intercept": 1.0, "slope": 0.85},
        "recruit_weight": 1.0,
        "recruitment_age": 2,
    },
    "surplus-production": {},
}


def tables(areas=("all",), ages=AGES, removals=40.0, unit="t", **others):
    """Two sexes, whose weights at age fall by a fifth over the years."""
    biology = pd.DataFrame(
        {
            "area": area,
            "year": float(year),
            "sex": sex,
            "age": age,
            "length": (length := largest * size * (1 - np.exp(-0.25 * (age + 0.5)))),
            "weight": 1e-5 * length**3,
            "maturity": float(age >= 5),
        }
        for area in areas
        for year, size in ((YEARS[0], 0.8 ** (-1 / 3)), (YEARS[-1], 1.0))
        for sex, largest in (("female", 100), ("male", 80))
        for age in ages
    )
    rows = {"area": np.repeat(areas, YEARS.size), "year": np.tile(YEARS, len(areas))}
    index = np.tile(np.linspace(10, 6, YEARS.size), len(areas))
    return stock_data(
        unit,
        removals=rows | {"value": np.resize(np.array(removals, float), len(rows["year"]))},
        indices=rows | {"series": "survey", "value": index, "cv": 0.2},
        biology=biology,
        **others,
    )


def stated(*overlays, data=None, replicates=4, years=10, seed=1, **keys):
    settings = STATED
    for overlay in (*overlays, keys):
        settings = merge(settings, overlay)
    return OperatingModel(
        name="stated",
        settings=OperatingModelSettings.model_validate(settings),
        data=tables() if data is None else data,
        seed=seed,
        replicates=range(replicates),
        horizon=years,
    )


@cache
def made_up_fit(kind):
    """Four draws scattered about the priors' medians, with their tables and settings."""
    data, settings = tables(), settings_class(kind).model_validate({"kind": kind, **MODELS[kind]})
    return fit_at_random_points(build_model(data, settings)), data, settings


@cache
def _conditioned(kind):
    fit, data, settings = made_up_fit(kind)
    grid = {kind: OperatingModelSettings(model=kind)}
    evaluation = EvaluationSettings(replicates=4)
    return build_operating_models(
        grid, {(kind, "all"): fit}, data, lambda *_: settings, evaluation, 1
    )[kind]


def fitted(kind, replicates=4, years=10, **keys):
    settings = OperatingModelSettings.model_validate({"model": kind, **keys})
    model = _conditioned(kind)
    return replace(model, settings=settings, replicates=range(replicates), horizon=years)


def simulation(model):
    return Simulation(model.chunk(model.replicates))


def procedure(estimator="perfect", **rule):
    keys = {"estimator": estimator, "rule": {"kind": "harvest-rate", "rate": 0.15} | rule}
    return ProcedureSettings.model_validate(keys)


class Watcher:
    """Sets `limit(observations, truth)`, and keeps the last of all that it was shown."""

    def __init__(self, limit):
        self._limit = limit if callable(limit) else lambda *_: limit

    def __call__(self, context):
        self.context = context
        return self

    def decide(self, observations, truth):
        self.observations, self.truth = observations, truth
        limit = np.zeros_like(observations.last_limit) + self._limit(observations, truth)
        return Decision(limit=limit, estimated_biomass=limit * np.nan, failed=limit < 0)


def run(model, limit, sees_truth=True, **needs):
    """The trajectories, and the watcher."""
    watcher = Watcher(limit)
    needs = {key: value if value is True else frozenset(value) for key, value in needs.items()}
    reader = {"function": "own.py:own", "ages": sorted(needs.get("ages", ()))}
    briefing = Briefer([model]).brief("", ProcedureSettings(rule=reader), model)
    return simulation(model).run(watcher, Needs(**needs), sees_truth, briefing), watcher


def at_rate(rate):
    return lambda observations, truth: rate * truth.exploitable_biomass
