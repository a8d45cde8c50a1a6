"""Constraints on a rule's limit."""

import numpy as np

from closedloop.interface import Context, Observations
from closedloop.procedures.parts import by_area
from closedloop.procedures.settings import ConstraintSettings
from conditioning.data.closures import open_years
from conditioning.support.arrays import Floats

# A fishery whose limit is at most this share of its last real open year's counts as closed. No
# percentage would ever reopen it, so the cap on increases does not apply.
CLOSED_SHARE = 0.01


class Constraints:
    def __init__(self, settings: ConstraintSettings, context: Context) -> None:
        self._settings, self._first_year = settings, context.first_year
        floor, ceiling = settings.floor, settings.ceiling
        self.floor = by_area(0.0 if floor is None else floor, context.areas)
        self.ceiling = by_area(np.inf if ceiling is None else ceiling, context.areas)
        self._closed_below: Floats | None = None

    def apply(self, wanted: Floats, observations: Observations) -> Floats:
        settings, last = self._settings, observations.last_limit
        if self._closed_below is None:
            self._closed_below = CLOSED_SHARE * _last_open(observations.removals)
        share = np.where(wanted > last, settings.increase_share, settings.decrease_share)
        limit = share * wanted + (1 - share) * last
        capped_years = settings.capped_years
        if capped_years is None or observations.year - self._first_year < capped_years:
            both = settings.max_change
            rise = settings.max_increase if both is None else both
            fall = settings.max_decrease if both is None else both
            if rise is not None:
                is_open = last > self._closed_below
                limit = np.where(is_open, np.minimum(limit, last * (1 + rise)), limit)
            if fall is not None:
                limit = np.maximum(limit, last * (1 - fall))
        limit = np.clip(limit, self.floor, self.ceiling)
        return np.where(wanted == 0, 0.0, limit) if settings.allow_closure else limit


def _last_open(removals: Floats) -> Floats:
    back = np.argmax(open_years(removals)[..., ::-1], axis=-1)
    return np.take_along_axis(removals, -1 - back[..., None], axis=-1)[..., 0]
