"""An assembled stock's schedules under a size limit."""

from dataclasses import replace

import numpy as np

from closedloop.operating_model.growth import length_exponent
from closedloop.operating_model.size_limits.fleet import LimitedFleet
from closedloop.operating_model.size_limits.spreads import KeySpread, Spread, TabledSpread
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.schedules import fleet_fields, schedules_of
from conditioning.operating.size_limit import SizeLimitSettings

EXPONENTS = (1.0, 5.0)  # the range of the power of length that tabled weights are taken to follow


class SizeLimiter:
    def __init__(self, stock: AssembledStock, limit: SizeLimitSettings) -> None:
        self._limit, self._names = limit, limit.covered(stock.fishing_fleets, tuple(stock.bycatch))
        self._in_key: KeySpread | None = None
        self._tabled = {name: self._tabulate(stock, name) for name in self._names if not stock.key}
        self._last: tuple[AssembledStock, AssembledStock] | None = None
        self.fleets: dict[str, LimitedFleet] = {}  # as last applied

    def _tabulate(self, stock: AssembledStock, name: str) -> TabledSpread:
        limit, own = self._limit, stock.at_mean_length.get(name)
        cv = own.length_cv if own and own.length_cv else limit.length_cv
        if cv is None or stock.length is None:
            raise NotImplementedError("a size limit needs lengths at age, and their spread")
        slope = np.ravel(length_exponent(stock.length, stock.weight))[0]
        exponent = float(1 / np.clip(slope, 1 / EXPONENTS[1], 1 / EXPONENTS[0]))
        cuts = limit.minimum, limit.maximum, limit.current, own and own.size_limit
        return TabledSpread(cv, exponent, tuple(one for one in cuts if one))

    def _spread(self, stock: AssembledStock, name: str) -> Spread:
        if stock.key is None:
            assert stock.length is not None
            self._tabled[name].move_to(stock.length)
            return self._tabled[name]
        if self._in_key is None or not self._in_key.is_of(stock.key):
            self._in_key = KeySpread(stock.key)
        return self._in_key

    def applied(self, stock: AssembledStock) -> AssembledStock:
        if self._last is None or self._last[0] is not stock:
            self._last = stock, self._limited(stock)
        return self._last[1]

    def _limited(self, stock: AssembledStock) -> AssembledStock:
        schedules = schedules_of(stock)
        views = {"index": dict(stock.index_views), "ages": dict(stock.age_views)}
        for name in self._names:
            fleet = LimitedFleet(stock, name, self._limit, self._spread(stock, name))
            self.fleets[name] = fleet
            for key, reading in stock.readings.items():
                if reading.fleet == name:
                    schedules[key] = fleet.schedule(reading, schedules[key])
            # A stock without views of its own has its samples and CPUE from the landings.
            landed, index = schedules["landed", name], stock.indices.get(name)
            counts = schedules.get(("ages", name), landed)
            views["ages"][name] = replace(stock.age_view(name), counts=counts)
            if ("index", name) in stock.readings or (index and index.follows == "abundance"):
                plain = landed if index and index.in_numbers else schedules["landed weight", name]
                counts = schedules.get(("index", name), plain)
                views["index"][name] = replace(stock.index_view(name), counts=counts)
        discarding = list(dict.fromkeys([*stock.retention, *self._names]))
        fields = fleet_fields(schedules, stock.fleets, discarding, stock.weight)
        return replace(stock, **fields, index_views=views["index"], age_views=views["ages"])
