"""Small stocks without noise, and the tags that they would return. No code of Setline's is used."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

AGES = np.arange(2, 15)
YEARS = np.arange(2000, 2010)
RELEASED_IN, RELEASED = 2007, 10**7
MORTALITY, SHEDDING, FOUND = 0.2, 0.01, 0.4 * 0.9
RECRUITS, CAPACITY = 100.0, 5000.0  # thousand fish, and tonnes
TAGGED = (102.0, 108.0, 114.0)  # longer than any male
# Selectivity at lengths, with straight lines between. Only the last takes no tagged fish.
CURVES = {
    "longline": ([50, 90], [0, 1]),
    "jig": ([70, 100], [0, 1]),
    "sport": ([30, 60], [0, 1]),
    "trawl": ([20, 35, 60, 80], [0, 1, 1, 0]),
}
SIZE_CLASSES = {"longline": (65, 500), "jig": (80, 500), "sport": (45, 500), "trawl": (1, 65)}


@dataclass(frozen=True)
class Fleet:
    rate: float  # of the fully selected fish that it meets
    timing: float
    counted: bool  # its removals are in numbers
    scanned: bool = False


@dataclass(frozen=True)
class Stock:
    kind: str
    fleets: dict[str, Fleet]
    timing: float = 0.5  # of release, just after any fishing then
    sexes: int = 1
    male_scale: float = 1.0  # of every fleet's selectivity
    reference_length: float | None = None  # of the longline's curve, if old tags supply it


def lengths(sexes):
    """[sex, age]"""
    return np.array([125.0, 100.0])[:sexes, None] * (1 - np.exp(-0.2 * AGES))


def weight(length):
    return 1e-5 * length**3


def maturity():
    return 1 / (1 + np.exp(7.0 - AGES))


def selected(stock, name, length):
    if stock.kind == "age-structured":
        return np.interp(length, *CURVES[name])
    if stock.kind == "size-age-structured":
        return 1.0 * (SIZE_CLASSES[name][0] < length) * (length < SIZE_CLASSES[name][1])
    return np.ones_like(length)


def through_year(stock, fish, chance, start=-1.0, dying=MORTALITY):
    """Each fleet's catch after `start`, and the survivors. `chance` is its selectivity by name."""
    caught, clock = {}, max(start, 0.0)
    for now in sorted({one.timing for one in stock.fleets.values() if one.timing > start}):
        fish, clock = fish * np.exp(-dying * (now - clock)), now
        fishing = {name: one for name, one in stock.fleets.items() if one.timing == now}
        caught |= {name: fish * one.rate * chance(name) for name, one in fishing.items()}
        fish = fish - sum(caught[name] for name in fishing)
    return caught, fish * np.exp(-dying * (1 - clock))


def _by_age(stock):
    length, survival = lengths(stock.sexes), np.exp(-MORTALITY)
    fish = RECRUITS / stock.sexes * survival ** (AGES - AGES[0]) * np.ones_like(length)
    fish[:, -1] /= 1 - survival
    follows_size, slope = stock.kind == "size-age-structured", np.exp(-0.2)
    if follows_size:  # the plus group keeps growing
        length[:, -1] = 125 - (125 - length[:, -1]) * (1 - survival) / (1 - survival * slope)
    scale = np.array([1.0, stock.male_scale])[: stock.sexes, None]
    while True:
        spawning = np.sum(fish[0] * weight(length[0]) * maturity()) * stock.sexes / 2
        chances = {name: scale * selected(stock, name, length) for name in stock.fleets}
        caught, left = through_year(stock, fish, chances.get)
        yield spawning, {name: (x.sum(), (x * weight(length)).sum()) for name, x in caught.items()}
        if follows_size:
            oldest = np.average(length[0, -2:], weights=left[0, -2:])
            length[0, -1] = 125 - (125 - oldest) * slope
        fish = np.roll(left, 1, axis=1)
        fish[:, -1] += left[:, -1]
        fish[:, 0] = RECRUITS / stock.sexes


def _delay_difference(stock):
    """By age, with weights of 2 at recruitment and then 1.5 + 0.8 times the last."""
    ages = np.arange(300)
    fish, weights = RECRUITS * np.exp(-MORTALITY * ages), 7.5 - 5.5 * 0.8**ages
    while True:
        caught, left = through_year(stock, fish, lambda name: 1.0)
        yield fish @ weights / 2, {name: (x.sum(), x @ weights) for name, x in caught.items()}
        fish = np.append(RECRUITS, left[:-1])


def _production(stock):
    biomass = CAPACITY
    while True:
        caught, _ = through_year(stock, biomass, lambda name: 1.0)
        yield biomass / 2, {name: (np.nan, x) for name, x in caught.items()}
        biomass += 0.6 * biomass * (1 - biomass / CAPACITY) - sum(caught.values())


def history(stock):
    """Spawning biomass at the start of each year and the next, and the table of removals."""
    run = {"delay-difference": _delay_difference, "surplus-production": _production}
    years = run.get(stock.kind, _by_age)(stock)
    spawning, catches = zip(*(next(years) for _ in range(YEARS.size + 1)), strict=True)
    rows = [
        {"fleet": name, "year": year, "value": caught[name][0 if one.counted else 1]}
        for name, one in stock.fleets.items()
        for year, caught in zip(YEARS, catches, strict=False)
    ]
    return np.array(spawning), pd.DataFrame(rows)


def tags(stock):
    """The tables, and a `tag_loss` that includes what the fleets that are not scanned kill.

    A fleet that fishes at the moment of release takes no tags before the first recoveries, and so
    no yearly loss describes it. The tags are then followed for one year.
    """
    length, dying = np.array(TAGGED), MORTALITY + SHEDDING
    chances = {name: selected(stock, name, length) for name in stock.fleets}
    others = {name: one for name, one in stock.fleets.items() if not one.scanned}
    scanned = {one.timing for one in stock.fleets.values() if one.scanned}
    taking = [one for name, one in others.items() if chances[name].any()]
    together = [one for one in taking if one.timing in {stock.timing, *scanned}]
    loss = SHEDDING
    for now in {one.timing for one in taking if one not in together}:
        loss -= np.log(1 - sum(one.rate for one in taking if one.timing == now))
    _, fish = through_year(stock, RELEASED * np.ones(3), chances.get, stock.timing, dying)
    found = []
    for year in range(RELEASED_IN + 1, RELEASED_IN + (2 if together else 3)):
        caught, fish = through_year(stock, fish, chances.get, dying=dying)
        seen = FOUND * sum(caught[name] for name in stock.fleets if name not in others)
        found.append(pd.DataFrame({"length": length, "year": year, "recovered": seen.round()}))
    releases = pd.DataFrame({"year": RELEASED_IN, "length": length, "released": RELEASED})
    return {"releases": releases, "recoveries": pd.concat(found)}, float(loss)


def old_returns():
    """Two batches of tags that show the longline's selectivity."""
    length = np.arange(60, 121, 10)
    chance = np.interp(length, *CURVES["longline"])
    return pd.concat(
        pd.DataFrame({"batch": name, "length": length, "released": RELEASED}).assign(
            recovered=(RELEASED * rate * chance).round()
        )
        for name, rate in (("first", 0.1), ("second", 0.2))
    )
