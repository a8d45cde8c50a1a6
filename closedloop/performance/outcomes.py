"""Every metric in every replicate, gathered one operating model and procedure at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from closedloop.performance.catalogue import Measure
from closedloop.performance.metrics import replicate_values
from closedloop.performance.own import OwnMetric, own_metric_failed, own_values
from closedloop.performance.series import Series
from closedloop.performance.settings import WEIGHTED, MetricSettings
from closedloop.performance.uncertainty import Design, Estimate
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError, Problem


@dataclass(frozen=True)
class Hypothesis:
    """An operating model's place in the ensemble."""

    name: str
    model: str | None  # the assessment whose draws it starts from; None for a stated stock
    weight: float = 1.0
    reference: bool = True  # a robustness trial is reported but has no weight in the ensemble
    share: float | None = None  # its weight within its assessment, if that is not in `weight`


def weightings(hypotheses: Sequence[Hypothesis]) -> dict[str, Floats]:
    """The weights that give each operating model on its own, and then the ensemble."""
    weights = np.array([one.weight * one.reference for one in hypotheses], dtype=float)
    if not weights.sum() > 0:
        message = "No operating model in the reference set has any weight."
        raise InputError(Problem("", "operating_models", message, "Give one a positive weight."))
    alone = dict(zip((one.name for one in hypotheses), np.eye(len(hypotheses)), strict=True))
    return {**alone, WEIGHTED: weights / weights.sum()}


class Outcomes:
    """Values are [operating model, procedure, area, replicate]; estimates are [procedure, area]."""

    def __init__(
        self,
        hypotheses: Sequence[Hypothesis],
        procedures: Sequence[str],
        metrics: Mapping[str, MetricSettings],
        functions: Mapping[str, OwnMetric],
    ) -> None:
        self.hypotheses, self.procedures = tuple(hypotheses), tuple(procedures)
        self.metrics, self._functions = metrics, functions
        self.weightings = weightings(hypotheses)
        self.areas: tuple[str, ...] = ()
        self.values: dict[Measure, Any] = {}
        self._draws: dict[int, Integers] = {}

    def add(
        self, model: int, procedure: int, trajectories: xr.Dataset, measures: Sequence[Measure]
    ) -> Series:
        series = Series(trajectories)
        if self.areas and series.areas != self.areas:
            message = f"{self.hypotheses[model].name!r} has other areas than the first."
            remedy = "Evaluate operating models with different areas in separate studies."
            raise InputError(Problem("", "operating_models", message, remedy))
        self.areas = series.areas
        draws = trajectories["draw"].transpose("replicate", ...).values
        self._draws[model] = draws.reshape(series.replicates, -1).astype(np.int64)
        for measure in measures:
            values = self._measured(series, measure)
            if measure not in self.values:
                shape = (len(self.hypotheses), len(self.procedures), *values.shape)
                self.values[measure] = np.empty(shape, values.dtype)
            self.values[measure][model, procedure] = values
        return series

    @cached_property
    def design(self) -> Design:
        draws = [self._draws[model] for model in range(len(self.hypotheses))]
        return Design.of([one.model or "" for one in self.hypotheses], draws)

    def estimate(
        self, measure: Measure, weights: Floats, chosen: Sequence[int] | None = None
    ) -> Estimate:
        """With `chosen`, of the one procedure that it names for each operating model."""
        metric, values = self.metrics[measure.metric], self.values[measure]
        if chosen is not None:
            values = values[np.arange(len(values)), list(chosen)][:, None]
        if metric.risk == "worst-year":
            return self.design.worst_year(values, weights)
        if metric.over_replicates == "mean":
            return self.design.mean(values, weights)
        level = 0.5 if metric.over_replicates == "median" else metric.over_replicates
        return self.design.quantile(values, weights, level)

    def _measured(self, series: Series, measure: Measure) -> Any:
        metric = self.metrics[measure.metric]
        if metric.function is not None:
            try:
                return own_values(self._functions[measure.metric], series, measure.window)
            except (Exception, SystemExit) as error:
                raise own_metric_failed(measure.metric, metric, error) from error
        values = replicate_values(series, metric, measure.window)
        if metric.risk == "worst-year":  # a byte for each year, with -1 for no value
            return np.nan_to_num(values, nan=-1).astype(np.int8)
        return np.where(np.isfinite(values), values, np.nan)
