"""The catch that is reported, from the catch that is taken."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from closedloop.observation.errors import YearlyErrors
from closedloop.operating_model.course import Course
from closedloop.operating_model.world import World
from conditioning.support.arrays import Floats


class Reporting:
    """Its errors begin with the projection. Lists are by area, of [replicate, fishing fleet]."""

    def __init__(self, world: World) -> None:
        model, stocks = world.model, [one.stock for one in world.populations]
        self._usual, self._randomness = model.settings.implementation.reported, model.randomness
        settings = self._settings = model.settings.implementation.reporting
        self._errs, self._year = settings.moves_anywhere or settings.sd > 0, model.data.years[-1]
        self._ratios = [np.full_like(stock.removal_shares, self._usual) for stock in stocks]
        self._areas = [
            (
                stock.area,
                np.isin(stock.fishing_fleets, settings.fleets or stock.fishing_fleets),
                Course(settings, ("reporting",), stock.area, model.randomness),
                YearlyErrors(settings.autocorrelation, None),
            )
            for stock in stocks * self._errs
        ]

    def ratios(self, year: int) -> list[Floats]:
        """Reported over taken. Ask for the years in order."""
        sd = self._settings.sd
        while self._errs and self._year < year:
            self._year, self._ratios = int(self._year) + 1, []
            for area, is_wrong, course, errors in self._areas:
                error = errors.in_year(self._year, partial(self._normal, area))
                ratio = course.step(self._year)[:, None] * np.exp(sd * error - sd**2 / 2)
                self._ratios.append(self._usual * np.where(is_wrong, ratio, 1.0))
        return self._ratios

    def _normal(self, area: str, year: int) -> Floats:
        return self._randomness.normal(("reporting error", area, year), (1,))

    def removals(self, year: int, taken: Sequence[Floats]) -> Floats:
        """[replicate, area] as procedures see them."""
        if not self._errs:
            return np.column_stack([one.sum(axis=1) for one in taken]) * self._usual
        pairs = zip(taken, self.ratios(year), strict=True)
        return np.column_stack([(one * ratio).sum(axis=1) for one, ratio in pairs])

    def taken_for(self, year: int, reported: Sequence[Floats]) -> list[Floats]:
        """The catch that gives these reports."""
        return [one / ratio for one, ratio in zip(reported, self.ratios(year), strict=True)]
