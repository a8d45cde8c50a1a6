"""Tuning a procedure: search on one set of random numbers, then confirm on another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from closedloop.performance.catalogue import ALWAYS_REPORTED, unit_of
from closedloop.performance.objectives import FAILED, MET, TOO_CLOSE, UNDEFINED
from closedloop.procedures.settings import ProcedureSettings
from closedloop.tuning.ranges import tuning_range
from closedloop.tuning.search import Response, Search, Setting
from closedloop.tuning.trials import Judge, Simulate, with_numbers
from conditioning.data.suggestions import listed, quoted
from conditioning.support.problems import InputError, Problem
from conditioning.support.tasks import Progress, no_progress

CONFIRMED, NOT_CONFIRMED, INFEASIBLE = "confirmed", "not confirmed", "infeasible"
TRIALS_PER_RANGE = 24


@dataclass(frozen=True)
class Tuning:
    values: dict[str, float]  # by dotted path; the nearest miss if the outcome is infeasible
    outcome: str  # confirmed, too close to call, not confirmed or infeasible
    finding: str  # the result in plain words
    tables: dict[str, pd.DataFrame]


def tune_procedure(
    procedure: ProcedureSettings,
    judge: Judge,
    simulate: Simulate,
    simulate_afresh: Simulate,
    *,
    unit: str = "",
    spawning_unit: str | None = None,
    allows: Callable[[ProcedureSettings], bool] = lambda _: True,
    progress: Progress = no_progress,
) -> Tuning:
    """`allows` says whether a changed procedure suits the study, as `setline check` would."""
    tuning, searching = judge.tuning, judge.for_search()

    def failures(changed: ProcedureSettings) -> float:
        rows = searching.results(simulate, changed)
        return float(rows["value"][rows["metric"] == "procedure_failures"].max())

    ranges = [tuning_range(procedure, *item, failures) for item in tuning.ranges.items()]
    whole = [path for path, one in zip(tuning.ranges, ranges, strict=True) if one.whole]
    budget = tuning.trials or TRIALS_PER_RANGE * len(ranges)
    tried: dict[Setting, tuple[ProcedureSettings, pd.DataFrame]] = {}

    def respond(setting: Setting) -> Response:
        progress("Tuning", len(search.trials), budget)
        numbers = dict(zip(tuning.ranges, setting, strict=True))
        changed = with_numbers(procedure, numbers | {path: round(numbers[path]) for path in whole})
        if changed is None or not allows(changed):
            return searching.refused()
        tried[setting] = changed, searching.results(simulate, changed)
        return searching.response(tried[setting][1])

    search = Search(respond, ranges, budget)
    chosen = search.highest() if tuning.meet is None else search.boundary()
    if chosen not in tried or not search.trials[chosen].defined:
        message = "No setting in these ranges is allowed and gives the metrics a value."
        raise InputError(Problem("", "tuning.ranges", message, "Change the ranges or the metrics."))
    fresh = judge.results(simulate_afresh, tried[chosen][0])
    progress("Tuning", budget, budget)
    values = dict(zip(tuning.ranges, chosen, strict=True))
    outcome = _outcome(judge, fresh) if search.trials[chosen].feasible else INFEASIBLE
    finding = " ".join(_finding(judge, search, values, outcome, fresh))
    if own := [path for path in whole if not procedure.is_whole(path)]:
        finding += f" Only whole numbers were tried for {listed(own)}, as the rule needs."
    stages = {"search": tried[chosen][1], "confirmation": fresh}
    tables = {
        "tuning": _settings_table(judge, values, outcome, finding),
        "tuning_results": pd.concat(stages, names=["stage", None]).reset_index("stage"),
        "tuning_trials": _trials_table(judge, search, chosen, unit, spawning_unit),
    }
    return Tuning(values, outcome, finding, tables)


def _outcome(judge: Judge, fresh: pd.DataFrame) -> str:
    verdicts = set(judge.binding(fresh)["verdict"])
    if verdicts & {FAILED, UNDEFINED}:
        return NOT_CONFIRMED
    return CONFIRMED if verdicts <= {MET} else TOO_CLOSE


def _finding(
    judge: Judge, search: Search, values: dict[str, float], outcome: str, fresh: pd.DataFrame
) -> Iterator[str]:
    tuning, count = judge.tuning, len(search.trials)
    setting = listed(f"{path} = {value:.10g}" for path, value in values.items())
    objectives = listed(map(quoted, judge.objectives))
    if outcome == INFEASIBLE:
        yield f"None of the {count} settings tried meets {objectives}."
        yield f"The nearest was {setting}, which is not a solution."
        yield "Widen the ranges, relax an objective or try another procedure."
        return
    if tuning.meet is None:
        goal = f"{'highest' if judge.maximises else 'lowest'} {judge.goal.metric}"
        condition = f" while meeting {objectives}" if objectives else ""
        yield f"Of {count} settings tried, {setting} gives the {goal}{condition}."
        if ends := [path for path, value in values.items() if value in tuning.ranges[path]]:
            yield f"That is the end of the range of {listed(ends)}: a wider one may do better."
    elif all(response.feasible for response in search.trials.values()):
        yield f"Every setting tried meets {objectives}, so its bound is not reached in this range."
        yield f"The nearest to it is {setting}."
    else:
        yield f"{setting} just meets {objectives}."
    if objectives:
        yield {
            CONFIRMED: "Fresh random numbers confirm that.",
            TOO_CLOSE: "On fresh random numbers it is too close to call, as is usual at a bound. "
            "For a setting that is clearly inside, set tuning.margin = 4.",
            NOT_CONFIRMED: "Fresh random numbers do NOT confirm that. "
            "Use more replicates, or set tuning.margin = 4.",
        }[outcome]
    for metric in ALWAYS_REPORTED:
        if (worst := fresh["value"][fresh["metric"] == metric].max()) > 0:
            yield f"It has {metric.replace('_', ' ')} in up to {100 * worst:.2g}% of years."


def _settings_table(
    judge: Judge, values: dict[str, float], outcome: str, finding: str
) -> pd.DataFrame:
    tuning = judge.tuning
    rows = [
        (tuning.procedure, path, value, *tuning.ranges[path], outcome, finding)
        for path, value in values.items()
    ]
    columns = ["procedure", "setting", "value", "lowest", "highest", "outcome", "finding"]
    return pd.DataFrame(rows, columns=columns)


def _trials_table(
    judge: Judge, search: Search, chosen: Setting, unit: str, spawning_unit: str | None
) -> pd.DataFrame:
    sign = 1 if judge.maximises else -1
    rows = [
        (trial, path, value, sign * response.gain, response.feasible, setting == chosen)
        for trial, (setting, response) in enumerate(search.trials.items(), start=1)
        for path, value in zip(judge.tuning.ranges, setting, strict=True)
    ]
    table = pd.DataFrame(
        rows, columns=["trial", "setting", "value", "goal_value", "feasible", "chosen"]
    )
    goal = judge.criteria.all_metrics[judge.goal.metric]
    return table.assign(
        label=goal.label or judge.goal.metric, unit=unit_of(goal, unit, spawning_unit)
    )
