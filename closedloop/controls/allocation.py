"""Shares each area's limit among its fleets. Arrays are [replicate, area, fishing fleet]."""

import numpy as np

from closedloop.procedures.controls import ControlSettings, by_fleet
from conditioning.data.stock_data import StockData
from conditioning.support.arrays import Booleans, Floats, ratio_or


class Allocation:
    def __init__(self, settings: ControlSettings, data: StockData, is_managed: Booleans) -> None:
        """`is_managed` [area, fleet] is False for fleets whose catch no control can change."""
        self._is_managed = is_managed
        self._fixed = np.where(is_managed, by_fleet(settings.fleet_limits, data), np.nan)
        self._caps = np.where(is_managed, by_fleet(settings.fleet_caps, data, np.inf), np.inf)
        self._shares = by_fleet(settings.allocation, data)
        self.has_fixed_limit = ~np.isnan(self._fixed)

    @property
    def bounds(self) -> Floats:
        """[area, fleet] on the catch where there is no limit to share, as under effort."""
        return np.where(self.has_fixed_limit, self._fixed, self._caps)

    def limits(self, total: Floats, usual: Floats, shares: Floats | None = None) -> Floats:
        """`usual` is how the fleets would share `total` [replicate, area] if left to themselves.
        `shares` are those of a user's rule, or NaN."""
        unmanaged = usual * ~self._is_managed
        left = np.maximum(total[..., None] - _summed(unmanaged), 0.0)
        fixed = np.nan_to_num(self._fixed)
        fixed = fixed * np.minimum(ratio_or(left, _summed(fixed), 1.0), 1.0)
        left = np.maximum(left - _summed(fixed), 0.0)
        is_free = self._is_managed & ~self.has_fixed_limit
        named, others = np.nan_to_num(self._shares) * is_free, np.isnan(self._shares) & is_free
        weights = named + np.maximum(1 - _summed(named), 0.0) * _as_shares(usual * others)
        if shares is not None:
            own = _as_shares(np.nan_to_num(shares) * ~self.has_fixed_limit) * is_free
            weights = np.where(np.isnan(shares), weights, own)
        return unmanaged + fixed + self._capped(left * weights, weights)

    def _capped(self, amounts: Floats, weights: Floats) -> Floats:
        """What a cap frees goes to the fleets with room, which may bring another to its cap."""
        for _ in range(amounts.shape[-1] if np.isfinite(self._caps).any() else 0):
            excess = _summed(np.maximum(amounts - self._caps, 0.0))
            room = _as_shares(weights * (amounts < self._caps))
            amounts = np.minimum(amounts, self._caps) + excess * room
        return amounts


def _summed(amounts: Floats) -> Floats:
    return amounts.sum(axis=-1, keepdims=True)


def _as_shares(amounts: Floats) -> Floats:
    return ratio_or(amounts, _summed(amounts), 0.0)
