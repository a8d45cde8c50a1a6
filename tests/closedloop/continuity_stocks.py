"""Fits to simulated stocks that follow their model, and faults to put in their operating models."""

from dataclasses import replace

import numpy as np
import xarray as xr

from closedloop.evaluation.continuity.check import REPLICATES, check_continuity
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model, settings_class
from conditioning.operating.build import build_operating_models
from conditioning.operating.past_errors import past_errors
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from conditioning.sampling.groups import labelled
from conditioning.sampling.lean import lean_fit
from conditioning.support.tasks import Runner
from tests.conditioning.biomass_builders import stock_data

YEARS, AGES = np.arange(1986, 2021), np.arange(1, 9)
WEIGHT = 5 * (1 - np.exp(-0.3 * AGES)) ** 3
MATURITY, SELECTED = 1 / (1 + np.exp(2 * (3.5 - AGES))), 1 / (1 + np.exp(1.5 * (3 - AGES)))
MORTALITY, RECRUITMENT_SD, INDEX_CV = 0.25, 0.5, 0.2


def harvest_rates(generator):
    """A one-way trip, a recovery or something between."""
    return np.interp(
        range(YEARS.size), [0, 17, 34], generator.uniform([0, 0.15, 0.05], [0.1, 0.35, 0.3])
    )


def with_ages(generator):
    numbers = 100 * np.exp(-MORTALITY * (AGES - 1))
    numbers[-1] /= 1 - np.exp(-MORTALITY)
    unfished, rows, samples = numbers @ (WEIGHT * MATURITY), [], []
    for rate in harvest_rates(generator):
        left = numbers @ (WEIGHT * MATURITY) / unfished
        middle = numbers * np.exp(-MORTALITY / 2)
        seen = numbers * SELECTED
        rows.append((rate * middle @ (SELECTED * WEIGHT), seen @ WEIGHT))
        samples.append(generator.multinomial(150, seen / seen.sum()))
        alive = middle * (1 - rate * SELECTED) * np.exp(-MORTALITY / 2)
        luck = generator.lognormal(-(RECRUITMENT_SD**2) / 2, RECRUITMENT_SD)
        numbers = np.r_[300 * left / (0.25 + 2.75 * left) * luck, alive[:-2], alive[-2:].sum()]
    cells = {"year": np.repeat(YEARS, AGES.size), "age": np.tile(AGES, YEARS.size)}
    curve = {
        "kind": "logistic",
        "midpoint": 3.0,
        "width": np.log(19) / 1.5,
        "variation": "constant",
    }
    fleets = {"fishery": {"selectivity": curve}, "survey": {"selectivity": curve, "timing": 0.0}}
    others = {
        "ages": cells | {"series": "survey", "value": np.ravel(samples).astype(float)},
        "biology": {"age": AGES, "weight": WEIGHT, "maturity": MATURITY},
    }
    keys = {"kind": "age-structured", "natural_mortality": MORTALITY, "fleets": fleets}
    return _observed(generator, rows, others), keys


def without_ages(generator):
    biomass, rows = 1000.0, []
    for rate in harvest_rates(generator):
        rows.append((rate * biomass, biomass))
        biomass *= (1 + 0.45 * (1 - biomass / 1000) - rate) * generator.lognormal(-0.005, 0.1)
    keys = {"kind": "surplus-production", "fleets": {"survey": {"timing": 0.0}}}
    return _observed(generator, rows, {}), keys


def _observed(generator, rows, others):
    removals, seen = np.transpose(rows)
    index = seen * generator.lognormal(0, INDEX_CV, YEARS.size)
    return stock_data(
        removals={"year": YEARS, "fleet": "fishery", "value": removals},
        indices={"year": YEARS, "series": "survey", "value": index, "cv": INDEX_CV},
        **others,
    )


def fitted(simulate, seed):
    """The operating model that goes on as its fit has it, and that fit's errors."""
    data, keys = simulate(np.random.default_rng(seed))
    settings = settings_class(keys["kind"]).model_validate(keys)
    density = Density(built := build_model(data, settings))
    points = lean_fit(density, lambda points: points, 100, seed, retry=False).values
    names = [one.name for one in [*built.free_RVs, *built.deterministics]]
    values = density.evaluate(names, np.concatenate(points))
    index = {"chain": np.arange(2), "draw": np.arange(100)}
    fit = xr.DataTree.from_dict({"posterior": labelled(built, values, index)})
    grid, fits = {"base": OperatingModelSettings(model="model")}, {("model", "all"): fit}
    size = EvaluationSettings(replicates=REPLICATES, years=30)
    models = build_operating_models(grid, fits, data, lambda *_: settings, size, seed)
    return models["base"], [past_errors(fit, data, settings.fleets, REPLICATES)]


def checked(model, errors=(), **hypotheses):
    """The table "continuity", by check."""
    if hypotheses:
        settings = OperatingModelSettings.model_validate({"model": model.model, **hypotheses})
        model = replace(model, settings=settings)
    tables = check_continuity({model.name: model}, {model.model: errors}, Runner())
    return tables["continuity"].set_index("check")


def _stock(change):
    return lambda model: replace(model, stocks=tuple(replace(x, **change(x)) for x in model.stocks))


def _curve(name, change):
    def changed(stock):
        curve = stock.fitted_recruitment
        return {"fitted_recruitment": replace(curve, **{name: change(getattr(curve, name))})}

    return _stock(changed)


def _shrunk(stock):
    weight = stock.tabled.weight.copy()
    weight[:-2] /= 1.3
    return {"tabled": stock.tabled._replace(weight=weight)}


# The check that should find each fault, and the fault, which no setting asks for.
FAULTS = {
    "recruitment 50% too high": (
        "recruitment_at_past_spawners",
        _curve("unfished_recruits", lambda x: 1.5 * x),
    ),
    "half the SD of recruitment": ("recruitment_spread", _curve("sd", lambda x: x / 2)),
    "recruitment autocorrelated by 0.8": (
        "recruitment_autocorrelation",
        _curve("autocorrelation", lambda x: x + 0.8),
    ),
    "last weights 30% above the rest": ("growth", _stock(_shrunk)),
    "M raised by 0.2": (
        "biomass",
        _stock(lambda x: {"natural_mortality": x.natural_mortality + 0.2}),
    ),
}
# The check that should tell of each hypothesis about the survey.
SURVEYS = {
    "index_spread": {"sd": INDEX_CV / 2},
    "index_autocorrelation": {"autocorrelation": 0.7},
    "index_trend": {"trend": 0.01},
}
