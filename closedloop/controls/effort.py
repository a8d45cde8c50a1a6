"""Effort in one area: each fleet's F over its recent F, and over any creep in catchability.

Arrays are [replicate, fishing fleet].
"""

import numpy as np

from closedloop.operating_model.populations.base import Population
from conditioning.operating.continuity import recent_open_years
from conditioning.support.arrays import Floats, ratio_or

BEND = 0.95  # the harvest rate of a pulse, beyond which its F rises in proportion to it
LARGEST_F = 6.0  # that a search for the F of a catch limit tries
TOLERANCE, MOST_STEPS = 1e-10, 200


class Effort:
    def __init__(self, population: Population, removals: Floats, later_years: int) -> None:
        """`removals` [year] are real. Their `later_years` came after the procedure's adoption."""
        self._population, pulses = population, population.pulses
        self._together = pulses[:, None] == pulses
        rates = population.past_rates
        removals = removals[-len(rates) :][: max(len(rates) - later_years, 1)]
        years = np.flatnonzero(recent_open_years(removals))
        self._recent = np.mean([self._mortality(rates[year]) for year in years], axis=0)
        shares = population.stock.removal_shares * (self._recent > 0)
        self.recent_catch = removals[years].mean() * shares  # which weighs the fleets' efforts

    def _in_pulse(self, values: Floats) -> Floats:
        return (values[:, None] * self._together).sum(axis=-1)

    def _mortality(self, rates: Floats) -> Floats:
        """F from the rates that the catch equation takes, which in a pulse are harvest rates."""
        total = np.minimum(self._in_pulse(rates), BEND)
        return rates * ratio_or(-np.log1p(-total), total, 1.0)

    def _catch_per_f(self, fishing: Floats) -> Floats:
        total = np.minimum(self._in_pulse(fishing), -np.log1p(-BEND))
        rate_per_f = ratio_or(-np.expm1(-total), total, 1.0)
        return rate_per_f * self._population.catch_per_rate(fishing * rate_per_f)

    def catch(self, limits: Floats, effort: Floats) -> Floats:
        """What each fleet takes before its limit or its effort runs out. One may be infinite.

        A fleet that its limit stops leaves more fish for the others, so their catch needs a search.
        """
        is_bound = np.isfinite(effort)
        allowed = np.where(is_bound, effort, 0.0) * self._recent
        fishing = most = np.where(is_bound, allowed, LARGEST_F)
        for _ in range(MOST_STEPS):
            per_f = self._catch_per_f(fishing)
            is_stopped = is_bound & (allowed * per_f < limits)
            needed = np.minimum(most, ratio_or(limits, per_f, np.inf))
            is_moving = (abs(needed - fishing) > TOLERANCE * fishing).any(axis=1)
            if not (is_moving := is_moving & (is_stopped & (allowed > 0)).any(axis=1)).any():
                break
            fishing = np.where(is_moving[:, None], needed, fishing)
        return np.where(is_stopped, allowed * per_f, limits)

    def spent(self, taken: Floats, biomass: Floats) -> Floats:
        """In the year just fished. It is NaN for a fleet that has not fished lately."""
        fishing = self._mortality(self._population.rates_of(taken, biomass))
        return ratio_or(fishing, self._recent, np.nan)
