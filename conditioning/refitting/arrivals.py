"""What has been observed of one area since a model's real tables end. No PyMC or Numba here."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from conditioning.support.arrays import Booleans, Floats, Integers

Series = tuple[str, str]  # a table and a name
SAMPLED = ("ages", "lengths")
CONTINUED = ("indices", *SAMPLED, "numbers_at_age", "mean_weights")


@dataclass(frozen=True)
class Design:
    """How a series' samples or numbers at age are collected."""

    edges: Floats | Integers  # the lower edge of each class
    sample_size: float | None = None  # None is as lately, and so is the next
    method: str | None = None
    fleet: int | None = None  # whose catch it samples, among the fishing fleets


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """Arrays have a first axis of `years`."""

    years: Integers  # whose removals are not those of the real table; they end with `last_year`
    last_year: int  # the last to be modelled
    removals: Floats  # [fishing fleet] in each one's unit
    is_assumed: Booleans  # they are not yet reported
    values: Mapping[Series, Floats] = field(default_factory=dict)  # NaN where there is none
    designs: Mapping[Series, Design] = field(default_factory=dict)
    known_to: Mapping[Series, int] = field(default_factory=dict)  # where a lag hides later years
    weight_ratios: Floats | None = None  # [sex, age] over the first projected year's, or NaN
    weighed_ages: Integers | None = None

    def is_seen(self, series: Series) -> Booleans:
        values = self.values[series]
        return np.isfinite(values).any(axis=tuple(range(1, values.ndim)))

    @property
    def can_be_fed(self) -> bool:
        """Whether it has only what a recorded model takes in: removals, indices and samples."""
        others = [one for one in self.values if one[0] not in ("indices", *SAMPLED)]
        return self.weight_ratios is None and not any(self.is_seen(one).any() for one in others)

    def _is_due(self, series: Series) -> Booleans:
        """The years between a series' samples, and those in which only a closure stopped them."""
        is_seen, fleet = self.is_seen(series), self.designs[series].fleet
        is_due = np.cumsum(is_seen) * np.cumsum(is_seen[::-1])[::-1] > 0
        if fleet is None or not is_seen.any():
            return is_due
        is_known = self.years <= self.known_to.get(series, self.last_year)
        return is_due | (is_known & (self.removals[:, fleet] == 0))

    def stand_in(self) -> "Arrivals":
        """Of the same shape, with none of its numbers, and with a sample wherever one was due."""
        values = {}
        for series, own in self.values.items():
            if series[0] in SAMPLED:
                counts = np.ones(own.shape[1])
                counts[[0, -1]] = 10 * counts.size  # so that no tail is pooled
                values[series] = np.where(self._is_due(series)[:, None], counts, np.nan)
            else:
                values[series] = np.where(np.isfinite(own), 1.0, np.nan)
        fished = np.broadcast_to(self.removals.any(axis=0), self.removals.shape)
        return replace(self, removals=fished.astype(float), values=values)

    @property
    def traits(self) -> Hashable:
        """What a model might treat differently from its stand-in, whatever the year."""
        gaps = []
        for series in (one for one in self.values if self.is_seen(one).any()):
            is_seen = self.is_seen(series)
            is_masked = ~is_seen[self._is_due(series) if series[0] in SAMPLED else is_seen]
            gaps.append((series, is_masked.any(), is_masked[-1]))
        is_closed = (self.removals == 0) & self.removals.any(axis=0)
        closures = is_closed[:-1].any(axis=0).tobytes(), is_closed[-1:].tobytes()
        return *gaps, *closures, self.removals.any(axis=0).tobytes(), self.is_assumed[-2:-1].any()

    @property
    def content(self) -> Hashable:
        """Equal, among one year's replicates, for the same data."""
        arrays: list[Any] = [self.removals, *self.values.values(), self.weight_ratios]
        return tuple(one.tobytes() for one in arrays if one is not None)
