"""Whether fish recruit in the future as they did in the past."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closedloop.evaluation.continuity.comparisons import (
    FEWEST_YEARS,
    RATIO,
    Comparison,
    Finding,
    deviations,
    too_short,
)
from closedloop.operating_model.spin_up import ConditionedYears
from closedloop.operating_model.world import World
from conditioning.dynamics.stock_recruit import relative_recruits
from conditioning.models.stocks.stocks import RecruitedStock
from conditioning.support.arrays import Booleans, Floats

AT_PAST_SPAWNERS, LEVEL = "recruitment_at_past_spawners", "recruitment"
FORGETTING_YEARS = 20  # after which the last real deviation no longer counts
CHANCE = 2.33  # standard deviations, which leave 1% on each side
TINY = 1e-300


class Hindcast(NamedTuple):
    """[replicate, area, year] what the future's recruitment makes of each past year's spawners."""

    recruits: Floats
    expected: Floats  # with no deviation


def hindcast(world: World, past: ConditionedYears) -> Hindcast:
    """It uses up the world's recruitment. The first spawners stand for any earlier ones."""
    process, is_known = world.recruitment, np.isfinite(past.spawning_biomass)
    first = np.take_along_axis(past.spawning_biomass, is_known.argmax(axis=-1)[..., None], axis=-1)
    by_year = np.moveaxis(np.where(is_known, past.spawning_biomass, first), -1, 0)[:-1]
    spawners, year = [np.stack([one, one]) for one in by_year], world.year + 1
    for step in range(FORGETTING_YEARS):
        process.step(year + step, spawners[:1])
    year, found = year + FORGETTING_YEARS, []
    for process.steady in (False, True):
        steps = (process.step(year + at, spawners[: at + 1])[0] for at in range(len(spawners)))
        found.append(np.stack(list(steps), axis=-1))
    return Hindcast(*found)


def _assessed_curve(stock: RecruitedStock, spawning: Floats) -> Floats:
    """[replicate, year] recruitment on the fit's own curve, over its unfished level."""
    curve = stock.fitted_recruitment
    depletion = spawning / curve.unfished_spawning_biomass[:, None]
    shape = None if curve.shape is None else curve.shape[:, None]
    return relative_recruits(curve.kind, depletion, curve.steepness[:, None], shape)


def _estimated_years(stock: RecruitedStock, years: int) -> Booleans:
    """[year] without those in which a fit held recruitment to its curve, unless that is all."""
    lag, is_estimated = stock.recruitment_lag, np.ones(years, bool)
    if (pairs := len(stock.years) - 1 - lag) < FEWEST_YEARS:
        return is_estimated
    expected = _assessed_curve(stock, stock.spawning_biomass[:, :pairs])[0]
    logs = np.log(np.maximum(stock.recruitment[0, lag:-1], TINY) / np.maximum(expected, TINY))
    is_same = abs(np.diff(logs)) < 1e-7
    is_held = np.append(is_same, False) | np.append(False, is_same)
    if (~is_held).sum() >= FEWEST_YEARS:
        is_estimated = np.pad(~is_held, (years - pairs, 0), mode="edge")
    return is_estimated


def compare_recruitment(
    stock: RecruitedStock,
    past: tuple[Floats, Floats],
    simulated: Hindcast,
    future: tuple[Floats, Floats],
) -> Iterator[Finding]:
    """One area's [replicate, year]. `past` and `future` are recruits and spawning biomass."""
    years = past[0].shape[1]
    used = np.isfinite(past[0][0]) & _estimated_years(stock, years)
    if used.sum() < FEWEST_YEARS:
        yield from too_short(
            LEVEL, AT_PAST_SPAWNERS, "recruitment_spread", "recruitment_autocorrelation"
        )
        return
    real, again, expected = (np.maximum(one[:, used], TINY) for one in (past[0], *simulated))
    scale = stock.unfished_spawning_biomass[
        :, None
    ]  # so that no large replicate outweighs the rest

    def ratio(later: Floats, earlier: Floats) -> float:
        return float(np.nanmean(later / scale) / np.nanmean(earlier / scale))

    # A curve is fitted to the mean log of the past. What is left to chance is the mean given that.
    excess = np.log(again.mean(axis=1)) - np.log(again).mean(axis=1)
    chance = np.subtract(*np.quantile(excess, [0.8413, 0.1587])) / 2
    allowed = max(RATIO, float(np.exp(CHANCE * chance)))
    # Fewer spawners may give fewer recruits, at worst in proportion. More spawners may give more,
    # but only as the assessment's own curve has it, and only up to the most that the past has seen.
    mean, spawners = float(np.nanmean(past[0])), ratio(future[1], past[1])
    seen = np.minimum(future[1], np.nanmax(past[1], axis=1, keepdims=True))
    gain = np.mean(_assessed_curve(stock, seen)) / np.nanmean(_assessed_curve(stock, past[1]))
    bounds = mean * min(spawners, 1) / allowed, mean * max(min(spawners, gain), 1) * allowed
    yield Comparison(LEVEL, mean, mean * ratio(future[0], past[0]), *bounds)
    mean = float(real.mean())
    yield Comparison(
        AT_PAST_SPAWNERS, mean, mean * ratio(again, real), mean / allowed, mean * allowed
    )
    yield from deviations("recruitment", np.log(real / expected), np.log(again / expected))
