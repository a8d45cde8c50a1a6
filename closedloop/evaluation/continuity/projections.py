"""An operating model projected with no procedure, so that only its own processes show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from closedloop.evaluation.continuity.growth import relative_size
from closedloop.operating_model.spin_up import ConditionedYears
from closedloop.operating_model.world import FishedYear, World
from conditioning.support.arrays import Floats, ratio_or


class Projection(NamedTuple):
    """[replicate, area, year] from the first projected year. Only the first has the year after."""

    exploitable_biomass: Floats
    spawning_biomass: Floats
    recruitment: Floats  # that each year's step adds
    removals: Floats
    size: Floats


def fish(world: World, removals: Floats) -> FishedYear:
    """Take removals [replicate, area] exactly, shared among the fleets as in recent years."""
    pairs = zip(world.populations, removals.T, strict=True)
    return world.fish([total[:, None] * one.stock.removal_shares for one, total in pairs])


def project(world: World, years: int, removals: Callable[[Floats], Floats]) -> Projection:
    """`removals` gives each year's from its exploitable biomass [replicate, area]."""
    biomass, rows = [world.exploitable_biomass], []
    for _ in range(years):
        fished = fish(world, removals(biomass[-1]))
        taken = np.column_stack([by_fleet.sum(axis=1) for by_fleet in fished.taken])
        world.advance()
        biomass.append(world.exploitable_biomass)
        rows.append((fished.spawning_biomass, world.recruits, taken, world.by_area(relative_size)))
    return Projection(np.stack(biomass, axis=-1), *np.stack(rows, axis=-1))


def past_harvest_rate(past: ConditionedYears) -> Floats:
    """[replicate, area] all removals over all exploitable biomass."""
    biomass = past.exploitable_biomass[..., :-1]
    return ratio_or(np.nansum(past.removals, axis=-1), np.nansum(biomass, axis=-1), 0.0)
