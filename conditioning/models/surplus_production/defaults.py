"""What a surplus-production model chooses from the data."""

from conditioning.data.stock_data import StockData
from conditioning.models.parts.defaults import index_defaults
from conditioning.models.surplus_production.settings import ModelSettings
from conditioning.settings.choices import SCALE
from conditioning.settings.priors import Prior, lognormal


def choose_all(data: StockData, settings: ModelSettings) -> None:
    carrying_capacity(data, settings)
    index_defaults(data, settings.fleets, settings.choose)


def carrying_capacity(data: StockData, settings: ModelSettings) -> float | Prior:
    if settings.carrying_capacity is not None:
        return settings.carrying_capacity
    prior = lognormal(10 * data.removals_by_fleet().sum(axis=1).max(), 1.0)
    return settings.choose("carrying_capacity", prior, SCALE)
