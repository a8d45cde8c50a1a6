"""The operating model as labelled references see it. Arrays are [replicate, area]."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from closedloop.operating_model.roots import rising_root
from closedloop.operating_model.stock_outlook import Past, StockOutlook
from closedloop.operating_model.world import World
from conditioning.operating.stock_recruit import RecruitmentProcess
from conditioning.support.arrays import Floats

LARGEST_HARVEST_RATE = 0.95


class TrueStock:
    """A harvest rate is removals over exploitable biomass, shared among fleets as a limit is."""

    def __init__(
        self, world: World, share: Callable[[Floats], list[Floats]], minimum: Floats
    ) -> None:
        """`share` gives a total's removals by area, as [replicate, fishing fleet]."""
        self._world, self._share = world, share
        self.minimum_spawning_biomass = minimum
        self.unfished_spawning_biomass = world.unfished_spawning_biomass

    @property
    def exploitable_biomass(self) -> Floats:
        return self._world.exploitable_biomass

    @property
    def spawning_biomass(self) -> Floats:
        return self._world.spawning_biomass

    @property
    def dynamic_unfished_spawning_biomass(self) -> Floats:
        return self._world.dynamic_unfished_spawning_biomass

    def outlook(self) -> StockOutlook:
        world, areas = self._world, range(len(self._world.populations))
        stocks = [population.current() for population in world.populations]
        pasts = [self._past(area) for area in areas]
        return StockOutlook(stocks, world.model.data.stock, pasts, self._curves(), self._share)

    def _past(self, area: int) -> Past:
        world, fitted = self._world, Past.of(self._world.populations[area].stock)
        years = np.arange(world.populations[area].stock.years[0], world.year)
        spawning = np.column_stack([one[:, area] for one in world.earlier_spawners[-years.size :]])
        if fitted.recruitment is None:
            return Past(years, spawning, None)
        later = (one[:, area] for one in world.earlier_recruits)
        return Past(years, spawning, np.column_stack([fitted.recruitment, *later]))

    def _curves(self) -> list[RecruitmentProcess]:
        """By area, as if all of a group that spawns together were like that area."""
        surviving = 1 - self._world.recruitment.bycatch
        return [
            replace(curve, recruits=curve.recruits * own * surviving, spawning=curve.spawning * own)
            for group in self._world.recruitment.groups
            for curve in [group.curve]
            for own in group.shares.T
        ]

    def spawning_per_recruit(self, harvest_rate: Floats) -> Floats:
        return self._per_recruit(harvest_rate * self.exploitable_biomass)

    def unfished_spawning_per_recruit(self) -> Floats:
        return self._world.by_area(lambda one: one.unfished_spawning_per_recruit())

    def _per_recruit(self, total: Floats) -> Floats:
        pairs = zip(self._world.populations, self._share(total), strict=True)
        return np.column_stack([one.spawning_per_recruit(removals) for one, removals in pairs])

    def harvest_rate_for(self, spawning_per_recruit: Floats) -> Floats:
        biomass = self.exploitable_biomass
        target = np.broadcast_to(spawning_per_recruit, biomass.shape)
        return rate_that_leaves(target, lambda rate: self._per_recruit(rate * biomass))


def rate_that_leaves(target: Floats, per_recruit: Callable[[Floats], Floats]) -> Floats:
    """The harvest rate that leaves this spawning biomass per recruit, or the nearest bound."""

    def excess(rate: Floats) -> Floats:  # nearly linear, so few steps are needed
        actual = per_recruit(rate)
        return (target - actual) / np.maximum(actual, 1e-3 * target + 1e-300)

    return rising_root(excess, target.shape, (0.0, LARGEST_HARVEST_RATE), 1e-7, guess=0.2)
