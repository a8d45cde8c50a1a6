"""Each series of observations beside what a fit predicts for it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from conditioning.support.arrays import Floats, Integers
from reports.lookup import draws, has


@dataclass(frozen=True)
class Prediction:
    """Positive observations of one kind and series. Age compositions give their mean ages."""

    kind: str  # the model's observed variable
    series: str
    years: Integers
    gears: list[str]
    observed: Floats  # [observation]
    expected: Floats  # [draw, observation]
    replicated: Floats  # [draw, observation] with observation error

    @property
    def scale(self) -> Floats:
        """The standard deviation of each observation's error, on the log scale."""
        return np.maximum(np.nanstd(np.log(self.replicated / self.expected), axis=0), 1e-12)

    @property
    def residuals(self) -> Floats:
        return np.median(np.log(self.observed / self.expected), axis=0) / self.scale

    def inside(self, width: float) -> float:
        """The share of observations inside their central predictive interval."""
        lower, upper = np.nanquantile(self.replicated, [0.5 - width / 2, 0.5 + width / 2], axis=0)
        return float(np.mean((lower <= self.observed) & (self.observed <= upper)))

    def p_values(self) -> tuple[float, float]:
        """How often replicated data stray further, and in longer runs, than the real data do."""
        real, replica = (
            np.log(values / self.expected) / self.scale
            for values in (self.observed, self.replicated)
        )
        spread = np.mean((replica**2).sum(axis=1) >= (real**2).sum(axis=1))
        if len(self.years) < 5:
            return float(spread), np.nan
        return float(spread), float(np.mean(_persistence(replica) >= _persistence(real)))


def _persistence(errors: Floats) -> Floats:
    return (errors[:, 1:] * errors[:, :-1]).sum(axis=1) / (errors**2).sum(axis=1)


def predictions(fit: xr.DataTree, kind: str | None = None) -> list[Prediction]:
    if "posterior_predictive" not in fit.children:
        return []
    names = [str(name) for name in fit["posterior_predictive"].data_vars if kind in (None, name)]
    return [prediction for name in names for prediction in _by_series(fit, name)]


def expectation(fit: xr.DataTree, name: str) -> xr.DataArray | None:
    """An observed variable's expected value, in the draws that have predictions."""
    for group in ("detail", "posterior"):
        if has(fit, group, f"{name}_expected"):
            variable = fit[group].to_dataset()[f"{name}_expected"]
            return variable.sel(draw=fit["posterior_predictive"]["draw"].to_numpy())
    return None


def _by_series(fit: xr.DataTree, name: str) -> list[Prediction]:
    observed, expected = fit["observed_data"].to_dataset()[name], expectation(fit, name)
    if expected is None or not observed.dims or f"{observed.dims[0]}_year" not in observed.coords:
        return []
    replicated = fit["posterior_predictive"].to_dataset()[name]
    arrays = [observed.to_numpy(), draws(expected), draws(replicated)]
    if "age_bin_age" in observed.coords:
        ages = observed["age_bin_age"].to_numpy()
        arrays = [np.maximum(counts @ ages / counts.sum(axis=-1), 1e-3) for counts in arrays]
    if arrays[0].ndim != 1 or not all((values > 0).all() for values in arrays):
        return []

    def label(*names: str) -> np.ndarray:
        known = [key for name in names if (key := f"{observed.dims[0]}_{name}") in observed.coords]
        return observed[known[0]].to_numpy() if known else np.full(len(arrays[0]), "")

    series, years, gears = label("series", "quantity"), label("year").astype(int), label("gear")
    found = []
    for one in dict.fromkeys(series.tolist()):
        at = np.flatnonzero(series == one)
        at = at[np.argsort(years[at], kind="stable")]
        values = (array[..., at] for array in arrays)
        found.append(Prediction(name, one, years[at], gears[at].tolist(), *values))
    return found
