"""The delay-difference stock as it would be without fishing."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from conditioning.dynamics.delay_difference import biomass_per_recruit
from conditioning.models.delay_difference.biology import Biology
from conditioning.models.delay_difference.kernel import History
from conditioning.support.arrays import Tensor


class Unfished(NamedTuple):
    biomass: Tensor
    numbers: Tensor


def equilibrium(
    biology: Biology, year: int, survival: Tensor, recruits: Tensor, recruit_weight: Tensor
) -> Unfished:
    """With the growth of one year, by position, and recruits in numbers."""
    each = biomass_per_recruit(
        survival, biology.intercept[year], biology.slope[year], recruit_weight
    )
    return Unfished(recruits * each, recruits / (1 - survival))


def dynamic_unfished(
    run: History, biology: Biology, mortality: Tensor, start: Unfished
) -> Unfished:
    """By year, from an unfished start and with the same recruits.

    That is the stock, plus what the fish missing at the start and each year's removals would have
    become. It needs no recruit weight, which Parma's form lacks.
    """
    years = biology.slope.size
    # A fish of weight w in the column's year weighs added + kept * w in the row's.
    added, kept = np.zeros((years, years)), np.eye(years)
    for year in range(years - 1):
        kept[year + 1, : year + 1] = biology.slope[year] * kept[year, : year + 1]
        grown = biology.slope[year] * added[year, : year + 1]
        added[year + 1, : year + 1] = biology.intercept[year] + grown
    numbers = run.biomass / run.mean_weight
    surviving = pt.exp(-mortality * np.arange(years))
    missing = Unfished(start.biomass - run.biomass[0], start.numbers - numbers[0])
    biomass = run.biomass + surviving * (
        added[:, 0] * missing.numbers + kept[:, 0] * missing.biomass
    )

    lag = np.arange(years)[:, None] - np.arange(years - 1)
    alive = (surviving * pt.exp(mortality / 2))[np.maximum(lag, 0)] * (lag > 0)
    caught = run.taken / run.mean_weight[:-1]
    biomass += pt.dot(alive * added[:, :-1], caught) + pt.dot(alive * kept[:, :-1], run.taken)
    return Unfished(biomass, numbers + surviving * missing.numbers + pt.dot(alive, caught))
