"""Reads how each series of numbers at age goes on, at the draws of a fit."""

from collections.abc import Callable
from typing import Any

from conditioning.models.parts.numbers import ObservedNumbers
from conditioning.models.stocks.numbers_views import Cell, NumbersView
from conditioning.models.stocks.processes import spread_of
from conditioning.models.stocks.stocks import LastErrors
from conditioning.support.arrays import Floats, Tensor

_PARTS = ("catchability", "power", "covariance", "last_errors")


class NumbersReader:
    """Evaluate `wanted`, and hand the arrays to `views`."""

    def __init__(self, observed: ObservedNumbers | None) -> None:
        self._series = observed.groups.named if observed else {}
        self._samples = {name: observed.future(name) for name in self._series} if observed else {}
        self.wanted: dict[Any, Tensor] = {
            ("numbers", name, part): getattr(sample, part)
            for name, sample in self._samples.items()
            for part in _PARTS
        }

    def views(
        self, found: dict[Any, Floats], timing: Callable[[str], float]
    ) -> dict[str, NumbersView]:
        """`timing` gives when each series sees the stock."""
        return {
            name: NumbersView(
                cells=tuple(Cell(*row) for row in sample.cells.itertuples(index=False)),
                timing=timing(name),
                has_curve=self._series[name].has_curve,
                catchability=found["numbers", name, "catchability"],
                power=found["numbers", name, "power"],
                spread=spread_of(found["numbers", name, "covariance"]),
                last_errors=LastErrors(sample.last_years, found["numbers", name, "last_errors"]),
            )
            for name, sample in self._samples.items()
        }
