"""The five stocks of Appendix E of National Research Council (1998).

This simulator shares no arithmetic with the models that it tests. Numbers are millions of fish,
weights are kg and biomass is thousands of tonnes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from conditioning.data.stock_data import WHOLE_STOCK, StockData
from conditioning.data.stock_settings import StockSettings
from conditioning.diagnostics.trials.told import age_samples, table
from conditioning.models.kinds import kind_named, settings_class
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats

STOCK = StockSettings(
    name="Blind trials of the National Research Council", unit="kt", simulated=True
)
AGES = np.arange(1, 16)
YEARS = np.arange(-15, 31)
OBSERVED = YEARS >= 1
TERMINAL_YEARS = range(15, 31)
WEIGHT = 5 * (1 - np.exp(-0.3 * AGES)) ** 3
MEAN_MORTALITY = 0.225
NEW_VESSEL = 16  # the first year of the second survey vessel in data set 3
FISHERY_SAMPLE, SURVEY_SAMPLE = 500, 200
AUTOCORRELATION, FORCED_YEAR = 0.5, 10
COLLAPSE = 0.01  # of pristine exploitable biomass; the committee's lowest stock ended just above


@dataclass(frozen=True)
class Scenario:
    maturity_age: float
    alpha: float
    beta: float
    recruitment_sd: float
    pristine_recruits: float
    effort: float
    early_effort: float  # as a multiple, to year 1
    late_effort: float
    forced_deviation: float = -1.0
    selects_younger: bool = False  # from year 21
    unreported: float = 0.0
    vessel_ratio: float = 1.0

    @property
    def maturity(self) -> Floats:
        return expit(1.65 * (AGES - self.maturity_age))

    def selectivity(self, year: int, shift: float = 0.0) -> Floats:
        if self.selects_younger and year > 20:
            return expit(AGES - 3 - 2 * np.exp(-0.45 * (year - 20)) - shift)
        return expit(0.8 * (AGES - 5 - shift))


# Table E.1.
SCENARIOS = {
    1: Scenario(7, 3.8742, 4.54e-3, 0.6, 800, 2738.2, 0.5, 0.68, selects_younger=True),
    2: Scenario(8, 4.8276, 4.53e-3, 1.0, 1000, 2849.4, 0.2, 0.65, -1, True, unreported=0.3),
    3: Scenario(9, 6.1711, 4.82e-3, 0.9, 1200, 2922.8, 0.4, 0.8, -1, True, vessel_ratio=2.0),
    4: Scenario(8, 4.8276, 3.23e-3, 0.7, 1400, 3486.8, 0.4, 0.8),
    5: Scenario(7, 3.8742, 2.27e-3, 0.8, 1600, 4150.3, 1.7, 0.3, forced_deviation=1.0),
}


@dataclass(frozen=True)
class BlindStock:
    """Years 1 to 30. The analysts had everything here but the first two."""

    redrawn: int  # collapsed stocks that were drawn before this one
    exploitable_biomass: Floats  # at the start of the year
    reported_yield: Floats
    reported_numbers: Floats
    effort: Floats
    survey: Floats  # a relative index of biomass
    fishery_ages: Floats  # [year, age as read] counts
    survey_ages: Floats


def simulate(scenario: Scenario, generator: np.random.Generator) -> BlindStock:
    """The committee's stocks were depleted but lived, so one that collapses is drawn again."""
    redrawn = 0
    while (history := _history(scenario, generator)) is None:
        redrawn += 1
    numbers, caught, exploitable, effort = (part[OBSERVED] for part in history)
    caught[:, 0] = 0  # the catch at age 1 was reported as none
    size = len(effort)
    reported = (1 - scenario.unreported) * generator.uniform(0.97, 1.03, size)
    vessel = np.where(YEARS[OBSERVED] >= NEW_VESSEL, scenario.vessel_ratio, 1.0)
    surveyed = numbers * survey_selectivity()
    return BlindStock(
        redrawn=redrawn,
        exploitable_biomass=exploitable,
        reported_yield=reported * (caught @ WEIGHT),
        reported_numbers=reported * caught.sum(axis=1),
        effort=effort,
        survey=2e-6 * vessel * _noise(0.3, size, generator) * (surveyed @ WEIGHT),
        fishery_ages=_sample(caught, FISHERY_SAMPLE, generator),
        survey_ages=_sample(surveyed, SURVEY_SAMPLE, generator),
    )


def told_data(stock: BlindStock, data_set: int, series: Sequence[str], last_year: int) -> StockData:
    """A run without the survey's index has none of its ages either."""
    years, ages = YEARS[OBSERVED], AGES
    indices = {"fishery": stock.reported_yield / stock.effort, "survey": stock.survey}
    samples = [age_samples("fishery", years, stock.fishery_ages, first_age=2)]
    if "survey" in series:
        samples.append(age_samples("survey", years, stock.survey_ages, first_age=1))
    true, read = np.nonzero(chances := ageing_error())
    mean_weight = stock.reported_yield / stock.reported_numbers
    return (
        StockData(
            STOCK,
            removals=table("removals", fleet="fishery", year=years, value=stock.reported_yield),
            indices=pd.concat(
                [table("indices", series=name, year=years, value=indices[name]) for name in series]
            ),
            ages=pd.concat(samples),
            biology=table(
                "biology",
                age=ages,
                weight=WEIGHT,
                maturity=SCENARIOS[data_set].maturity,
            ),
            mean_weights=table("mean_weights", series="fishery", year=years, value=mean_weight),
            ageing_error=table(
                "ageing_error", true_age=ages[true], read_age=ages[read], value=chances[true, read]
            ),
        )
        .for_area(WHOLE_STOCK)
        .through(last_year)
    )


def told_settings(kind: str, data_set: int, data: StockData) -> BaseModelSettings:
    """Mean natural mortality, the survey's date, its new vessel, and that no age 1 is landed."""
    fleets: dict[str, Any] = {}
    if "survey" in data.series:
        fleets["survey"] = {"timing": 0.0}
        if data_set == 3 and data.years[-1] >= NEW_VESSEL:
            blocks = {"variation": "blocks", "blocks": [NEW_VESSEL]}
            fleets["survey"]["catchability"] = blocks
    if kind_named(kind).has_selectivity:
        fleets["fishery"] = {"selectivity": {"kind": "logistic", "first_age": 2}}
    told: dict[str, Any] = {"fleets": fleets}
    if kind_named(kind).has_natural_mortality:
        told["natural_mortality"] = MEAN_MORTALITY
    return settings_class(kind).model_validate(told)


def pristine_numbers(recruits: float, mortality: Floats | float = MEAN_MORTALITY) -> Floats:
    total = np.broadcast_to(mortality, AGES.shape)
    numbers = recruits * np.exp(total - np.cumsum(total))
    numbers[-1] /= 1 - np.exp(-total[-1])
    return numbers


def catchability(biomass: float, year: int) -> float:
    """Expected. It creeps up with the years, and rises as the stock falls."""
    return float(0.01 * biomass ** (0.4 - 1) * np.exp(0.0135 * max(year, 0)))


def survey_selectivity() -> Floats:
    dome = AGES ** (3.2322 - 1) * np.exp(-AGES / 3.3382)
    return dome / dome.max()


def ageing_error() -> Floats:
    """[true age, age as read]"""
    along = (AGES - 1) / 14
    edges = np.concatenate([[-np.inf], AGES[:-1] + 0.5, [np.inf]])
    spread = np.maximum(2 * along, 1e-9)
    return np.diff(ndtr((edges - (AGES - along)[:, None]) / spread[:, None]), axis=1)


def recruitment_multipliers(scenario: Scenario, generator: np.random.Generator) -> Floats:
    """[year] on the recruits that it spawns.

    The appendix's adjustment `u` is taken as printed. It comes on top of the usual correction, so
    recruitment averages less than the curve.
    """
    sd, deviation, lags, logs = scenario.recruitment_sd, 0.0, 0.0, []
    for year, shock in zip(YEARS, generator.standard_normal(YEARS.size), strict=True):
        deviation = AUTOCORRELATION * deviation + sd * np.sqrt(1 - AUTOCORRELATION**2) * shock
        lags = AUTOCORRELATION * (1 + lags)  # the sum of its powers
        if year == FORCED_YEAR:
            deviation, lags = scenario.forced_deviation, -1.0
        logs.append(deviation - (1 + lags) * sd**2 / 2)
    return np.exp(logs)


def _history(scenario: Scenario, generator: np.random.Generator) -> list[Floats] | None:
    """Numbers and catch [year, age], and exploitable biomass and effort [year], if it lives."""
    natural = generator.uniform(0.18, 0.27, YEARS.size)
    shifts = generator.uniform(-1, 1, YEARS.size)
    level = np.where(YEARS <= 1, scenario.early_effort, scenario.late_effort)
    effort = scenario.effort * level * generator.uniform(0.75, 1.25, YEARS.size)
    # One error is in the whole selectivity curve, and the other in catchability.
    luck = _noise(0.2, YEARS.size, generator) * _noise(0.2, YEARS.size, generator)
    multipliers = recruitment_multipliers(scenario, generator)
    numbers, rows = pristine_numbers(scenario.pristine_recruits), []
    pristine = float(numbers @ (WEIGHT * scenario.selectivity(0)))
    for at, year in enumerate(YEARS.tolist()):
        selected = scenario.selectivity(year, shifts[at])
        biomass = float(numbers @ (WEIGHT * selected))
        if biomass < COLLAPSE * pristine:
            return None
        fishing = selected * catchability(biomass if year > 0 else pristine, year)
        fishing *= effort[at] * luck[at]
        total = natural[at] + fishing
        rows.append((numbers, numbers * fishing / total * -np.expm1(-total), biomass, effort[at]))
        spawners = numbers @ (WEIGHT * scenario.maturity)
        recruits = scenario.alpha * spawners / (1 + scenario.beta * spawners) * multipliers[at]
        survivors = numbers * np.exp(-total)
        numbers = np.concatenate([[recruits], survivors[:-2], [survivors[-2:].sum()]])
    return [np.array(column) for column in zip(*rows, strict=True)]


def _noise(sd: float, size: int, generator: np.random.Generator) -> Floats:
    return generator.lognormal(-(sd**2) / 2, sd, size)


def _sample(numbers: Floats, size: int, generator: np.random.Generator) -> Floats:
    read = numbers @ ageing_error()
    return generator.multinomial(size, read / read.sum(axis=1, keepdims=True)).astype(float)
