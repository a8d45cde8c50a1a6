"""From draws of an age-structured fit to the stock that a projection continues."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.models.age_structured.assembly import parts_of
from conditioning.models.age_structured.condition_parts import (
    assembled_fields,
    assembled_history,
    quotes_males,
    tabled_shares,
)
from conditioning.models.age_structured.fitted_recruitment import fitted_recruitment
from conditioning.models.age_structured.model import build
from conditioning.models.age_structured.settings import ModelSettings
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.names import variable_name
from conditioning.models.replay import replay, replay_named
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.fitted import BUILT, stock_history, take
from conditioning.models.stocks.segmented import with_segmented_recruitment
from conditioning.models.stocks.stocks import AgeStock, HistoryAtAge
from conditioning.models.stocks.tabled import Span, TabledAges
from conditioning.support.arrays import Floats, Integers, ratio_or


def condition(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, draws: Integers
) -> AgeStock:
    """Biology and selectivity are those of the year after the last fitted one."""
    parts = parts_of(fit.attrs.get(BUILT))
    structure = parts.structure if parts else Structure(data, settings)
    if structure.needs_assembly:
        return _assembled(fit, structure, draws)
    model = fit.attrs.get(BUILT) or build(data, settings)
    at_length = {
        name: owner
        for name in structure.fleets
        if variable_name("knot", owner := structure.curve_owner(name) or name) in model.coords
    }
    (
        numbers,
        selectivity,
        unfished,
        twin,
        mortality,
        removals,
        rates,
        repeated_removals,
        *at_knots,
    ) = replay(
        model,
        fit,
        draws,
        [
            model["numbers_at_age"][-1],
            model["selectivity"][-1],
            model["final_unfished_numbers"],
            model["dynamic_unfished_spawning_biomass"],  # early releases saved it off the curve
            model["final_natural_mortality"],
            model["fleet_removals"][:, : len(data.fishing_fleets)],
            model["fleet_harvest_rate"][:, : len(data.fishing_fleets)],
            model["repeated_removals"][: len(data.fishing_fleets)],
            *(model[variable_name("selectivity_at_length", one)] for one in at_length.values()),
        ],
    )
    knots = [np.array(model.coords[variable_name("knot", one)]) for one in at_length.values()]

    def repeated(array: Floats) -> Floats:
        return np.repeat(array[None], len(draws), axis=0)

    return AgeStock(
        **stock_history(fit, data, settings.fleets, draws, removals, rates=rates),
        recruitment=take(fit, "recruitment", draws),
        recruitment_lag=structure.recruitment_lag,
        fitted_recruitment=fitted_recruitment(fit, structure, draws),
        ages=structure.ages,
        numbers=numbers,
        unfished_numbers=unfished,
        sex_shares=repeated(structure.sex_shares),
        natural_mortality=mortality,
        weight=repeated(structure.weight[-1]),
        spawning_fraction=repeated(_spawning_fraction(structure)[-1]),
        length=None if structure.length is None else repeated(structure.length[-1]),
        fleets=structure.fleets,
        timing=repeated(np.array([structure.fleet(name).timing for name in structure.fleets])),
        selectivity=selectivity,
        fleet_weight=repeated(structure.fleet_weight[-1]),
        reference_fleet=structure.reference_fleet,
        selectivity_at_length=dict(zip(at_length, zip(knots, at_knots, strict=True), strict=True)),
        spawning_timing=settings.spawning_timing,
        mature_males=repeated(_mature_males(structure)) if quotes_males(structure) else None,
        repeated_removals=repeated_removals,
        dynamic_unfished_spawning_biomass=twin,
        tabled=_tabled(data, settings),
    )


def _assembled(fit: xr.DataTree, structure: Structure, draws: Integers) -> AssembledStock:
    span = Span.of(structure.data)
    stock = AssembledStock(
        **assembled_fields(fit, structure, draws),
        recruitment=take(fit, "recruitment", draws),
        recruitment_lag=structure.recruitment_lag,
        ages=structure.ages,
        fleets=structure.fleets,
        reference_fleet=structure.reference_fleet,
        spawning_timing=structure.settings.spawning_timing,
        tabled=_tabled(structure.data, structure.settings) if span.last > span.projected else None,
    )
    return with_segmented_recruitment(stock) if structure.settings.recruitment.is_walk else stock


def history_at_age(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, stock: AgeStock
) -> Iterator[HistoryAtAge]:
    structure = Structure(data, settings)
    if structure.needs_assembly:
        yield from assembled_history(fit, structure, stock)
        return
    model = build(data, settings)
    names = ("numbers_at_age", "selectivity", "fleet_harvest_rate")
    numbers, selectivity, rates = replay_named(model, fit, stock.draws, names).values()
    tabled = structure.tabled_mortality
    mortality = stock.natural_mortality[:, None] + (tabled - tabled[-1])[:-1]
    sizes = structure.weight[None], structure.fleet_weight[None], structure.fecundity[None]
    yield HistoryAtAge(numbers, selectivity, rates, mortality, *sizes)


def _spawning_fraction(structure: Structure) -> Floats:
    weight = structure.weight
    return np.divide(structure.fecundity, weight, out=np.zeros_like(weight), where=weight > 0)


def _mature_males(structure: Structure) -> Floats:
    return ratio_or(structure.life_history.mature_male_weight.at(-1), structure.weight[-1, 1], 0.0)


class _TabledYears(Structure):
    @cached_property
    def years(self) -> Integers:
        return Span.of(self.data).years


def _tabled(data: StockData, settings: ModelSettings) -> TabledAges:
    span, longer = Span.of(data), _TabledYears(data, settings)
    added = longer.tabled_mortality - longer.tabled_mortality[span.projected - span.first]
    sizes = longer.weight, longer.fleet_weight, longer.length
    return TabledAges(span, _spawning_fraction(longer), added, *sizes, tabled_shares(longer))
