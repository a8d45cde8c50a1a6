"""Whether a series is what its name suggests: a quota, effort, a share or notes."""

import re

import numpy as np

from conditioning.data.extras.error_columns import as_error, as_interval, as_unnamed_error, is_place
from conditioning.data.extras.series import ENOUGH, Series, Verdict
from conditioning.data.files.grid import UNCALCULATED, is_percentage, to_text
from conditioning.data.layout.long import Long
from conditioning.data.schema import ERRORS
from conditioning.data.tables.record import Table
from conditioning.data.words.roles import (
    has_compass_point,
    in_percent,
    subject_of,
    words_of,
)

_NEVER_A_FLEET = re.compile(
    r"\b(tacc?|ofl|advice|advised|allowable|recommended)\b(?! (fisher|fleet))"
)
_MAY_BE_A_FLEET = re.compile(r"^(vessels|boats|samples?|remaining|balance|residuals?|overage)\b")


def judge(
    one: Series, series: list[Series], table: Table, long: Long, column: str
) -> Verdict | None:
    others = [other for other in series if other is not one]
    kind, subject = one.role
    is_column = column == long.across
    if not others:
        is_error = kind in ERRORS and long.values not in ERRORS and not is_place(one.name, table)
        return Verdict(kind, False) if is_error else None
    if is_column and (verdict := _clerical(one, long, table)):
        return verdict
    if (
        kind == "total"
        and one.cells
        and all(to_text(cell).startswith(UNCALCULATED) for cell in one.cells)
    ):
        return Verdict(kind, not subject)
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
        return as_error(one, series, owners, placed, table, column)
    if kind in ("interval", "side"):
        return as_interval(one, others, owners)
    if not (
        is_column or kind == "quota" or placed or owners or (not subject and len(one.name) > 1)
    ):
        return None
    about_others = not subject or bool(owners)
    if table.holds == "catches" and one.cells and all(map(is_percentage, one.cells)):
        return Verdict("share", True)
    if kind == "quota":
        if any(re.match("(non|no|off|over|ex) ", words_of(other.name)) for other in series):
            return None
        plainly = bool(_NEVER_A_FLEET.search(words_of(one.name)))
        is_set = (
            table.holds != "catches" or "quota" not in words_of(one.name) or _is_set(one, named)
        )
        return Verdict(kind, plainly or (about_others and is_set))
    if table.holds == "catches" and not subject and _MAY_BE_A_FLEET.match(words_of(one.name)):
        return Verdict(kind, False)
    if kind == "share" and (
        table.holds == "catches" or not words_of(one.name).endswith("rate")
    ):  # a survey may well give a percentage
        return (
            Verdict(kind, about_others or in_percent(one.name))
            if table.holds == "catches"
            else Verdict(kind, not subject)
            if about_others
            else None
        )
    if kind == "setting":
        return None if subject else Verdict(kind, True)
    if kind == "derived":
        is_log = words_of(one.name).startswith(("log ", "ln ")) or words_of(one.name) in (
            "log",
            "ln",
        )
        return (
            None
            if is_log and (table.holds == "catches" or not about_others)
            else Verdict(kind, about_others)
        )
    if kind == "effort":
        gear = table.holds == "catches" and re.search("hooks|sets", words_of(one.name))
        lettered = one.name == "N" and any(len(other.name) == 1 for other in others)
        counted = re.match("(no|number|num|nb|n) ", words_of(one.name))
        is_rate = " per " in words_of(one.name) and table.holds != "catches"
        if lettered or is_rate or (gear and not counted and not owners):
            return None
        return Verdict(kind, about_others or "effort" in words_of(one.name))
    if kind == "estimate" and table.holds == "catches":
        return Verdict(kind, about_others)
    if table.holds in ("indices", "means") and is_column:
        is_rate = bool(re.search("per|rate|/", one.name, re.I))
        if words_of(one.name).startswith(("catch", "landings")) and not (subject or is_rate):
            return Verdict("catch", any("effort" in words_of(other.name) for other in others))
        return as_unnamed_error(one, series)
    return None


def _clerical(one: Series, long: Long, table: Table) -> Verdict | None:
    """Notes, row numbers and years, in a column of a wide table."""
    kind, values = one.role.kind, one.numbers.to_numpy()
    wordy = [
        isinstance(cell, str) and len(re.findall(r"[^\W\d]{2,}", cell)) > 1 for cell in one.cells
    ]
    if kind == "note" and (
        not len(values)
        or words_of(one.name).startswith(("note", "footnote", "comment", "remark", "flag"))
    ):
        return Verdict(kind, True)
    if kind == "note" and not one.role.subject and len(set(values)) < ENOUGH:
        return Verdict(kind, set(values) <= {0, 1} or len(values) < len(one.cells))
    if (
        any(wordy)
        and not len(values)
        and len(set(one.cells)) > 1
        and not to_text(one.cells[0]).startswith(UNCALCULATED)
    ):
        return Verdict("note", True)
    if len(values) < 2 or len(values) < len(one.at) or (values % 1).any():
        return None
    years = (
        [to_text(long.cells["year"][at]) for at in one.at.values()] if "year" in long.cells else []
    )
    steps = set(np.diff(values))
    first = long.positions[next(iter(one.at.values()))] < long.named.get("year", 0)
    if table.holds != "anything" and years == [f"{value:.0f}" for value in values]:
        return Verdict("year", True)
    labelled = kind == "row number" or words_of(one.name) in ("n", "index", "x", "i", "t", "time")
    if steps in ({1}, {-1}) and (
        (labelled and (first or table.holds != "anything")) or (first and len(values) >= ENOUGH)
    ):
        return Verdict("row number", True)
    if kind == "row number" and not one.role.subject and (first or min(steps) > 0):
        return Verdict(kind, first and min(steps) > 0)
    if steps == {1} and values[0] in (0, 1) and len(values) >= ENOUGH and table.holds != "anything":
        return Verdict("row number", len(values) >= 2 * ENOUGH)
    return None


def _among_directions(one: Series, others: list[Series]) -> bool:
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


def _is_set(one: Series, others: list[Series]) -> bool:
    """Whether a "Quota" is round, steady or near the catch, unlike a quota fishery's catch."""
    values = one.numbers
    if len(values) < len(one.cells) or (values % 5 == 0).mean() > 0.7 or not others:
        return True
    taken = [(other.numbers / values).median() for other in others if other.role.kind != "total"]
    return values.nunique() <= len(values) / 2 or any(
        0.6 < one < 1.2 for one in (*taken, sum(taken))
    )
