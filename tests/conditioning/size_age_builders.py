"""A small size- and age-structured stock, and fits of it that need no sampling."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.models.size_age_structured.settings import ModelSettings
from conditioning.sampling.groups import labelled
from conditioning.support.settings import merge
from tests.conditioning.biomass_builders import scattered, stock_data

YEARS, AGES = np.arange(2000, 2006), np.arange(3, 9)
LENGTHS = 100 - 55 * 0.85 ** (AGES - 3)
SETTINGS = {
    "natural_mortality": 0.2,
    "weight_at_length": {"coefficient": 1e-5, "exponent": 3.1},
    "reference_fleet": "fishery",
    "size_selectivity": {"fishery": {"size_limit": 50}, "bycatch": {"size_class": [30, 60]}},
    "fleets": {"survey": {"catchability": {"gears": {"J": 0.5}}, "timing": 0.7}},
}
DENSITY_DEPENDENT = {"growth": {"kind": "density-dependent", "strength": 0.4}}
BY_AGE = {"survey_selectivity": "age"}


def tables(landings=(80, 60, 0, 20, 70, 50), scale=1.0, unit="t", **replaced):
    """A table that is given as None is left out. The survey has two gears in 2002."""
    grid = pd.MultiIndex.from_product(
        [["fishery", "survey"], YEARS[[0, 1, 4]], AGES], names=["series", "year", "age"]
    ).to_frame(index=False)
    lengths = np.maximum(LENGTHS[grid["age"] - AGES[0]], 53 * (grid["series"] == "fishery"))
    columns = {
        "removals": {
            "fleet": np.repeat(["fishery", "bycatch"], YEARS.size),
            "year": np.tile(YEARS, 2),
            "value": scale * np.append(landings, np.array(landings) / 10),
        },
        "indices": {
            "series": ["fishery"] * 2 + ["survey"] * 5,
            "gear": ["", "", "J", "J", "C", "C", "C"],
            "year": [2000, 2004, 2000, 2002, 2002, 2003, 2005],
            "value": [3.0, 2.5, 5.0, 4.0, 9.0, 8.0, 7.0],
            "cv": 0.1,
        },
        "ages": grid.assign(method="", value=np.resize([2.0, 9, 20, 15, 8, 12], len(grid))),
        "sizes": grid.assign(length=lengths, cv=0.1, sample_size=30.0),
        "biology": {"age": AGES, "maturity": [0, 0.2, 0.6, 1, 1, 1]},
    } | replaced
    return stock_data(unit, **{name: table for name, table in columns.items() if table is not None})


def settings(*overlays, **keys):
    merged = SETTINGS
    for overlay in (*overlays, keys):
        merged = merge(merged, overlay)
    return ModelSettings.model_validate(merged)


@cache
def made_up_fit(variant):
    """Four draws scattered about the priors' medians, with their tables and settings."""
    steady = {"size_selectivity": {"fishery": {"drift_sd": 0}}}
    overlays = {"length": [], "age": [BY_AGE, DENSITY_DEPENDENT]}[variant]
    data, chosen = tables(), settings(steady, *overlays)
    density = Density(model := build_model(data, chosen))
    names = [variable.name for variable in [*model.free_RVs, *model.deterministics]]
    values = density.evaluate(names, scattered(density, 4, 0.2))
    posterior = labelled(model, values, {"chain": np.arange(1), "draw": np.arange(4)})
    return xr.DataTree.from_dict({"posterior": posterior}), data, chosen
