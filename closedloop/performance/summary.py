"""A small digest of the trajectories, for figures: fans, samples and final points."""

import numpy as np
import xarray as xr

from closedloop.performance.outcomes import Outcomes
from closedloop.performance.series import Series
from closedloop.performance.settings import WEIGHTED
from closedloop.performance.tables import QUANTILES
from closedloop.performance.uncertainty import mixture_quantiles
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
from conditioning.support.arrays import Floats

QUANTITIES = (
    *("spawning_biomass", "exploitable_biomass", "depletion", "dynamic_depletion", "yield"),
    *("harvest_rate", "estimated_biomass", "estimation_error"),
    *("biomass_over_msy", "harvest_over_msy", BOTH_SEXES, MEAN_F),
)
IF_MEASURED = ("effort", "dead_discards", "carried_quota")  # by some metric
SAMPLES, POINTS = 5, 200
_SKETCH = 100  # quantiles that stand for one operating model when fans are mixed


class Digest:
    """Takes all the operating models of one procedure, in order, before the next procedure."""

    def __init__(self, outcomes: Outcomes, of_past: bool = False) -> None:
        """The past is digested as one procedure, which has no controls."""
        self._outcomes, self._procedures = outcomes, [""] if of_past else list(outcomes.procedures)
        self._weights = outcomes.weightings[WEIGHTED]
        measured = {metric.quantity for metric in outcomes.metrics.values()}
        self._asked = [name for name in IF_MEASURED if name in measured and not of_past]
        self._sketches: list[Floats] = []
        self._parts: dict[str, list[Floats]] = {"fan": [], "sample": [], "final": []}

    def add(self, series: Series) -> None:
        self._years = series.years
        self._quantities = names = [*filter(series.has, QUANTITIES), *self._asked]
        values: np.ndarray = np.stack([series.yearly(name).astype("f4") for name in names], 1)
        count = min(_SKETCH, series.replicates)
        levels = np.concatenate([list(QUANTILES.values()), (np.arange(count) + 0.5) / count])
        by_area = np.array([_quantiles(area, levels) for area in values])  # to sort less at once
        fan, sketch = np.split(by_area, [len(QUANTILES)], axis=-1)
        self._sketches.append(sketch)
        self._append(
            fan=fan,
            sample=values[..., _spread(series.replicates, SAMPLES)],
            final=values[:, :, -2, _spread(series.replicates, POINTS)],
        )
        if len(self._sketches) == len(self._weights):
            self._add_ensemble()

    def dataset(self) -> xr.Dataset:
        outcomes = self._outcomes
        leading = (len(self._procedures), len(outcomes.weightings))
        common = ("operating_model", "procedure", "area", "quantity")
        trailing = {
            "fan": ("year", "quantile"),
            "sample": ("year", "replicate"),
            "final": ("point",),
        }
        arrays = {
            name: np.reshape(parts, (*leading, *parts[0].shape)).swapaxes(0, 1).astype(np.float32)
            for name, parts in self._parts.items()
        }
        return xr.Dataset(
            {name: ((*common, *trailing[name]), values) for name, values in arrays.items()},
            coords={
                "operating_model": list(outcomes.weightings),
                "procedure": self._procedures,
                "area": list(outcomes.areas),
                "quantity": self._quantities,
                "year": self._years,
                "quantile": list(QUANTILES.values()),
            },
        )

    def _append(self, **parts: Floats) -> None:
        for name, part in parts.items():
            self._parts[name].append(part)

    def _add_ensemble(self) -> None:
        used, models = self._weights > 0, len(self._weights)
        sketches, self._sketches = np.array(self._sketches)[used], []
        self._append(
            fan=mixture_quantiles(sketches, self._weights[used], list(QUANTILES.values())),
            sample=self._mix(self._parts["sample"][-models:]),
            final=self._mix(self._parts["final"][-models:]),
        )

    def _mix(self, parts: list[Floats]) -> Floats:
        """Take each operating model's replicates in proportion to its weight."""
        count = parts[0].shape[-1]
        models = np.searchsorted(np.cumsum(self._weights), (np.arange(count) + 0.5) / count)
        return np.stack([parts[model][..., at] for at, model in enumerate(models)], axis=-1)


def _spread(replicates: int, count: int) -> np.ndarray:
    return np.linspace(0, replicates - 1, min(count, replicates)).astype(int)


def _quantiles(values: Floats, levels: Floats) -> Floats:
    """Over the last axis, among the replicates that have a value."""
    ordered = np.sort(values, axis=-1)
    counts = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    positions = np.clip(levels * counts - 0.5, 0, np.maximum(counts - 1, 0))
    low = np.take_along_axis(ordered, np.floor(positions).astype(int), axis=-1)
    high = np.take_along_axis(ordered, np.ceil(positions).astype(int), axis=-1)
    with np.errstate(invalid="ignore"):
        return (low + (positions % 1) * (high - low)).astype(np.float32)
