"""The scales of a delay-difference model's default priors, from the data."""

import numpy as np

from conditioning.data.stock_data import StockData
from conditioning.models.delay_difference.biology import known_biology, unfished_year
from conditioning.models.delay_difference.settings import ModelSettings
from conditioning.models.parts.defaults import index_defaults
from conditioning.settings.choices import SCALE
from conditioning.settings.fleets import removals_in_numbers
from conditioning.settings.priors import Prior, lognormal
from conditioning.support.arrays import Floats


def choose_all(data: StockData, settings: ModelSettings) -> None:
    settings.mean_weight_fleet(data)
    settings.growth_fleet(data)
    weight = known_biology(data, settings).mean_weight
    if weight is not None:
        unfished_year(data, settings)
        parma_priors(data, settings, weight)
    elif settings.recruitment.unfished_recruits is None:
        mean_removals(data, settings)
    index_defaults(data, settings.fleets, settings.choose)


def split_removals(data: StockData, settings: ModelSettings) -> Floats:
    """[weight or numbers, year]"""
    by_fleet, counted = data.removals_by_fleet(), removals_in_numbers(data, settings.fleets)
    return np.stack([by_fleet[:, ~counted].sum(axis=1), by_fleet[:, counted].sum(axis=1)])


def parma_priors(
    data: StockData, settings: ModelSettings, mean_weight: Floats
) -> list[float | Prior]:
    """Of mean recruitment and of initial biomass."""
    weighed, counted = split_removals(data, settings)
    usual = float(np.mean(weighed + counted * mean_weight[:-1]))
    return [
        getattr(settings, key) or settings.choose(key, lognormal(multiple * usual, 1.0), SCALE)
        for key, multiple in (("mean_recruitment", 1), ("initial_biomass", 6))
    ]


def mean_removals(data: StockData, settings: ModelSettings) -> tuple[float, float]:
    """In weight and in numbers. They scale the Deriso-Schnute form's prior on unfished recruits."""
    weighed, counted = map(float, map(np.mean, split_removals(data, settings)))
    chosen = settings.choose(
        "mean_removals",
        {"weight": weighed, "numbers": counted},
        SCALE,
        setting="recruitment.unfished_recruits",
    )
    return chosen["weight"], chosen["numbers"]
