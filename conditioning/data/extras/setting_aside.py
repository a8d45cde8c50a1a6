"""Setting aside what stands among a table's series and is none: errors, quotas, notes and so on.

A name proposes, and the numbers decide. Where they cannot, the series is read, with a warning.
"""

from collections.abc import Set
from dataclasses import replace

from conditioning.data.extras.by_name import judge
from conditioning.data.extras.series import (
    IGNORE,
    KEEP,
    MOST_COMPARED,
    Series,
    Verdict,
    series_in,
    with_joined_errors,
)
from conditioning.data.extras.workings import is_like_a_quota, working_of
from conditioning.data.files.grid import Cell, is_percentage, to_text
from conditioning.data.files.numerals import readings
from conditioning.data.findings import Findings
from conditioning.data.layout.long import Long
from conditioning.data.schema import ERRORS, WHOLE_NUMBERS
from conditioning.data.sources import Source
from conditioning.data.suggestions import quoted
from conditioning.data.tables.record import Table
from conditioning.data.words.roles import (
    in_percent,
    is_summary,
    role_of,
    subject_of,
    words_of,
)
from conditioning.support.problems import Problem

_WHAT = {
    **dict.fromkeys(ERRORS, "an error"),
    **dict.fromkeys(("interval", "side"), "an end of an interval"),
    "share": "a percentage or a ratio",
    "quota": "a quota or advice",
    "derived": "a working",
    "effort": "effort or a sample size",
    "estimate": "a catch rate, an estimate or a price",
    "catch": "the catch behind a catch rate",
    "setting": "a season, a weighting or a covariate",
    "note": "notes",
    "row number": "row numbers",
    "year": "a copy of the years",
    "total": "a total",
}
_SERIES = ("fleet", "series", "area", "name", "gear", "release_area", "batch", "subarea")


def without_summaries(long: Long, findings: Findings) -> Long:
    """Leave out the rows whose year, age or length reads "Total" or "Mean 2001-2010"."""
    labels: dict[int, str] = {}
    for column in long.named.keys() & {*WHOLE_NUMBERS, "length", "day", "sex"}:
        cells = long.cells[column]
        found = {cell for cell in set(cells) if isinstance(cell, str) and is_summary(cell)}
        if column == "sex":  # where "all" and "both" are sexes
            found = {cell for cell in found if "total" in cell.casefold()}
        labels |= {at: to_text(cell) for at, cell in enumerate(cells) if cell in found}
    findings.warn(
        Problem(
            long.file,
            f"row {long.rows[at]}",
            f"{quoted(label)} was left out as a note or a total.",
            "Delete the row, or correct it if it is data.",
        )
        for at, label in sorted(labels.items())
    )
    return long.without(labels.keys()) if labels else long


def without_extras(
    long: Long, table: Table, source: Source, known: Set[str], findings: Findings
) -> Long:
    """`known` names are data, whatever they look like. Errors go beside their values."""
    for column in _SERIES:
        if column not in long.cells or column in source.constants or long.values not in long.cells:
            continue
        if len(set(long.cells[column])) < 2 and column != long.across:
            continue
        series = with_joined_errors(list(series_in(long, table, column, source)))
        verdicts = {
            one: verdict
            for one in series
            if one.name not in known
            if (verdict := judge(one, series, table, long, column))
        }
        if table.holds in ("catches", "indices") and len(series) <= MOST_COMPARED:
            verdicts |= _by_numbers(series, verdicts, known, table)
        if all(one in verdicts and verdicts[one].sure for one in series):
            continue
        long = _apply(long, table, column, verdicts, findings)
    return long


def _by_numbers(
    series: list[Series], verdicts: dict[Series, Verdict], known: Set[str], table: Table
) -> dict[Series, Verdict]:
    """Workings and quotas that no name gives away. Later series are suspected first."""
    found: dict[Series, Verdict] = {}
    data = [one for one in series if not (one in verdicts and verdicts[one].sure)]
    for one in [one for one in reversed(data) if one.name not in known]:
        if one.role.kind in ("total", "mean"):
            continue
        others = {
            other.name: other.numbers for other in data if other is not one and other not in found
        }
        parts = [numbers for name, numbers in others.items() if role_of(name).kind != "total"]
        if working := working_of(one.numbers, others, table.holds == "indices"):
            found[one] = Verdict("derived", working[1], words=working[0])
        elif (
            table.holds == "catches" and one not in verdicts and is_like_a_quota(one.numbers, parts)
        ):
            found[one] = Verdict("quota", False)
    return found


def _apply(
    long: Long, table: Table, column: str, verdicts: dict[Series, Verdict], findings: Findings
) -> Long:
    cells, left_out = dict(long.cells), set[int]()
    given = {verdict.of for verdict in verdicts.values() if verdict.kind == "cv"}
    taken: set[Series] = set()
    for one, (kind, sure, owner, words) in verdicts.items():
        what = f"The {'column' if column == long.across else column} {quoted(one.name)}"
        message, remedy = f"{what} was left out as {words or _WHAT[kind]}.", KEEP
        left_out |= {*one.at.values()} if sure else set()
        if not sure:
            message, remedy = (
                f"{what} may be {words or _WHAT[kind]}, and was read as data.",
                f"{IGNORE} {KEEP}",
            )
        elif (
            owner
            and owner not in taken
            and (kind == "cv" or owner not in given)
            and _takes(long, table, kind)
        ):
            taken.add(owner)
            errors = cells[kind] = list(cells.get(kind, [""] * len(long.rows)))
            for key in one.at.keys() & owner.at.keys():
                errors[owner.at[key]] = _error_cell(long.cells[long.values][one.at[key]], one)
            message = f"{what} was read as the {kind.replace('_', ' ')} of {quoted(owner.name)}."
            if one.role.subject == subject_of(owner.name) or words_of(one.name) not in ("se", "sd"):
                continue
        place = "header" if column == long.across else f"row {long.rows[min(one.at.values())]}"
        findings.warnings.append(Problem(long.file, place, message, remedy))
    return replace(long, cells=cells).without(left_out) if left_out else long


def _takes(long: Long, table: Table, kind: str) -> bool:
    """Whether the table has a place for this error. In `sizes` that is the spread among fish."""
    among_fish = kind in ("sd", "variance") and table.holds == "means"
    suits = kind == "cv" or among_fish == table.cv_among_fish
    return suits and "cv" in table.headings and "cv" not in long.named and long.values not in ERRORS


def _error_cell(cell: Cell, one: Series) -> Cell:
    if not in_percent(one.name) or is_percentage(cell) or readings(cell) == (None, None):
        return cell
    return cell / 100 if isinstance(cell, float) else f"{cell}%"
