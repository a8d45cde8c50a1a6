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
        if self._closed_below is None:
            self._closed_below = CLOSED_SHARE * _last_open(observations.removals)
        return self._bounded(wanted, observations.last_limit, self._closed_below, observations.year)

    def on_effort(self, wanted: Floats, last: Floats, year: int) -> Floats:
        """[replicate, area, fleet] relative to recent effort, as the floor and ceiling are."""
        wanted, last = (np.moveaxis(one, -1, 0) for one in (wanted, last))
        return np.moveaxis(self._bounded(wanted, last, CLOSED_SHARE, year), 0, -1)

    def _bounded(
        self, wanted: Floats, last: Floats, closed_below: Floats | float, year: int
    ) -> Floats:
        settings = self._settings
        share = np.where(wanted > last, settings.increase_share, settings.decrease_share)
        limit = share * wanted + (1 - share) * last
        capped_years = settings.capped_years
        if capped_years is None or year - self._first_year < capped_years:
            both = settings.max_change
            rise = settings.max_increase if both is None else both
            fall = settings.max_decrease if both is None else both
            if rise is not None:
                is_open = last > closed_below
                limit = np.where(is_open, np.minimum(limit, last * (1 + rise)), limit)
            if fall is not None:
                limit = np.maximum(limit, last * (1 - fall))
        limit = np.clip(limit, self.floor, self.ceiling)
        return np.where(wanted == 0, 0.0, limit) if settings.allow_closure else limit


def _last_open(removals: Floats) -> Floats:
    back = np.argmax(open_years(removals)[..., ::-1], axis=-1)
    return np.take_along_axis(removals, -1 - back[..., None], axis=-1)[..., 0]
