"""The biology that a delay-difference model takes as known, from the settings and the tables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from conditioning.data.biology import biology_ages, biology_at_age, has_biology
from conditioning.data.stock_data import COMBINED, StockData
from conditioning.dynamics.survivorship import survivorship_from_survival
from conditioning.models.delay_difference.settings import ModelSettings
from conditioning.settings.choices import DEFINITION, STRUCTURE
from conditioning.settings.priors import central_value
from conditioning.support.arrays import Floats, Integers

WEIGHT_SPREAD = 0.2  # logistic scale of log weight within an age: a cv of about 11% in length
FEMALE_SHARE = 0.5


@dataclass(frozen=True)
class Biology:
    """Arrays are by year, to the year after the last removals."""

    intercept: Floats
    slope: Floats
    mean_weight: Floats | None  # None where the model predicts it
    spawning_fraction: Floats
    recruitment_age: int
    natural_mortality: float  # the fixed value, or the median of the prior


def known_biology(data: StockData, settings: ModelSettings) -> Biology:
    biology = biology_in(data, settings, np.append(data.years, data.years[-1] + 1))
    age = settings.recruitment_age
    return replace(
        biology,
        recruitment_age=age
        or settings.choose("recruitment_age", biology.recruitment_age, STRUCTURE),
    )


def unfished_year(data: StockData, settings: ModelSettings) -> int:
    """Whose biology Parma's static unfished stock has. A held year may lie beyond a peel's end."""
    latest = int(data.years[-1]) + 1

    def described(year: int) -> list[Any]:
        then = biology_in(data, settings, np.array([year]))
        return [then.intercept, then.slope, then.mean_weight, then.spawning_fraction]

    return settings.unfished_year or settings.choose(
        "unfished_year",
        latest,
        DEFINITION,
        suits=lambda held: held > data.years[0],
        is_alike=lambda held: np.array_equal(described(held), described(latest)),
    )


def biology_in(data: StockData, settings: ModelSettings, years: Integers) -> Biology:
    """In any run of years, whether or not they are modelled."""
    growth = settings.growth_by_year(data, years)
    assert growth is not None
    mean_weight = settings.mean_weight_by_year(data, years) if settings.form == "parma" else None
    fraction, age = np.full(years.size, FEMALE_SHARE), settings.recruitment_age
    if mean_weight is not None and (steady := _steady_stocks(data, settings, years, mean_weight)):
        fraction, age = steady[0], age or steady[1]
    if settings.spawning_fraction is not None:
        fraction = np.full(years.size, settings.spawning_fraction)
    assert age is not None
    return Biology(*growth, mean_weight, fraction, age, central_value(settings.mortality(data)))


def _steady_stocks(
    data: StockData, settings: ModelSettings, years: Integers, mean_weight: Floats
) -> tuple[Floats, int] | None:
    """The spawning fraction by year, and the mean age at recruitment over all years."""
    if not has_biology(data, "weight"):
        return None
    youngest, oldest = biology_ages(data, "weight")
    ages = np.arange(youngest, oldest + 1)
    sexes = (
        ("female", "male") if has_biology(data, "weight", ("female", "male")) else (COMBINED,) * 2
    )
    weight = biology_at_age(data, "weight", years, sexes, ages)
    maturity: Any = [None] * years.size
    if has_biology(data, "maturity", ("female",)):
        tabled = ages >= biology_ages(data, "maturity")[0]  # younger fish are immature
        maturity = np.zeros((years.size, ages.size))
        maturity[:, tabled] = biology_at_age(data, "maturity", years, ("female",), ages[tabled])[
            :, 0
        ]
    mortality = central_value(settings.mortality(data))
    fractions, entries = np.transpose(
        [steady_stock(*year, mortality) for year in zip(weight, maturity, mean_weight, strict=True)]
    )
    return fractions, max(1, round(ages[0] + entries.mean()))


def steady_stock(
    weight: Floats, maturity: Floats | None, mean_weight: float, natural_mortality: float
) -> tuple[float, float]:
    """Female spawning over recruited biomass, and mean years from the first age to recruitment.

    These are for a stock with `weight` [sex, age] in equilibrium at F = M, whose fish recruit at
    the one body weight that gives recruited fish the observed mean weight.
    """
    log_weight = np.log(np.maximum(weight, weight.max() * 1e-9))

    def structure(threshold: float) -> tuple[Floats, Floats]:
        recruited = expit((log_weight - threshold) / WEIGHT_SPREAD)
        survival = np.exp(-natural_mortality * (1 + recruited))
        return survivorship_from_survival(survival), recruited

    def excess(threshold: float) -> float:
        numbers, recruited = structure(threshold)
        return float(np.average(weight, weights=numbers * recruited)) - mean_weight

    lowest, highest = log_weight.min() - 10 * WEIGHT_SPREAD, log_weight.max()
    if excess(lowest) >= 0 or excess(highest) <= 0:
        numbers, recruited = structure(lowest if excess(lowest) >= 0 else highest)
    else:
        numbers, recruited = structure(brentq(excess, lowest, highest))
    entering = (numbers * np.maximum(np.diff(recruited, prepend=0), 0)).sum(axis=0)
    entry = float(np.average(np.arange(entering.size), weights=entering))
    if maturity is None:
        return FEMALE_SHARE, entry
    return float(numbers[0] @ (weight[0] * maturity) / (numbers * recruited * weight).sum()), entry
