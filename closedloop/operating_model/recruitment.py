"""Recruits to each area, from its own spawners or from those of all areas together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from closedloop.operating_model.regimes import RegimeSequence
from conditioning.dynamics.per_recruit import State
from conditioning.models.stocks.stocks import RecruitedStock, Stock
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.randomness import Randomness, persist
from conditioning.operating.reconditioning import Reconditioned, recondition
from conditioning.operating.stated_level import at_stated_level, recruits_for
from conditioning.operating.stock_recruit import RecruitmentProcess, condition_curve
from conditioning.reference_points.equilibrium import (
    RecruitedEquilibrium,
    equilibrium_of,
    maximum_yield,
    recruit_numbers,
)
from conditioning.reference_points.per_recruit import per_recruit_of
from conditioning.support.arrays import Booleans, Floats, Integers, ratio_or


@dataclass(frozen=True)
class SpawningGroup:
    """Areas that share one curve."""

    names: tuple[str, ...]
    areas: list[int]
    shares: Floats  # [replicate, area of the group]
    curve: RecruitmentProcess
    unfished_spawning: Floats  # [replicate] that the group's depletion is measured against
    level: Floats | None = None  # these two are as in `Reconditioned`
    is_rescaled: bool = False


def spawning_groups(
    stocks: Sequence[Stock], settings: FutureRecruitment, randomness: Randomness, stated: bool
) -> tuple[tuple[Stock, ...], list[SpawningGroup]]:
    """The stocks, made consistent with their curves, and the groups."""
    recruited = [stock for stock in stocks if isinstance(stock, RecruitedStock)]
    if not recruited:
        return tuple(stocks), []
    has_no_steepness = recruited[0].fitted_recruitment.is_drawn
    if has_no_steepness and settings.steepness is not None and settings.kind in (None, "fitted"):
        settings = settings.model_copy(update={"kind": "beverton-holt"})
    everywhere = list(range(len(recruited)))
    consistent: list[Stock] = []
    groups = []
    for areas in [everywhere] if settings.pooled else [[area] for area in everywhere]:
        members = [recruited[area] for area in areas]
        years = min(len(stock.years) for stock in members)
        shares = np.column_stack([stock.recruitment[:, -years:].mean(axis=1) for stock in members])
        if settings.shares:
            shares[:] = [settings.shares[stock.area] for stock in members]
        curve = condition_curve(members, settings, randomness, stated)
        found = Reconditioned(members, curve) if stated else recondition(members, curve, settings)
        if levels := settings.unfished_spawning_biomass:
            found, shares = at_stated_level(found, levels), recruits_for(members, levels)
        shares /= shares.sum(axis=1, keepdims=True)
        consistent += found.stocks
        unfished = np.sum([stock.unfished_spawning_biomass for stock in found.stocks], axis=0)
        names = tuple(stock.area for stock in members)
        groups.append(
            SpawningGroup(
                names, areas, shares, found.curve, unfished, found.level, found.is_rescaled
            )
        )
    return tuple(consistent), groups


class Recruitment:
    """The stock and its unfished twin have the same deviations and regimes."""

    def __init__(
        self, groups: Sequence[SpawningGroup], settings: FutureRecruitment, randomness: Randomness
    ) -> None:
        self.groups, self._settings, self._randomness = groups, settings, randomness
        self._deviations = [group.curve.deviation for group in groups]
        self._regimes = settings.regimes and RegimeSequence(settings.regimes, randomness)
        self._multipliers = [np.ones(len(randomness.replicates))] * len(groups)  # the latest
        self.bycatch = settings.bycatch
        self.steady: Booleans | bool = False  # replicates that get mean recruitment for now

    def step(self, year: int, spawning: Sequence[Floats]) -> Floats:
        """Recruits [fished or unfished, replicate, area] at the start of `year`.

        `spawning` has that shape for each year up to this one. The first stands for earlier ones.
        """
        regime = self._regimes.step(year) if self._regimes else 1.0
        recruits = np.empty_like(spawning[-1])
        for position, group in enumerate(self.groups):
            curve = group.curve
            fresh = self._randomness.normal(("recruitment", *group.names, year))
            deviation = persist(self._deviations[position], fresh, curve.autocorrelation)
            self._deviations[position] = deviation
            multiplier = regime * np.exp(curve.sd * deviation - curve.sd**2 / 2)
            multiplier = self._multipliers[position] = np.where(self.steady, 1.0, multiplier)
            areas = slice(group.areas[0], group.areas[-1] + 1)  # one of them, or all
            parents = spawning[max(len(spawning) - 1 - curve.lag, 0)][..., areas].sum(axis=-1)
            for twin, biomass in enumerate(parents):
                total = self._from(group, biomass, multiplier)
                recruits[twin, :, areas] = total[:, None] * group.shares
        recruits[0] *= 1 - self.bycatch
        return recruits

    def revision(self, expected: Floats, actual: Floats) -> Floats:
        """[replicate, area] this year's recruits from its actual spawners, over those that the
        expected ones gave."""
        ratio = np.ones_like(actual)
        for group, multiplier in zip(self.groups, self._multipliers, strict=True):
            if group.curve.lag == 0:
                before, after = (
                    self._from(group, one[:, group.areas].sum(axis=1), multiplier)
                    for one in (expected, actual)
                )
                ratio[:, group.areas] = ratio_or(after, before, 1.0)[:, None]
        return ratio

    def _from(self, group: SpawningGroup, spawning: Floats, multiplier: Floats) -> Floats:
        return group.curve.recruitment(spawning, multiplier) * self._depensation(group, spawning)

    def _depensation(self, group: SpawningGroup, spawning: Floats) -> Floats | float:
        halved_at = self._settings.depensation
        return 1 - 0.5 ** (spawning / (halved_at * group.unfished_spawning)) if halved_at else 1.0

    def maximum_yield(self, area: int, stock: Stock) -> State:
        """At today's sizes and mean recruitment, as if all of its group were like this area."""
        if not isinstance(stock, RecruitedStock):
            return maximum_yield(equilibrium_of(stock))
        group = next(group for group in self.groups if area in group.areas)
        surviving = recruit_numbers(stock, np.full(len(stock.draws), 1 - self.bycatch))
        share = group.shares[:, group.areas.index(area)]

        def recruits(per_fish: Floats, rows: Integers) -> Floats:
            total = group.curve.equilibrium(surviving[rows] * per_fish, rows)
            return surviving[rows] * total * share[rows]

        return maximum_yield(RecruitedEquilibrium(per_recruit_of(stock), recruits))
