"""Another tool's MCMC draws, summarised as a line to compare with."""

import re
from pathlib import Path

import numpy as np

from conditioning.importers.draft import Draft
from conditioning.importers.files import read_lines
from conditioning.importers.tokens import to_number
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem

_LEAST_DRAWS = 20


def read_draws(path: Path, heading: str) -> dict[int, Floats]:
    """The columns whose whole heading matches a pattern, by the year that the pattern captures."""
    lines = enumerate((line.replace(",", " ").split() for line in read_lines(path)), start=1)
    (_, header), *rows = [(number, words) for number, words in lines if words] or [(1, [])]
    uneven = [(number, len(words)) for number, words in rows if len(words) != len(header)]
    if uneven:
        number, length = uneven[0]
        message = (
            f"{len(uneven)} of {len(rows)} rows do not match the header's {len(header)} columns "
            f"(this one has {length}), so values cannot be matched to their names."
        )
        remedy = "Write the file again with -mceval, or move it away to import without it."
        raise InputError(Problem(str(path), f"line {number}", message, remedy))
    # Each run adds its own header, so the last run's rows are those after the last header.
    starts = [at + 1 for at, (_, words) in enumerate(rows) if words[0] == header[0]]
    if starts and to_number(header[0]) is None:
        header, rows = rows[starts[-1] - 1][1], rows[starts[-1] :]
    matches = [(column, re.fullmatch(heading, name)) for column, name in enumerate(header)]
    return {int(match[1]): _column(path, rows, column) for column, match in matches if match}


def _column(path: Path, rows: list[tuple[int, list[str]]], column: int) -> Floats:
    values = [to_number(words[column]) for _, words in rows]
    if None in values:
        number, words = rows[values.index(None)]
        message = f"Column {column + 1} holds {words[column][:40]!r}, which is not a number."
        remedy = "Correct the file, or move it away to import without it."
        raise InputError(Problem(str(path), f"line {number}", message, remedy))
    return np.array(values, dtype=float)


def compare_with_draws(
    draft: Draft, path: Path, label: str, quantity: str, draws: dict[int, Floats], burn_in: int
) -> None:
    kept = min((len(values) for values in draws.values()), default=0) - burn_in
    if kept < _LEAST_DRAWS:
        text = f"It has fewer than {_LEAST_DRAWS} draws of biomass after the burn-in."
        draft.note("left out", path.name, text)
        return
    for year, values in draws.items():
        lower, median, upper = np.quantile(values[burn_in:], [0.025, 0.5, 0.975])
        row = {"median": median, "lower": lower, "upper": upper}
        draft.add("comparisons", label=label, quantity=quantity, year=year, **row)
    text = f"The comparison is the median and 95% interval of the last {kept} draws."
    draft.note("converted", path.name, f"{text} --burn-in changes how many are dropped.")
