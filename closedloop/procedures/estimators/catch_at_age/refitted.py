"""One year's refits, as the assessment's stocks with the numbers and recruits that they found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from closedloop.interface import Context
from closedloop.operating_model.stock_outlook import Past, StockOutlook
from conditioning.models.stocks.stocks import AgeStock, select_draws
from conditioning.support.arrays import Floats, Integers


class Refitted:
    """A replicate whose refit failed has no fish."""

    def __init__(self, context: Context, stocks: Sequence[AgeStock], years: Integers) -> None:
        self._context, self._stocks, self._years = context, stocks, years
        shape = len(stocks), context.replicates
        self._numbers = [np.zeros((context.replicates, *one.numbers.shape[1:])) for one in stocks]
        self._spawning, self._recruits = np.zeros((2, *shape, years.size))
        self._levels = np.zeros(shape)

    def keep(self, cell: tuple[int, ...], numbers: Floats, spawning: Floats, level: float) -> None:
        """`numbers` [year, group] and `spawning` reach the decision year. `level` is R0."""
        replicate, area = cell
        at_age = numbers.reshape(-1, *self._numbers[area].shape[1:])
        self._numbers[area][replicate], self._levels[area, replicate] = at_age[-1], level
        self._spawning[area, replicate] = spawning[:-1]
        self._recruits[area, replicate] = at_age[:-1, :, 0].sum(axis=1)

    def outlook(self) -> StockOutlook:
        stocks, ratio = [], self._context.assessed_both_sexes_ratio
        for area, assessed in enumerate(self._stocks):
            stock = select_draws(assessed, np.zeros(self._context.replicates, dtype=np.int64))
            curve = replace(stock.fitted_recruitment, unfished_recruits=self._levels[area] + 1e-300)
            stock = replace(stock, numbers=self._numbers[area], fitted_recruitment=curve)
            if ratio is not None:
                both = ratio[area] * stock.spawning_biomass
                stock = replace(stock, spawning_biomass_both_sexes=both)
            stocks.append(stock)
        pasts = [
            Past(self._years, *one) for one in zip(self._spawning, self._recruits, strict=True)
        ]
        return StockOutlook(stocks, self._context.data.stock, pasts)
