"""The outlook of stocks that have one row for each replicate, whether estimated or true."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from closedloop.operating_model.trial_stocks import TrialStock, trial_stock
from closedloop.outlook import Optimum, Outcome
from conditioning.data.stock_settings import StockSettings
from conditioning.models.stocks.stocks import AgeStock, RecruitedStock, Stock
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.stock_recruit import RecruitmentProcess, fitted_curve
from conditioning.reference_points.doubts import msy_doubt
from conditioning.reference_points.equilibrium import (
    RecruitedEquilibrium,
    YieldCurve,
    equilibrium_of,
    maximum_yield_level,
    recruit_numbers,
)
from conditioning.reference_points.per_recruit import per_recruit_of
from conditioning.reference_points.quoted import mean_fishing_at
from conditioning.support.arrays import Floats, Integers


class Past(NamedTuple):
    """One area's years before the present one."""

    years: Integers
    spawning: Floats  # [replicate, year]
    recruitment: Floats | None

    @classmethod
    def of(cls, stock: Stock) -> "Past":
        recruits = stock.recruitment[:, :-1] if isinstance(stock, RecruitedStock) else None
        return cls(stock.years[:-1], stock.spawning_biomass[:, :-1], recruits)


class StockOutlook:
    """Each area stands alone: it has its own spawners, and no fish move."""

    def __init__(
        self,
        stocks: Sequence[Stock],
        quoting: StockSettings,
        pasts: Sequence[Past] = (),
        curves: Sequence[RecruitmentProcess] = (),
        share: Callable[[Floats], list[Floats]] | None = None,
    ) -> None:
        """`stocks` are by area, at the start of their last year. `pasts` and `curves` replace
        their own, and `share` divides a catch among the fleets in place of their recent shares."""
        self._stocks, self._quoting, self._share = stocks, quoting, share
        self._pasts = pasts or [Past.of(stock) for stock in stocks]
        self._year = int(self._pasts[0].years[-1]) + 1
        self._spawners = [past.spawning for past in self._pasts]
        recruited = [stock for stock in stocks if isinstance(stock, RecruitedStock)]
        self._curves = curves or [fitted_curve([one], FutureRecruitment()) for one in recruited]

    @cached_property
    def _trials(self) -> list[TrialStock]:
        return [trial_stock(stock, self._quoting) for stock in self._stocks]

    @property
    def biomass(self) -> Floats:
        return np.column_stack([one.biomass for one in self._trials])

    def _removals(self, catch: Floats) -> list[Floats]:
        catch = np.nan_to_num(catch)
        if self._share is not None:
            return self._share(catch)
        return [catch[:, at, None] * one.removal_shares for at, one in enumerate(self._stocks)]

    def at(self, catch: Floats, *outcomes: Outcome) -> list[Floats]:
        pairs = zip(self._trials, self._removals(catch), strict=True)
        found = np.stack([one.at(removals, outcomes) for one, removals in pairs], axis=-1)
        return list(np.where(np.isnan(catch), np.nan, found))

    def until(self, year: int, catches: Floats) -> "StockOutlook":
        if year <= self._year:
            return self
        later = copy(self)
        later._year += 1
        later._trials, later._spawners = [], []
        for area, removals in enumerate(self._removals(catches[..., self._year - year])):
            now = self._trials[area]
            spawners = np.column_stack([self._spawners[area], *now.at(removals, ("spawning",))])
            now = now.survivors(removals)
            if self._curves:
                curve = self._curves[area]
                parents = spawners[:, -min(curve.lag, spawners.shape[1])]
                if curve.lag == 0:
                    (parents,) = now.at(removals, ("spawning",))
                now = now.with_recruits(curve.recruitment(parents, np.ones_like(parents)))
            later._trials.append(now)
            later._spawners.append(spawners)
        return later.until(year, catches)

    def unfished_spawning(self, first_year: int | None, left_out: int) -> Floats:
        def recruits(stock: Stock, past: Past) -> Floats | float:
            if past.recruitment is None or not isinstance(stock, RecruitedStock):
                return 1.0
            used = (past.years >= (first_year or 0)) & (past.years <= past.years[-1] - left_out)
            # In this order, a replicate's sum is the same whatever others are beside it.
            chosen = np.ascontiguousarray(past.recruitment[:, used])
            return recruit_numbers(stock, chosen.sum(axis=1) / used.sum())

        pairs = zip(self._trials, map(recruits, self._stocks, self._pasts), strict=True)
        return np.column_stack([one.unfished_per_recruit * mean for one, mean in pairs])

    def optimum(self) -> Optimum:
        fishing, spawning = [], []
        for area, stock in enumerate(self._stocks):
            equilibrium = self._equilibrium(area)
            level = maximum_yield_level(equilibrium)
            state = equilibrium.at(level)
            if isinstance(stock, AgeStock) and self._quoting.mean_fishing_ages:
                fishing.append(mean_fishing_at(stock, level, self._quoting))
            else:
                fishing.append(state.fishing_mortality)
            spawning.append(state.spawning)
        doubt = max((msy_doubt(one.kind, one.steepness) for one in self._curves), default="")
        return Optimum(np.column_stack(fishing), np.column_stack(spawning), doubt)

    def _equilibrium(self, area: int) -> YieldCurve:
        stock = self._stocks[area]
        if not isinstance(stock, RecruitedStock):
            return equilibrium_of(stock)
        fish = recruit_numbers(stock, np.ones(len(stock.draws)))  # in a unit of recruitment

        def recruits(per_fish: Floats, rows: Integers) -> Floats:
            return fish[rows] * self._curves[area].equilibrium(fish[rows] * per_fish, rows)

        return RecruitedEquilibrium(per_recruit_of(stock), recruits)
