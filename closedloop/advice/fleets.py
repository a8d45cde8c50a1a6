"""What a procedure's controls give each fleet in the advised year, and what should come of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from closedloop.advice.discards import MOST_DRAWS
from closedloop.advice.forecast import OUTSIDE, Forecast
from closedloop.briefing.adoption import ByYearAndFleet
from closedloop.briefing.briefing import Briefing
from closedloop.controls.controller import Controller
from closedloop.interface import Orders
from closedloop.procedures.controls import ControlSettings, fleets_present
from conditioning.data.stock_data import StockData
from conditioning.operating.model import OperatingModel
from conditioning.support.arrays import Floats, ratio_or

QUANTITIES = ("limit", "carried", "quota", "effort_limit", "expected_catch", "expected_effort")
COLUMNS = ["procedure", "area", "fleet", "year", *QUANTITIES, "unit"]


class ByFleet(NamedTuple):
    """Under one operating model, or as a mean of several."""

    values: dict[str, Floats]  # by quantity, [area, fleet] in the advised year
    limits: dict[int, Floats]  # [area, fleet] for each year of the accounts
    catches: Floats  # [year, area] expected, from the year after the data
    outside: dict[str, Floats]  # [area] the deaths on top of the last
    is_reshared: bool  # the controls share the catch among fleets in their own way


def under_controls(
    model: OperatingModel,
    controls: ControlSettings,
    briefing: Briefing,
    decided: Sequence[tuple[Floats, Orders | None]],
) -> ByFleet:
    """Take each year's limit by area and its orders, without error, through the loop's own steps.

    Limits are means over the draws, so that they add up. What comes of them is the median.
    """
    model = model.chunk(model.replicates[:MOST_DRAWS])
    forecast, count = Forecast(model), len(model.replicates)
    world, catches = forecast.world, []
    controller = Controller(controls, world, forecast.implementation.without_error(), briefing)
    limits = {year: one.mean(axis=0) for year, one in controller.past_limits.items()}
    for step, (limit, orders) in enumerate(decided):
        if step:
            world.advance()
        each = orders and Orders._make(np.repeat(part, count, axis=0) for part in orders)
        demand = controller.demand(np.tile(limit, (count, 1)), each)
        biomass, taken = world.exploitable_biomass, world.fish(demand.fleets).taken
        total = np.column_stack([one.sum(axis=1) for one in taken])
        found = controller.settle(demand, taken, biomass)
        limits[world.year] = found["fleet_limit"].mean(axis=0)
        catches.append(np.median(total, axis=0))
    by_fleet = np.median(found["fleet_catch"], axis=0)
    limit = limits[world.year]
    carried = found["carried_quota"].mean(axis=0) if "carried_quota" in found else np.nan * limit
    values = {
        "limit": limit,
        "carried": carried,
        "quota": np.maximum(limit + carried, 0.0) * (limit > 0),
        "effort_limit": found["fleet_effort_limit"][0],
        "expected_catch": by_fleet * ratio_or(catches[-1], by_fleet.sum(axis=1), 0.0)[:, None],
        "expected_effort": np.median(found["fleet_effort"], axis=0),
    }
    dead = {x: np.median(one, axis=0) for x, one in world.outside_limit().items() if x in OUTSIDE}
    return ByFleet(values, limits, np.array(catches), dead, bool(orders or controls.acts_by_fleet))


def typical(orders: Orders | None, probability: float) -> Orders | None:
    """One replicate's, which stands for those of a reference's draws as their limit does."""
    if orders is None or len(orders.by_effort) == 1:
        return orders
    effort = np.quantile(orders.effort, probability, axis=0, method="nearest", keepdims=True)
    is_given = ~np.isnan(orders.shares)
    shares = ratio_or(np.nansum(orders.shares, axis=0), is_given.sum(axis=0), np.nan)
    return Orders(
        effort, np.isfinite(effort).all(-1) & (orders.by_effort.mean(0) > 0.5), shares[None]
    )


def pooled(each: Sequence[ByFleet], weights: Floats) -> ByFleet:
    """A model in which a fleet has no such figure, as if it is outside the limit, is left out."""

    def mean(values: Sequence[Floats]) -> Floats:
        known = np.tensordot(weights, ~np.isnan(values), 1)
        return ratio_or(np.tensordot(weights, np.nan_to_num(values), 1), known, np.nan)

    return ByFleet(
        {name: mean([one.values[name] for one in each]) for name in QUANTITIES},
        {year: mean([one.limits[year] for one in each]) for year in each[0].limits},
        mean([one.catches for one in each]),
        {},
        each[0].is_reshared,
    )


def fleet_rows(name: str, found: ByFleet, data: StockData) -> Iterator[list[Any]]:
    for area, fleet in np.argwhere(fleets_present(data)):
        labels = name, data.areas[area], data.fishing_fleets[fleet], max(found.limits)
        yield [*labels, *(found.values[one][area, fleet] for one in QUANTITIES), data.stock.unit]


def as_accounts(found: ByFleet, data: StockData) -> ByYearAndFleet:
    """The limits, as an adoption saves them."""
    return {
        year: {
            fleet: dict(zip(data.areas, by_area.tolist(), strict=True))
            for fleet, by_area in zip(data.fishing_fleets, np.nan_to_num(limits).T, strict=True)
        }
        for year, limits in found.limits.items()
    }


def as_advised(model: OperatingModel, controls: ControlSettings, found: ByFleet) -> OperatingModel:
    """Any catch is then taken under the size limit, and shared among fleets as the advice is."""
    model = replace(model, size_limit=controls.size_limit)
    if not found.is_reshared:
        return model
    stocks = []
    for stock, catch in zip(model.stocks, found.values["expected_catch"], strict=True):
        own = catch[[model.data.fishing_fleets.index(name) for name in stock.fishing_fleets]]
        own = own * ~np.isin(stock.fishing_fleets, list(getattr(stock, "bycatch", ())))
        shares = ratio_or(own + 0 * stock.removal_shares, own.sum(), stock.removal_shares)
        stocks.append(replace(stock, removal_shares=shares))
    settings = model.settings.model_copy(update={"sectors": {}})
    return replace(model, stocks=tuple(stocks), settings=settings)
