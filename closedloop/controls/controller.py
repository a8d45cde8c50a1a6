"""Applies a procedure's controls to one chunk of replicates, and keeps the fleets' records.

Arrays are [replicate, area, fishing fleet] over all of the study's fleets, unless noted.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from closedloop.briefing.briefing import Briefing
from closedloop.controls.allocation import Allocation
from closedloop.controls.effort import Effort
from closedloop.controls.quota import Quota
from closedloop.implementation.removals import Demand, Implementation, shortfall
from closedloop.interface import Orders
from closedloop.operating_model.world import World
from closedloop.procedures.controls import ControlSettings, by_fleet
from conditioning.support.arrays import Booleans, Floats, aligned, ratio_or


class Controller:
    """Each year is `demand`, the fishing, and then `settle`."""

    def __init__(
        self,
        settings: ControlSettings,
        world: World,
        implementation: Implementation,
        briefing: Briefing,
    ) -> None:
        self._settings, self._world, self._implementation = settings, world, implementation
        self._briefing, self._first_year, data = briefing, world.year, world.model.data
        self._places = [
            [data.fishing_fleets.index(name) for name in one.stock.fishing_fleets]
            for one in world.populations
        ]
        self._is_managed = self._together([one[None] for one in implementation.managed])[0] > 0
        self._allocation = Allocation(settings, data, self._is_managed)
        self._cap = by_fleet(settings.effort_cap, data, np.inf)
        self._none = Orders.none((len(world.model.replicates), *self._cap.shape))
        self.past_limits: dict[int, Floats] = {}  # by real year, where the accounts have them
        self._quota = None
        if settings.carry_over:
            self._quota = Quota(settings.carry_over, briefing.first_year, self._none.effort)
            self._open_accounts(self._quota)

    def _together(self, by_area: Sequence[Floats | Booleans], otherwise: float = 0.0) -> Floats:
        fleets = len(self._world.model.data.fishing_fleets)
        table = np.full((len(by_area[0]), len(by_area), fleets), otherwise)
        for area, (values, places) in enumerate(zip(by_area, self._places, strict=True)):
            table[:, area, places] = values
        return table

    def _apart(self, table: Floats) -> list[Floats]:
        return [table[:, area, places] for area, places in enumerate(self._places)]

    @cached_property
    def _efforts(self) -> list[Effort]:
        later = self._first_year - self._briefing.first_year
        pairs = zip(self._world.populations, self._implementation.past_removals, strict=True)
        return [Effort(population, removals, later) for population, removals in pairs]

    @property
    def references(self) -> dict[str, Floats]:
        return {"recent_catch": self._together([one.recent_catch for one in self._efforts])}

    def _allocated(self, total: Floats) -> Floats:
        return self._allocation.limits(total, self._together(self._implementation.expected(total)))

    def expected(self, total: Floats) -> list[Floats]:
        """Exactly this total [replicate, area], as the controls would share it among fleets."""
        if not self._settings.shares_limit:
            return self._implementation.expected(total)
        limits = self._allocated(total)
        return self._apart(limits * ratio_or(total, limits.sum(axis=-1), 0.0)[..., None])

    def _open_accounts(self, quota: Quota) -> None:
        """Work through the real years from the one before the procedure's adoption."""
        briefing, data = self._briefing, self._world.model.data
        for year in range(briefing.first_year - 1, self._first_year + 1):
            if year in briefing.carried:
                quota.carried = by_fleet(briefing.carried[year], data, 0.0) + 0 * quota.carried
                quota.carried *= self._is_managed
            if year == self._first_year:
                break
            catch = self._real_catch(year) * self._is_managed
            if (limits := self._real_limits(year)) is None:
                quota.carried, quota.last_catch = 0 * catch, catch
            else:
                self.past_limits[year] = limits
                quota.settle(limits * self._is_managed, catch)

    def _real_limits(self, year: int) -> Floats | None:
        """As they were advised, unless managers set another total."""
        stated, advised = self._briefing.stated.get(year), self._briefing.fleet_limits.get(year)
        each = np.ones_like(self._none.effort)
        if advised is not None:
            limits = by_fleet(advised, self._world.model.data, 0.0)
            if stated is None or np.allclose(stated, limits.sum(axis=1)):
                return each * limits
        return None if stated is None else self._allocated(each[..., 0] * stated)

    def _real_catch(self, year: int) -> Floats:
        """The table's, or where that is not all in weight, the total in its recent shares."""
        world, back = self._world, year - self._first_year
        tables = (one.removals_by_fleet().T for one in world.model.area_data.values())
        years = len(world.model.data.years)
        tabled = self._together([aligned([one], years, 0.0)[..., back].T for one in tables])
        shares = self._together([one.stock.removal_shares for one in world.populations])
        total = self._implementation.past_removals[:, back]
        is_weight = np.isclose((tabled * ((shares > 0) | self._is_managed)).sum(axis=-1), total)
        return np.where(is_weight[..., None], tabled, shares * total[:, None])

    def demand(self, limit: Floats, orders: Orders | None) -> Demand:
        """`limit` is [replicate, area], after any apportionment."""
        settings, implementation, year = self._settings, self._implementation, self._world.year
        effort, by_effort, shares = orders or self._none
        self._by_effort, allocation = by_effort[..., None], self._allocation
        usual = self._together(implementation.shared(limit, year).fleets)
        is_open = (effort > 0).any(axis=-1, keepdims=True)
        bounds = np.where(is_open & self._is_managed, allocation.bounds, 0.0)
        self._limits = np.where(self._by_effort, bounds, allocation.limits(limit, usual, shares))
        effort = np.where(self._by_effort & allocation.has_fixed_limit, np.inf, effort)
        self._effort = np.where(self._is_managed, np.minimum(effort, self._cap), np.inf)
        self._is_stopped = np.zeros(self._limits.shape, dtype=bool)
        if not (orders or settings.acts_by_fleet):
            return implementation.demand(limit, year)
        aimed = self._limits
        if self._quota:
            aimed = np.where(self._by_effort, aimed, self._quota.aim(self._quota_limits, year))
        on_catch, on_effort = implementation.errors(year)
        fleets = self._apart(_times(aimed, on_catch[..., None]))
        fleets = implementation.with_unreported(Demand(fleets), year).fleets
        if np.isfinite(self._effort).any():
            efforts = self._apart(_times(self._effort, on_effort[..., None] * self._creep))
            caught = list(map(Effort.catch, self._efforts, fleets, efforts))
            self._is_stopped, fleets = self._together(caught) < self._together(fleets), caught
        return implementation.among_sectors(fleets, year)

    @property
    def _quota_limits(self) -> Floats:
        return np.where(self._by_effort | ~self._is_managed, 0.0, self._limits)

    @property
    def _creep(self) -> float:
        years = self._world.year - self._first_year + 1
        return (1 + self._implementation.settings.effort_creep) ** years

    def settle(self, demand: Demand, taken: Sequence[Floats], biomass: Floats) -> dict[str, Floats]:
        """The year's records. Exploitable `biomass` is by area."""
        catch = self._together(taken)
        # A fleet whose effort runs out takes what it finds, so it has no shortfall.
        intended = np.where(self._is_stopped, catch, self._together(demand.fleets))
        spent = list(map(Effort.spent, self._efforts, taken, biomass.T))
        records = {
            "shortfall": shortfall(catch.sum(axis=-1), intended.sum(axis=-1)),
            "fleet_catch": catch,
            "fleet_effort": self._together(spent, np.nan) / self._creep,
            "fleet_limit": np.where(np.isfinite(self._limits), self._limits, np.nan),
            "fleet_effort_limit": np.where(np.isfinite(self._effort), self._effort, np.nan),
        }
        if self._quota:
            counted = catch * self._together(self._implementation.reported(self._world.year))
            counted = np.where(self._by_effort | ~self._is_managed, 0.0, counted)
            records["carried_quota"] = self._quota.carried
            records["written_off"] = self._quota.settle(self._quota_limits, counted)
        return records


def _times(bounds: Floats, factor: Floats) -> Floats:
    """No bound stays no bound, even if the factor is 0."""
    is_finite = np.isfinite(bounds)
    return np.where(is_finite, np.where(is_finite, bounds, 0.0) * factor, np.inf)
