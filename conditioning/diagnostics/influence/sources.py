"""A fit's observations and priors, under the names that a study gives them."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.stock_data import TABLES
from conditioning.support.arrays import Floats
from conditioning.support.storage import fingerprint

# The study's table behind each observed variable. Any other goes by its own name.
_TABLE_OF = {table.observed_as: name for name, table in TABLES.items() if table.observed_as}
SOURCE = ["table", "series"]


def is_stated_prior(name: str, dimensions: int) -> bool:
    """Whether a free variable is a parameter whose prior a study can set.

    Arrays are yearly deviations, in coordinates chosen for the sampler, and are part of the model's
    process. An index's level stands in for a scale-free prior on catchability.
    """
    return dimensions == 0 and not name.startswith("index_level_")


def observations(fit: xr.DataTree) -> pd.DataFrame:
    """A row for each column of `log_likelihoods`.

    Two fits have the same `identity` where their densities are of the very same observation.
    """
    parts = [_described(fit, name) for name in _variables(fit)]
    columns = ["variable", *SOURCE, "year", "identity"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def log_likelihoods(fit: xr.DataTree) -> Floats:
    """[chain, draw, observation]"""
    leading = fit["sample_stats"]["diverging"].shape
    parts = [fit["log_likelihood"][name].to_numpy() for name in _variables(fit)]
    flat = [part.reshape(*leading, -1) for part in parts]
    return np.concatenate([np.zeros((*leading, 0)), *flat], axis=-1)


def _variables(fit: xr.DataTree) -> list[str]:
    return list(map(str, fit["log_likelihood"].data_vars)) if "log_likelihood" in fit else []


def _described(fit: xr.DataTree, name: str) -> pd.DataFrame:
    observed = fit["observed_data"][name]
    count = fit["log_likelihood"][name].to_numpy()[0, 0].size
    prefix = f"{observed.dims[0]}_" if observed.dims else "?"
    labels = {
        str(key).removeprefix(prefix): coordinate.to_numpy().tolist()
        for key, coordinate in sorted(observed.coords.items())
        if str(key).startswith(prefix) and coordinate.size == count
    }
    series = next((labels[key] for key in ("series", "quantity", "fleet") if key in labels), "")
    rows = pd.DataFrame({"variable": [name] * count, "table": _TABLE_OF.get(name, name)})
    rows = rows.assign(series=series, year=labels.get("year", np.nan))
    if "likelihood" in labels:
        labels["likelihood"] = _measures(fit, labels["series"], labels["likelihood"])
    values = observed.to_numpy().reshape(count, -1)
    rows["identity"] = [
        fingerprint(name, [label[at] for label in labels.values()], _figures(values[at]))
        for at in range(count)
    ]
    # A repeated observation is matched with its own repeat in the other fit.
    return rows.assign(identity=rows["identity"] + rows.groupby("identity").cumcount().astype(str))


def _measures(fit: xr.DataTree, series: list[str], likelihoods: list[str]) -> list[str]:
    """A density of proportions cannot be set against a chance of counts, nor of altered counts."""
    fleets = json.loads(fit.attrs.get("settings", "{}")).get("fleets", {})
    added = [fleets.get(name, {}).get("ages", {}).get("added_proportion", 0.0) for name in series]
    return [
        f"{likelihood == 'logistic-normal'} {proportion:g}"
        for likelihood, proportion in zip(likelihoods, added, strict=True)
    ]


def _figures(values: Floats) -> list[str]:
    return [f"{value:.9g}" for value in values[values != 0]]
