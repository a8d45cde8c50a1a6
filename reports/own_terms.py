"""A user's own observations beside what a fit predicts for them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.diagnostics.compositions import labels_along
from conditioning.settings.terms import recorded_terms
from reports.lookup import draws

TABLE = "own_term_fits"


def own_term_fits(fit: xr.DataTree) -> Iterator[pd.DataFrame]:
    """A row for each number observed. A distribution that cannot be drawn from predicts NaN."""
    for name in recorded_terms(fit).observed:
        variable = fit["observed_data"].dataset[name]
        observed, years = variable.to_numpy().ravel(), np.full(variable.size, np.nan)
        if variable.ndim and "year" in (labels := labels_along(variable)):
            years = labels["year"].to_numpy(float).repeat(observed.size // len(labels))
        elif variable.ndim and variable.dims[0] in ("year", "fishing_year"):
            years = variable[variable.dims[0]].to_numpy().repeat(observed.size // len(variable))
        replicated = draws(fit["posterior_predictive"].dataset[name]).reshape(-1, observed.size)
        replicated = replicated[np.isfinite(replicated).all(axis=1)]
        summary = np.full((4, observed.size), np.nan)
        if len(replicated):
            summary[:3] = np.quantile(replicated, [0.5, 0.025, 0.975], axis=0)
            summary[3] = np.mean((replicated < observed) + (replicated == observed) / 2, axis=0)
        rows = {"term": name, "observation": np.arange(observed.size) + 1, "year": years}
        columns = dict(zip(("median", "lower", "upper", "share_below"), summary, strict=True))
        yield pd.DataFrame(rows | {"observed": observed} | columns)
