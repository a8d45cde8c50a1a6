"""Decision tables: what follows in one year and in three from holding removals at each level."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from closedloop.advice.discards import deaths_outside
from closedloop.advice.projections import projection_rows
from closedloop.advice.settings import AdviceSettings
from closedloop.briefing.briefer import Briefer
from closedloop.evaluation.running import evaluate_in_memory
from closedloop.performance.catalogue import Measure
from closedloop.performance.outcomes import Hypothesis, Outcomes
from closedloop.performance.series import Series
from closedloop.performance.settings import WEIGHTED, MetricSettings
from closedloop.performance.uncertainty import mixture_quantiles
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.closures import CLOSED_SHARE
from conditioning.data.stock_settings import BOTH_SEXES
from conditioning.operating.continuity import usual_level
from conditioning.operating.model import OperatingModel
from conditioning.operating.process_settings import ImplementationSettings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.tasks import Runner

HORIZONS = (1, 3)  # years of fishing
LAST_YEAR, USUAL = "last year's removals", "usual removals"
ASSUMED = "last year's assumed removals"
EXPECTATION = "expectation"
BY_MODEL, BY_SIZE = "operating model", "unfished spawning biomass"
SIZE_CUTS = (0.1, 0.3, 0.7, 0.9)  # of probability, between the hypotheses on unfished biomass
SIZE_NAMES = ("lowest", "low", "middle", "high", "highest")


def actions(
    settings: AdviceSettings, limit: Floats | None, removals: Floats, in_hand: bool = False
) -> dict[str, Floats]:
    """Removals by area, from the least. `removals` are the real ones, as [area, year], and the
    last are assumed if that year is `in_hand`.

    With no limit to scale, they are multiples of last year's. Where what is scaled is a closure,
    multiples of the usual removals are added.
    """
    last, last_year = removals[:, -1], ASSUMED if in_hand else LAST_YEAR
    bases = {"the limit": limit} if limit is not None and limit.any() else {last_year: last}
    if (next(iter(bases.values())) <= CLOSED_SHARE * removals.mean(axis=1)).any():
        bases = {name: one for name, one in bases.items() if one.any()}
        bases[USUAL] = usual_level(removals, removals)
    levels = {
        {0.0: "no fishing", 1.0: name}.get(k, f"{100 * k:g}% of {name}"): k * base
        for name, base in bases.items()
        for k in (*settings.multiples, 1)
    }
    return dict(sorted((levels | {last_year: last}).items(), key=lambda pair: pair[1].sum()))


def decision_tables(
    models: Mapping[str, OperatingModel],
    levels: Mapping[str, Floats],
    settings: AdviceSettings,
    runner: Runner,
    meanwhile: Sequence[Floats] = (),
) -> dict[str, pd.DataFrame]:
    """The risks of each action, and its outcome under each hypothesis. `models` are fitted.

    Under a management lag, the limits by area in `meanwhile` are taken before any action starts.
    """
    lag = len(meanwhile)
    data = next(iter(models.values())).data
    both_sexes = [BOTH_SEXES] * data.stock.shows_both_sexes
    metrics = _metrics(settings.depletion_levels, [*both_sexes, *deaths_outside(models.values())])
    measures = [Measure(name, (lag + years,) * 2) for name in metrics for years in HORIZONS]
    hypotheses = [Hypothesis(name, one.model, one.weight) for name, one in models.items()]
    outcomes = Outcomes(hypotheses, list(levels), metrics, {})
    procedures = {name: _constant(data.areas, removals, lag) for name, removals in levels.items()}
    exact = {name: _taking_exactly(model, lag) for name, model in models.items()}
    briefer = Briefer(exact.values(), dict(enumerate(meanwhile, start=int(data.years[-1]) + 1)))
    runs = evaluate_in_memory(exact, procedures, runner=runner, briefer=briefer)
    projections = list(projection_rows(models, levels, runs, outcomes.weightings[WEIGHTED]))
    unfished = []
    for position, name in enumerate(models):
        for action, label in enumerate(levels):
            series: Series = outcomes.add(position, action, runs.pop((name, label)), measures)
        unfished.append(series.yearly("unfished_spawning_biomass")[:, 0])
    removals = [[*level, level.sum()] for level in levels.values()]
    labels = [
        {"area": area, "action": action, "removals": removals[row][column]}
        for row, action in enumerate(levels)
        for column, area in enumerate(outcomes.areas)
    ]
    tables = {
        "decision_table": _risks(outcomes, measures, labels, lag),
        "actions_by_hypotheses": _by_hypotheses(outcomes, np.array(unfished), labels, lag),
        "decision_projections": iter(projections),
    }
    units = {"unit": data.stock.unit, "spawning_unit": data.stock.spawning_unit}
    units = {column: unit for column, unit in units.items() if unit}
    return {name: pd.DataFrame(rows).assign(**units) for name, rows in tables.items()}


def expectations(values: Floats, weights: Floats, states: Integers) -> tuple[Floats, Floats]:
    """The National Research Council's (1998) table, from outcomes [action, case].

    Each case has a weight and belongs to a state of nature. Returns each state's probability,
    and the mean outcomes [action, state] with the expectation over states as a last column.
    """
    members = (states == np.arange(states.max() + 1)[:, None]) * weights
    totals = members.sum(axis=1)
    means = values @ members.T / np.where(totals > 0, totals, np.nan)
    probabilities = totals / totals.sum()
    return probabilities, np.column_stack([means, np.nan_to_num(means) @ probabilities])


def _metrics(
    depletion_levels: Sequence[float], medians: Sequence[str]
) -> dict[str, MetricSettings]:
    risks = {
        "risk_of_decline": {"quantity": "spawning_biomass_change", "below": 1.0},
        "risk_of_decline_over_5%": {"quantity": "spawning_biomass_change", "below": 0.95},
        "risk_below_minimum": {"quantity": "biomass_over_minimum", "below": 1.0},
        **{
            f"risk_below_{100 * level:g}%_of_unfished": {"quantity": "depletion", "below": level}
            for level in depletion_levels
        },
        "risk_above_msy_rate": {"quantity": "harvest_over_msy", "above": 1.0},
        "risk_of_shortfall": {"quantity": "shortfall", "above": 0.001},
    }
    tables = {name: risk | {"risk": "per-year"} for name, risk in risks.items()}
    for name in ("spawning_biomass", "harvest_rate", *medians):
        tables[name] = {"quantity": name, "over_replicates": "median"}
    tables["depletion"] = {"quantity": "depletion"}
    return {name: MetricSettings.model_validate(table) for name, table in tables.items()}


def _constant(areas: Sequence[str], removals: Floats, lag: int) -> ProcedureSettings:
    catch = dict(zip(areas, removals.tolist(), strict=True))
    rule = {"kind": "constant-catch", "catch": catch}
    return ProcedureSettings.model_validate({"rule": rule, "timing": {"management_lag": lag}})


def _taking_exactly(model: OperatingModel, lag: int) -> OperatingModel:
    """The table is of removals and not of limits, so nothing may come between the two."""
    exact = {"implementation": ImplementationSettings(), "sectors": {}, "apportionment": None}
    return replace(
        model, settings=model.settings.model_copy(update=exact), horizon=lag + HORIZONS[-1]
    )


def _risks(
    outcomes: Outcomes, measures: Sequence[Measure], labels: list[dict], lag: int
) -> Iterator[dict]:
    for name, weights in outcomes.weightings.items():
        for measure in measures:
            found = outcomes.estimate(measure, weights)
            errors = outcomes.design.standard_error(found).ravel()
            what = {"metric": measure.metric, "years": measure.window[0] - lag}
            for label, value, error in zip(labels, found.value.ravel(), errors, strict=True):
                yield {"operating_model": name, **label, **what, "value": value, "mcse": error}


def _by_hypotheses(
    outcomes: Outcomes, unfished: Floats, labels: list[dict], lag: int
) -> Iterator[dict]:
    """`unfished` is [operating model, area, replicate]."""
    weights, replicates = outcomes.weightings[WEIGHTED], unfished.shape[-1]
    cases = np.repeat(weights, replicates)
    at_end = outcomes.values[Measure("depletion", (lag + HORIZONS[-1],) * 2)]
    for at, area in enumerate(outcomes.areas):
        sizes = unfished[:, at].ravel()
        depletion = np.concatenate(at_end[:, :, at], axis=-1)
        cuts = mixture_quantiles(unfished[weights > 0, at], weights[weights > 0], SIZE_CUTS)
        models = np.repeat(np.arange(len(weights)), replicates)
        factors = {
            BY_MODEL: (models, [one.name for one in outcomes.hypotheses]),
            BY_SIZE: (np.searchsorted(cuts, sizes), list(SIZE_NAMES)),
        }
        for factor, (states, names) in factors.items():
            probabilities, means = expectations(np.vstack([sizes, depletion]), cases, states)
            columns = [*names[: len(probabilities)], EXPECTATION]
            for label, row in zip(labels[at :: len(outcomes.areas)], means[1:], strict=True):
                assert label["area"] == area
                cells = zip(columns, [*probabilities, 1.0], means[0], row, strict=True)
                keys = ("hypothesis", "probability", "unfished_spawning_biomass", "depletion")
                for cell in (cell for cell in cells if cell[1] > 0):
                    yield {**label, "factor": factor, **dict(zip(keys, cell, strict=True))}
