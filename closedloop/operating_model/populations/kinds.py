"""Which population projects each kind of stock."""

from typing import Any

from closedloop.operating_model.populations.age import AgePopulation
from closedloop.operating_model.populations.assembled import AssembledPopulation
from closedloop.operating_model.populations.base import Population
from closedloop.operating_model.populations.delay_difference import DelayDifferencePopulation
from closedloop.operating_model.populations.limited_size_age import LimitedSizeAgePopulation
from closedloop.operating_model.populations.production import ProductionPopulation
from closedloop.operating_model.populations.size_age import SizeAgePopulation
from conditioning.models.stocks.assembled_stock import AssembledStock, as_assembled
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, ProductionStock, Stock
from conditioning.operating.randomness import Randomness

POPULATIONS: dict[type[Stock], Any] = {
    AgeStock: AgePopulation,
    AssembledStock: AssembledPopulation,
    DelayDifferenceStock: DelayDifferencePopulation,
    ProductionStock: ProductionPopulation,
    SizeAgeStock: SizeAgePopulation,
}


def make_population(stock: Stock, randomness: Randomness) -> Population:
    return POPULATIONS[type(stock)](stock, randomness)


def make_limitable(stock: Stock, randomness: Randomness) -> Population:
    """One on which a size limit can be imposed, and which is the same until then."""
    if isinstance(stock, SizeAgeStock):
        return LimitedSizeAgePopulation(stock, randomness)
    if isinstance(stock, AgeStock) and not isinstance(stock, AssembledStock):
        stock = as_assembled(stock)
    return make_population(stock, randomness)
