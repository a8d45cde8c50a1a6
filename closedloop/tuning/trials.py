"""Trying one setting of a procedure in closed loop, against the goal and the objectives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd
import xarray as xr

from closedloop.performance.catalogue import ALWAYS_REPORTED, Criteria, Measure, better
from closedloop.performance.objectives import objectives_table
from closedloop.performance.outcomes import Hypothesis, Outcomes
from closedloop.performance.own import OwnMetric
from closedloop.performance.rows import Rows
from closedloop.performance.settings import WEIGHTED, ObjectiveSettings, TuningSettings
from closedloop.procedures.settings import ProcedureSettings
from closedloop.tuning.search import Response
from conditioning.support.problems import InputError

# Runs a procedure on the named operating model, with the same random numbers at every call.
Simulate = Callable[[ProcedureSettings, str], xr.Dataset]


@dataclass(frozen=True)
class Judge:
    tuning: TuningSettings
    criteria: Criteria
    hypotheses: Sequence[Hypothesis]
    functions: Mapping[str, OwnMetric]
    horizon: int

    @property
    def objectives(self) -> dict[str, ObjectiveSettings]:
        names = self.tuning.subject_to if self.tuning.meet is None else (self.tuning.meet,)
        objectives = self.criteria.objectives
        return {name: objectives[name] for name in (objectives if names is None else names)}

    @property
    def goal(self) -> Measure:
        goal = self.criteria.performance.goal
        return self.criteria.measure(goal, self.tuning.window, self.horizon)

    @property
    def maximises(self) -> bool:
        return better(self.criteria.all_metrics[self.goal.metric]) == "higher"

    def for_search(self) -> "Judge":
        """Without the operating models that have no bearing on the choice."""
        named = self.tuning.operating_models
        if WEIGHTED in named:
            kept = [h for h in self.hypotheses if h.name in named or (h.reference and h.weight)]
        else:
            kept = [Hypothesis(h.name, h.model) for h in self.hypotheses if h.name in named]
        return replace(self, hypotheses=kept)

    def results(self, simulate: Simulate, procedure: ProcedureSettings) -> pd.DataFrame:
        """The objectives' table, with rows for the goal and for failures and shortfalls."""
        criteria = replace(self.criteria, objectives=self.objectives)
        judged = [
            criteria.measure(one.metric, one.window, self.horizon)
            for one in self.objectives.values()
        ]
        mishaps = [Measure(name, (1, self.horizon)) for name in ALWAYS_REPORTED]
        measures = list(dict.fromkeys([self.goal, *judged, *mishaps]))
        names = [self.tuning.procedure]
        outcomes = Outcomes(self.hypotheses, names, criteria.all_metrics, self.functions)
        for position, hypothesis in enumerate(self.hypotheses):
            outcomes.add(position, 0, simulate(procedure, hypothesis.name), measures)
        objectives = objectives_table(outcomes, criteria, self.horizon)
        others = self._unjudged(outcomes, [self.goal, *mishaps])
        table = pd.concat([objectives, others]) if len(objectives) else others
        return table.reindex(columns=objectives.columns).reset_index(drop=True)

    def binding(self, results: pd.DataFrame) -> pd.DataFrame:
        """The rows of the objectives, in the operating models where they must hold."""
        chosen = results["operating_model"].isin(self.tuning.operating_models)
        return results[chosen & (results["requirement"] != "")]

    def goal_row(self, results: pd.DataFrame) -> pd.Series:
        first = results["operating_model"] == self.tuning.operating_models[0]
        return results[first & (results["requirement"] == "")].iloc[0]

    def response(self, results: pd.DataFrame) -> Response:
        slack = []
        for row in self.binding(results).itertuples():
            objective = self.objectives[row.objective]
            inside = (row.value - objective.bound) * (1 if objective.at_most is None else -1)
            slack.append(inside - self.tuning.margin * row.mcse)
        gain = self.goal_row(results)["value"] * (1 if self.maximises else -1)
        return Response(float(gain), np.array(slack, dtype=float))

    def refused(self) -> Response:
        """For a combination of values that the procedure does not allow."""
        areas = sum(len(objective.areas or [""]) for objective in self.objectives.values())
        return Response(np.nan, np.full(areas * len(set(self.tuning.operating_models)), np.nan))

    def _unjudged(self, outcomes: Outcomes, measures: Sequence[Measure]) -> pd.DataFrame:
        rows = Rows(
            *("objective", "operating_model", "set", "procedure", "area", "metric", "window"),
            *("requirement", "value", "mcse", "verdict"),
        )
        robustness = {one.name for one in self.hypotheses if not one.reference}
        for measure in measures:
            for model, weights in outcomes.weightings.items():
                found = outcomes.estimate(measure, weights)[:, -1:]
                rows.add(
                    {"procedure": outcomes.procedures, "area": outcomes.areas[-1:]},
                    **dict.fromkeys(("objective", "requirement", "verdict"), ""),
                    operating_model=model,
                    set="robustness" if model in robustness else "reference",
                    value=found.value,
                    mcse=outcomes.design.standard_error(found),
                    **measure.labels,
                )
        return rows.frame("metric")


def with_numbers(
    procedure: ProcedureSettings, values: Mapping[str, float]
) -> ProcedureSettings | None:
    """None if the procedure refuses them. One value may be valid only once another has moved."""
    for order in permutations(values):
        try:
            changed = procedure
            for path in order:
                changed = changed.with_number(path, values[path])
            return changed
        except InputError:
            continue
    return None
