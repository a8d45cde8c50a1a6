"""From draws of an ADAPT fit to the stock that a projection continues."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from conditioning.data.stock_data import COMBINED, StockData
from conditioning.data.tables.biology import BEFORE_SPAWNING
from conditioning.models.adapt.model import assemble, build
from conditioning.models.adapt.settings import ModelSettings
from conditioning.models.adapt.structure import Structure
from conditioning.models.parts.numbers_data import read_numbers
from conditioning.models.parts.numbers_future import NumbersReader
from conditioning.models.replay import Replay
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.fitted import rated_ages, stock_history, take
from conditioning.models.stocks.numbers_views import Cell, NumbersView
from conditioning.models.stocks.schedules import catch_readings
from conditioning.models.stocks.segmented import with_segmented_recruitment
from conditioning.models.stocks.stocks import (
    AgeStock,
    BeforeSpawning,
    ByYear,
    FittedRecruitment,
    HistoryAtAge,
)
from conditioning.models.stocks.tabled import Span, TabledAges
from conditioning.support.arrays import Floats, Integers, ratio_or


def condition(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, draws: Integers
) -> AssembledStock:
    """Biology and selectivity are those of the year after the last fitted one."""
    model, population, surveys = assemble(data, settings)
    structure, fishing = population.rules.structure, len(data.fishing_fleets)
    rated = rated_ages(data, structure.ages)
    wanted = {
        "numbers": model["numbers_at_age"][-1],
        "unfished_numbers": model["final_unfished_numbers"],
        "natural_mortality": model["final_natural_mortality"],
        "selectivity": model["selectivity"][-1],
        "repeated_removals": model["repeated_removals"][:fishing],
        "peaks": model["fleet_fishing_mortality"][:, :fishing],
        "rated": (model["fishing_at_age"][:-1, :fishing, 0] * rated).sum(axis=2),
    }
    reader, replay = NumbersReader(surveys), Replay(model, fit)
    removals = {"removals": model["fleet_removals"][:, :fishing]}
    found = replay.named(wanted | removals | reader.wanted, draws)

    def each(array: Floats) -> Floats:
        return np.repeat(np.asarray(array, dtype=float)[None], len(draws), axis=0)

    every_year, span = np.arange(structure.years.size), Span.of(data)
    mortality = replay.unchecked(population.mortality[:, None], draws)
    shares = _shares(structure, structure.years)
    selected = (found["selectivity"][:, None, :fishing, 0] * rated).sum(axis=3)
    rates = ratio_or(found["rated"], selected, found["peaks"])
    stock = AssembledStock(
        **stock_history(fit, data, settings.fleets, draws, found["removals"], rates=rates),
        numbers=found["numbers"],
        unfished_numbers=found["unfished_numbers"],
        natural_mortality=found["natural_mortality"],
        selectivity=found["selectivity"],
        repeated_removals=found["repeated_removals"],
        recruitment=take(fit, "recruitment", draws),
        recruitment_lag=int(structure.ages[0]),
        recruits_first=True,
        fitted_recruitment=_mean_recruitment(fit, draws),
        dynamic_unfished_spawning_biomass=take(fit, "dynamic_unfished_spawning_biomass", draws),
        ages=structure.ages,
        sex_shares=each(np.ones(1)),
        weight=each(structure.weight[-1:]),
        spawning_fraction=each(structure.spawning_fraction_in(structure.years[-1:])),
        length=None,
        fleets=structure.fleets,
        timing=each(np.array([structure.sampling_time(name) for name in structure.fleets])),
        fleet_weight=each(structure.fleet_weight[-1, :, None]),
        reference_fleet=structure.reference_fleet,
        selectivity_at_length={},
        spawning_timing=settings.spawning_timing,
        before_spawning=None if shares is None else BeforeSpawning(*map(each, shares[-1])),
        is_continuous=True,
        tabled=_tabled(structure, span) if span.last > span.projected else None,
        past_mortality=ByYear(every_year, mortality),
        past_fecundity=ByYear(every_year, structure.fecundity[None, :, None]),
        past_weight=ByYear(every_year, structure.weight[None, :, None]),
        past_before_spawning=None if shares is None else ByYear(every_year, shares[None, :, 1]),
        readings=catch_readings(structure.fleets, data.fishing_fleets, lambda _: 0.5),
        tabled_weight={
            name: each(structure.fleet_weight[-1, at, None])
            for at, name in enumerate(structure.fleets)
        },
        numbers_views=reader.views(found, structure.sampling_time)
        | _catch_views(structure, len(draws)),
    )
    return with_segmented_recruitment(stock)


def _catch_views(structure: Structure, draws: int) -> dict[str, NumbersView]:
    """A fleet's catch at age goes on without error, as the fit takes it."""
    views = {}
    for one in read_numbers(structure.data, structure.settings.fleets, structure.ages):
        if one.is_catch and len(one.cells):
            ages = one.ages.tolist()
            last = [*ages[:-1], int(one.cells["last_age"].max())]
            views[one.name] = NumbersView(
                cells=tuple(Cell(COMBINED, *pair) for pair in zip(ages, last, strict=True)),
                timing=np.nan,
                has_curve=False,
                catchability=np.ones((draws, len(ages))),
                power=np.ones((draws, len(ages))),
                spread=np.zeros((draws, len(ages), len(ages))),
            )
    return views


def _mean_recruitment(fit: xr.DataTree, draws: Integers) -> FittedRecruitment:
    """Of which the segmented regression keeps only the level."""
    return FittedRecruitment(
        kind="mean",
        unfished_recruits=take(fit, "unfished_recruits", draws),
        unfished_spawning_biomass=take(fit, "unfished_spawning_biomass", draws),
        steepness=np.ones(len(draws)),
        sd=take(fit, "recruitment_sd", draws),
        autocorrelation=np.zeros(len(draws)),
        last_deviation=np.zeros(len(draws)),
    )


def _shares(structure: Structure, years: Integers) -> Floats | None:
    """[year, F or M, sex, age] that come before spawning, if the biology table has any."""
    if not any(column in structure.data.biology for column in BEFORE_SPAWNING):
        return None
    return np.stack(structure.before_spawning_in(years), axis=1)[:, :, None]


def _tabled(structure: Structure, span: Span) -> TabledAges:
    years, mortality = span.years, structure.mortality_in(span.years)
    return TabledAges(
        span,
        spawning_fraction=structure.spawning_fraction_in(years)[:, None],
        added_mortality=(mortality - mortality[span.projected - span.first])[:, None],
        weight=structure.tabled("weight", years)[:, None],
        fleet_weight=structure.fleet_weight_in(years)[:, :, None],
        before_spawning=_shares(structure, years),
    )


def history_at_age(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, stock: AgeStock
) -> Iterator[HistoryAtAge]:
    """Each year has its own F at age, as the highest F times a curve."""
    model, structure, fleets = (
        build(data, settings),
        Structure(data, settings),
        len(stock.fishing_fleets),
    )
    wanted = [model[name] for name in ("numbers_at_age", "fishing_at_age", "selectivity")]
    ((numbers, fishing, usual),) = Replay(model, fit).batches(wanted, stock.draws, len(stock.draws))
    rates = fishing[:, :, :fleets].max(axis=(3, 4), keepdims=True)
    selectivity = ratio_or(fishing[:, :, :fleets], rates, usual[:, :, :fleets])
    added = (structure.mortality - structure.mortality[-1])[:-1, None]
    shares = _shares(structure, structure.years)
    yield HistoryAtAge(
        numbers,
        selectivity,
        rates[:, :-1, :, 0, 0],
        stock.natural_mortality[:, None] + added,
        structure.weight[None, :, None],
        structure.fleet_weight[None, :, :fleets, None],
        structure.fecundity[None, :, None],
        None if shares is None else BeforeSpawning(shares[None, :, 0], shares[None, :, 1]),
    )
