"""Parma's (2002) experiment, with her own model fitted to the IPHC's 2011 coastwide inputs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from closedloop.operating_model.world import Start, World
from conditioning.models.kinds import build_model
from conditioning.models.replay import replay_named
from conditioning.models.stocks.fitted import take
from conditioning.operating.build import build_operating_models
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.settings.choices import as_fitted
from conditioning.support.settings import merge
from setline.study.examples import example_folder
from tests.validation import halibut_2011
from tests.validation.published import read_study, write_study

GROWTH = {"density-dependent": "density-dependent", "density-independent": "random-walk"}
INDEX = "legal-survey"
PROCEDURES = ["rate-20", "rate-25", "rate-30", "relative-index", "absolute-index"]
# Clark and Hare's (2005) exploitable biomass on the coast, in Areas 2A to 3A, and in 2B to 3A.
COAST, HER_AREAS, THREE_AREAS = 395, 277, 270
LOWEST = (9 + 13 + 42) * COAST / THREE_AREAS  # on record; the fit's 16 years do not include it
UNWEIGHTED_CV = 3.0  # the survey is already fitted in numbers, so its weight must not count again


def _add_tables(blocks, folder):
    """What her procedures read: the survey's legal-sized weight, and the weights in the catch."""
    years, ages = halibut_2011.YEARS, np.arange(6, 26)
    index = {"year": years, "series": INDEX, "value": blocks["SurvWPUETot"], "cv": UNWEIGHTED_CV}
    at_age = {"year": np.repeat(years, ages.size), "age": np.tile(ages, years.size)}
    at_age |= {"series": "commercial", "weight": blocks["CatchWTrue_T"][:, ages - 1].ravel()}
    for name, rows in (("indices", index), ("biology", at_age)):
        path = folder / f"{name}.csv"
        pd.concat([pd.read_csv(path), pd.DataFrame(rows).dropna()]).to_csv(path, index=False)
    mean = blocks["CatchWt"] / np.nansum(blocks["Catch_T"], axis=1)
    table = pd.DataFrame({"year": years, "series": "commercial", "value": mean})
    table.to_csv(folder / "mean_weights.csv", index=False)


def write_experiment(reference_data, folder):
    blocks = halibut_2011.read_blocks(reference_data)
    halibut_2011.write_study(blocks, folder)
    _add_tables(blocks, folder)
    study = read_study(folder)
    study["data"]["mean_weights"] = "mean_weights.csv"
    study["fleets"][INDEX] = {"timing": 0.0, "index": {"extra_sd": 0}}
    legal = {"size_selectivity": {INDEX: {"size_limit": 81, "full_length": 100, "width": 0.2}}}
    study["models"] = {
        f"{survey}-based-{growth}": merge(model, legal | {"growth": {"kind": kind}})
        for survey, model in study["models"].items()
        for growth, kind in GROWTH.items()
    }
    study["sampler"] = {"chains": 2, "draws": 400, "tune": 300, "retries": 0}
    write_study(folder, study | _design(study["models"]))


def _design(models):
    """The example's, with all the removals taken as the commercial fishery takes them."""
    example = read_study(example_folder("parma"))
    future = example["operating_models"]["age-based"]
    future["observation"]["indices"] = {INDEX: future["observation"]["indices"]["survey"]}
    future["sectors"] = {"commercial": {"kind": "remainder"}}
    procedures = {name: example["procedures"][name] for name in PROCEDURES}
    for name in PROCEDURES[3:]:
        procedures[name]["estimator"]["series"] = INDEX
    risk = example["metrics"]["risk_below_record"] | {"below": LOWEST}
    return {
        "evaluation": example["evaluation"] | {"replicates": 200},
        "operating_models": {name: future | {"model": name} for name in models},
        "procedures": procedures,
        "metrics": {"risk_below_record": risk},
    }


def rewound(model, fit, settings, year):
    """The operating model as the fit has it at the start of an earlier year.

    Too few years come before it to draw a curve from, so recruits vary about the fit's mean.
    """
    (stock,), data = model.stocks, model.area_data["all"]
    names = ("numbers_at_age", "median_length", "full_length", "selectivity_width")
    found = replay_named(build_model(data, as_fitted(settings, fit)), fit, stock.draws, names)
    at = year - stock.years[0]
    numbers, length, full, width = (found[name][:, at] for name in names)
    series = ("spawning_biomass", "exploitable_biomass", "recruitment", "past_weight")
    series += ("dynamic_unfished_spawning_biomass",)
    deviation = take(fit, "recruitment_deviation", stock.draws)[:, at]
    stock = replace(
        stock,
        **{name: getattr(stock, name)[:, : at + 1] for name in series},
        years=stock.years[: at + 1],
        numbers=numbers,
        mean_log_length=np.log(length),
        curves=np.dstack([np.log(full), width, stock.curves[..., 2:]]),
        growth_intercepts=stock.growth_intercepts[:, :at],
        fitted_recruitment=replace(stock.fitted_recruitment, last_deviation=deviation),
    )
    about_mean = {"recruitment": FutureRecruitment(kind="fitted")}
    return replace(model, stocks=(stock,), settings=model.settings.model_copy(update=about_mean))


def operating_models(study, fits, grid=None):
    sizes = study.evaluation, study.seed
    return build_operating_models(
        grid or study.grid, fits, study.data, study.model_settings, *sizes
    )


def from_2000(study, fits, models):
    """Her own first year, with the ages that the next twelve years' samples revealed."""
    return {
        name: rewound(model, fits[name, "all"], study.model_settings(name, "all"), 2000)
        for name, model in models.items()
    }


def at_rate(model, rate, years):
    """Yield and spawning biomass [year, replicate] over all areas, of the commercial fishery."""
    model = model.chunk(model.replicates)
    world = World(model, Start.of(model, model.stocks))
    world.start_projection()
    fleets = [np.array(stock.fishing_fleets) == "commercial" for stock in model.stocks]
    taken, spawning = [], [world.spawning_biomass.sum(axis=1)]
    for _ in range(years):
        fished = world.fish(list(map(np.outer, rate * world.exploitable_biomass.T, fleets)))
        world.advance()
        taken.append(np.hstack(fished.taken).sum(axis=1))
        spawning.append(world.spawning_biomass.sum(axis=1))
    return np.array(taken), np.array(spawning)


def ten_years(model, rate):
    """Mean yield in her areas, spawning biomass over its start, and risk."""
    taken, spawning = at_rate(model, rate, 10)
    risk = (spawning[1:].min(axis=0) < LOWEST).mean()
    return taken.mean() * HER_AREAS / COAST, np.mean(spawning[-1] / spawning[0]), risk
