"""The course of a quantity that follows a trend, steps and a random walk."""

import numpy as np

from conditioning.operating.change_settings import ChangeByArea
from conditioning.operating.randomness import Randomness
from conditioning.support.arrays import Floats


class Course:
    """In one area. Areas without a change of their own share their random numbers."""

    def __init__(
        self,
        settings: ChangeByArea,
        name: tuple[str, ...],
        area: str,
        randomness: Randomness,
        start: Floats | None = None,
        usual_drift_sd: Floats | float = 0.0,
    ) -> None:
        """`start` [replicate, ...] is its value before any change, which is otherwise 1."""
        change = self._change = settings.areas.get(area, settings)
        key = self._key = ("change", *name, *[area] * (area in settings.areas))
        self._randomness = randomness
        self._start = self._value = np.ones(len(randomness.replicates)) if start is None else start
        self._shape = (-1, *[1] * (self._start.ndim - 1))
        self._drift_sd = usual_drift_sd if change.drift_sd is None else change.drift_sd
        self._trend = randomness.parameter((*key, "trend"), change.trend).reshape(self._shape)

    def step(self, year: int, normal: Floats | None = None) -> Floats:
        """Its value in this year. Call it once in each. `normal` replaces the walk's numbers."""
        change, value = self._change, self._value
        first, last = change.years or (year, year)
        if first <= year <= last:
            normal = self._randomness.normal((*self._key, year)) if normal is None else normal
            value = value * (1 + self._trend) * np.exp(self._drift_sd * normal).reshape(self._shape)
        if year in change.steps:
            size = self._randomness.parameter((*self._key, "step", year), change.steps[year])
            value = value * size.reshape(self._shape)
        if change.bounds:
            value = self._start * np.clip(value / self._start, *change.bounds)
        self._value = value
        return value
