"""The simulated future of one quantity, ready to draw in a figure or in the page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from conditioning.support.arrays import Floats, Integers
from reports import evaluation, lookup
from reports.reference_lines import Line, reference_lines, within_reach
from reports.results import Results
from reports.units import Measure, measure

SAMPLES = 3
BESIDE_TRUTH = "estimate_beside_truth"  # one replicate's exploitable biomass, and its estimates
ERROR = "estimation_error"
LARGEST_ERROR = 2.0  # that is drawn


@dataclass(frozen=True)
class Future:
    """Arrays are [procedure, series, year], and may have no series."""

    measure: Measure
    years: Integers
    fan: Floats  # the 5, 25, 50, 75 and 95% quantiles
    lines: Floats  # sample replicates
    dots: Floats  # estimates
    past: "Future | None" = None  # as one procedure, to the first projected year
    references: Sequence[Line] = ()

    @property
    def values(self) -> Floats:
        return np.concatenate([self.fan, self.lines, self.dots], axis=1)

    @property
    def first_year(self) -> int:
        return int((self.past or self).years[0])

    @property
    def limits(self) -> tuple[float, float]:
        """An axis that holds zero and every procedure, so that their panels can be compared."""
        values = np.append(self.values, [level for _, level in self.references])
        values = np.append(values, self.past.values if self.past else [])
        values = values[np.isfinite(values)]
        low, high = values.min(initial=0.0), values.max(initial=0.0)
        return 1.04 * float(low), 1.04 * float(high) if high > low else 1.0


def future(
    results: Results, quantity: str, operating_model: str, area: str, unit: str | None
) -> Future:
    """Results that were saved without the past or the reference points go without them."""
    saved = evaluation.summary(results)
    quantity = lookup.choose("quantity", quantity, [*saved["quantity"].to_numpy(), BESIDE_TRUTH])
    here = saved.sel(operating_model=operating_model, area=area)
    true = "exploitable_biomass" if quantity == BESIDE_TRUTH else quantity
    shown, medians = measure(results, true, unit), {}
    found = _series(here["fan"], here["sample"], quantity, shown)
    if "past_fan" in here:
        fan, sample = (here[f"past_{name}"].expand_dims("procedure") for name in ("fan", "sample"))
        known = fan.sel(quantity=true).notnull().any(["procedure", "quantile"]).to_numpy()
        if known.any():
            since = {"past_year": slice(known.argmax(), None)}
            found = replace(found, past=_series(fan[since], sample[since], quantity, shown))
        medians = here["reference"].sel(quantity=true).to_series().dropna().to_dict()
    lines = reference_lines(results, true, operating_model, area, medians)
    return replace(found, references=within_reach(lines, found.limits[1], shown.factor))


def _series(fan: xr.DataArray, sample: xr.DataArray, quantity: str, shown: Measure) -> Future:
    """From arrays of [procedure, quantity, year, series]."""
    quantities, years = fan["quantity"].to_numpy().tolist(), fan[fan.dims[2]].to_numpy()

    def read(array: xr.DataArray, name: str, count: int) -> Floats:
        values = array.to_numpy()[:, quantities.index(name)].swapaxes(1, 2)
        # An ensemble's samples are in the order of its operating models.
        return values[:, np.unique(np.linspace(0, values.shape[1] - 1, count).round().astype(int))]

    nothing = np.empty((len(fan), 0, len(years)))
    if quantity == BESIDE_TRUTH:
        parts = [nothing, *(read(sample, f"{x}_biomass", 1) for x in ("exploitable", "estimated"))]
    else:
        parts = [read(fan, quantity, 5), read(sample, quantity, SAMPLES), nothing]
    if quantity == ERROR:  # which has no bound as a stock collapses
        parts = [np.minimum(part, LARGEST_ERROR) for part in parts]
    fan_values, lines, dots = (part * shown.factor for part in parts)
    return Future(shown, years, fan_values, lines, dots)


def estimators(results: Results) -> list[str]:
    """The procedures that estimate biomass, apart from those that know it."""
    samples = evaluation.summary(results)["sample"].sel(quantity="estimated_biomass")
    return [
        name
        for name in evaluation.procedures(results)
        if np.isfinite(samples.sel(procedure=name)).any()
        and evaluation.reference_kind(results, name) != "perfect information"
    ]
