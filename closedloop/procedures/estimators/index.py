"""A moving average of indices, scaled to biomass by their recent ratio to the assessment."""

from dataclasses import replace

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.procedures.estimators.estimate import (
    Estimate,
    assessed_biomass,
    chosen_indices,
    from_biomass,
)
from closedloop.procedures.estimators.settings import IndexSettings
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled


class IndexEstimator:
    def __init__(self, settings: IndexSettings, context: Context) -> None:
        self._settings, self._context = settings, context
        self._series = settings.chosen_series(context.data)
        self._catchability: Floats | None = None

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        indices = chosen_indices(observations, self._series)
        if self._catchability is None:
            self._catchability = self._calibrate(indices, observations.years)
        biomass, count = _moving_average(indices, self._catchability, self._settings.years)
        estimate = from_biomass(self._context, biomass, self._settings.sd / np.sqrt(count))
        return replace(
            estimate,
            index=biomass * self._catchability[..., 0],
            reason="there was no index to average",
        )

    def _calibrate(self, indices: Floats, years: np.ndarray) -> Floats:
        """[replicate, area, series] geometric mean of index over biomass in its latest years."""
        ratio = np.log(indices / assessed_biomass(self._context, years)[:, None])
        seen = np.isfinite(ratio) & (years < self._context.first_year)
        later = np.cumsum(seen[..., ::-1], axis=-1)[..., ::-1]
        used = seen & (later <= self._settings.calibration_years)
        return np.exp(np.where(used, ratio, 0.0).sum(axis=-1) / used.sum(axis=-1))


@compiled
def _moving_average(indices: Floats, catchability: Floats, span: int) -> tuple[Floats, Floats]:
    """The mean and count of observations in the `span` years that end with the latest."""
    replicates, areas, series_count, years = indices.shape
    mean, counts = np.empty((replicates, areas)), np.empty((replicates, areas))
    for replicate in range(replicates):
        for area in range(areas):
            total, count, year, first = 0.0, 0.0, years - 1, 0
            while year >= first:
                for series in range(series_count):
                    value = indices[replicate, area, series, year]
                    value /= catchability[replicate, area, series]
                    if not np.isnan(value):
                        if count == 0:
                            first = max(year - span + 1, 0)
                        total += value
                        count += 1
                year -= 1
            mean[replicate, area], counts[replicate, area] = total / count, count
    return mean, counts
