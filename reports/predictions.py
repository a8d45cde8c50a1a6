"""Each series of observations beside what a fit predicts for it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.diagnostics.compositions import VARIABLES, Compositions, labels_along
from conditioning.support.arrays import Floats, Integers
from reports.lookup import draws, has

# What is observed, where the name of the variable does not say.
_NAMES = {
    "ages": "mean age",
    "conditional_ages": "mean conditional age",
    "size": "size at age",
    "numbers": "numbers at age",
}
_USUAL = {"series": "", "part": "all", "measure": "", "gear": "", "likelihood": ""}


@dataclass(frozen=True)
class Prediction:
    """Observations of one kind, series and part of the catch. Compositions give their means."""

    kind: str  # the model's observed variable
    series: str
    years: Integers
    gears: list[str]
    observed: Floats  # [observation]
    expected: Floats  # [draw, observation]
    replicated: Floats  # [draw, observation] with observation error
    part: str = "all"
    measure: str = ""  # where a kind has several, such as "length" and "weight"
    is_logged: bool = True  # whether its errors are ratios, and not differences
    labels: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row for each observation

    @property
    def source(self) -> str:
        return self.series if self.part == "all" else f"{self.series}, {self.part}"

    @property
    def quantity(self) -> str:
        name = _NAMES.get(self.kind, self.kind.replace("_", " "))
        return f"mean {self.measure}" if self.kind == "lengths" else name

    def errors(self, values: Floats) -> Floats:
        return np.log(values / self.expected) if self.is_logged else values - self.expected

    @property
    def scale(self) -> Floats:
        """The standard deviation of each observation's error."""
        return np.maximum(np.nanstd(self.errors(self.replicated), axis=0), 1e-12)

    @property
    def residuals(self) -> Floats:
        if self.kind == "numbers" and self.has_one_step_ahead:
            return self.one_step_ahead
        return np.median(self.errors(self.observed), axis=0) / self.scale

    @property
    def has_one_step_ahead(self) -> bool:
        return "one_step_ahead" in self.labels

    @property
    def one_step_ahead(self) -> Floats:
        """Residuals, or NaN if the fit has none."""
        if not self.has_one_step_ahead:
            return np.full(len(self.years), np.nan)
        return self.labels["one_step_ahead"].to_numpy(float)

    def inside(self, width: float) -> float:
        """The share of observations inside their central predictive interval."""
        lower, upper = np.nanquantile(self.replicated, [0.5 - width / 2, 0.5 + width / 2], axis=0)
        return float(np.mean((lower <= self.observed) & (self.observed <= upper)))

    def p_values(self) -> tuple[float, float]:
        """How often replicated data stray further, and in longer runs, than the real data do."""
        real, replica = (self.errors(one) / self.scale for one in (self.observed, self.replicated))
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


def _by_series(fit: xr.DataTree, name: str) -> Iterator[Prediction]:
    observed = fit["observed_data"].dataset[name]
    if not observed.dims or f"{observed.dims[0]}_year" not in observed.coords:
        return
    if name in VARIABLES:
        labels, arrays = _means(Compositions(fit, name))
    elif observed.ndim == 1 and (expected := expectation(fit, name)) is not None:
        labels, replicated = labels_along(observed), fit["posterior_predictive"].dataset[name]
        arrays = [observed.to_numpy(), draws(expected), draws(replicated)]
    else:
        return
    if name not in VARIABLES and has(fit, "one_step_ahead", name):
        labels = labels.assign(one_step_ahead=fit["one_step_ahead"][name].to_numpy())
    if "series" not in labels:
        labels = labels.rename(columns={"quantity": "series"})
    labels = labels.assign(**{key: value for key, value in _USUAL.items() if key not in labels})
    for (series, part, measure), rows in labels.groupby(["series", "part", "measure"], sort=False):
        # Runs are sought along the years, and so within each age.
        rows = rows.sort_values(
            ["sex", "age", "year"] if name == "numbers" else "year", kind="stable"
        )
        values = [array[..., rows.index] for array in arrays]
        is_logged = all((one > 0).all() for one in values) and not any(
            rows["likelihood"] == "normal"
        )
        years, gears = rows["year"].to_numpy(int), rows["gear"].tolist()
        real, middle, simulated = values
        yield Prediction(
            name, series, years, gears, real, middle, simulated, part, measure, is_logged, rows
        )


def _means(found: Compositions) -> tuple[pd.DataFrame, list[Floats]]:
    """A year's sexes, and its ages at every length, are pooled by sample size."""
    samples, keys = found.samples, ["series", "part", "measure", "year", "gear"]
    samples = samples.assign(gear=samples["method"] if found.name == "lengths" else "")
    apart = [samples["method"]] * (found.name == "ages")
    number = samples.groupby([*keys, *apart], sort=False).ngroup().to_numpy()
    member = (number[:, None] == np.arange(number.max() + 1)).astype(float)
    arrays, sizes = [], found.sizes[:, 0]
    for amounts in (found.counts, found.expected_draws, found.replicated):
        means = (found.means(amounts) * sizes) @ member / (sizes @ member)
        arrays.append(np.maximum(means.reshape(-1, len(member.T)), 1e-3))
    labels = samples[keys].groupby(number).first()
    if found.has_one_step_ahead:  # a larger sample counts for more, and the sum has an SD of 1
        weights = sizes * np.isfinite(found.means_ahead)
        total = np.nan_to_num(found.means_ahead * np.sqrt(weights)) @ member
        labels["one_step_ahead"] = total / np.sqrt(np.maximum(weights @ member, 1e-300))
    return labels, [arrays[0][0], *arrays[1:]]
