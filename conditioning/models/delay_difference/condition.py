"""From a delay-difference fit to the stock that a projection continues."""

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.models.delay_difference.biology import biology_in, known_biology
from conditioning.models.delay_difference.settings import ModelSettings
from conditioning.models.stocks.fitted import stock_history, take
from conditioning.models.stocks.stocks import DelayDifferenceStock, FittedRecruitment
from conditioning.models.stocks.tabled import Span, TabledGrowth
from conditioning.models.stocks.twin import from_equilibrium
from conditioning.settings.fleets import removals_in_numbers
from conditioning.support.arrays import Floats, Integers


def condition(
    fit: xr.DataTree, data: StockData, settings: ModelSettings, draws: Integers
) -> DelayDifferenceStock:
    """Growth and the spawning fraction are the last year's. Recruitment is in biomass."""

    def drawn(name: str) -> Floats:
        return take(fit, name, draws)

    def last(name: str) -> Floats:
        return drawn(name)[:, -1].copy()

    biology = known_biology(data, settings)
    each = np.ones(len(draws))
    counted = removals_in_numbers(data, settings.fleets)
    weight = np.where(counted, drawn("recruited_mean_weight")[:, :-1, None], 1.0)
    if settings.form == "parma":
        recruits = drawn("mean_recruitment")
    else:
        recruits = drawn("unfished_recruits") * drawn("recruit_weight")
    history = stock_history(fit, data, settings.fleets, draws, weight * data.removals_by_fleet())
    history["fleet_rates"] *= np.exp(drawn("natural_mortality") / 2)[:, None, None]  # at mid-year
    stock = DelayDifferenceStock(
        **history,
        recruitment=drawn("recruitment"),
        recruitment_lag=biology.recruitment_age,
        fitted_recruitment=FittedRecruitment(
            kind=settings.recruitment.kind,
            unfished_recruits=recruits,
            unfished_spawning_biomass=drawn("unfished_spawning_biomass"),
            steepness=each if settings.recruitment.kind == "mean" else drawn("steepness"),
            sd=drawn("recruitment_sd"),
            autocorrelation=drawn("recruitment_autocorrelation"),
            last_deviation=last("recruitment_deviation"),
        ),
        form=settings.form,
        natural_mortality=drawn("natural_mortality"),
        growth_intercept=each * biology.intercept[-1],
        growth_slope=each * biology.slope[-1],
        mean_weight=last("recruited_mean_weight"),
        recruit_weight=drawn("recruit_weight"),
        spawning_fraction=each * biology.spawning_fraction[-1],
        unfished_biomass=last("dynamic_unfished_spawning_biomass") / biology.spawning_fraction[-1],
        unfished_mean_weight=drawn("dynamic_unfished_mean_weight"),
        mean_weight_fleet=settings.mean_weight_fleet(data),
        growth_fleet=settings.growth_fleet(data),
        dynamic_unfished_spawning_biomass=drawn("dynamic_unfished_spawning_biomass"),
        tabled=_tabled(data, settings),
    )
    # Early releases saved the twin off the stock-recruit curve.
    return stock if settings.recruitment.kind == "mean" else from_equilibrium(stock)


def _tabled(data: StockData, settings: ModelSettings) -> TabledGrowth:
    span = Span.of(data)
    biology = biology_in(data, settings, span.years)
    weight = np.ones(span.years.size) if biology.mean_weight is None else biology.mean_weight
    relative = weight / weight[span.projected - span.first]
    return TabledGrowth(span, biology.intercept, biology.slope, biology.spawning_fraction, relative)
