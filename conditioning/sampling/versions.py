"""ArviZ's statistics behind one face, since versions 0.23 and 1 differ."""

import warnings
from typing import Any

import xarray as xr

from conditioning.support.arrays import Floats


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 on import
        import arviz
    return arviz


def _as_dataset(draws: Floats) -> xr.Dataset:
    return xr.Dataset({"x": (("chain", "draw", "quantity"), draws)})


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat of each quantity in draws [chain, draw, quantity].

    Fits use `mixing`, which a test ties to this.
    """
    return _arviz().rhat(_as_dataset(draws))["x"].to_numpy()


def effective_size(draws: Floats, method: str) -> Floats:
    """The "bulk", "tail" or "mean" effective sample size of each quantity."""
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    return _arviz().ess(_as_dataset(draws), method=method, **options)["x"].to_numpy()


def energy_fraction(energy: Floats) -> Floats:
    """The Bayesian fraction of missing information of each chain, from energy [chain, draw]."""
    return _arviz().bfmi(energy)


def pareto_smoothed(log_ratios: Floats, efficiency: float) -> tuple[Floats, float]:
    """Smoothed log importance weights [draw], up to a constant, and their Pareto k."""
    if _arviz().__version__.startswith("0."):
        weights, shape = _arviz().psislw(log_ratios.copy(), reff=efficiency)
    else:
        from arviz_stats.base import array_stats

        weights, shape = array_stats.psislw(-log_ratios, r_eff=efficiency)  # takes a likelihood
    return weights, float(shape)
