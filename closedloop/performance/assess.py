"""From an evaluation's trajectories to every table of performance."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from closedloop.performance.catalogue import Criteria, Measure
from closedloop.performance.choices import Choice
from closedloop.performance.objectives import objectives_table
from closedloop.performance.outcomes import Hypothesis, Outcomes
from closedloop.performance.own import load_metrics
from closedloop.performance.past import past_digest
from closedloop.performance.settings import WEIGHTED
from closedloop.performance.summary import Digest
from closedloop.performance.tables import distributions_table, estimate_tables, metrics_table
from conditioning.data.suggestions import listed, quoted


@dataclass(frozen=True)
class Performance:
    tables: dict[str, pd.DataFrame]
    summary: xr.Dataset  # fans, sample trajectories and final points
    warnings: list[str]


def assess_performance(
    load: Callable[[str, str], xr.Dataset],
    hypotheses: Sequence[Hypothesis],
    procedures: Sequence[str],
    criteria: Criteria,
    *,
    unit: str,
    folder: Path,
    spawning_unit: str | None = None,
    perfect: Collection[str] = (),
    model_weights: Mapping[str, Mapping[str, float]] | None = None,
    history: Callable[[str], xr.Dataset] | None = None,
) -> Performance:
    """Calls `load(operating_model, procedure)` once for each pair, and keeps none of them.

    `folder` holds the study's own metrics, `perfect` names the perfect-information procedures, and
    `model_weights` names other weights on the assessments, under which to rank the procedures.
    `history(operating_model)` gives the past that the fans start with.
    """
    metrics = criteria.all_metrics
    outcomes = Outcomes(hypotheses, procedures, metrics, load_metrics(metrics, folder))
    digest = Digest(outcomes)
    for position, procedure in enumerate(procedures):
        for model, hypothesis in enumerate(hypotheses):
            trajectories = load(hypothesis.name, procedure)
            horizon = trajectories.sizes["year"] - 1
            digest.add(outcomes.add(model, position, trajectories, criteria.measures(horizon)))
            del trajectories  # before the next is loaded
    feasible = [name for name in procedures if name not in perfect]
    default = feasible if len(feasible) > 1 else procedures
    choice = Choice(outcomes, criteria.performance.candidates or default)
    tables = {
        **estimate_tables(outcomes, _baselines(criteria, outcomes, perfect)),
        "metrics": metrics_table(metrics, unit, spawning_unit),
        "distributions": distributions_table(outcomes),
        "objectives": objectives_table(outcomes, criteria, horizon),
        "frontier": choice.frontier(criteria.performance.goal),
        **choice.regret(),
        "rankings": choice.rankings(model_weights or {}),
    }
    warnings = [*_mishaps(outcomes, horizon), *_undefined(tables["performance"])]
    summary = digest.dataset()
    if history is not None:
        summary = summary.assign(past_digest(outcomes, (history(one.name) for one in hypotheses)))
    return Performance(tables, summary, warnings)


def _baselines(
    criteria: Criteria, outcomes: Outcomes, perfect: Collection[str]
) -> list[str] | None:
    first_perfect = next((name for name in outcomes.procedures if name in perfect), None)
    baseline = criteria.performance.baseline or first_perfect
    if isinstance(baseline, dict):
        return [baseline[one.name] for one in outcomes.hypotheses]
    return None if baseline is None else [baseline] * len(outcomes.hypotheses)


def _mishaps(outcomes: Outcomes, horizon: int) -> Iterator[str]:
    """Counted over all operating models, whatever their weights."""
    wording = {
        "procedure_failures": "failed, and its fallback set the limit,",
        "degenerate_refits": "set its limit from a degenerate refit",
        "shortfalls": "asked for more than the stock could give",
    }
    for metric, words in wording.items():
        shares = outcomes.values[Measure(metric, (1, horizon))]
        shares = shares[:, :, :-1] if len(outcomes.areas) > 1 else shares
        for position, procedure in enumerate(outcomes.procedures):
            count = round(float(np.nansum(shares[:, position])) * horizon)
            if count:
                decisions = shares[:, position].size * horizon
                yield (
                    f"The procedure {quoted(procedure)} {words} in {count:,} of {decisions:,} "
                    "decisions. Those replicates are kept in every metric."
                )


def _undefined(performance: pd.DataFrame) -> Iterator[str]:
    blank = performance[performance["value"].isna() & (performance["operating_model"] != WEIGHTED)]
    for metric, rows in blank.groupby("metric", sort=False):
        where = [
            listed(map(quoted, rows[column].unique()))
            for column in ("operating_model", "procedure", "area")
        ]
        yield (
            f"The metric {quoted(metric)} is left blank where some replicate has no value for it: "
            f"operating model {where[0]}; procedure {where[1]}; area {where[2]}."
        )
