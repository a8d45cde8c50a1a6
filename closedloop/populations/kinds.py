"""Which population projects each kind of stock."""

from typing import Any

from closedloop.populations.age import AgePopulation
from closedloop.populations.base import Population
from closedloop.populations.delay_difference import DelayDifferencePopulation
from closedloop.populations.production import ProductionPopulation
from closedloop.populations.size_age import SizeAgePopulation
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, ProductionStock, Stock
from conditioning.operating.randomness import Randomness

POPULATIONS: dict[type[Stock], Any] = {
    AgeStock: AgePopulation,
    DelayDifferenceStock: DelayDifferencePopulation,
    ProductionStock: ProductionPopulation,
    SizeAgeStock: SizeAgePopulation,
}


def make_population(stock: Stock, randomness: Randomness) -> Population:
    return POPULATIONS[type(stock)](stock, randomness)
