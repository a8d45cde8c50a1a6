"""The simulated future of one quantity, ready to draw in a figure or in the page."""

from dataclasses import dataclass

import numpy as np

from conditioning.support.arrays import Floats, Integers
from reports import evaluation, lookup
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

    @property
    def limits(self) -> tuple[float, float]:
        """An axis that holds zero and every procedure, so that their panels can be compared."""
        values = np.concatenate([self.fan, self.lines, self.dots], axis=1)
        values = values[np.isfinite(values)]
        low, high = values.min(initial=0.0), values.max(initial=0.0)
        return 1.04 * float(low), 1.04 * float(high) if high > low else 1.0


def future(
    results: Results, quantity: str, operating_model: str, area: str, unit: str | None
) -> Future:
    saved = evaluation.summary(results)
    quantities, years = saved["quantity"].to_numpy().tolist(), saved["year"].to_numpy()
    quantity = lookup.choose("quantity", quantity, [*quantities, BESIDE_TRUTH])
    here = saved.sel(operating_model=operating_model, area=area)

    def read(variable: str, name: str, count: int) -> Floats:
        values = here[variable].to_numpy()[:, quantities.index(name)].swapaxes(1, 2)
        # An ensemble's samples are in the order of its operating models.
        return values[:, np.unique(np.linspace(0, values.shape[1] - 1, count).round().astype(int))]

    nothing = np.empty((saved.sizes["procedure"], 0, len(years)))
    if quantity == BESIDE_TRUTH:
        shown = measure(results, "exploitable_biomass", unit)
        parts = [
            nothing,
            *(read("sample", f"{kind}_biomass", 1) for kind in ("exploitable", "estimated")),
        ]
    else:
        shown = measure(results, quantity, unit)
        parts = [read("fan", quantity, 5), read("sample", quantity, SAMPLES), nothing]
    if quantity == ERROR:  # which has no bound as a stock collapses
        parts = [np.minimum(part, LARGEST_ERROR) for part in parts]
    return Future(shown, years, *(part * shown.factor for part in parts))


def estimators(results: Results) -> list[str]:
    """The procedures that estimate biomass, apart from those that know it."""
    samples = evaluation.summary(results)["sample"].sel(quantity="estimated_biomass")
    return [
        name
        for name in evaluation.procedures(results)
        if np.isfinite(samples.sel(procedure=name)).any()
        and evaluation.reference_kind(results, name) != "perfect information"
    ]
