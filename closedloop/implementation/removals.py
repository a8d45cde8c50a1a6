"""From a limit to what each fleet sets out to take. Arrays are [replicate, area] unless noted."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from closedloop.implementation.sectors import Noise, no_noise, split
from closedloop.operating_model.populations.base import Population
from conditioning.models.stocks.fitted import recent_shares
from conditioning.models.stocks.stocks import AgeStock
from conditioning.operating.model import OperatingModel
from conditioning.operating.process_settings import ImplementationSettings
from conditioning.operating.randomness import persist
from conditioning.support.arrays import Booleans, Floats, ratio_or


class Demand(NamedTuple):
    fleets: list[Floats]  # by area, [replicate, fishing fleet]
    sectors: Floats | None = None  # [replicate, area, sector]


def shortfall(taken: Floats, intended: Floats) -> Floats:
    return np.where(taken < intended * (1 - 1e-12), intended - taken, 0.0)


class Implementation:
    def __init__(
        self,
        model: OperatingModel,
        populations: Sequence[Population],
        past_removals: Floats,
        reported: Callable[[int], list[Floats]] | None = None,
    ) -> None:
        """`past_removals` [area, year] sets each area's part of the sectors' stated amounts.
        `reported` gives the method of that name."""
        self._reported = reported
        self.settings, self._sectors = model.settings.implementation, model.settings.sectors
        self.past_removals, self._is_exact = past_removals, False
        self._populations, self._randomness = populations, model.randomness
        self._error = self._normal("first")
        self._area_shares = np.maximum(recent_shares(past_removals.T[None])[0], 1e-12)
        self._routes = [self._route(population, model) for population in populations]

    def _route(self, population: Population, model: OperatingModel) -> Floats:
        """[sector, fleet] 1 for the fleet named, or of the same name, or else the largest."""
        stock = population.stock
        named = model.settings.sector_fleets(model.area_data[stock.area], _outside(population))
        chosen = [stock.fishing_fleets.index(fleet) for fleet in named.values()]
        return np.eye(len(stock.fishing_fleets))[chosen]

    def without_error(self) -> "Implementation":
        exact = copy(self)
        exact.settings, exact._is_exact = ImplementationSettings(), True
        return exact

    def reported(self, year: int) -> list[Floats]:
        """By area, [replicate, fishing fleet] reported over taken catch."""
        if self._reported is None or self._is_exact:
            return [np.ones_like(one.stock.removal_shares) for one in self._populations]
        return self._reported(year)

    def with_unreported(self, limited: Demand, year: int) -> Demand:
        """What is taken, if the limit holds only the catch that is reported."""
        if self.settings.reporting.limit_on == "taken":
            return limited
        ratios = self.reported(year)
        if limited.sectors is None:
            return Demand([one / ratio for one, ratio in zip(limited.fleets, ratios, strict=True)])
        own = [one[:, x.argmax(axis=1)] for one, x in zip(ratios, self._routes, strict=True)]
        return self._by_sector(limited.sectors / np.stack(own, axis=1))

    @property
    def managed(self) -> list[Booleans]:
        """By area, [fishing fleet] whether its catch follows the limit."""
        if self._sectors:
            return [(route * ~self._is_fixed[:, None]).any(axis=0) for route in self._routes]
        return [~np.isin(one.stock.fishing_fleets, _outside(one)) for one in self._populations]

    @property
    def _is_fixed(self) -> Booleans:
        return np.array([sector.kind == "fixed" for sector in self._sectors.values()])

    def _normal(self, when: int | str) -> Floats:
        keys = (("implementation", one.stock.area, when) for one in self._populations)
        return np.column_stack([self._randomness.normal(key) for key in keys])

    def _spread(self, year: int, *sds: float) -> list[Floats | float]:
        """Multipliers with a mean of 1, which share the year's error. Call it once a year."""
        if any(sds):
            self._error = persist(self._error, self._normal(year), self.settings.autocorrelation)
        return [np.exp(sd * self._error - sd**2 / 2) if sd else 1.0 for sd in sds]

    def demand(self, limit: Floats, year: int) -> Demand:
        (error,) = self._spread(year, self.settings.sd)
        return self.with_unreported(self.shared(limit * self.settings.fraction * error, year), year)

    def errors(self, year: int) -> list[Floats]:
        """In place of `demand`: what multiplies the fleets' limits, and their effort."""
        settings = self.settings
        effort_sd = settings.sd if settings.effort_sd is None else settings.effort_sd
        each = np.full_like(self._error, settings.fraction)
        return [each * one for one in self._spread(year, settings.sd, effort_sd)]

    def shared(self, total: Floats, year: int) -> Demand:
        def noise(sector: str, purpose: str) -> Floats:
            return self._randomness.normal(("sector", sector, purpose, year), (1,))

        return self._share(total, no_noise if self._is_exact else noise)

    def among_sectors(self, fleets: list[Floats], year: int) -> Demand:
        """From what controls give each fleet. A fixed sector still takes its amount, and the
        fleet's other sectors share the rest as they would under a limit of that total."""
        if not self._sectors:
            return Demand(fleets)
        usual = self.shared(np.column_stack([one.sum(axis=1) for one in fleets]), year).sectors
        assert usual is not None
        is_directed = np.array([one.kind == "remainder" for one in self._sectors.values()])
        fixed = usual * self._is_fixed
        weights = (usual + 1e-200 * (1e-20 + is_directed)) * ~self._is_fixed
        sectors = np.empty_like(usual)
        for area, (amounts, route) in enumerate(zip(fleets, self._routes, strict=True)):
            left = np.maximum(amounts - _routed(fixed[:, area], route), 0.0)
            own = route.argmax(axis=1)
            shares = ratio_or(weights[:, area], _routed(weights[:, area], route)[:, own], 0.0)
            sectors[:, area] = fixed[:, area] + shares * left[:, own]
        return self._by_sector(sectors)

    def _by_sector(self, sectors: Floats) -> Demand:
        return Demand(
            [_routed(sectors[:, at], one) for at, one in enumerate(self._routes)], sectors
        )

    def expected(self, total: Floats) -> list[Floats]:
        """Exactly this total by fleet, in the proportions that it would have without error."""
        fleets = self._share(total, no_noise).fleets
        if not self._sectors:
            return fleets
        return [
            intended * (total[:, area] / np.maximum(intended.sum(axis=1), 1e-300))[:, None]
            for area, intended in enumerate(fleets)
        ]

    def _share(self, total: Floats, noise: Noise) -> Demand:
        populations = self._populations
        if not self._sectors:
            shares = (population.stock.removal_shares for population in populations)
            return Demand([total[:, area, None] * share for area, share in enumerate(shares)])

        def weight(age: int) -> Floats:
            return np.column_stack([population.male_weight(age) for population in populations])

        # Each area is shared as the whole stock would be under a limit in proportion to its own.
        sectors = split(total / self._area_shares, self._sectors, noise, weight)
        sectors *= self._area_shares[:, None]
        return self._by_sector(sectors)

    def sampled(self, demand: Demand, taken: Sequence[Floats]) -> list[Floats]:
        """The catch that gives data. While the directed sector is closed, its fleet has none."""
        if demand.sectors is None:
            return list(taken)
        directed = [one.kind for one in self._sectors.values()].index("remainder")
        is_closed = demand.sectors[..., directed] == 0
        return [
            got * (1 - is_closed[:, area, None] * route[directed])
            for area, (got, route) in enumerate(zip(taken, self._routes, strict=True))
        ]

    def taken_by_sector(self, demand: Demand, taken: Sequence[Floats]) -> Floats:
        """[replicate, area, sector]. A fleet's sectors all fall short by the same fraction."""
        assert demand.sectors is not None
        utilisation = [
            np.divide(got, intended, out=np.ones_like(intended), where=intended > 0)[
                :, route.argmax(axis=1)
            ]
            for got, intended, route in zip(taken, demand.fleets, self._routes, strict=True)
        ]
        return demand.sectors * np.stack(utilisation, axis=1)


def _outside(population: Population) -> tuple[str, ...]:
    return tuple(population.stock.bycatch) if isinstance(population.stock, AgeStock) else ()


def _routed(sectors: Floats, route: Floats) -> Floats:
    """[replicate, fleet] from [replicate, sector]."""
    return (sectors[:, :, None] * route).sum(axis=1)
