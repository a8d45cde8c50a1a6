"""The loop's own stock, taken to the year that is advised and then through a catch in it."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from closedloop.advice.landings import LANDINGS, landed_shares, landings
from closedloop.implementation.removals import Implementation
from closedloop.operating_model.roots import rising_root
from closedloop.operating_model.world import Start, World
from conditioning.data.stock_settings import MEAN_F
from conditioning.operating.model import OperatingModel
from conditioning.support.arrays import Floats, Integers, aligned, ratio_or

CATCH, HARVEST_RATE, SPAWNING, NEXT = "catch", "harvest_rate", "spawning_biomass", "next_"
OUTSIDE = ("dead_discards", "dead_bycatch")
LARGEST_SHARE = 3.0  # of exploitable biomass at the start of the year, which growth adds to
TOLERANCE = 1e-7
REPEATS = 4  # steps towards the same F in the next year
SWEEPS = 3  # over areas whose targets depend on each other's catch

Outcome = dict[str, Floats]  # by quantity, [replicate, area]


class Forecast:
    """Arrays are [replicate, area]. Each catch is taken exactly, and shared as a limit is."""

    def __init__(self, model: OperatingModel, meanwhile: Sequence[Floats] = ()) -> None:
        """`model` is a chunk. The limits by area in `meanwhile` are taken in the years before."""
        self.world = world = World(model, Start.of(model, model.stocks))
        world.start_projection()
        past = aligned((one.removals for one in model.assessments), len(model.data.years), 0.0)
        self.implementation = Implementation(model, world.populations, past)
        self.share = self.implementation.expected
        for limit in meanwhile:
            world.fish(self.share(self._each(limit)))
            world.advance()
        self._landed = landed_shares(model, world.year)

    def _each(self, catch: Floats) -> Floats:
        return catch + np.zeros_like(self.world.unfished_spawning_biomass)

    def in_year(self, catch: Floats) -> Outcome:
        """What happens in the year of the catch."""
        return self._fished(self.world, self._each(catch))[1]

    def with_next_year(self, catch: Floats) -> Outcome:
        """With the SSB of the next year too. If fishing comes first, the same F is repeated."""
        catch = self._each(catch)
        world, found = self._fished(self.world, catch)
        world.advance()
        later = {SPAWNING: world.spawning_biomass} | world.of_both_sexes(world.spawning_biomass)
        if world.spawns_after_fishing:
            catch = found[HARVEST_RATE] * world.exploitable_biomass
            following = self._fished(world, catch)[1]
            for _ in range(REPEATS if MEAN_F in found else 0):
                wanted, reached = (-np.expm1(-one[MEAN_F]) for one in (found, following))
                catch = catch * ratio_or(wanted, reached, 1.0)
                following = self._fished(world, catch)[1]
            later = {name: following[name] for name in later}
        return found | {NEXT + name: values for name, values in later.items()}

    def _fished(self, start: World, catch: Floats) -> tuple[World, Outcome]:
        stocks = (one.stock for one in start.populations)
        kept = (start.model, start.model.randomness, *start.recruitment.groups, *stocks)
        world = deepcopy(start, {id(one): one for one in kept})
        exploitable, fished = world.exploitable_biomass, world.fish(self.share(catch))
        taken = np.column_stack([by_fleet.sum(axis=1) for by_fleet in fished.taken])
        found = {CATCH: taken, HARVEST_RATE: ratio_or(taken, exploitable, 0.0)}
        found |= {"exploitable_biomass": exploitable, SPAWNING: fished.spawning_biomass}
        if self._landed is not None:
            parts = zip(world.populations, fished.taken, self._landed, strict=True)
            found[LANDINGS] = np.column_stack([landings(*one) for one in parts])
        return world, found | fished.quoted | world.outside_limit()

    def catch_for(self, quantity: str, target: Floats) -> Floats:
        """The catch that brings a quantity to each area's target in each replicate. It is 0, or
        `LARGEST_SHARE` of the stock, where none does."""
        biomass, settings = self.world.exploitable_biomass, self.world.model.settings
        if quantity == HARVEST_RATE:
            return target * biomass
        is_later = quantity.startswith(NEXT)
        is_linked = is_later and (settings.movement or settings.recruitment.pooled)
        shares, areas = np.zeros_like(biomass), np.arange(biomass.shape[1])
        for chosen in [*areas[:, None]] * SWEEPS if is_linked else [areas]:

            def excess(trial: Floats, chosen: Integers = chosen) -> Floats:
                shares[:, chosen] = trial
                if is_later:
                    return (1 - self.with_next_year(shares * biomass)[quantity] / target)[:, chosen]
                fishing = self.in_year(shares * biomass)[quantity]
                return (np.exp(-target) - np.exp(-fishing))[:, chosen]

            shape, bounds = (len(biomass), chosen.size), (0.0, LARGEST_SHARE)
            shares[:, chosen] = rising_root(excess, shape, bounds, TOLERANCE, guess=0.3)
        return shares * biomass
