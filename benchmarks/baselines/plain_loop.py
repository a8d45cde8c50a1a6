"""The closed loop of one area as a scientist would write it in NumPy, a replicate at a time."""

import numpy as np

from conditioning.models.stocks.stocks import AgeStock
from conditioning.support.arrays import Floats


def plain_loop(
    stock: AgeStock, draw: int, survey: Floats, scale: float, rate: float, normals: Floats
) -> Floats:
    """[quantity, year]: spawning biomass, its unfished twin, removals and the spawning ratio.

    The limit is `rate` times the mean of the last three `survey` values over `scale`. `normals` is
    [recruitment or survey, year]. Fishing is at mid-year, and is never so heavy as to be bounded.
    """
    numbers, unfished = stock.numbers[draw].copy(), stock.unfished_numbers[draw].copy()
    half = np.exp(-stock.natural_mortality[draw] / 2)
    fishing, surveying = stock.selectivity[draw, :-1], stock.selectivity[draw, -1]
    weight, fecundity = stock.weight[draw], (stock.weight * stock.spawning_fraction)[draw]
    curve, index = stock.fitted_recruitment, stock.indices["survey"]
    steepness, sd = curve.steepness[draw], curve.sd[draw]
    past = stock.spawning_biomass[draw, :-1]
    spawning = list(past)
    twin = list(past * (unfished * fecundity).sum() / (numbers * fecundity).sum())
    seen, results = list(survey), []

    def per_recruit(survival: Floats) -> float:
        alive = np.cumprod(np.append(1, survival[0, :-1]))
        alive[-1] /= 1 - survival[0, -1]
        return alive @ fecundity[0]

    def next_year(survivors: Floats, parents: list[float], luck: float) -> Floats:
        status = parents[-stock.recruitment_lag] / curve.unfished_spawning_biomass[draw]
        mean = 4 * steepness * status / (1 - steepness + (5 * steepness - 1) * status)
        older = np.empty_like(survivors)
        older[:, 0] = curve.unfished_recruits[draw] * mean * luck * stock.sex_shares[draw]
        older[:, 1:] = survivors[:, :-1]
        older[:, -1] += survivors[:, -1]
        return older

    unfished_per_recruit = per_recruit(half**2)
    for deviation, error in normals.T:
        limit = rate * np.mean(seen[-3:]) / scale
        spawning.append((numbers * fecundity).sum())
        twin.append((unfished * fecundity).sum())
        standing = numbers * half
        rates = limit * stock.removal_shares[draw] / (fishing * standing * weight).sum(axis=(1, 2))
        harvested = (rates[:, None, None] * fishing).sum(axis=0)
        available = (standing * (1 - harvested / 2) * surveying * weight).sum()
        seen.append(index.catchability[draw] * available * np.exp(index.error_sd[draw] * error))
        survival, luck = half**2 * (1 - harvested), np.exp(sd * deviation - sd**2 / 2)
        results.append(
            (spawning[-1], twin[-1], limit, per_recruit(survival) / unfished_per_recruit)
        )
        numbers = next_year(numbers * survival, spawning, luck)
        unfished = next_year(unfished * half**2, twin, luck)
    return np.array(results).T
