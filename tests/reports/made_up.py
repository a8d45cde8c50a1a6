"""Results folders of made-up numbers, in the form that the pipeline saves them."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from closedloop.evaluation import saved
from closedloop.performance.outcomes import Hypothesis
from conditioning.assessment import estimates
from conditioning.data.stock_settings import StockSettings
from conditioning.support import storage
from reports.results import Results
from tests.closedloop.performance import made_up as performance

YEARS = np.arange(1989, 2001)
AGES = np.arange(2, 9)
CHAINS, DRAWS = 2, 200
INDEX_SD = 0.1
AWKWARD = "=../../x$\\bad{$<script>\"'&</svg>"


def biomass(years):
    return 100 * np.exp(-0.04 * (years - YEARS[0]))


def index(years):
    """Off the expected value by one standard deviation, up and down in turn."""
    return 0.5 * biomass(years) * np.exp(INDEX_SD * (-1.0) ** years)


def fit(model, area, series="survey", ages=False, converged=True):
    random = np.random.default_rng(1)
    years = np.append(YEARS, YEARS[-1] + 1)

    def noise(sd, *shape):
        return np.exp(sd * random.standard_normal((CHAINS, DRAWS, *shape)))

    def group(coords=None, **variables):
        arrays = {key: (("chain", "draw", *dims), data) for key, (*dims, data) in variables.items()}
        return xr.Dataset(arrays, {"draw": np.arange(DRAWS), **(coords or {})})

    def population(sd):
        spawning = biomass(years) * noise(sd, 1)
        return {
            "spawning_biomass": ("year", spawning),
            "exploitable_biomass": ("year", 2 * spawning),
            "depletion": ("year", spawning / 200),
            "recruitment": ("year", (years - 1980) * noise(sd, years.size)),
            "harvest_rate": ("fishing_year", 10 / (2 * spawning[..., :-1])),
            "unfished_spawning_biomass": (200 * noise(sd),),
            "unfished_recruits": (15 * noise(sd),),
            "steepness": (0.75 * noise(sd / 10),),
        }

    time = {"year": years, "fishing_year": YEARS}
    each = "index_observation"
    labels = {"year": YEARS, "series": [series] * YEARS.size, "gear": [""] * YEARS.size}
    labels = {f"{each}_{name}": (each, values) for name, values in labels.items()}
    expected = 0.5 * biomass(YEARS) * noise(0.001, 1)
    diverging = np.zeros((CHAINS, DRAWS), bool)
    diverging[0, :20] = not converged
    statistics = {"rhat": 1.002 if converged else 1.3, "ess_bulk": 900.0, "ess_tail": 800.0}
    groups = {
        "posterior": group(
            time | labels | {"index_series": [series]},
            **population(0.1),
            index_expected=(each, expected),
            catchability=("index_series", "fishing_year", 0.5 * noise(0.01, 1, YEARS.size)),
        ),
        "prior": group(time, **population(0.6)),
        "log_prior": group(unfished_recruits=(noise(1),), steepness=(noise(1),)),
        "sample_stats": group(energy=(np.log(noise(3)),), diverging=(diverging,)),
        "convergence": xr.Dataset(
            {name: ("quantity", [value]) for name, value in statistics.items()},
            {"quantity": ["steepness"]},
        ),
        "observed_data": xr.Dataset({"index": (each, index(YEARS))}, labels),
        "posterior_predictive": group(labels, index=(each, expected * noise(INDEX_SD, YEARS.size))),
    }
    if ages:
        _add_ages(groups, group, series, random)
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {"model": model, "area": area, "kind": "age-structured"}
    return tree


def _add_ages(groups, group, series, random):
    """Every sample is as expected, but for ten fish aged 3 instead of 2 in the last year."""
    shares = np.array([0.3, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05])
    counts = np.tile(100 * shares, (YEARS.size, 1))
    counts[-1, :2] += [-10, 10]
    described = {"series": series, "sexes": "combined", "first_age": 2, "last_age": 8}
    labels = {f"composition_{k}": ("composition", [v] * YEARS.size) for k, v in described.items()}
    labels |= {"composition_year": ("composition", YEARS), "age_bin_age": ("age_bin", AGES)}
    labels["age_bin_sex"] = ("age_bin", ["combined"] * AGES.size)
    dims, shape = ("composition", "age_bin"), (CHAINS, DRAWS, YEARS.size)
    groups["observed_data"]["ages"] = xr.DataArray(counts, labels, dims)
    replicated = random.multinomial(100, shares, shape).astype(float)
    groups["posterior_predictive"]["ages"] = group(labels, ages=(*dims, replicated))["ages"]
    years = groups["posterior"]["year"].to_numpy()
    curves = 1 / (1 + np.exp(np.linspace(3, 5, years.size)[:, None, None, None] - AGES))
    curves = np.broadcast_to(curves, (CHAINS, DRAWS, *curves.shape))
    groups["detail"] = group(
        labels | {"year": years, "fleet": [series], "sex": ["combined"], "age": AGES},
        ages_expected=(*dims, np.broadcast_to(shares, (*shape, AGES.size))),
        selectivity=("year", "fleet", "sex", "age", curves),
        numbers_at_age=("year", "sex", "age", curves[:, :, :, 0]),
    )


def _future(strength, productivity, areas):
    """Procedure k takes k tonnes a year in each area, and overestimates biomass by 10%."""
    random = np.random.default_rng(2)
    luck = np.exp(np.cumsum(0.08 * random.standard_normal((40, len(areas), 16)), axis=-1))
    spawning = 60 * luck * np.linspace(1, productivity / (1 + 0.15 * strength), 16)
    removals = np.broadcast_to(
        strength * productivity * (1 + 0.1 * (-1) ** np.arange(15)), (40, len(areas), 15)
    )
    return performance.trajectories(
        removals,
        spawning,
        areas,
        exploitable_biomass=2 * spawning,
        estimated_biomass=2.2 * spawning[..., :-1],
    )


def _evaluation(folder, areas, operating_models, procedures, model):
    runs = {
        (name, procedure): _future(strength, 1 + 0.5 * position, areas)
        for position, name in enumerate(operating_models)
        for strength, procedure in enumerate(procedures, start=1)
    }
    objective = {"metric": "risk_below_minimum_at_least_once", "at_most": 0.2}
    assessed = performance.assess(
        runs,
        performance.criteria(objectives={"safe": objective}),
        [Hypothesis(name, name) for name in operating_models],
        perfect=procedures[:1],
    )
    storage.write_tree(folder / "evaluation" / "summary.nc", xr.DataTree(assessed.summary))
    _save_runs(folder / "evaluation", runs, operating_models, procedures, model)
    return assessed.tables


def _save_runs(folder, runs, operating_models, procedures, model):
    first = runs[operating_models[0], procedures[0]]
    past = (
        first[["spawning_biomass", "exploitable_biomass"]]
        .isel(year=slice(YEARS.size))
        .assign_coords(year=YEARS)
    )
    saved.save(folder / saved.TRAJECTORIES / "past.nc", past)
    truth = first["exploitable_biomass"].isel(replicate=[0], year=slice(-1))
    refits = (1.1 * truth).where(truth["year"] <= truth["year"].rename(year="decision_year"))
    refits = refits.rename(replicate="refitted_replicate", year="estimated_year")
    saved.save(folder / saved.TRAJECTORIES / "first.nc", first.assign(estimated_history=refits))
    described = {"model": model, "weight": 1 / len(operating_models), "reference": True}
    index = {
        "format_version": 1,
        "operating_models": dict.fromkeys(
            operating_models, described | {"description": "", "settings": {}}
        ),
        "procedures": procedures,
        "warnings": [],
        "histories": dict.fromkeys(operating_models, "past.nc"),
        "trajectories": dict.fromkeys(operating_models, dict.fromkeys(procedures, "first.nc")),
    }
    storage.write_text(folder / saved.INDEX, json.dumps(index))


def results(
    folder,
    *,
    areas=("all",),
    models=("model",),
    operating_models=("base",),
    procedures=(),
    series="survey",
    ages=False,
    unconverged=(),
    quick=False,
    **stock,
):
    """The first procedure has perfect information. `unconverged` holds areas."""
    stock = StockSettings(**{"name": "Made-up stock", "unit": "t"} | stock)
    fits, tables = [], {}
    for model, area in ((model, area) for model in models for area in areas):
        tree = fit(model, area, series, ages, area not in unconverged)
        file = f"fits/{storage.file_stem(model, area)}.nc"
        storage.write_tree(folder / file, tree)
        advice = "Raise sampler.draws." if area in unconverged else ""
        fits.append(
            {"model": model, "area": area, "file": file, "converged": not advice, "advice": advice}
        )
        rows = estimates(tree, stock).assign(warning="unconverged" if advice else "")
        tables["estimates"] = pd.concat([tables.get("estimates"), rows])
    if procedures:
        found = _evaluation(folder, areas, operating_models, procedures, next(iter(models), None))
        warning = "unconverged" if unconverged else ""
        tables |= {name: table.assign(warning=warning) for name, table in found.items()}
    for name, table in tables.items():
        marks = ["quick run"] * quick + ["simulated"] * stock.simulated
        marked = ["; ".join(filter(None, [own, *marks])) for own in table["warning"]]
        storage.write_table(folder / "tables" / f"{name}.csv", table.assign(warning=marked))
    inputs = {
        "removals": {"fleet": series, "year": YEARS, "value": 10.0},
        "indices": {"series": series, "gear": "", "year": YEARS, "value": index(YEARS), "cv": 0.1},
    }
    for name, columns in inputs.items():
        table = pd.concat(pd.DataFrame({"area": area, **columns}) for area in areas)
        storage.write_table(folder / "inputs" / f"{name}.csv", table)
    model_settings = {"recruitment": {"kind": "beverton-holt"}, "natural_mortality": 0.2}
    settings = {
        "stock": stock.model_dump(mode="json"),
        "models": {model: dict.fromkeys(areas, model_settings) for model in models},
        "procedures": {
            name: {"estimator": {"kind": "index" if position else "perfect"}}
            for position, name in enumerate(procedures)
        },
    }
    manifest = {"format_version": 1, "settings": settings, "seed": 1, "quick": quick, "fits": fits}
    storage.write_text(folder / "manifest.json", json.dumps(manifest))
    return Results(folder)
