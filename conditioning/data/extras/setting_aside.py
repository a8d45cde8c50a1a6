"""Setting aside what stands among a table's series and is none: errors, quotas, notes and so on.

A name proposes, and the numbers decide. Where they cannot, the series is read, with a warning.
"""

import re
from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from conditioning.data.extras.workings import is_like_a_quota, working_of
from conditioning.data.files.grid import UNCALCULATED, Cell, is_percentage, to_cell, to_text
from conditioning.data.files.numerals import is_blank, readings
from conditioning.data.findings import Findings
from conditioning.data.layout.cells import decimal_mark
from conditioning.data.layout.long import Long
from conditioning.data.schema import ERRORS, NAMES, WHOLE_NUMBERS
from conditioning.data.sources import Source
from conditioning.data.suggestions import quoted
from conditioning.data.tables.record import Table
from conditioning.data.words.roles import (
    Role,
    has_compass_point,
    in_percent,
    is_summary,
    role_of,
    subject_of,
    words_of,
)
from conditioning.support.problems import InputError, Problem

KEEP = "If it is data, list it under keep in [data]."
IGNORE = "If it is no data, delete it or list it under ignore in [data]."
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
_MOST_COMPARED = 40  # series
_NEVER_A_FLEET = re.compile(
    r"\b(tacc?|ofl|advice|advised|allowable|recommended)\b(?! (fisher|fleet))"
)
_MAY_BE_A_FLEET = re.compile(r"^(vessels|boats|samples?|remaining|balance|residuals?|overage)\b")
_ENOUGH = 5  # rows, before their numbers alone say anything


@dataclass(frozen=True, eq=False)
class _Series:
    name: str
    role: Role
    at: dict[object, int]  # where its cells are in the long table, by the rest of their keys
    cells: list[Cell]  # without the blanks
    numbers: pd.Series  # by the same keys, without the blanks


class _Verdict(NamedTuple):
    kind: str
    sure: bool
    of: _Series | None = None
    words: str = ""  # in place of the kind's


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
        series = _with_joined_errors(list(_series(long, table, column, source)))
        verdicts = {
            one: verdict
            for one in series
            if one.name not in known
            if (verdict := _judge(one, series, table, long, column))
        }
        if table.holds in ("catches", "indices") and len(series) <= _MOST_COMPARED:
            verdicts |= _by_numbers(series, verdicts, known, table)
        if all(one in verdicts and verdicts[one].sure for one in series):
            continue
        long = _apply(long, table, column, verdicts, findings)
    return long


def _series(long: Long, table: Table, column: str, source: Source) -> Iterator[_Series]:
    names, cells = long.cells[column], long.cells[long.values]
    others = [long.cells[key] for key in table.keys if key != column and key in long.cells]
    keys: list[object] = [str(key) for key in zip(*others, strict=True)] or [0] * len(names)
    # A heading such as "SE" may stand after every series, so those are told apart by their place.
    groups: list[object] = list(names)
    if column == long.across:
        groups, keys = list(long.positions), list(long.rows)
    elif long.across == "year" and len(long.named.keys() & set(NAMES)) == 1:
        groups, keys = list(long.rows), list(long.positions)
    members: dict[object, dict[object, int]] = {}
    for at, (group, key) in enumerate(zip(groups, keys, strict=True)):
        own = members.setdefault(group, {})
        own[(key, at) if key in own else key] = at
    try:
        decimal = source.decimal or decimal_mark(long, Findings())
    except InputError:
        decimal = "."
    codes = {readings(to_cell(code)).point for code in source.missing} | {None}
    for own in members.values():
        name = to_text(names[next(iter(own.values()))])
        filled = {
            key: cells[at] for key, at in own.items() if cells[at] != "" and not is_blank(cells[at])
        }
        numbers = {
            str(key): number
            for key, cell in filled.items()
            if (
                number := readings(cell.rstrip("% ") if isinstance(cell, str) else cell).under(
                    decimal
                )
            )
            not in codes
        }
        yield _Series(
            name, role_of(name), own, list(filled.values()), pd.Series(numbers, dtype=float)
        )


def _with_joined_errors(series: list[_Series]) -> list[_Series]:
    """ "surveycv" beside "survey" is its cv."""
    roles = {
        joined: Role(kind, subject_of(one.name))
        for one in series
        for kind in ("cv", "se", "sd")
        for joined in (f"{one.name}{kind}".casefold(), f"{kind}{one.name}".casefold())
        if len(one.name) > 2
    }
    return [replace(one, role=roles.get(one.name.casefold(), one.role)) for one in series]


def _by_numbers(
    series: list[_Series], verdicts: dict[_Series, _Verdict], known: Set[str], table: Table
) -> dict[_Series, _Verdict]:
    """Workings and quotas that no name gives away. Later series are suspected first."""
    found: dict[_Series, _Verdict] = {}
    data = [one for one in series if not (one in verdicts and verdicts[one].sure)]
    for one in [one for one in reversed(data) if one.name not in known]:
        if one.role.kind in ("total", "mean"):
            continue
        others = {
            other.name: other.numbers for other in data if other is not one and other not in found
        }
        parts = [numbers for name, numbers in others.items() if role_of(name).kind != "total"]
        if working := working_of(one.numbers, others, table.holds == "indices"):
            found[one] = _Verdict("derived", working[1], words=working[0])
        elif (
            table.holds == "catches" and one not in verdicts and is_like_a_quota(one.numbers, parts)
        ):
            found[one] = _Verdict("quota", False)
    return found


def _judge(
    one: _Series, series: list[_Series], table: Table, long: Long, column: str
) -> _Verdict | None:
    others = [other for other in series if other is not one]
    kind, subject = one.role
    is_column = column == long.across
    if not others:
        is_error = kind in ERRORS and long.values not in ERRORS and not _is_place(one.name, table)
        return _Verdict(kind, False) if is_error else None
    if is_column and (verdict := _clerical(one, long, table)):
        return verdict
    if (
        kind == "total"
        and one.cells
        and all(to_text(cell).startswith(UNCALCULATED) for cell in one.cells)
    ):
        return _Verdict(kind, not subject)
    if kind in ERRORS and long.values in ERRORS:
        return None
    if table.holds == "anything" and kind not in ERRORS:  # anything may be a covariate
        return None
    placed = is_column or (long.across == "year" and len(one.at) == len(set(long.positions)))
    named = [
        other for other in others if other.role.kind not in (kind, *ERRORS, "interval", "quota")
    ]
    owners = [other for other in named if subject_of(other.name) == subject]
    if words_of(one.name).split()[-1:] in (["se"], ["n"]) and _among_directions(one, others):
        return None
    if kind in ERRORS:
        return _error(one, series, owners, placed, table, column)
    if kind in ("interval", "side"):
        return _interval(one, others, owners)
    if not (
        is_column or kind == "quota" or placed or owners or (not subject and len(one.name) > 1)
    ):
        return None
    about_others = not subject or bool(owners)
    if table.holds == "catches" and one.cells and all(map(is_percentage, one.cells)):
        return _Verdict("share", True)
    if kind == "quota":
        if any(re.match("(non|no|off|over|ex) ", words_of(other.name)) for other in series):
            return None
        plainly = bool(_NEVER_A_FLEET.search(words_of(one.name)))
        is_set = (
            table.holds != "catches" or "quota" not in words_of(one.name) or _is_set(one, named)
        )
        return _Verdict(kind, plainly or (about_others and is_set))
    if table.holds == "catches" and not subject and _MAY_BE_A_FLEET.match(words_of(one.name)):
        return _Verdict(kind, False)
    if kind == "share" and (
        table.holds == "catches" or not words_of(one.name).endswith("rate")
    ):  # a survey may well give a percentage
        return (
            _Verdict(kind, about_others or in_percent(one.name))
            if table.holds == "catches"
            else _Verdict(kind, not subject)
            if about_others
            else None
        )
    if kind == "setting":
        return None if subject else _Verdict(kind, True)
    if kind == "derived":
        is_log = words_of(one.name).startswith(("log ", "ln ")) or words_of(one.name) in (
            "log",
            "ln",
        )
        return (
            None
            if is_log and (table.holds == "catches" or not about_others)
            else _Verdict(kind, about_others)
        )
    if kind == "effort":
        gear = table.holds == "catches" and re.search("hooks|sets", words_of(one.name))
        lettered = one.name == "N" and any(len(other.name) == 1 for other in others)
        counted = re.match("(no|number|num|nb|n) ", words_of(one.name))
        is_rate = " per " in words_of(one.name) and table.holds != "catches"
        if lettered or is_rate or (gear and not counted and not owners):
            return None
        return _Verdict(kind, about_others or "effort" in words_of(one.name))
    if kind == "estimate" and table.holds == "catches":
        return _Verdict(kind, about_others)
    if table.holds in ("indices", "means") and is_column:
        is_rate = bool(re.search("per|rate|/", one.name, re.I))
        if words_of(one.name).startswith(("catch", "landings")) and not (subject or is_rate):
            return _Verdict("catch", any("effort" in words_of(other.name) for other in others))
        return _unnamed_error(one, series)
    return None


def _clerical(one: _Series, long: Long, table: Table) -> _Verdict | None:
    """Notes, row numbers and years, in a column of a wide table."""
    kind, values = one.role.kind, one.numbers.to_numpy()
    wordy = [
        isinstance(cell, str) and len(re.findall(r"[^\W\d]{2,}", cell)) > 1 for cell in one.cells
    ]
    if kind == "note" and (
        not len(values)
        or words_of(one.name).startswith(("note", "footnote", "comment", "remark", "flag"))
    ):
        return _Verdict(kind, True)
    if kind == "note" and not one.role.subject and len(set(values)) < _ENOUGH:
        return _Verdict(kind, set(values) <= {0, 1} or len(values) < len(one.cells))
    if (
        any(wordy)
        and not len(values)
        and len(set(one.cells)) > 1
        and not to_text(one.cells[0]).startswith(UNCALCULATED)
    ):
        return _Verdict("note", True)
    if len(values) < 2 or len(values) < len(one.at) or (values % 1).any():
        return None
    years = (
        [to_text(long.cells["year"][at]) for at in one.at.values()] if "year" in long.cells else []
    )
    steps = set(np.diff(values))
    first = long.positions[next(iter(one.at.values()))] < long.named.get("year", 0)
    if table.holds != "anything" and years == [f"{value:.0f}" for value in values]:
        return _Verdict("year", True)
    labelled = kind == "row number" or words_of(one.name) in ("n", "index", "x", "i", "t", "time")
    if steps in ({1}, {-1}) and (
        (labelled and (first or table.holds != "anything")) or (first and len(values) >= _ENOUGH)
    ):
        return _Verdict("row number", True)
    if kind == "row number" and not one.role.subject and (first or min(steps) > 0):
        return _Verdict(kind, first and min(steps) > 0)
    if (
        steps == {1}
        and values[0] in (0, 1)
        and len(values) >= _ENOUGH
        and table.holds != "anything"
    ):
        return _Verdict("row number", len(values) >= 2 * _ENOUGH)
    return None


def _among_directions(one: _Series, others: list[_Series]) -> bool:
    """ "SE" beside "NW", or "Survey SE" beside "Survey NE", but not "North SE" beside "North"."""
    start = words_of(one.name).rpartition(" ")[0]
    if any(other.name == one.name for other in others):
        return False
    if len(others) > 1 and all(re.fullmatch("[A-Z]{2}", other.name) for other in (one, *others)):
        return True  # countries or states
    rests = [
        words_of(other.name).removeprefix(start)
        for other in others
        if words_of(other.name).startswith(start)
    ]
    return any(has_compass_point(rest) and rest.split()[-1] not in ("se", "n") for rest in rests)


def _is_set(one: _Series, others: list[_Series]) -> bool:
    """Whether a "Quota" is round, steady or near the catch, unlike a quota fishery's catch."""
    values = one.numbers
    if len(values) < len(one.cells) or (values % 5 == 0).mean() > 0.7 or not others:
        return True
    taken = [(other.numbers / values).median() for other in others if other.role.kind != "total"]
    return values.nunique() <= len(values) / 2 or any(
        0.6 < one < 1.2 for one in (*taken, sum(taken))
    )


def _is_place(name: str, table: Table) -> bool:
    """ "SD 22" is a subdivision, "SE Alaska" a region, and a "CV" with a catch a catcher vessel."""
    if table.holds == "catches" and re.search(r"\b(SE|SD|CV)\b", name):
        return True
    return bool(re.search(r"^S[ED]($|[ -]|_?[0-9])|\bSD ?[0-9]", name))


def _ratios(one: _Series, other: _Series) -> pd.Series:
    both = one.numbers.index.intersection(other.numbers.index[other.numbers > 0])
    return one.numbers[both] / other.numbers[both]


def _error(
    one: _Series,
    series: list[_Series],
    owners: list[_Series],
    placed: bool,
    table: Table,
    column: str,
) -> _Verdict | None:
    kind, subject = one.role
    before = [
        other
        for other in series[: series.index(one)]
        if other.role.kind not in (*ERRORS, "interval", "effort")
    ]
    by_name = len(owners) == 1 and (bool(subject) or len(series) == 2 or not before)
    owner = (
        owners[0]
        if by_name
        else before[-1]
        if before and (placed or (kind == "cv" and len(series) == 2))
        else None
    )
    if owner is None:
        return None if _is_place(one.name, table) else _Verdict(kind, False)
    if subject and not by_name and not set(subject.split()) <= set(words_of(owner.name).split()):
        similar = words_of(owner.name).startswith(subject[:4]) and not re.search("[0-9]", subject)
        if not similar:
            return None if _is_place(one.name, table) else _Verdict(kind, False)
    ratios, values = _ratios(one, owner), one.numbers[one.numbers != 0]
    shown_in_percent = in_percent(one.name) or all(map(is_percentage, one.cells))
    if kind in ("cv", "log_se"):
        fits = (
            shown_in_percent
            or values.max() <= (1.5 if table.holds == "catches" else 200)
            or values.empty
        )
    else:
        fits = kind == "variance" or ratios.empty or ratios.median() < 1
    fits &= len(ratios) >= 0.8 * len(values)
    repeated = sum(other.name == one.name for other in series) > 1
    # Among removals or areas, a bare "SE" is more likely a place than an error.
    abbreviated = words_of(one.name) in ("se", "sd") and not repeated
    if abbreviated and (table.holds == "catches" or column == "area"):
        return _Verdict(kind, False) if fits and placed and column != "area" else None
    if not fits and not repeated:
        # A "CV" with a catch of its own is a fleet of catcher vessels.
        return None if table.holds == "catches" or abbreviated else _Verdict(kind, False)
    return _Verdict(kind, True, owner)


def _interval(one: _Series, others: list[_Series], owners: list[_Series]) -> _Verdict | None:
    """ "Lower" and "Upper" may be parts of a river, unless they enclose a series in every row."""
    if one.role.subject and not owners:
        return None
    if one.role.kind == "interval":
        return _Verdict("interval", True)
    if any(
        words_of(other.name).startswith(("mid", "med")) and not is_summary(other.name)
        for other in others
    ):
        return None
    partners = [other for other in others if other.role == one.role]
    for middle in owners if one.role.subject else others:
        for partner in partners:
            own, opposite = _ratios(one, middle) - 1, _ratios(partner, middle) - 1
            if partner is middle or len(own) < 2 or not own.index.equals(opposite.index):
                continue
            if min(own.max(), opposite.max()) <= 0 <= max(own.min(), opposite.min()):
                return _Verdict("side", True)
    return None if words_of(one.name).endswith(("ll", "lb")) else _Verdict("side", False)


def _unnamed_error(one: _Series, series: list[_Series]) -> _Verdict | None:
    """A small constant, or a fixed small fraction of the column before, is hardly a survey."""
    at, values = series.index(one), one.numbers
    if not at or len(values) < _ENOUGH:
        return None
    ratios = _ratios(one, series[at - 1])
    if len(ratios) < len(values) or len(values) < len(series[at - 1].numbers):
        return None
    constant = values.nunique() == 1 and 0 < values.iloc[0] < 1
    fixed = 0 < ratios.max() < 0.7 and ratios.max() < 1.05 * ratios.min()
    return _Verdict("se", False) if constant or fixed else None


def _apply(
    long: Long, table: Table, column: str, verdicts: dict[_Series, _Verdict], findings: Findings
) -> Long:
    cells, left_out = dict(long.cells), set[int]()
    given = {verdict.of for verdict in verdicts.values() if verdict.kind == "cv"}
    taken: set[_Series] = set()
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


def _error_cell(cell: Cell, one: _Series) -> Cell:
    if not in_percent(one.name) or is_percentage(cell) or readings(cell) == (None, None):
        return cell
    return cell / 100 if isinstance(cell, float) else f"{cell}%"
