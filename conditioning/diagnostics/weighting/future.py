"""Leave-future-out scores: each year's observations, predicted from the years before it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from conditioning.diagnostics.influence.sources import log_likelihoods, observations
from conditioning.engine.altered import AlteredDensity
from conditioning.engine.density import Density, flatten
from conditioning.sampling.importance import reweight
from conditioning.sampling.lean import LeanFit, lean_fit
from conditioning.support.arrays import Booleans, Floats


def future_scores(
    model: pm.Model, fit: xr.DataTree, years: Sequence[int], draws: int, seed: int
) -> pd.DataFrame:
    """The `observations` of those years, with `log_score`. Removals are taken as known throughout.

    Going back a year at a time, the draws are reweighted until Pareto k says that they no longer
    serve, and only then is the model refitted (Bürkner, Gabry and Vehtari, 2020).
    """
    rows = observations(fit)
    forecast = (rows["table"] != "removals").to_numpy()
    sample, seen, parts = LeanFit(log_likelihoods(fit), True), np.ones(len(rows), bool), []
    for year in sorted(years, reverse=True):
        kept = ~(forecast & (rows["year"] >= year).to_numpy())
        earlier = reweight(-sample.values[..., seen & ~kept].sum(axis=-1, keepdims=True))
        if not earlier.reliable.all():
            sample, seen = _refit(model, rows, kept, draws, seed + year), kept
            earlier = reweight(np.zeros_like(sample.values[..., :1]))
        scored = forecast & (rows["year"] == year).to_numpy()
        scores = earlier.log_mean(sample.values[..., scored])
        parts.append(rows[scored].assign(log_score=scores, reliable=sample.converged))
    return pd.concat(parts).sort_index()


def _refit(model: pm.Model, rows: pd.DataFrame, kept: Booleans, draws: int, seed: int) -> LeanFit:
    """Draws of every observation's log density, given those that are kept."""
    names = rows["variable"].unique()
    masks = {name: kept[rows["variable"] == name] for name in names}
    measure = partial(_pointwise, Density(model), [model[name] for name in names])
    return lean_fit(AlteredDensity(model, kept=masks), measure, draws, seed)


def _pointwise(density: Density, variables: list[pm.Distribution], points: Floats) -> Floats:
    return flatten(list(density.pointwise(variables, points).values()))
