"""What a procedure sets beside its limit: effort, and the fleets' shares that a user's rule gives.

Arrays are [replicate, area], or [replicate, area, fishing fleet] for those of fleets.
"""

from dataclasses import replace

import numpy as np

from closedloop.interface import Context, Decision, Observations, Orders
from closedloop.operating_model.roots import rising_root
from closedloop.outlook import Outlook
from closedloop.procedures.constraints import Constraints
from closedloop.procedures.controls import by_fleet
from closedloop.procedures.estimators.estimate import Estimate, assessed_biomass
from closedloop.procedures.rules.in_f import LARGEST_SHARE, TOLERANCE, InF, excess_of
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.closures import open_years
from conditioning.models.stocks.fitted import recent_shares
from conditioning.operating.continuity import recent_open_years
from conditioning.support.arrays import Booleans, Floats, ratio_or


class Orderer:
    """Under effort, a rule's limit is the catch that stands for the effort: a multiple of the
    recent catch, or of the catch that the recent harvest rate would take from the estimate.
    For a rule in F, that multiple is the ratio of the Fs that the two catches give."""

    def __init__(
        self, settings: ProcedureSettings, context: Context, constraints: Constraints
    ) -> None:
        self._context, self._constraints = context, constraints
        self._follows, self._closes = settings.effort_follows, settings.fallback == "no-fishing"
        data, effort = context.data, settings.controls.effort
        self._multipliers = by_fleet(effort.fleets if effort else None, data, 1.0)
        self._caps = by_fleet(settings.controls.effort_cap, data, np.inf)
        self._is_in_f = isinstance(settings.rule, InF)
        self._stock: Outlook | None = None  # in the year of the limit, for a rule in F
        self._weights = np.zeros_like(self._multipliers)
        for at, own in enumerate(map(data.for_area, data.areas)):
            places = [data.fishing_fleets.index(name) for name in own.fishing_fleets]
            self._weights[at, places] = recent_shares(own.removals_by_fleet()[None])[0]
        self._recent: dict[str, Floats] = {}
        self.orders: Orders | None = None  # which stand until the next decision

    def _start(self, observations: Observations) -> None:
        is_real = observations.years < self._context.first_year
        removals = observations.removals[..., is_real]
        rates = removals / assessed_biomass(self._context, observations.years[is_real])
        for name, series in (("catch", removals), ("harvest-rate", rates)):
            self._recent[name] = np.average(series, axis=-1, weights=recent_open_years(removals))
        self._unit = self._recent["catch"]
        self._effort = open_years(removals)[..., -1:] * np.ones_like(self._weights)
        self._standing = Orders.none(self._effort.shape)
        if self._follows:
            by_effort = ~self._standing.by_effort
            self._standing = self._standing._replace(effort=self._effort, by_effort=by_effort)

    def _overall(self, effort: Floats) -> Floats:
        return (effort * self._weights).sum(axis=-1)

    def as_seen(self, observations: Observations, estimate: Estimate | None) -> Observations:
        """With the last effort, and under effort, the catch that stands for it as last limit."""
        if not self._recent:
            self._start(observations)
        if self._follows == "harvest-rate" and estimate is not None:
            biomass, self._is_estimated = estimate.biomass, np.isfinite(estimate.biomass)
            if self._is_in_f and estimate.outlook is not None:
                self._stock = estimate.outlook().until(observations.year, observations.removals)
                biomass = np.where(self._is_estimated, self._stock.biomass, np.nan)
            unit = self._recent["harvest-rate"] * biomass
            self._unit = np.where(np.isfinite(unit), unit, self._unit)
        effort = self._overall(self._effort)
        last = effort * self._unit if self._follows else observations.last_limit
        return replace(observations, last_limit=last, last_effort=effort)

    def complete(
        self, decision: Decision, wanted: Floats, own: Orders | None, year: int
    ) -> Decision:
        """`wanted` is the rule's limit before the constraints, and `own` a user's rule's orders."""
        if not (self._follows or own or self.orders):
            return decision
        effort, by_effort, shares = own or Orders.none(self._effort.shape)
        if self._follows:
            implied = self._implied(wanted)[..., None]
            effort = np.where(by_effort[..., None], effort, np.minimum(effort, implied))
            by_effort = np.ones_like(by_effort)
        bounded = self._constraints.on_effort(effort, self._effort, year)
        made = Orders(np.where(by_effort[..., None], bounded, effort), by_effort, shares)
        failed = decision.failed
        effort, by_effort, shares = self._standing = _either(failed, self._standing, made)
        if self._closes:
            effort = np.where((failed & by_effort)[..., None], 0.0, effort)
        self._effort = np.where(np.isfinite(effort), effort, self._effort)
        multiplied = np.where(np.isfinite(effort), effort * self._multipliers, np.inf)
        self.orders = Orders(multiplied, by_effort, shares)
        limit = np.where(by_effort, self._catch_at(self._overall(self._effort)), decision.limit)
        allowed = np.minimum(multiplied, self._caps)
        self._expected = self._catch_at(self._overall(np.where(np.isfinite(allowed), allowed, 0.0)))
        return replace(decision, limit=limit, orders=self.orders)

    def _fishing(self, catch: Floats) -> Floats:
        """Without the F of bycatch, which effort does not move."""
        assert self._stock is not None
        return self._stock.at(catch, "fishing")[0] - self._stock.at(0 * catch, "fishing")[0]

    def _implied(self, catch: Floats) -> Floats:
        """The effort for which this catch stands."""
        if self._stock is None:
            return ratio_or(catch, self._unit, 0.0)
        return ratio_or(self._fishing(catch), self._fishing(self._unit), 0.0)

    def _catch_at(self, effort: Floats) -> Floats:
        """The inverse. It is in proportion to effort where there is no estimate."""
        plain = effort * self._unit
        if self._stock is None:
            return plain
        target, bounds = effort * self._fishing(self._unit), (0.0, LARGEST_SHARE)
        is_known, biomass = self._is_estimated & (target > 0), self._stock.biomass
        target = np.where(is_known, target, 0.0)

        def excess(share: Floats) -> Floats:
            return excess_of(self._fishing(share * biomass), target)

        share = rising_root(excess, biomass.shape, bounds, TOLERANCE, guess=0.2)
        return np.where(is_known, self._stock.at(share * biomass, "taken")[0], plain)

    def assumed_catch(self, limit: Floats) -> Floats:
        """What the last decision is taken to have caught, until that is reported."""
        if self.orders is None:
            return limit.copy()
        return np.where(self.orders.by_effort, self._expected, limit)


def _either(chosen: Booleans, one: Orders, other: Orders) -> Orders:
    return Orders(
        np.where(chosen[..., None], one.effort, other.effort),
        np.where(chosen, one.by_effort, other.by_effort),
        np.where(chosen[..., None], one.shares, other.shares),
    )
