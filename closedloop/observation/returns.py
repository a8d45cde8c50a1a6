"""Keeps what a model's tables need beside the series: catch by fleet, and weights at age."""

import numpy as np

from closedloop.interface import Returns
from closedloop.operating_model.populations.age import AgePopulation
from closedloop.operating_model.populations.base import Population
from conditioning.operating.settings import OperatingModelSettings
from conditioning.support.arrays import Floats, ratio_or


class ReturnsKeeper:
    """In one area, from the first projected year."""

    def __init__(
        self, population: Population, settings: OperatingModelSettings, years: int
    ) -> None:
        self._population, self._years = population, 0
        replicates, fleets = population.stock.removal_shares.shape
        self._landed = np.full((2, replicates, years, fleets), np.nan)
        self._ratios = self._ages = None
        if isinstance(population, AgePopulation):
            stock, self._ages = population.stock, population.stock.ages
            if settings.growth is not None or stock.tabled is None:  # or else it follows the table
                self._ratios = np.full((replicates, years, *stock.weight.shape[1:]), np.nan)
        self._sampling = {
            (table, name): (one.sample_size, getattr(one, "method", None))
            for table in ("ages", "lengths")
            for name, one in getattr(settings.observation, table).items()
        }

    def add(self, taken: Floats, reported: Floats) -> None:
        """After a year's fishing. `reported` [replicate, fishing fleet] is over what is taken."""
        population = self._population
        self._landed[:, :, self._years] = np.array(population.landed(taken)) * reported
        if self._ratios is not None and isinstance(population, AgePopulation):
            self._ratios[:, self._years] = ratio_or(population.weight, population.stock.weight, 1.0)
        self._years += 1

    def so_far(self) -> Returns:
        weights, numbers = self._landed[:, :, : self._years]
        ratios = None if self._ratios is None else self._ratios[:, : self._years]
        return Returns(weights, numbers, ratios, self._ages, self._sampling)
