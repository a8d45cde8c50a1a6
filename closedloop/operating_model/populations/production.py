"""Projects a surplus-production stock with the step that its fit used."""

from dataclasses import replace

import numpy as np

from closedloop.operating_model.populations.base import Fished, Population
from closedloop.operating_model.populations.delay_difference import share_out
from conditioning.dynamics.production import step
from conditioning.models.stocks.stocks import ProductionStock
from conditioning.operating.randomness import Randomness
from conditioning.reference_points.equilibrium import equilibrium_of
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled


class ProductionPopulation(Population):
    """It has no recruits, so `spawning_per_recruit` is that of the whole stock."""

    has_recruits = False
    stock: ProductionStock

    def __init__(self, stock: ProductionStock, randomness: Randomness) -> None:
        super().__init__(stock, randomness)
        self._biomass = np.column_stack([stock.exploitable_biomass[:, -1], stock.unfished_biomass])
        self._start, self._equilibrium = self._biomass[:, 0].copy(), equilibrium_of(stock)
        self._parameters = np.column_stack(
            [stock.growth_rate, stock.carrying_capacity, stock.shape]
        )

    @property
    def exploitable_biomass(self) -> Floats:
        return self._biomass[:, 0].copy()

    @property
    def fished_biomass(self) -> Floats:
        return self._start

    @property
    def spawning_biomass(self) -> Floats:
        return self._biomass[:, 0] * self.stock.spawning_fraction

    @property
    def dynamic_unfished_spawning_biomass(self) -> Floats:
        return self._biomass[:, 1] * self.stock.spawning_fraction

    def current(self) -> ProductionStock:
        return replace(self.stock, exploitable_biomass=self.exploitable_biomass[:, None])

    def fish(self, removals: Floats) -> Fished:
        self._start, spawning = self.exploitable_biomass, self.spawning_biomass
        taken = _fish(self._biomass, removals.sum(axis=1), self._parameters)
        return Fished(share_out(taken, removals), spawning)

    def available(self, series: str) -> Floats:
        timing = self.stock.indices[series].timing
        return self._start ** (1 - timing) * self._biomass[:, 0] ** timing

    def grow(self, year: int) -> None:
        key = ("production", self.stock.area, year)
        self._biomass *= self.randomness.lognormal(key, self.stock.process_sd)[:, None]

    def movable(self) -> Floats:
        return self._biomass

    def spawning_per_recruit(self, removals: Floats) -> Floats:
        rate = removals.sum(axis=1) / np.maximum(self._biomass[:, 0], 1e-300)
        return self._equilibrium.at(rate).spawning


@compiled
def _fish(biomass: Floats, removals: Floats, parameters: Floats) -> Floats:
    taken = np.empty(removals.size)
    for i in range(removals.size):
        rate, capacity, shape = parameters[i, 0], parameters[i, 1], parameters[i, 2]
        biomass[i, 0], taken[i] = step(biomass[i, 0], removals[i], rate, capacity, shape)
        biomass[i, 1] = step(biomass[i, 1], 0.0, rate, capacity, shape)[0]
    return taken
