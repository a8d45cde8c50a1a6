"""Which of the settings to be tuned take whole numbers only. How one is written does not say."""

import ast
import math
from collections.abc import Callable

from closedloop.procedures.rules.own import OwnSettings
from closedloop.procedures.settings import ProcedureSettings
from closedloop.tuning.search import Range
from conditioning.support.problems import InputError, Problem

Failures = Callable[[ProcedureSettings], float]  # the share of years in which it sets no limit
OWN = "rule.parameters."
NUDGE = 1e-6


def tuning_range(
    procedure: ProcedureSettings, path: str, ends: tuple[float, float], failures: Failures
) -> Range:
    """A user's parameter is whole if their function declares it an int, or fails on a fraction."""
    if not (procedure.is_whole(path) or _is_count(procedure, path, ends, failures)):
        return Range(*ends)
    low, high = math.ceil(ends[0]), math.floor(ends[1])
    if low >= high:
        message = "The rule takes this as a whole number, and the range has fewer than two."
        raise InputError(Problem("", f"tuning.ranges.{path}", message, "Widen the range."))
    return Range(low, high, whole=True)


def _is_count(
    procedure: ProcedureSettings, path: str, ends: tuple[float, float], failures: Failures
) -> bool:
    if not isinstance(rule := procedure.rule, OwnSettings) or not path.startswith(OWN):
        return False
    if (declared := _annotation(rule, path.removeprefix(OWN))) in ("int", "float"):
        return declared == "int"
    if not isinstance(written := procedure.numbers()[path], int):
        return False
    # So near to the written value that only its being a fraction can make the rule fail.
    nearby = written + (NUDGE if written < ends[1] else -NUDGE)
    failed = failures(procedure.with_number(path, nearby))
    return failed > 0 and failed > failures(procedure)


def _annotation(rule: OwnSettings, parameter: str) -> str:
    for node in ast.parse(rule.source).body:
        if isinstance(node, ast.FunctionDef) and node.name == rule.name:
            for argument in (*node.args.args, *node.args.kwonlyargs):
                if argument.arg == parameter and argument.annotation:
                    return ast.unparse(argument.annotation).strip("'")
    return ""
