"""From draws of a size- and age-structured fit to the stock that a projection continues."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.models.replay import replay_named
from conditioning.models.size_age_structured.defaults import Defaults
from conditioning.models.size_age_structured.model import build
from conditioning.models.size_age_structured.settings import ModelSettings
from conditioning.models.size_age_structured.structure import Structure
from conditioning.models.stocks.fitted import stock_history, take
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.models.stocks.stocks import AgeStock, FittedRecruitment, HistoryAtAge
from conditioning.models.stocks.tabled import Span, TabledAges
from conditioning.support.arrays import Floats, Integers

WANTED = (
    *("numbers_at_age", "final_unfished_numbers", "selectivity", "fleet_weight", "fleet_removals"),
    *("median_length", "length_sd_at_age", "weight_at_age", "full_length", "selectivity_width"),
    *("dynamic_unfished_spawning_biomass", "fleet_harvest_rate"),
)


def condition(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, draws: Integers
) -> SizeAgeStock:
    """Selectivity at length stays as it was in the last fitted year, with the latest gear."""
    wanted = WANTED if data.indices.empty else (*WANTED, "catchability")
    structure = Structure(data, settings)
    found = replay_named(build(data, settings), fit, draws, wanted)

    def last(name: str) -> Floats:
        return found[name][:, -1].copy()

    def repeated(array: Floats) -> Floats:
        return np.repeat(array[None], len(draws), axis=0)

    limits = [Defaults(structure).limits(structure.owner(name)) for name in structure.fleets]
    curves = np.log(last("full_length")), last("selectivity_width"), repeated(np.array(limits))
    sd, numbers = found["length_sd_at_age"], last("numbers_at_age")
    removals = found["fleet_removals"][..., : len(data.fishing_fleets)]
    rates = found["fleet_harvest_rate"][..., : len(data.fishing_fleets)]
    history = stock_history(fit, data, settings.fleets, draws, removals, rates=rates)
    # The first release's indices ignored the lengths that had been caught. Replaying a fit's
    # catchability keeps its simulated indices at the level of the real ones.
    history["indices"] = {
        name: replace(index, catchability=found["catchability"][:, at, -1].copy())
        for at, (name, index) in enumerate(history["indices"].items())
    }
    return SizeAgeStock(
        **history,
        recruitment=take(fit, "recruitment", draws),
        recruitment_lag=int(structure.ages[0]),
        fitted_recruitment=_fitted_recruitment(fit, draws),
        ages=structure.ages,
        numbers=numbers,
        unfished_numbers=found["final_unfished_numbers"],
        sex_shares=np.ones((len(draws), 1)),
        natural_mortality=take(fit, "natural_mortality", draws)[:, None, None] + 0 * numbers,
        weight=last("weight_at_age")[:, None],
        spawning_fraction=repeated(structure.spawning_fraction[-1:]),
        length=(last("median_length") * np.exp(sd**2 / 2))[:, None],
        fleets=structure.fleets,
        timing=repeated(np.array([structure.fleet(name).timing for name in structure.fleets])),
        selectivity=last("selectivity"),
        fleet_weight=last("fleet_weight"),
        reference_fleet=structure.reference_fleet,
        selectivity_at_length={},
        mean_log_length=np.log(last("median_length")),
        length_sd=sd,
        weight_coefficient=settings.weight_at_length.coefficient,
        weight_exponent=settings.weight_at_length.exponent,
        curves=np.dstack(curves),
        constant_at_age=tuple(filter(structure.is_constant_at_age, structure.fleets)),
        first_log_length=np.log(found["median_length"][:, 0]),
        growth_kind=settings.growth.kind,
        growth_intercepts=take(fit, "growth_intercept", draws),
        base_intercept=take(fit, "growth_base_intercept", draws),
        growth_slope=take(fit, "growth_slope", draws),
        growth_sd=take(fit, "growth_sd", draws),
        growth_strength=take(fit, "growth_strength", draws),
        first_biomass=(found["numbers_at_age"][:, 0, 0] * found["weight_at_age"][:, 0]).sum(axis=1),
        recruit_length_sd=take(fit, "recruit_length_sd", draws),
        dynamic_unfished_spawning_biomass=found["dynamic_unfished_spawning_biomass"],
        past_weight=found["weight_at_age"],
        tabled=_tabled(data, settings),
    )


class _TabledYears(Structure):
    @cached_property
    def years(self) -> Integers:
        return Span.of(self.data).years


def history_at_age(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, stock: AgeStock
) -> Iterator[HistoryAtAge]:
    names = ("numbers_at_age", "selectivity", "fleet_harvest_rate", "weight_at_age", "fleet_weight")
    found = replay_named(build(data, settings), fit, stock.draws, names)
    numbers, selectivity, rates, weight, fleet_weight = found.values()
    fecundity = weight * Structure(data, settings).spawning_fraction
    mortality = stock.natural_mortality[:, None] + 0 * numbers[:, :-1]
    sizes = weight[:, :, None], fleet_weight, fecundity[:, :, None]
    yield HistoryAtAge(numbers, selectivity, rates, mortality, *sizes)


def _tabled(data: StockData, settings: ModelSettings) -> TabledAges:
    """Only maturity comes from the table."""
    fraction = _TabledYears(data, settings).spawning_fraction[:, None]
    return TabledAges(Span.of(data), fraction, 0 * fraction)


def _fitted_recruitment(fit: xr.DataTree, draws: Integers) -> FittedRecruitment:
    return FittedRecruitment(
        kind="mean",
        unfished_recruits=take(fit, "unfished_recruits", draws),
        unfished_spawning_biomass=take(fit, "unfished_spawning_biomass", draws),
        steepness=take(fit, "steepness", draws),
        sd=take(fit, "recruitment_sd", draws),
        autocorrelation=take(fit, "recruitment_autocorrelation", draws),
        last_deviation=take(fit, "recruitment_deviation", draws)[:, -1].copy(),
    )
