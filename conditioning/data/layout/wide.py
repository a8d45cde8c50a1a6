"""The years, ages or names that a wide table's headings stand for."""

import re
from collections.abc import Iterator, Set

from conditioning.data.files.grid import Cell
from conditioning.data.findings import Findings
from conditioning.data.layout.body import Body
from conditioning.data.layout.naming import Columns
from conditioning.data.schema import AGES, NAMES, WHOLE_NUMBERS
from conditioning.data.sources import Source
from conditioning.data.suggestions import listed, quoted
from conditioning.data.tables.record import Table
from conditioning.data.words.roles import role_of
from conditioning.data.words.unit_names import split_unit
from conditioning.support.problems import Problem

# R puts an X before a heading that starts with a digit, and turns its + into a dot.
_AGE = re.compile(
    r"(?:(f|m|female|male)[ ._]?)?(?:x|a|[aâ]ge|edad)?[ ._]?([0-9]+)(?:\.0)?( ?\+|\.|_?plus)?", re.I
)
_PLUS_GROUP = re.compile(r"(?:\+|plus)[ ._-]?(?:gp|grp|group)?", re.I)  # follows the last true age
_YEAR = re.compile(r"(?:x|y|year)?[ ._]?([0-9]{4,})(?:\.0)?", re.I)


def _age_heading(heading: str) -> re.Match[str] | None:
    """A sheet in scientific format shows age 12 as 1.2E+01."""
    if re.fullmatch(r"[0-9](\.[0-9]+)?E\+0[0-2]", heading, re.I):
        heading = f"{float(heading):.10g}"
    return _AGE.fullmatch(heading) or _AGE.fullmatch(_bare(heading))


def _year_heading(heading: str) -> re.Match[str] | None:
    return _YEAR.fullmatch(heading) or _YEAR.fullmatch(_bare(heading))


def _bare(heading: str) -> str:
    """Without a footnote mark, or a unit in brackets."""
    return split_unit(heading, is_name=True)[0]


def infer_across(table: Table, source: Source, columns: Columns, areas: Set[str]) -> str | None:
    """Only headings that can mean one thing make a table wide unasked."""
    present = {*columns.named, *source.constants}
    if (source.values or table.measure) in present:
        return None
    absent = [key for key in table.keys if key not in present]
    headings = [heading for heading in columns.others.values() if heading]
    if "area" in absent and headings and set(headings) <= areas:
        return "area"
    if any(map(_year_heading, headings)):
        return "year" if "year" in absent else None
    ages = [key for key in absent if key in AGES]
    return ages[0] if len(ages) == 1 and any(map(_age_heading, headings)) else None


def spread_keys(
    body: Body, across: str, columns: Columns, faults: Findings
) -> dict[int, dict[str, Cell]]:
    """The keys that each of a wide table's headings stands for."""
    spread: dict[int, dict[str, Cell]] = {}
    for position, heading in list(columns.others.items()):
        if across == "year" and (match := _year_heading(heading)):
            spread[position] = {"year": match[1]}
        elif across in AGES and (match := _age_heading(heading)):
            spread[position] = {across: match[2] + "+" * bool(match[3])}
            spread[position] |= {"sex": match[1]} if match[1] else {}
        elif across in AGES and _PLUS_GROUP.fullmatch(heading) and spread.get(position - 1):
            before = spread[position - 1]
            spread[position] = before | {across: f"{int(str(before[across]).rstrip('+')) + 1}+"}
        elif across in WHOLE_NUMBERS and role_of(heading).kind in ("total", "mean"):
            continue
        elif across in WHOLE_NUMBERS and re.search("[0-9]", heading):
            remedy = "Head it with a whole number, or list it under ignore in [data]."
            faults.problems.append(body.problem(f"{quoted(heading)} is not one {across}.", remedy))
        elif across in NAMES and heading:
            spread[position] = {across: heading}
        else:
            continue
        spread.setdefault(position, {})
    if len({"sex" in keys for keys in spread.values() if keys}) > 1:
        message = "Some ages are headed with a sex and some without."
        faults.problems.append(body.problem(message, "Head them all alike."))
    columns.others = {at: text for at, text in columns.others.items() if at not in spread}
    return spread


def wide_problems(
    body: Body, table: Table, source: Source, twice: Set[str], any_spread: bool
) -> Iterator[Problem]:
    for column in sorted(twice):
        message = f"The table is wide, and also has a column or constant {column}."
        yield body.problem(message, "Remove that, or remove across from [data].")
    if not any_spread:
        yield body.problem(
            f"No heading is a value of {source.across}.", "Correct across in [data]."
        )
    if len(table.measures) > 1 and not source.values:
        remedy = f"Set values in [data] to {listed(map(quoted, table.measures), 'or')}."
        yield body.problem("Nothing says what this wide table's cells are.", remedy)
