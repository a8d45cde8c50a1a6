"""Judging objectives: met, failed, or too close to call."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from closedloop.performance.catalogue import Criteria, Measure
from closedloop.performance.outcomes import Outcomes
from closedloop.performance.rows import Rows
from closedloop.performance.settings import ObjectiveSettings
from conditioning.support.arrays import Floats

MET, FAILED, TOO_CLOSE, UNDEFINED = "met", "failed", "too close to call", "not defined"
SCORE = 1.959964  # for a 95% interval


def objectives_table(outcomes: Outcomes, criteria: Criteria, horizon: int) -> pd.DataFrame:
    rows = Rows(
        *("objective", "operating_model", "set", "procedure", "area", "metric", "window"),
        *("requirement", "value", "mcse", "lower", "upper", "verdict"),
    )
    robustness = {one.name for one in outcomes.hypotheses if not one.reference}
    for name, objective in criteria.objectives.items():
        measure = criteria.measure(objective.metric, objective.window, horizon)
        areas = objective.areas or outcomes.areas[-1:]
        for model, weights in outcomes.weightings.items():
            found = _interval(outcomes, measure, weights, areas)
            rows.add(
                {"procedure": outcomes.procedures, "area": areas},
                objective=name,
                operating_model=model,
                set="robustness" if model in robustness else "reference",
                requirement=objective.requirement,
                verdict=verdicts(objective, found.lower, found.upper),
                **vars(found),
                **measure.labels,
            )
    return rows.frame("objective", "operating_model", "procedure")


@dataclass(frozen=True)
class _Interval:
    value: Floats
    mcse: Floats
    lower: Floats
    upper: Floats


def _interval(
    outcomes: Outcomes, measure: Measure, weights: Floats, areas: tuple[str, ...]
) -> _Interval:
    estimate = outcomes.estimate(measure, weights)[:, [outcomes.areas.index(a) for a in areas]]
    value, error = estimate.value, outcomes.design.standard_error(estimate)
    if outcomes.metrics[measure.metric].risk:
        trials = outcomes.design.distinct_draws(weights)
        return _Interval(value, error, *probability_interval(value, error, trials))
    return _Interval(value, error, value - SCORE * error, value + SCORE * error)


def probability_interval(chance: Floats, error: Floats, trials: int) -> tuple[Floats, Floats]:
    """Wilson's interval at the effective sample size, so that no events is not proof of none."""
    chance = np.clip(chance, 0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.where(error == 0, trials, chance * (1 - chance) / error**2)
    pull = SCORE**2 / size
    centre = (chance + pull / 2) / (1 + pull)
    half = np.sqrt(pull * chance * (1 - chance) + pull**2 / 4) / (1 + pull)
    return np.where(chance == 0, 0.0, centre - half), np.where(chance == 1, 1.0, centre + half)


def verdicts(objective: ObjectiveSettings, lower: Floats, upper: Floats) -> np.ndarray:
    bound = objective.bound
    if objective.at_most is None:
        lower, upper, bound = -upper, -lower, -bound
    unknown = np.isnan(lower) | np.isnan(upper)
    return np.select([unknown, upper <= bound, lower > bound], [UNDEFINED, MET, FAILED], TOO_CLOSE)
