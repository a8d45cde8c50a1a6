"""Turns fits into operating models."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.data.stock_settings import MEAN_F
from conditioning.data.suggestions import listed
from conditioning.models.kinds import condition
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.indices import standardised_index
from conditioning.models.stocks.stocks import (
    AgeStock,
    RecruitedStock,
    Stock,
    median_draw,
    select_draws,
)
from conditioning.operating.aggregates import (
    aggregated_surveys,
    as_told,
    recorded_series,
    with_aggregate_indices,
    with_aggregates,
)
from conditioning.operating.autocorrelation import fitted_autocorrelations, with_last_errors
from conditioning.operating.density import with_past_densities
from conditioning.operating.model import QUANTILES, Assessment, Histories, OperatingModel
from conditioning.operating.process_settings import GrowthDriver
from conditioning.operating.proportional import with_proportional_indices
from conditioning.operating.sample_errors import sample_errors
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from conditioning.operating.year_in_hand import with_year_in_hand
from conditioning.settings.choices import as_fitted
from conditioning.settings.fleets import removals_in_numbers
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Integers
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import fingerprint

SUMMARY_DRAWS = 400  # behind the medians that procedures are told, however many replicates run

Fits = Mapping[tuple[str, str], xr.DataTree]


def build_operating_models(
    grid: Mapping[str, OperatingModelSettings],
    fits: Fits,
    data: StockData,
    model_settings: Callable[[str, str], BaseModelSettings],
    evaluation: EvaluationSettings,
    seed: int,
) -> dict[str, OperatingModel]:
    """Operating models that start from the same model in the same way share its stocks."""
    built, shared = {}, {}
    fitted = {
        name: tuple(as_fitted(model_settings(name, area), fits[name, area]) for area in data.areas)
        for name in dict.fromkeys(name for name, _ in fits if grid)
        if all((name, area) in fits for area in data.areas)
    }
    for name, settings in grid.items():
        model = OperatingModel(
            name=name,
            settings=settings,
            data=data,
            seed=seed,
            replicates=range(evaluation.replicates),
            horizon=evaluation.years,
            fitted_models=fitted,
            fitted_data=data,
        )
        if settings.model is not None:
            start = fingerprint(settings.model, settings.conditioning)
            if start not in shared:
                densities = _regressed_densities(grid, settings.model)
                shared[start] = _conditioned(model, settings.model, fits, model_settings, densities)
            model = with_proportional_indices(replace(model, **shared[start]))
            _check_areas_match(model)
            _check_sizes_can_change(model)
        built[name] = model
    return built


def _regressed_densities(
    grid: Mapping[str, OperatingModelSettings], model: str
) -> set[GrowthDriver]:
    """Those on which any of a model's operating models estimates how strongly growth depends."""
    growths = (one.growth for one in grid.values() if one.model == model and one.growth)
    return {x.driver for x in growths if x.kind == "density-dependent" and x.strength is None}


def spread_draws(chains: int, draws: int, count: int) -> Integers:
    """Positions in a fit for the first replicates. None repeats until all are used.

    Chains take turns, and each is stepped through by the golden ratio of its length, so that any
    run of replicates is spread evenly over every chain.
    """
    order = np.argsort(np.argsort(np.arange(draws) * (np.sqrt(5) - 1) / 2 % 1))
    turn, chain = np.divmod(np.arange(min(count, chains * draws)), chains)
    return chain * draws + order[turn]


def _conditioned(
    model: OperatingModel,
    name: str,
    fits: Fits,
    model_settings: Callable[[str, str], BaseModelSettings],
    densities: Collection[GrowthDriver],
) -> dict[str, Any]:
    stocks, assessments, sources, warnings = [], [], [], []
    method, surveys = model.settings.conditioning, aggregated_surveys(model.data)
    for area in model.data.areas:
        fit, settings = fits[name, area], model_settings(name, area)
        data = model.data.for_area(area)
        stock = _posterior_stock(fit, data, settings, len(model.replicates))
        stock = with_aggregate_indices(stock, data, surveys)
        assessments.append(_assessment(fit, stock, data, settings))
        if method.kind == "normal":
            from conditioning.operating.normal import condition_at_mode  # imports PyMC

            stock, notes = condition_at_mode(
                fit, data, settings, method, model.randomness, densities
            )
            stock = with_aggregate_indices(stock, data, surveys)
            warnings += [f"Model {name} in area {area}: {note}" for note in notes]
        else:
            stock = with_past_densities(stock, fit, data, settings, densities)
        stocks.append(stock)
        content = fit["posterior"]["spawning_biomass"].to_numpy()[..., -1]
        sources.append((fit.attrs.get("fingerprint", ""), content, settings))
    fleets = {area: model_settings(name, area).fleets for area in model.data.areas}
    return {
        "data": with_aggregates(model.data, stocks, fleets),
        "stocks": tuple(stocks),
        "assessments": tuple(assessments),
        "source": fingerprint(sources),
        "warnings": tuple(warnings),
    }


def _posterior_stock(
    fit: xr.DataTree, data: StockData, settings: BaseModelSettings, count: int
) -> Stock:
    sizes = fit["posterior"].sizes
    draws = spread_draws(sizes["chain"], sizes["draw"], max(count, SUMMARY_DRAWS))
    stock = with_last_errors(condition(fit, data, settings, draws), fit, data, settings.fleets)
    return with_year_in_hand(stock, fit, data, settings)


def _assessment(
    fit: xr.DataTree, stock: Stock, data: StockData, settings: BaseModelSettings
) -> Assessment:
    def pooled(name: str) -> Any:
        values = fit["posterior"][name].transpose("chain", "draw", ...).to_numpy()
        return values.reshape(-1, values.shape[-1])

    outside = list(stock.bycatch) if isinstance(stock, AgeStock) else []
    is_limited = ~np.isin(data.fishing_fleets, outside)
    removals = (data.removals_by_fleet() * is_limited).sum(axis=1)
    taken = np.median(pooled("harvest_rate") * pooled("exploitable_biomass")[:, :-1], axis=0)
    if removals_in_numbers(data, settings.fleets)[is_limited].any():
        removals = taken
    elif data.assumes_fishing:
        removals[-1] = taken[-1]
    removals = np.where(data.unknown_removals[:, is_limited].any(axis=1), taken, removals)
    some = select_draws(stock, np.arange(min(SUMMARY_DRAWS, len(stock.draws))))
    typical, both = median_draw(some), some.spawning_biomass_both_sexes
    indexed = with_aggregates(data, [stock], {stock.area: settings.fleets})
    return Assessment(
        stock=as_told(typical),
        spawning_biomass=np.quantile(pooled("spawning_biomass"), QUANTILES, axis=0).T,
        removals=removals,
        histories=Histories(
            some.spawning_biomass if both is None else both,
            some.recruitment if isinstance(some, RecruitedStock) else None,
            np.median(pooled(MEAN_F), axis=0) if MEAN_F in fit["posterior"] else None,
        ),
        indices={
            name: standardised_index(indexed, name, settings.fleets, data.years)
            for name, index in stock.indices.items()
            if index.is_simulated
        },
        age_errors=sample_errors(fit, data, settings, "ages"),
        length_errors=sample_errors(fit, data, settings, "lengths"),
        numbers=recorded_series(data, stock, settings.fleets),
        autocorrelations=fitted_autocorrelations(fit, data, settings.fleets),
    )


def _check_sizes_can_change(model: OperatingModel) -> None:
    growth = model.settings.growth
    for stock in model.stocks if growth and growth.kind != "constant" else ():
        if isinstance(stock, AssembledStock) and stock.held_to_length:
            message = (
                f"{listed(stock.held_to_length)} selects by lengths that are tabled for it alone, "
                "so its selectivity cannot follow a hypothesis about growth."
            )
            remedy = "Remove its rows of length from the biology table, or select by age."
            raise InputError(Problem("", f"operating_models.{model.name}.growth", message, remedy))


def _check_areas_match(model: OperatingModel) -> None:
    structures = {
        (stock.numbers.shape[1], *stock.ages)
        for stock in model.stocks
        if isinstance(stock, AgeStock)
    }
    if len(structures) > 1 and (model.settings.movement or model.settings.recruitment.pooled):
        message = "Areas that exchange fish or share recruits need the same sexes and ages."
        remedy = "Give the model the same sexes, first_age and plus_age in every area."
        raise InputError(Problem("", f"operating_models.{model.name}", message, remedy))
