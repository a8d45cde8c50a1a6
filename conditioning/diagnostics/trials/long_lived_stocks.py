"""Five long-lived stocks with sporadic recruitment, on which no default was chosen.

This simulator shares no arithmetic with the models that it tests, nor with the committee's stocks.
Numbers are millions of fish, weights are kg and biomass is thousands of tonnes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from conditioning.data.stock_data import WHOLE_STOCK, StockData
from conditioning.data.stock_settings import StockSettings
from conditioning.diagnostics.trials.told import age_samples, table
from conditioning.models.kinds import kind_named, settings_class
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats

STOCK = StockSettings(name="Blind trials of a long-lived fish", unit="kt", simulated=True)
YEARS = np.arange(1, 46)
TERMINAL_YEARS = range(35, 46)
UNRECORDED_YEARS = 40  # unfished, so that the first year has strong and weak year classes
LIFE = np.arange(1, 81)  # the true ages
AGES = np.arange(1, 26)  # the analysts' ages, the last of which is a plus group
LENGTH = 90 * (1 - np.exp(-0.11 * (LIFE + 1)))
WEIGHT = 1e-5 * LENGTH**3
MATURITY = 1 / (1 + 19 ** ((12 - LIFE) / 4))
TOLD_MORTALITY, MORTALITY_ERROR = 0.1, 0.2
UNFISHED_RECRUITS = 10.0
STRONG_CHANCE, STRONG_RATIO, RECRUITMENT_SD = 0.12, 6.0, 0.5
FIRST_LANDED_AGE = 4
SURVEY_TIMING = 0.5
FISHERY_SAMPLE, SURVEY_SAMPLE = 400, 300
CLUSTERING = 80.0  # the Dirichlet's precision: 400 fish are worth 67 independent ones

Path = tuple[tuple[int, float], ...]  # (year, value), joined by lines and level beyond its ends


@dataclass(frozen=True)
class Scenario:
    fishing: Path  # F at full selection
    survey_start: int
    survey_every: int = 1
    mortality_by_length: bool = False
    mortality: Path = ((1, 1.0),)  # as a multiple
    recruitment: Path = ((1, 1.0),)  # as a multiple
    selection_age: Path = ((1, 9.0),)
    oldest_selected: Path = ((1, 1.0),)  # below 1, the fishery's selectivity is a dome
    reported: Path = ((1, 1.0),)
    power: float = 1.0  # of biomass, in the fishery's catch rate
    creep: float = 0.0  # in its log catchability, each year


SCENARIOS = {
    1: Scenario(((1, 0.01), (18, 0.16), (45, 0.12)), 6, mortality_by_length=True),
    2: Scenario(
        ((1, 0.02), (15, 0.18), (45, 0.14)),
        survey_start=11,
        survey_every=2,
        oldest_selected=((18, 1.0), (28, 0.4)),
        creep=0.015,
    ),
    3: Scenario(
        ((1, 0.04), (10, 0.28), (20, 0.28), (25, 0.05)),
        survey_start=20,
        reported=((20, 0.7), (25, 1.0)),
        power=0.6,
    ),
    4: Scenario(
        ((1, 0.01), (20, 0.12), (45, 0.1)),
        survey_start=8,
        mortality=((20, 1.0), (40, 1.5)),
        creep=0.01,
    ),
    5: Scenario(
        ((1, 0.02), (22, 0.2), (30, 0.2), (34, 0.1)),
        survey_start=9,
        survey_every=3,
        recruitment=((21, 1.0), (22, 0.6)),
        selection_age=((26, 8.0), (29, 11.0)),
        reported=((28, 1.0), (34, 0.85)),
        power=0.75,
    ),
}


@dataclass(frozen=True)
class LongLivedStock:
    """Years 1 to 45. The analysts have everything here but the first two."""

    exploitable_biomass: Floats  # at the start of the year
    spawning_biomass: Floats
    reported_yield: Floats
    mean_weight: Floats
    catch_rate: Floats
    survey: Floats  # a relative index of biomass, and NaN in a year without one
    fishery_ages: Floats  # [year, age as read] counts
    survey_ages: Floats
    redrawn: int = 0  # none is: every stock that is drawn is kept


def simulate(scenario: Scenario, generator: np.random.Generator) -> LongLivedStock:
    size = YEARS.size
    adult = TOLD_MORTALITY * generator.lognormal(0, MORTALITY_ERROR)
    at_age = adult * (LENGTH[14] / LENGTH if scenario.mortality_by_length else np.ones(LIFE.size))
    steepness = generator.uniform(0.6, 0.9)
    strengths = year_class_strengths(UNRECORDED_YEARS + size, generator)
    strengths[UNRECORDED_YEARS:] *= _along(scenario.recruitment)
    selected = fishery_selectivity(
        _along(scenario.selection_age) + wandering(0.4, 0.6, generator),
        _along(scenario.oldest_selected),
    )
    fishing = (
        selected * (_along(scenario.fishing) * np.exp(wandering(0.2, 0.5, generator)))[:, None]
    )
    natural = np.outer(_along(scenario.mortality) * np.exp(wandering(0.1, 0.5, generator)), at_age)
    numbers = numbers_at_age(at_age, natural + fishing, steepness, strengths)

    total = natural + fishing
    present = numbers * (1 - np.exp(-total)) / total  # on average through the year
    caught = fishing * present
    surveyed = numbers * np.exp(-SURVEY_TIMING * total) / (1 + 19 ** ((5 - LIFE) / 3))
    landed, fishable = caught @ WEIGHT, (present * selected) @ WEIGHT
    rate = fishable**scenario.power * np.exp(
        scenario.creep * YEARS + wandering(0.2, 0.4, generator)
    )
    survey = 0.4 * (surveyed @ WEIGHT) * np.exp(wandering(0.25, 0.2, generator))
    since = YEARS - scenario.survey_start
    return LongLivedStock(
        exploitable_biomass=(numbers * selected) @ WEIGHT,
        spawning_biomass=numbers @ (WEIGHT * MATURITY),
        reported_yield=landed * _along(scenario.reported) * generator.lognormal(0, 0.03, size),
        mean_weight=landed / caught.sum(axis=1) * generator.lognormal(0, 0.03, size),
        catch_rate=rate,
        survey=np.where((since >= 0) & (since % scenario.survey_every == 0), survey, np.nan),
        fishery_ages=clustered_sample(caught @ read_ages(), FISHERY_SAMPLE, generator),
        survey_ages=clustered_sample(surveyed @ read_ages(), SURVEY_SAMPLE, generator),
    )


def numbers_at_age(unfished: Floats, total: Floats, steepness: float, strengths: Floats) -> Floats:
    """[year, true age] at the start of each recorded year, from mortality before and in those."""
    alive = UNFISHED_RECRUITS * np.cumprod(np.append(1.0, np.exp(-unfished[:-1])))
    virgin, rows = alive @ (WEIGHT * MATURITY), []
    for mortality, strength in zip(
        [*[unfished] * UNRECORDED_YEARS, *total], strengths, strict=True
    ):
        rows.append(alive)
        left = alive @ (WEIGHT * MATURITY) / virgin
        share = 4 * steepness * left / (1 - steepness + (5 * steepness - 1) * left)
        alive = np.append(UNFISHED_RECRUITS * share * strength, (alive * np.exp(-mortality))[:-1])
    return np.array(rows[UNRECORDED_YEARS:])


def year_class_strengths(size: int, generator: np.random.Generator) -> Floats:
    """Mostly weak and now and then very strong, with a mean of 1."""
    boost = np.where(generator.random(size) < STRONG_CHANCE, STRONG_RATIO, 1.0)
    ordinary = generator.lognormal(-(RECRUITMENT_SD**2) / 2, RECRUITMENT_SD, size)
    return ordinary * boost / (1 + STRONG_CHANCE * (STRONG_RATIO - 1))


def fishery_selectivity(half_age: Floats, oldest: Floats) -> Floats:
    """[year, true age], with a peak of 1. A dome falls from age 14 towards `oldest`."""
    rising = (LIFE >= FIRST_LANDED_AGE) / (1 + 19 ** ((half_age[:, None] - LIFE) / 3.5))
    gone = 1 - np.exp(-((np.maximum(LIFE - 14, 0) / 8) ** 2))
    curve = rising * (1 - np.outer(1 - oldest, gone))
    return curve / curve.max(axis=1, keepdims=True)


def read_ages() -> Floats:
    """[true age, age as read]: unbiased, with a CV of 7%."""
    younger = norm.cdf(AGES[:-1] + 0.5, LIFE[:, None], 0.07 * LIFE[:, None])
    return np.diff(younger, axis=1, prepend=0.0, append=1.0)


def wandering(sd: float, correlation: float, generator: np.random.Generator) -> Floats:
    """[year] stationary normal errors, whose correlation falls by that factor with each year."""
    between = correlation ** np.abs(YEARS[:, None] - YEARS)
    return sd * np.linalg.cholesky(between) @ generator.standard_normal(YEARS.size)


def clustered_sample(numbers: Floats, size: int, generator: np.random.Generator) -> Floats:
    """[year, age] Dirichlet-multinomial counts."""
    met = generator.gamma(CLUSTERING * numbers / numbers.sum(axis=1, keepdims=True))
    return generator.multinomial(size, met / met.sum(axis=1, keepdims=True)).astype(float)


def told_data(
    stock: LongLivedStock, data_set: int, series: Sequence[str], last_year: int
) -> StockData:
    """Every data set is told alike. A run without the survey's index has none of its ages."""
    surveyed = np.isfinite(stock.survey)
    indices = {
        "fishery": {"year": YEARS, "value": stock.catch_rate},
        "survey": {"year": YEARS[surveyed], "value": stock.survey[surveyed]},
    }
    samples = [age_samples("fishery", YEARS, stock.fishery_ages, FIRST_LANDED_AGE)]
    if "survey" in series:
        samples.append(age_samples("survey", YEARS[surveyed], stock.survey_ages[surveyed], 1))
    true, read = np.nonzero(chances := _grouped(read_ages()).round(6))
    biology = {"weight": _grouped(WEIGHT), "maturity": _grouped(MATURITY)}
    return (
        StockData(
            STOCK,
            removals=table("removals", fleet="fishery", year=YEARS, value=stock.reported_yield),
            indices=pd.concat([table("indices", series=name, **indices[name]) for name in series]),
            ages=pd.concat(samples),
            biology=table("biology", age=AGES, **biology),
            mean_weights=table(
                "mean_weights", series="fishery", year=YEARS, value=stock.mean_weight
            ),
            ageing_error=table(
                "ageing_error", true_age=AGES[true], read_age=AGES[read], value=chances[true, read]
            ),
        )
        .for_area(WHOLE_STOCK)
        .through(last_year)
    )


def told_settings(kind: str, data_set: int, data: StockData) -> BaseModelSettings:
    """A natural mortality that is roughly right, the survey's date, and the first age landed."""
    fleets: dict[str, Any] = {}
    if "survey" in data.series:
        fleets["survey"] = {"timing": SURVEY_TIMING}
    if kind_named(kind).has_selectivity:
        fleets["fishery"] = {"selectivity": {"kind": "logistic", "first_age": FIRST_LANDED_AGE}}
    told: dict[str, Any] = {"fleets": fleets}
    if kind_named(kind).has_natural_mortality:
        told["natural_mortality"] = TOLD_MORTALITY
    return settings_class(kind).model_validate(told)


def _along(path: Path) -> Floats:
    years, values = zip(*path, strict=True)
    return np.interp(YEARS, years, values)


def _grouped(by_true_age: Floats) -> Floats:
    """The plus group has the mean of its ages in an unfished stock with the told mortality."""
    plus = AGES.size - 1
    mean = np.average(by_true_age[plus:], axis=0, weights=np.exp(-TOLD_MORTALITY * LIFE[plus:]))
    return np.concatenate([by_true_age[:plus], [mean]])
