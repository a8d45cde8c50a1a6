"""The one assessment that a procedure is told, whichever operating model is true."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from closedloop.briefing.series import IndexRole, index_roles
from closedloop.observation.real_record import RealRecord
from conditioning.data.continued import aged_series
from conditioning.data.stock_data import StockData
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, ProductionStock, Stock
from conditioning.operating.model import QUANTILES, Assessment
from conditioning.support.arrays import Floats, Integers, aligned

Assessments = Sequence[Assessment]  # one model's, by area

_LIFE_HISTORY = (
    *("numbers", "sex_shares", "natural_mortality", "weight", "spawning_fraction"),
    *("selectivity", "fleet_weight", "removal_shares", "before_spawning"),
)
_BY_FLEET = ("retention", "reported", "bycatch", "index_views", "age_views")


@dataclass(frozen=True, kw_only=True)
class Assessed:
    """Posterior medians, or their weighted mean over several models."""

    years: Integers  # the last is the procedure's first
    exploitable_biomass: Floats  # [area, year]
    spawning_biomass: Floats  # [area, year]
    unfished_spawning_biomass: Floats  # [area]
    natural_mortality: Floats  # [area]; NaN where no model has one
    stocks: tuple[AgeStock, ...]  # by area, with one draw; none if no model has ages
    roles: tuple[IndexRole, ...]
    aged_series: tuple[str, ...] | None = None  # with real ages; None where all are simulated
    both_sexes_ratio: Floats | None = None  # [area] their last spawning biomass over the females'
    # For a procedure whose rule finds reference points: each [area], and warnings about them.
    points: dict[str, Floats] | None = None
    point_warnings: tuple[str, ...] = ()


def weighted_mean(values: Sequence[Floats], weights: Floats) -> Floats:
    """Over the values that are not NaN. Equal values give exactly that, whatever the weights."""
    stack = np.array(values, dtype=float)
    shares = np.reshape(weights, (-1, *[1] * (stack.ndim - 1))) * ~np.isnan(stack)
    least = np.fmin.reduce(stack)
    excess = (shares * np.nan_to_num(stack - least)).sum(axis=0)
    return least + excess / np.maximum(shares.sum(axis=0), np.finfo(float).tiny)


def pool_assessments(data: StockData, models: Sequence[Assessments], weights: Floats) -> Assessed:
    years, median = np.append(data.years, data.years[-1] + 1), QUANTILES.index(0.5)
    stocks = [[one.stock for one in model] for model in models]
    by_area = list(zip(*stocks, strict=True))
    with_ages = [_pooled_life_history(area, weights) for area in by_area]
    heaviest = stocks[int(np.argmax(weights))]
    exploitable = [aligned((s.exploitable_biomass[0] for s in one), len(years)) for one in stocks]
    spawning = [aligned((a.spawning_biomass[:, median] for a in one), len(years)) for one in models]
    unfished = [np.array([s.unfished_spawning_biomass[0] for s in one]) for one in stocks]
    mortality = [np.array([_natural_mortality(s) for s in one]) for one in stocks]
    ratios = [
        np.array([stock.both_sexes_ratio[0] for stock in one])
        for one in stocks * data.stock.shows_both_sexes
    ]
    return Assessed(
        years=years,
        exploitable_biomass=weighted_mean(exploitable, weights),
        spawning_biomass=weighted_mean(spawning, weights),
        unfished_spawning_biomass=weighted_mean(unfished, weights),
        natural_mortality=weighted_mean(mortality, weights),
        stocks=tuple(filter(None, with_ages)),
        roles=index_roles(data, [a or b for a, b in zip(with_ages, heaviest, strict=True)]),
        aged_series=aged_series(data),
        both_sexes_ratio=weighted_mean(ratios, weights) if ratios else None,
    )


def pool_records(records: Sequence[RealRecord], weights: Floats) -> RealRecord:
    """Models differ only in what they fill in: the weight of counted fish, or a gear's ratio."""

    def pooled(series: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
        shared = [name for name in series[0] if all(name in one for one in series)]
        return {name: weighted_mean([one[name] for one in series], weights) for name in shared}

    return replace(
        records[0],
        removals=weighted_mean([one.removals for one in records], weights),
        indices=pooled([one.indices for one in records]),
        growth=pooled([one.growth for one in records]),
    )


def _pooled_life_history(stocks: Sequence[Stock], weights: Floats) -> AgeStock | None:
    """The mean over the models that have the ages, sexes and kinds of fleet of the heaviest."""
    pairs = [(one, x) for one, x in zip(stocks, weights, strict=True) if isinstance(one, AgeStock)]
    if not pairs:
        return None
    main = max(pairs, key=lambda pair: pair[1])[0]
    alike, shares = zip(*(one for one in pairs if _layout(one[0]) == _layout(main)), strict=True)
    # The rest of a stock is for projecting it, and is not saved with an adopted procedure.
    told = [field.name for field in fields(AgeStock) if field.default is not None]
    plain = {name: getattr(main, name) for name in told}
    plain["tabled"] = None  # only an operating model follows biology from year to year
    for name in (*_LIFE_HISTORY, *_BY_FLEET):
        plain[name] = _pooled([getattr(one, name) for one in alike], np.array(shares))
    sizes = [one.fitted_recruitment.unfished_spawning_biomass for one in alike]
    plain["fitted_recruitment"] = replace(
        main.fitted_recruitment, unfished_spawning_biomass=weighted_mean(sizes, np.array(shares))
    )
    return AgeStock(**plain)


def _pooled(values: Sequence[Any], weights: Floats) -> Any:
    """Arrays are averaged, within any dictionary or record. All else is the heaviest's."""
    main = values[int(np.argmax(weights))]
    if isinstance(main, dict):
        return {key: _pooled([one[key] for one in values], weights) for key in main}
    if is_dataclass(main) and not isinstance(main, type):
        return replace(main, **_pooled([vars(one) for one in values], weights))
    return weighted_mean(values, weights) if isinstance(main, np.ndarray) else main


def _layout(stock: AgeStock) -> tuple[object, ...]:
    has_shares = stock.before_spawning is not None
    fishing = stock.is_continuous, has_shares, [sorted(getattr(stock, name)) for name in _BY_FLEET]
    return stock.numbers.shape, stock.ages[0], stock.fleets, stock.reference_fleet, fishing


def _natural_mortality(stock: Stock) -> float:
    """Of the fish that the fishery selects."""
    if isinstance(stock, AgeStock):
        selected = stock.numbers * stock.landings(stock.reference_fleet)[0]
        return float(np.average(stock.natural_mortality, weights=selected))
    if isinstance(stock, DelayDifferenceStock):
        return float(stock.natural_mortality[0])
    if not isinstance(stock, ProductionStock):
        raise TypeError(f"the natural mortality of a {type(stock).__name__} is unknown")
    return np.nan
