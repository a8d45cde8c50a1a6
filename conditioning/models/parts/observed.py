"""Other observations for a model that is already built. No PyMC or Numba here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from conditioning.models.parts.composition_data import Composition, bin_of
from conditioning.support.arrays import Floats, Integers

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Observed:
    """In the rows and years of the tables that the model was built on."""

    removals: Floats  # [year, fishing fleet], as `StockData.removals_by_fleet` gives them
    indices: Floats  # [row of their table]
    # By table, series and year: the lower edges and counts of a sample, or None if it is masked.
    samples: Mapping[tuple[str, str, int], tuple[Floats | Integers, Floats] | None]
    _known: dict[Any, Any] = field(default_factory=dict)

    def once(self, key: Any, work: Callable[[], Value]) -> Value:
        """For what several constants follow from."""
        if key not in self._known:
            self._known[key] = work()
        found: Value = self._known[key]
        return found

    def resampled(self, compositions: Sequence[Composition]) -> list[Composition | None]:
        """One table's, with None for those that are masked."""
        if not compositions:
            return []
        return self.once(compositions[0].table, lambda: list(map(self._sample, compositions)))

    def present(self, compositions: Sequence[Composition]) -> list[Composition]:
        return [one for one in self.resampled(compositions) if one is not None]

    def _sample(self, old: Composition) -> Composition | None:
        if (key := (old.table, old.series, old.year)) not in self.samples:
            return old
        if (sample := self.samples[key]) is None:
            return None
        counts = np.bincount(bin_of(sample[0], old.bins), sample[1], old.bins.size)
        return replace(old, proportions=counts[None] / counts.sum())
