"""Takes a stated stock through its years of removals, so that it ends at the stated depletion."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from closedloop.operating_model.populations.age import AgePopulation
from closedloop.operating_model.roots import rising_root
from closedloop.operating_model.world import Start, World
from conditioning.data.stock_settings import MEAN_F
from conditioning.models.stocks.stocks import AgeStock, FittedRecruitment, median_draw
from conditioning.operating.model import QUANTILES, Assessment, OperatingModel
from conditioning.operating.settings import StatedConditioning
from conditioning.operating.stated import stated_stocks
from conditioning.support.arrays import Booleans, Floats, aligned

# Bounds on the log of the largest year's removals over unfished spawning biomass.
PRESSURES = (-14.0, 3.0)
TOLERANCE = 1e-3  # in depletion, beyond which a replicate is reported to have missed it
SUMMARY_REPLICATES = 64  # stand in for an assessment


class Observer(Protocol):
    def after_fishing(self, removals: Floats, biomass: Floats, taken: list[Floats], /) -> None: ...

    def after_growth(self) -> None: ...


class ConditionedYears(NamedTuple):
    """[replicate, area, year] to the first projected year, in which removals are NaN."""

    spawning_biomass: Floats
    exploitable_biomass: Floats
    recruitment: Floats
    removals: Floats
    # A fitted stock has its own record of these.
    dynamic_unfished_spawning_biomass: Floats | None = None
    mean_fishing_mortality: Floats | None = None


def table_removals(model: OperatingModel) -> list[Floats]:
    """By area, [year, fishing fleet] over all of the study's years."""
    tables = (data.removals_by_fleet() for data in model.area_data.values())
    return [aligned(table.T, len(model.data.years), 0.0).T for table in tables]


def live_through(
    world: World, removals: list[Floats], scale: Floats, observer: Observer | None = None
) -> ConditionedYears:
    """Fish the years of the removals table, each replicate's times its `scale`."""
    years = []
    for year in range(len(removals[0])):
        exploitable, unfished = world.exploitable_biomass, world.dynamic_unfished_spawning_biomass
        fished = world.fish([np.outer(scale, table[year]) for table in removals])
        taken = np.column_stack([by_fleet.sum(axis=1) for by_fleet in fished.taken])
        rate = fished.quoted.get(MEAN_F, np.nan * taken)
        years.append((fished.spawning_biomass, exploitable, world.recruits, taken, unfished, rate))
        if observer is not None:  # so it is no trial, and a procedure may go on to set effort
            for one, *caught in zip(world.populations, fished.taken, exploitable.T, strict=True):
                one.past_rates.append(one.rates_of(*caught))
            observer.after_fishing(taken, exploitable, fished.taken)
        world.advance()
        if observer is not None:
            observer.after_growth()
    spawning = world.spawning_biomass
    unfished, unknown = world.dynamic_unfished_spawning_biomass, np.nan * spawning
    years.append((spawning, world.exploitable_biomass, world.recruits, unknown, unfished, unknown))
    return ConditionedYears(*np.stack(years, axis=-1))


def stated_start(model: OperatingModel) -> Start:
    """With both a size and a depletion the removals are rescaled; with only a depletion, the stock.

    A replicate whose own recruitment would leave it below the depletion without any fishing gets
    mean recruitment in its history.
    """
    stated, randomness = model.settings.conditioning, model.randomness
    assert isinstance(stated, StatedConditioning)
    removals = table_removals(model)
    largest = sum(table.sum(axis=1) for table in removals).max()  # type: ignore[union-attr]
    size = randomness.parameter("unfished biomass", stated.unfished_spawning_biomass or largest)
    each = np.ones_like(size)

    def unfished(spawning: Floats) -> Start:
        settings = model.settings.recruitment
        return Start.of(model, stated_stocks(model.data, stated, settings, randomness, spawning))

    start = unfished(size)
    if stated.depletion is None:
        return replace(start, past_scale=each)
    target = randomness.parameter("depletion", stated.depletion)

    def excess(pressure: Floats) -> Floats:
        past = live_through(World(model, start), removals, np.exp(pressure) * size / largest)
        return target - past.spawning_biomass[..., -1].sum(axis=1) / size

    start = replace(start, steady=excess(PRESSURES[0] * each) > 0)
    scale = np.exp(rising_root(excess, size.shape, PRESSURES, 1e-6, guess=-2.0)) * size / largest
    if stated.unfished_spawning_biomass is None:
        return replace(unfished(size / scale), past_scale=each, steady=start.steady)
    return replace(start, past_scale=scale)


def missed_depletion(model: OperatingModel, world: World) -> Booleans:
    """[replicate] once the world has lived through its history."""
    stated = model.settings.conditioning
    if not isinstance(stated, StatedConditioning) or stated.depletion is None:
        return np.zeros(len(model.replicates), dtype=bool)
    reached = world.spawning_biomass.sum(axis=1) / world.unfished_spawning_biomass.sum(axis=1)
    return ~(abs(reached - model.randomness.parameter("depletion", stated.depletion)) < TOLERANCE)


def stand_in_assessments(model: OperatingModel) -> tuple[Assessment, ...]:
    """What procedures are told of a stated stock: medians over a fixed set of other replicates."""
    first = 2**40  # beyond any that is evaluated
    model = replace(model, replicates=range(first, first + SUMMARY_REPLICATES))
    start, removals = stated_start(model), table_removals(model)
    assert start.past_scale is not None
    world = World(model, start)
    past, assessments = live_through(world, removals, start.past_scale), []
    for area, population in enumerate(world.populations):
        assert isinstance(population, AgePopulation)
        stock, spawning = population.stock, past.spawning_biomass[:, area]
        stock = replace(
            stock,
            years=np.append(model.data.years, world.year),
            spawning_biomass=spawning,
            exploitable_biomass=past.exploitable_biomass[:, area],
            recruitment=past.recruitment[:, area],
            fitted_recruitment=_with_stated_curve(stock, start),
            numbers=population.numbers.reshape(stock.numbers.shape),
            unfished_numbers=population.unfished_numbers.reshape(stock.numbers.shape),
        )
        assessments.append(
            Assessment(
                stock=median_draw(stock),
                spawning_biomass=np.quantile(spawning, QUANTILES, axis=0).T,
                removals=removals[area].sum(axis=1),
                indices={},
            )
        )
    return tuple(assessments)


def _with_stated_curve(stock: AgeStock, start: Start) -> FittedRecruitment:
    """No fit has a hockey stick, so the mean stands in for one."""
    curve = start.groups[0].curve
    if curve.kind == "hockey-stick":
        return stock.fitted_recruitment
    return replace(stock.fitted_recruitment, kind=curve.kind, steepness=curve.steepness)
