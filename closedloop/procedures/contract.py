"""The contract test that every procedure must pass, whether built in or a user's own."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from closedloop.interface import Decision
from closedloop.procedures.estimators.settings import PerfectSettings
from closedloop.procedures.parts import refusal
from closedloop.procedures.procedure import start
from closedloop.procedures.rehearsal import SCENARIOS, YEARS, Rehearsal, Scenario
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.stock_data import StockData
from conditioning.operating.aggregates import with_aggregates
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem


def check_named(procedures: Mapping[str, ProcedureSettings], name: str, data: StockData) -> None:
    if name not in procedures:
        remedy = f"Choose from {', '.join(procedures)}."
        raise refusal("procedures", f"There is no procedure called {name}.", remedy)
    check_procedure(procedures[name], data, name)


def check_procedure(settings: ProcedureSettings, data: StockData, name: str = "NAME") -> None:
    """Raise InputError unless the procedure keeps the contract. This runs a user's code.

    On the real tables and on five scripted futures, it must set a limit in every year without
    falling back, and set the same limits whether a future runs with the others or alone.
    """
    data = with_aggregates(data)
    problems = settings.problems(data, name) or [
        Problem("", f"procedures.{name}", message, remedy)
        for message, remedy in _breaches(settings, data)
    ]
    if problems:
        raise InputError(problems)


def _breaches(settings: ProcedureSettings, data: StockData) -> Iterator[tuple[str, str]]:
    together = _limits(rehearse(settings, data, SCENARIOS))
    reasons, repeatable = set(), True
    for position, scenario in enumerate(SCENARIOS):
        decisions = rehearse(settings, data, [scenario])
        repeatable &= np.array_equal(_limits(decisions)[:, 0], together[:, position])
        for year, decision in enumerate(decisions, start=int(data.years[-1]) + 1):
            if decision.failed.any() and decision.reason not in reasons:
                reasons.add(decision.reason)
                yield (
                    f"It failed in {year} with {scenario.name}: {decision.reason}.",
                    "Make it return a finite limit of 0 or more in that case too.",
                )
                break
    if not repeatable:
        yield (
            "Its limits change from run to run, or depend on other replicates.",
            "Draw no random numbers, and keep state in seen.memory and not in global variables.",
        )


def rehearse(
    settings: ProcedureSettings, data: StockData, scenarios: Sequence[Scenario]
) -> list[Decision]:
    if settings.refits:  # the scripted futures have no tables to fit, so their truth stands in
        settings = settings.model_copy(update={"estimator": PerfectSettings(kind="perfect")})
    needs = settings.needs(data)
    by_class = sorted(needs.lengths), sorted(needs.numbers_at_age)
    rehearsal = Rehearsal(data, sorted(needs.ages), scenarios, *by_class)
    procedure = start(settings.with_points(rehearsal.points), rehearsal.context)
    decisions: list[Decision] = []
    for _ in range(YEARS):
        observations = rehearsal.observe([decision.limit for decision in decisions])
        decisions.append(procedure.decide(observations, rehearsal if settings.sees_truth else None))
    return decisions


def _limits(decisions: Sequence[Decision]) -> Floats:
    """[year, replicate, area, ...] with a sum of any effort and shares by fleet."""
    limits = np.array([[one.limit, 0 * one.limit] for one in decisions])
    for year, orders in enumerate(one.orders for one in decisions):
        if orders is not None:
            values = np.nan_to_num(np.dstack([orders.effort, orders.shares]), posinf=0.0)
            limits[year, 1] = (values * np.arange(1, values.shape[-1] + 1)).sum(axis=-1)
    return np.moveaxis(limits, 1, -1)
