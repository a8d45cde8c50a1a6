"""Takes an operating model through the years that followed it, with their real removals."""

from collections.abc import Iterator, Mapping

import numpy as np

from closedloop.observation.reporting import Reporting
from closedloop.operating_model.populations.assembled import AssembledPopulation
from closedloop.operating_model.populations.base import Population
from closedloop.operating_model.world import World
from conditioning.data.stock_data import StockData
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, Stock
from conditioning.settings.fleets import FleetSettings, fleet_settings
from conditioning.support.arrays import Floats

Fleets = Mapping[str, FleetSettings]


def fished_years(world: World, later: StockData, fleets: Mapping[str, Fleets]) -> Iterator[int]:
    """Each year of `later` that is new to the world, once it has been fished.

    The removals in `later`, and those that it assumes for a year in hand, are what was reported.
    """
    reporting = Reporting(world)
    world.start_projection()
    for year in range(world.year, later.years[-1] + 1):
        world.fish(reporting.taken_for(year, _by_area(world, later, fleets)))
        yield year
        world.advance()


def fish_year_in_hand(earlier: World, later: StockData, fleets: Mapping[str, Fleets]) -> None:
    """`earlier` is the copy that `World.in_hand` gives."""
    for one, removals in zip(earlier.populations, _by_area(earlier, later, fleets), strict=True):
        one.fish(removals)


def _by_area(world: World, later: StockData, fleets: Mapping[str, Fleets]) -> list[Floats]:
    return [
        _removals(one, later.for_area(one.stock.area), fleets[one.stock.area], world.year)
        for one in world.populations
    ]


def _removals(population: Population, data: StockData, fleets: Fleets, year: int) -> Floats:
    """[replicate, fleet] in weight. A fleet that the fit never saw is shared among the others.

    A bycatch fleet keeps its recent F, whatever the table says.
    """
    stock = population.stock
    removals, counts = np.zeros((2, *stock.removal_shares.shape))
    assembled = population if isinstance(population, AssembledPopulation) else None
    rows = data.assumed_removals if year == data.year_in_hand else data.removals_filled
    for row in rows[rows["year"] == year].itertuples():
        weight = np.full(len(removals), float(row.value))
        if assembled and row.fleet in assembled.stock.bycatch:
            continue
        if fleet_settings(fleets, row.fleet).removals_in == "numbers":
            if assembled and row.fleet in stock.fishing_fleets:
                counts[:, stock.fishing_fleets.index(row.fleet)] += weight
                continue
            weight *= _body_weight(stock, row.fleet)
        if row.fleet in stock.fishing_fleets:
            removals[:, stock.fishing_fleets.index(row.fleet)] += weight
        else:
            removals += weight[:, None] * stock.removal_shares
    return assembled.in_weight(removals, counts) if assembled else removals


def _body_weight(stock: Stock, fleet: str) -> Floats:
    """The mean in a fleet's catch, at the start of the first projected year."""
    if isinstance(stock, DelayDifferenceStock):
        return stock.mean_weight
    if not isinstance(stock, AgeStock):
        raise TypeError(f"a {type(stock).__name__} has no body weights")
    landed, weight = stock.landings(fleet if fleet in stock.fleets else stock.reference_fleet)
    return np.average(weight, axis=(1, 2), weights=stock.numbers * landed)
