"""Projects a size- and age-structured stock under a size limit."""

from dataclasses import replace

import numpy as np

from closedloop.operating_model.populations.size_age import SizeAgePopulation
from closedloop.operating_model.size_limits.log_lengths import LimitedCurves, limited_curves
from conditioning.dynamics.catch import scaled_rates
from conditioning.models.stocks.stocks import AgeStock, Retention
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.support.arrays import Floats, ratio_or

SMALL = 1e-3  # scales the curves' rates so that their sum, which means nothing, is never bounded


class LimitedSizeAgePopulation(SizeAgePopulation):
    """Its selectivity is of the fish that are killed, and its weights are landed for each of them.

    So the fish that survive their release are left to grow, at the lengths that they have.
    """

    _limit: SizeLimitSettings | None = None
    _limited: LimitedCurves | None = None

    def impose(self, limit: SizeLimitSettings) -> AgeStock:
        self._limit = limit
        self._select_by(self._curves)
        self._last_catch_weight = self._catch_weight
        return self.current()

    def _select_by(self, curves: Floats) -> None:
        if self._limit is not None:
            self._limited = limited_curves(replace(self.stock, curves=curves), self._limit)
        super()._select_by(curves)

    def current(self) -> AgeStock:
        if self._limited is None:
            return super().current()
        retention = {
            name: Retention(
                landed=self._landed[:, [fleet]], discard_weight=self._discard_weight[:, [fleet]]
            )
            for fleet, name in enumerate(self.stock.fishing_fleets)
        }
        return replace(super().current(), retention=retention)

    def _follow_lengths(self) -> None:
        if self._limited is None:
            super()._follow_lengths()
            return
        curves, dead, landed = self._limited
        by_age = np.pad(self._by_age, (0, curves.shape[1] - len(self._by_age)))
        weight, each, self._curve_shares, slopes = self._select(curves, by_age)

        def of(weights: Floats, values: Floats) -> Floats:
            return (weights[..., None] * values[:, None]).sum(axis=2)

        shares, weighed = self._curve_shares, each * self._curve_shares
        killed, kept = (np.maximum(of(one, shares), 0.0) for one in (dead, landed))
        landings, discards = (np.maximum(of(one, weighed), 0.0) for one in (landed, dead - landed))
        self._share_slope, self._landed = of(dead, slopes), ratio_or(kept, killed, 1.0)
        self._discard_weight = ratio_or(discards, killed, 0.0)
        self._landed_weight = ratio_or(landings, kept, weight[:, None])
        fleet_weight = ratio_or(landings, killed, weight[:, None])
        self.set_sizes(weight[:, None], fleet_weight[:, :, None], killed[:, :, None])

    def _landed_share(self, fleet: int) -> Floats | float:
        return 1.0 if self._limited is None else self._landed[:, fleet]

    @property
    def _catch_weight(self) -> Floats:
        if self._limited is None:
            return super()._catch_weight
        return self._landed_weight[:, self._reference]

    def _selected(self, fleet: int, halfway: bool) -> Floats:
        return super()._selected(fleet, halfway) * self._landed_share(fleet)

    def _caught_before(self, fleet: int, power: float, met: Floats) -> tuple[Floats, Floats]:
        if self._limited is None:
            return super()._caught_before(fleet, power, met)
        curves, dead, landed = self._limited
        rates = scaled_rates(self._rate, np)
        small = SMALL * (rates[..., None] * dead[: rates.shape[1]]).sum(axis=1)
        missed = lost = np.zeros_like(met)
        for curve in np.flatnonzero(landed[fleet]).tolist():
            part, lost = self._overlap(curve, power, met, curves, self._curve_shares, small)
            missed = missed + landed[fleet, curve] * part
        return missed / SMALL, lost / SMALL

    def grow(self, year: int) -> None:
        before = self._catch_weight
        super().grow(year)
        self._last_catch_weight = before

    def outside_limit(self) -> dict[str, Floats]:
        if self._limited is None:
            return {}
        fleets, stage = slice(self._rate.shape[1]), self._timetable.stage[0]
        nominal = self._rate[..., None] * self._selectivity[:, fleets]
        cut = ratio_or(self.harvested[:, stage], nominal.sum(axis=1), 1.0)
        each = (nominal * self._discard_weight[:, fleets]).sum(axis=1)
        return {"dead_discards": (self.abundance[:, stage] * cut * each).sum(axis=1)}
