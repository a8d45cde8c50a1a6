"""One year's refitted stocks, as an `Outlook` and a `PerRecruit`. Arrays are [replicate, area]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from closedloop.operating_model.stock_outlook import StockOutlook
from closedloop.operating_model.trial_stocks import trial_stock
from closedloop.operating_model.truth import rate_that_leaves
from closedloop.outlook import Optimum, Outcome, Outlook
from conditioning.data.stock_settings import StockSettings
from conditioning.models.stocks.stocks import Stock
from conditioning.refitting.joining import joined
from conditioning.support.arrays import Floats, Integers


class _Area(NamedTuple):
    area: int
    rows: Integers  # the replicates whose refits did not fail
    outlook: Outlook  # of those, in this area alone
    unfished: Floats  # their spawning biomass per recruit

    def own(self, values: Floats) -> Floats:
        return values[self.rows, self.area, None]


@dataclass(frozen=True)
class RefittedStocks:
    """All that it gives is NaN where a refit failed."""

    shape: tuple[int, int]
    areas: Sequence[_Area]

    @classmethod
    def of(
        cls, by_area: Sequence[Sequence[Stock | None]], quoting: StockSettings
    ) -> "RefittedStocks":
        areas = []
        for area, stocks in enumerate(by_area):
            if (rows := np.flatnonzero([one is not None for one in stocks])).size:
                stock = joined([one for one in stocks if one is not None])
                unfished = trial_stock(stock, quoting).unfished_per_recruit
                areas.append(_Area(area, rows, StockOutlook([stock], quoting), unfished))
        return cls((len(by_area[0]), len(by_area)), areas)

    def _gathered(self, work: Callable[[_Area], Sequence[Floats]], count: int = 1) -> list[Floats]:
        found = np.full((count, *self.shape), np.nan)
        for one in self.areas:
            found[:, one.rows, one.area] = np.reshape(work(one), (count, -1))
        return list(found)

    @property
    def biomass(self) -> Floats:
        return self._gathered(lambda one: [one.outlook.biomass])[0]

    def at(self, catch: Floats, *outcomes: Outcome) -> list[Floats]:
        catch = np.broadcast_to(catch, self.shape)
        return self._gathered(lambda one: one.outlook.at(one.own(catch), *outcomes), len(outcomes))

    def until(self, year: int, catches: Floats) -> "RefittedStocks":
        later = [x._replace(outlook=x.outlook.until(year, x.own(catches))) for x in self.areas]
        return replace(self, areas=later)

    def unfished_spawning(self, first_year: int | None, left_out: int) -> Floats:
        return self._gathered(lambda one: [one.outlook.unfished_spawning(first_year, left_out)])[0]

    def optimum(self) -> Optimum:
        each = {one.area: one.outlook.optimum() for one in self.areas}
        fishing, spawning = self._gathered(lambda one: each[one.area][:2], 2)
        return Optimum(fishing, spawning, max((one.doubt for one in each.values()), default=""))

    def unfished_spawning_per_recruit(self) -> Floats:
        return self._gathered(lambda one: [one.unfished])[0]

    def spawning_per_recruit(self, harvest_rate: Floats) -> Floats:
        (ratio,) = self.at(harvest_rate * self.biomass, "ratio")
        return ratio * self.unfished_spawning_per_recruit()

    def harvest_rate_for(self, spawning_per_recruit: Floats) -> Floats:
        target = np.broadcast_to(spawning_per_recruit, self.shape)
        return rate_that_leaves(target, self.spawning_per_recruit)
