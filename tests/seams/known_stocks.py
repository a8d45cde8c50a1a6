"""Random small stocks that are known exactly, and whose history tempts a model to choose again."""

from dataclasses import replace

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

import setline
from conditioning.engine.density import Density
from conditioning.sampling.groups import labelled
from conditioning.support.settings import merge
from tests.seams import studies
from tests.shortcuts import pickled_trees

YEARS, LAST = studies.YEARS, int(studies.YEARS[-1])
NEXT_TO_NOTHING = 1e-10
RUN = {"workers": 1, "progress": False}


def pinned_fit(model, *_):
    """Stands in for the sampler: every parameter is known to be at its prior's median."""
    density = Density(model)
    names = [variable.name for variable in [*model.free_RVs, *model.deterministics]]
    index = {"chain": np.arange(1), "draw": np.arange(4)}
    values = density.evaluate(names, np.tile(density.start, (4, 1)))
    checks = {"rhat": 1.0, "ess_bulk": 1e3, "ess_tail": 1e3}
    statistics = {"diverging": [False] * 4, "energy": [0.0, 1.0, 0.0, 1.0]}
    fit = xr.DataTree.from_dict(
        {
            "posterior": labelled(model, values, index),
            "convergence": xr.Dataset(
                {name: ("quantity", [value]) for name, value in checks.items()}, {"quantity": ["-"]}
            ),
            "sample_stats": xr.Dataset(
                {name: (("chain", "draw"), [value]) for name, value in statistics.items()}
            ),
        }
    )
    fit.attrs = {"converged": 1, "attempts": 1}
    return fit


def skip_sampling(monkeypatch, hindcasts=False):
    """Pin every fit, and leave out the stages that need a real one or that these tests ignore."""
    pickled_trees(monkeypatch)
    monkeypatch.setattr("conditioning.sampling.fit.fit_model", pinned_fit)
    points = "conditioning.reference_points.summary.reference_points"
    monkeypatch.setattr(points, lambda *_: (pd.DataFrame(), pd.DataFrame()))
    if not hindcasts:
        monkeypatch.setattr("setline.stages.refits._hindcasts", lambda *_: pd.DataFrame())
    unused = {
        "sensitivity": ["check_fit"],
        "retro": ["report_stage"],
        "update": ["evaluate_stage", "advice_stage", "report_stage"],
    }
    for module, names in unused.items():
        for name in names:
            monkeypatch.setattr(f"setline.stages.{module}.{name}", lambda *_, **__: {})


def removals(generator):
    """A late trawl fleet overtakes the longline fleet in the last year. The longline may close."""
    longline = generator.uniform(8, 12, YEARS.size)
    longline[generator.choice([2008, 2100]) <= YEARS] = 0
    start = generator.choice([LAST - 3, LAST - 1])
    trawl = np.where(start <= YEARS, 15.0, 0.0)
    trawl[-1] += 1.02 * longline.sum() - trawl.sum()
    table = pd.concat(
        pd.DataFrame({"fleet": name, "year": YEARS, "value": values})
        for name, values in (("longline", longline), ("trawl", trawl))
    )
    has_early_rows = generator.choice([True, False])
    return table[has_early_rows | (table["fleet"] == "longline") | (table["year"] >= start)]


def known_study(folder, seed, last_year=LAST, default_priors=False, sections=None, **fixed):
    """Successive seeds take the kinds in turn. The data are cut at `last_year`."""
    generator = np.random.default_rng([seed, 2])
    design = studies.random_design(seed, closed=(), **fixed)
    trawl = generator.choice([0.2, 0.8]) if design.kind == "age-structured" else 0.5
    design = replace(design, timings={"longline": 0.5, "trawl": float(trawl)} | design.timings)
    tables = studies.tables(design) | {"removals": removals(generator)}
    tables["indices"] = tables["indices"].query("series == 'survey'")
    if "ages" in tables:  # which spares the bridge a step
        tables["ages"] = tables["ages"].query(f"year < {LAST}")
    tables["biology"] = _changing(tables["biology"], generator.uniform(0.7, 0.9))
    model = studies.model(design, scale=1.5)
    extra, added = PARTICULARS[design.kind](seed // 4 % 2)
    model = _without_blanks(merge(model, extra))
    if default_priors:
        for key in ("carrying_capacity", "mean_recruitment", "initial_biomass"):
            model.pop(key, None)
        model.get("recruitment", {}).pop("unfished_recruits", None)
    tables |= added
    for name in {"removals", "indices", "ages", "mean_weights"} & set(tables):
        tables[name] = tables[name].query(f"year <= {last_year}")
    document = {
        "stock": {"name": "Known", "unit": "t", "simulated": True},
        "models": {"model": model},
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    document["data"] = {name: f"{name}.csv" for name in tables}
    (folder / "study.toml").write_text(tomli_w.dumps(merge(document, sections or {})))
    return setline.load_study(folder)


def _without_blanks(table):
    return {
        key: _without_blanks(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }


def _changing(biology, shrunk):
    """Fish get lighter over the years, and the trawl takes lighter ones than the longline."""
    rows = pd.concat(
        biology.assign(year=year, series="", weight=biology["weight"] * share)
        for year, share in ((YEARS[0], 1.0), (LAST + 1, shrunk))
    )
    own = [
        rows[["series", "year", "sex", "age", "weight"]].assign(
            series=name, weight=rows["weight"] * share
        )
        for name, share in (("longline", 1.1), ("trawl", 0.8))
    ]
    return pd.concat([rows, *own])


def _production(other):
    return {"process_sd": 0.0}, {}


def _delay_difference(other):
    if other:
        return {"growth": None, "recruitment": {"sd": 0.0}, "initial_depletion": 1.0}, {}
    model = dict.fromkeys(("growth", "recruit_weight", "recruitment_age"))
    model |= {"form": "parma", "mean_recruitment": 90.0, "initial_biomass": 600.0}
    model["recruitment"] = {"kind": "mean", "sd": 0.0, "steepness": None, "unfished_recruits": None}
    weights = {"series": ["longline"] * 2 + ["trawl"], "year": [2000, 2010, LAST]}
    return model, {"mean_weights": pd.DataFrame(weights | {"value": [5.0, 3.8, 2.9]})}


def _ages(other):
    model = {"recruitment": {"sd": 0.0}, "initial": {"fishing_mortality": 0.05}}
    if other:
        return model | {"unfished_years": [LAST - 2, LAST - 1]}, {}
    years = np.arange(1990, LAST + 2)
    model["recruitment"] |= {"covariate": "warmth", "covariate_effect": 0.3}
    covariates = pd.DataFrame({"name": "warmth", "year": years, "value": (years - 2000) / 10})
    return model, {"covariates": covariates}


def _sizes(other):
    curves = {
        "longline": {"full_length": 70.0, "drift_sd": 0.0},
        "trawl": {"size_limit": 30, "full_length": 50.0, "drift_sd": 0.0},
        "survey": {"full_length": 60.0},
    }
    growth = {"intercept": 23.0, "slope": 0.74, "recruit_length": 41.0}
    model = {"size_selectivity": curves, "growth": growth, "recruitment": {"sd": NEXT_TO_NOTHING}}
    return model, {}


PARTICULARS = {
    "surplus-production": _production,
    "delay-difference": _delay_difference,
    "age-structured": _ages,
    "size-age-structured": _sizes,
}
