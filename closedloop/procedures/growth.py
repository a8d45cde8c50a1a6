"""Natural mortality and the yearly growth factor, as a procedure knows them."""

import numpy as np

from closedloop.interface import Context, Observations
from closedloop.procedures.parts import UsesGrowth, by_area, refusal
from conditioning.dynamics.growth import ford_walford_factor
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled


class Growth:
    def __init__(self, settings: UsesGrowth, context: Context) -> None:
        stated, factor = settings.natural_mortality, settings.growth_factor
        self.natural_mortality = (
            context.natural_mortality if stated is None else by_area(stated, context.areas)
        )
        self._stated = None if factor is None else by_area(factor, context.areas)
        if not np.isfinite(self.natural_mortality).all():
            message = "The operating model has no natural mortality to pass on."
            raise refusal("procedures", message, "Give the procedure a natural_mortality.")

    def factor(self, observations: Observations) -> Floats:
        """[replicate, area, year] a / w + b, with gaps in each of the three filled."""
        shape = observations.removals.shape
        if self._stated is not None:
            return np.broadcast_to(self._stated[:, None], shape).copy()
        line = filled(observations.growth_intercept), filled(observations.growth_slope)
        factor = ford_walford_factor(*line, filled(observations.mean_weight))
        if np.isnan(factor[..., -1]).all(axis=0).any():
            message = "There are no mean weights or weights at age to estimate growth from."
            raise refusal("procedures", message, "Give the procedure a growth_factor.")
        return factor


def filled(series: Floats) -> Floats:
    """A copy with NaN interpolated along the last axis, and held level beyond the ends."""
    copy = np.array(series, dtype=float, order="C")
    _fill(copy.reshape(-1, copy.shape[-1]))
    return copy


@compiled
def _fill(rows: Floats) -> None:
    for row in range(rows.shape[0]):
        last = -1
        for year in range(rows.shape[1]):
            value = rows[row, year]
            if np.isnan(value):
                rows[row, year] = rows[row, last] if last >= 0 else np.nan
                continue
            for gap in range(last + 1, year):
                share = (year - gap) / (year - last)
                rows[row, gap] = value + share * (rows[row, last] - value) if last >= 0 else value
            last = year
