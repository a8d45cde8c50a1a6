"""Stock Synthesis's output: estimates of parameters, and spawning biomass to compare with."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from conditioning.importers.draft import Draft
from conditioning.importers.draws import compare_with_draws, read_draws
from conditioning.importers.files import read_lines
from conditioning.importers.synthesis.parameters import Line
from conditioning.importers.tokens import to_number
from conditioning.support.problems import InputError, Problem

REPORT, DRAWS = "Report.sso", "derived_posteriors.sso"
_SPAWNING = r"S[SP]B_(\d{1,4})"  # SPB in 3.24


@dataclass(frozen=True)
class Report:
    control: str  # the name of the control file that was run
    parameters: list[tuple[float, ...]]  # value, phase, lower and upper bound
    spawning: dict[int, tuple[float, float]]  # value and standard error by year


def read_report(path: Path) -> Report:
    lines = [line.split() for line in read_lines(path)]
    control = next((words[-1] for words in lines if words[:1] == ["Control_File:"]), "")
    parameters = []
    for words in _section(lines, "PARAMETERS"):
        numbers = [to_number(word) for word in words[2:3] + words[4:7]]
        if len(numbers) == 4 and None not in numbers:
            parameters.append(tuple(number or 0.0 for number in numbers))
    spawning = {}
    for words in _section(lines, "DERIVED_QUANTITIES"):
        match, value, error = re.fullmatch(_SPAWNING, words[0]), *[*words[1:], "", ""][:2]
        if match and (estimate := to_number(value)) is not None:
            spawning[int(match[1])] = (estimate, to_number(error) or 0.0)
    if not spawning:
        message = "There is no spawning biomass under DERIVED_QUANTITIES."
        remedy = "Run Stock Synthesis to the end, or move the file away to import without it."
        raise InputError(Problem(str(path), "", message, remedy))
    return Report(control, parameters, spawning)


def _section(lines: list[list[str]], title: str) -> list[list[str]]:
    """The rows under a title's last use, since the list of contents has it too."""
    starts = [number for number, words in enumerate(lines) if words[:1] == [title]]
    rows = (words for words in lines[starts[-1] + 1 :] if words) if starts else iter(())
    ends = ("DERIVED_QUANTITIES", "MGparm_By_Year_after_adjustments", "TIME_SERIES")
    return list(takewhile(lambda words: words[0] not in ends, rows))


def take_estimates(report: Report, lines: list[Line], fixed_too: bool) -> bool:
    """Give the lines their estimates, if the report has parameters with the same bounds in order.

    Labels change between versions, and the report has further rows, so bounds identify a line.
    """
    rows, matched = iter(report.parameters), []
    for line in lines:
        if not (line.estimated or fixed_too):
            continue
        for value, phase, lower, upper in rows:
            same = np.allclose([lower, upper], [line.lower, line.upper], rtol=1e-4, atol=0)
            if same and (phase == line.phase or (phase <= 0 and not line.estimated)):
                matched.append((line, value))
                break
        else:
            return False
    for line, value in matched:
        line.value = value
    return True


def compare_with_report(draft: Draft, report: Report, years: range, female: float) -> None:
    for year in years:
        if year in report.spawning:
            value, error = (female * number for number in report.spawning[year])
            interval = {"lower": max(value - 1.96 * error, 0), "upper": value + 1.96 * error}
            row = {"year": year, "median": value, **(interval if error > 0 else {})}
            draft.add("comparisons", label="Stock Synthesis", quantity="spawning_biomass", **row)


def compare_with_posterior(
    draft: Draft, path: Path, years: range, female: float, burn_in: int
) -> None:
    draws = {year: female * x for year, x in read_draws(path, _SPAWNING).items() if year in years}
    compare_with_draws(draft, path, "Stock Synthesis posterior", "spawning_biomass", draws, burn_in)
