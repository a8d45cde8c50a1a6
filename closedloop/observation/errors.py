"""Errors of observation that persist from year to year."""

from collections.abc import Callable

import numpy as np

from conditioning.models.stocks.stocks import LastErrors
from conditioning.operating.randomness import persist
from conditioning.support.arrays import Floats


class YearlyErrors:
    """An AR(1) series [replicate, cell]. It runs through every year, whether or not it is seen."""

    def __init__(self, autocorrelation: float | None, last: LastErrors | None) -> None:
        """Without the `last` real errors, it starts from its stationary distribution."""
        self._kept, self._last = autocorrelation or 0.0, last

    def in_year(self, year: int, fresh: Callable[[int], Floats]) -> Floats:
        """`fresh` gives the errors that any year would have if they were independent."""
        if not self._kept:
            return fresh(year)
        years, errors = (np.array([year]), fresh(year)) if self._last is None else self._last.pair
        for now in range(years.min() + 1, year + 1):
            errors = np.where(years < now, persist(errors, fresh(now), self._kept), errors)
        self._last = LastErrors(np.maximum(years, year), errors)
        return errors

    def forecast(self, year: int) -> tuple[Floats, Floats]:
        """A later year's mean, and the share [cell] of the variance that the last errors leave."""
        if self._last is None:
            return np.zeros((1, 1)), np.ones(1)
        kept = self._kept ** (year - self._last.years)
        return kept * self._last.values, 1 - kept**2
