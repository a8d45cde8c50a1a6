"""Tests of the one-step-ahead residuals of each bin in a fit's compositions."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc, fdtrc

from conditioning.diagnostics.compositions import Compositions, compositions_in
from conditioning.diagnostics.influence.residuals import LEVEL
from conditioning.diagnostics.influence.sources import SOURCE

COLUMNS = [*SOURCE, "residuals", "root_mean_square", "spread_p_value", "bins_p_value", "verdict"]
FEWEST = 10  # residuals


def composition_tests(fit: xr.DataTree) -> pd.DataFrame:
    """A row for each series that has such residuals.

    A wrong sample size makes them too large or too small, which their sum of squares shows. A
    wrong selectivity or growth gives some bins one sign year after year, which an analysis of
    variance shows whatever their size.
    """
    records = []
    for found in compositions_in(fit):
        for series, cells in _cells(found).groupby("series", sort=False):
            count, squares = len(cells), float((cells["residual"] ** 2).sum())
            above = chdtrc(count, squares)
            spread, bins = 2 * min(above, 1 - above), _bins_p_value(cells)
            faults = [("too scattered" if above < 0.5 else "too close")] * int(spread < LEVEL)
            verdict = ", ".join(faults + ["pattern by bin"] * int(bins < LEVEL)) or "passed"
            if count < FEWEST:
                spread, bins, verdict = np.nan, np.nan, "too short"
            size = np.sqrt(squares / count)
            records.append((found.name, series, count, size, spread, bins, verdict))
    return pd.DataFrame(records, columns=COLUMNS)


def _cells(found: Compositions) -> pd.DataFrame:
    """A row for each residual. `bin` is alike for those that differ only in their year."""
    rows, columns = np.nonzero(np.isfinite(found.one_step_ahead))
    labels = found.samples.reindex(columns=["part", "sexes", "lower_length"])
    kinds = labels.groupby(list(labels), dropna=False).ngroup().to_numpy()
    cells = {
        "series": found.samples["series"].to_numpy()[rows],
        "bin": kinds[rows] * found.counts.shape[1] + columns,
        "residual": found.one_step_ahead[rows, columns],
    }
    return pd.DataFrame(cells)


def _bins_p_value(cells: pd.DataFrame) -> float:
    """Of the F test that every bin's mean is 0."""
    means, bins = cells.groupby("bin")["residual"].transform("mean"), cells["bin"].nunique()
    if not (left := len(cells) - bins):
        return np.nan
    within = ((cells["residual"] - means) ** 2).sum() / left
    return float(fdtrc(bins, left, (means**2).sum() / bins / within))
