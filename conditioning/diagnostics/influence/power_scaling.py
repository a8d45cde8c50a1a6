"""How the last year's estimates move when a prior or a source of data is raised to a power.

The method is that of Kallioinen, Paananen, Bürkner and Vehtari (2024). It needs no refit.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import rel_entr

from conditioning.data.stock_settings import MEAN_F
from conditioning.diagnostics.influence.sources import (
    SOURCE,
    is_stated_prior,
    log_likelihoods,
    observations,
)
from conditioning.sampling import versions
from conditioning.sampling.importance import reweight
from conditioning.settings.terms import POTENTIALS, recorded_terms
from conditioning.support.arrays import Floats

QUANTITIES = ("spawning_biomass", MEAN_F, "depletion", "harvest_rate", "exploitable_biomass")
POWER = 1.25  # and its inverse, for `weaker` and `stronger`
SMALL_POWER = 1.01  # for the slope that `sensitivity` is
PRIORS, DATA = "priors", "data"
COLUMNS = [*SOURCE, "quantity", "year", "sensitivity", "weaker", "stronger", "mcse"]


def influence(fit: xr.DataTree) -> pd.DataFrame:
    """A row for each source and quantity. Changes are relative, in the geometric mean."""
    posterior = fit["posterior"].to_dataset()
    last = {name: posterior[name][..., -1] for name in QUANTITIES if name in posterior}
    last = {name: one for name, one in last.items() if one.min() > 0 and np.ptp(one.values) > 0}
    records = []
    for source, term in _terms(fit) if last else ():
        scaled = reweight(term[..., None] * (np.array([1 / POWER, POWER]) - 1))
        centred = term - term.mean()
        for name, variable in last.items():
            draws = variable.to_numpy()
            logs = np.log(draws) - np.log(draws).mean()
            changes = np.expm1(np.tensordot(logs, np.exp(scaled.log_weights), 2))
            error = (POWER - 1) * _error_of_mean(logs * centred)
            year = int(variable[posterior[name].dims[-1]])
            found = (sensitivity(draws, centred), *changes, error)
            records.append(
                (*source, name, year, *found, scaled.pareto_k.max(), all(scaled.reliable))
            )
    return pd.DataFrame(records, columns=[*COLUMNS, "pareto_k", "reliable"])


def _terms(fit: xr.DataTree) -> Iterator[tuple[tuple[str, str], Floats]]:
    """Each source's log density [chain, draw]. The whole of a kind has no series."""
    if priors := stated_priors(fit):
        yield (PRIORS, ""), np.sum(list(priors.values()), axis=0)
        yield from (((PRIORS, name), term) for name, term in priors.items())
    rows, terms = observations(fit), log_likelihoods(fit)
    if len(rows):
        yield (DATA, ""), terms.sum(axis=-1)
    for source, own in rows.groupby(SOURCE, sort=False):
        yield source, terms[..., own.index].sum(axis=-1)
    for name in recorded_terms(fit).potentials:  # which may be priors or data, so in neither whole
        if np.ptp(term := fit[POTENTIALS][name].to_numpy()):
            yield (name, ""), term


def stated_priors(fit: xr.DataTree) -> dict[str, Floats]:
    """Each parameter's log prior [chain, draw], on the unbounded scale that it is sampled on.

    There a power narrows a lognormal prior about its median. On the parameter's own scale it would
    also drag the prior towards its mode, which is far below.
    """
    points, priors = fit["unconstrained"]["point"], {}
    for key, term in fit["log_prior"].data_vars.items():
        if is_stated_prior(name := str(key), term.ndim - 2):
            raw = points.sel(parameter=name).to_numpy()
            jacobian = _log_slope(raw, fit["posterior"][name].to_numpy())
            priors[name.removesuffix("_unit")] = term.to_numpy() + jacobian
    return priors


def _log_slope(raw: Floats, values: Floats) -> Floats:
    """The draws trace out the transform closely enough to give its slope, with no model."""
    distinct, first = np.unique(values, return_index=True)
    if distinct.size < 3:
        return np.zeros(raw.shape)
    knots = raw.ravel()[first]
    order = np.argsort(middles := (knots[1:] + knots[:-1]) / 2)
    slopes = np.log(np.abs(np.diff(distinct) / np.diff(knots)))
    return np.interp(raw, middles[order], slopes[order])


def sensitivity(draws: Floats, term: Floats) -> float:
    """The cumulative Jensen-Shannon distance that the draws move, per doubling of the power."""
    order = np.argsort(draws, axis=None)
    values, term = draws.ravel()[order], term.ravel()[order]
    distances = []
    for power in (1 / SMALL_POWER, SMALL_POWER):
        weights = np.exp((power - 1) * (term - term.max()))
        distances.append(max(_distance(values, weights), _distance(-values[::-1], weights[::-1])))
    return float(np.mean(distances) / np.log2(SMALL_POWER))


def _distance(ascending: Floats, weights: Floats) -> float:
    before = np.arange(1, ascending.size) / ascending.size
    after = np.cumsum(weights)[:-1] / weights.sum()
    middle, widths = (before + after) / 2, np.diff(ascending)
    divergence = widths @ (rel_entr(before, middle) + rel_entr(after, middle)) / np.log(2)
    return float(np.sqrt(max(divergence, 0) / (widths @ (before + after))))


def _error_of_mean(values: Floats) -> float:
    if not np.ptp(values):
        return 0.0
    return float(values.std() / np.sqrt(versions.effective_size(values[..., None], "mean")[0]))
