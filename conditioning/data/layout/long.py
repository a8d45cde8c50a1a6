"""What each heading means, and a wide table turned into a long one."""

import re
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field, replace
from typing import TypeVar

from conditioning.data import limits
from conditioning.data.files.grid import Cell, looks_numeric, plain_text, to_text, too_large
from conditioning.data.findings import Findings
from conditioning.data.layout.body import Body
from conditioning.data.schema import AGES, ERRORS, NAMES, WHOLE_NUMBERS
from conditioning.data.sources import Source
from conditioning.data.suggestions import closest, listed, quoted, suggest
from conditioning.data.tables.record import Table
from conditioning.data.words.headings import column_name
from conditioning.data.words.roles import role_of
from conditioning.data.words.unit_names import split_unit
from conditioning.support.problems import Problem

# R puts an X before a heading that starts with a digit, and turns its + into a dot.
_AGE = re.compile(
    r"(?:(f|m|female|male)[ ._]?)?(?:x|a|age)?[ ._]?([0-9]+)(?:\.0)?( ?\+|\.|_?plus)?", re.I
)
_YEAR = re.compile(r"(?:x|y|year)?[ ._]?([0-9]{4,})(?:\.0)?", re.I)

Item = TypeVar("Item")


@dataclass(frozen=True)
class Long:
    """A table's cells under their canonical columns, one for each observation."""

    file: str
    separator: str
    places: list[str]
    cells: dict[str, list[Cell]]
    headings: dict[str, str]  # as the file has them
    across: str | None
    values: str  # the column that a wide table's cells, or a file of errors, give
    rows: list[int]  # the row of the file that each observation is in
    positions: list[int]  # its column in a wide table
    body: Body
    named: dict[str, int]  # the positions of the other columns

    @property
    def wide(self) -> bool:
        return self.across is not None

    def without(self, left_out: Set[int]) -> "Long":
        def kept(items: list[Item]) -> list[Item]:
            return [item for at, item in enumerate(items) if at not in left_out]

        return replace(
            self,
            places=kept(self.places),
            cells={column: kept(cells) for column, cells in self.cells.items()},
            rows=kept(self.rows),
            positions=kept(self.positions),
        )


@dataclass
class _Columns:
    """Positions in the header: those with a meaning, and the headings still without one."""

    named: dict[str, int] = field(default_factory=dict)
    others: dict[int, str] = field(default_factory=dict)


def expected_headings(table: Table, source: Source) -> set[str]:
    return {*table.headings, *table.aliases, *map(column_name, source.rename)} - {""}


def lengthen(body: Body, table: Table, source: Source, areas: Set[str], findings: Findings) -> Long:
    """`areas` are those known so far, by which a table with areas across is recognised."""
    faults = Findings()
    columns = _name_columns(body, table, source, faults)
    across = source.across or _infer_across(table, source, columns, areas)
    _apply_aliases(body, table, source, columns, across)
    _name_companions(body, table, source, columns, across)
    spread = _spread(body, across, columns, faults) if across else {}
    values = source.values or table.measure
    present = {*columns.named, *source.constants}
    if values in ERRORS:  # a file of errors alone
        if not across and values not in present and "value" in columns.named:
            columns.named[values] = columns.named.pop("value")
        elif not across and values not in present:
            faults.problems.append(_missing(body, table, values))
        present |= {table.measure}
    if present & set(ERRORS):
        present |= {"cv"} - {values}
    if across:
        supplied = {values, *(column for keys in spread.values() for column in keys), across}
        faults.refuse(_wide_problems(body, table, source, supplied & present, bool(spread)))
        present |= supplied
    _judge_the_rest(body, table, columns, present, bool(across), faults)
    if across or body.grid.separator == " ":
        faults.refuse(
            body.grid.problem(row, "The row has fewer cells than the header.", "Write NA in gaps.")
            for row in body.short_rows
        )
    if (
        across in NAMES
        and "cv" in columns.named
        and min(spread, default=0) < columns.named["cv"] < max(spread, default=0)
    ):
        message = f"The one column of cv was applied to every {across}."
        faults.warnings.append(body.problem(message, 'If it belongs to one, head it "NAME cv".'))
    body = _unmerged(body, table, columns.named, spread, faults)
    faults.stop_if_problems()
    findings.warnings += faults.warnings
    if len(body.rows) * len(spread) > limits.ROWS:
        raise too_large(body.grid.file)
    return _stack(body, columns.named, spread, across, values, source.constants)


def _unmerged(
    body: Body, table: Table, named: dict[str, int], spread: Iterable[int], faults: Findings
) -> Body:
    """A merged name, year or rate holds wherever it shows. A merged amount cannot be shared out."""
    if not body.grid.merged:
        return body
    amounts = {*spread, *(named.get(name) for name in (*table.measures, "released"))}
    rows = [row._replace(cells=list(row.cells)) for row in body.rows]
    for row in rows:
        for at in (*named.values(), *spread):
            shown = body.grid.merged.get((row.number, at), "")
            if at in amounts and table.holds != "rates" and looks_numeric(shown):
                message = f"The number {to_text(shown)} is merged over several cells."
                remedy = "Unmerge them, and give each its own number."
                faults.problems.append(body.grid.problem(row, message, remedy))
            elif shown != "":
                row.cells[at] = shown
    return replace(body, rows=rows)


def _stack(
    body: Body,
    named: dict[str, int],
    spread: dict[int, dict[str, Cell]],
    across: str | None,
    values: str,
    constants: dict[str, Cell],
) -> Long:
    """Repeat the named columns under each of a wide table's, leaving out rows that are blank."""
    read = [*named.values(), *spread]
    body = replace(body, rows=[row for row in body.rows if any(row.cells[at] != "" for at in read)])
    places: list[str] = []
    cells: dict[str, list[Cell]] = {}
    for position, keys in (spread or {-1: {}}).items():
        where = f", column {quoted(body.headings[position])}" if spread else ""
        places += [f"row {row.number}{where}" for row in body.rows]
        for column, at in (named | ({values: position} if spread else {})).items():
            cells.setdefault(column, []).extend(body.column(at))
        for column, constant in {**constants, **keys}.items():
            cells.setdefault(column, []).extend([constant] * len(body.rows))
    headings = {column: body.headings[at] for column, at in named.items()}
    rows = [row.number for row in body.rows] * (len(spread) or 1)
    positions = [position for position in spread or [-1] for _ in body.rows]
    file, separator = body.grid.file, body.grid.separator
    return Long(
        file, separator, places, cells, headings, across, values, rows, positions, body, named
    )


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


def _name_columns(body: Body, table: Table, source: Source, faults: Findings) -> _Columns:
    folded = [heading.casefold() for heading in body.headings]
    # R and pandas number a heading that is repeated: SE, SE.1.
    unnumbered = [re.sub(r"(?i)^(se|sd|cv|n)\.+[0-9]+$", r"\1", one) for one in body.headings]
    headings = [
        new if new.casefold() in folded else old
        for old, new in zip(body.headings, unnumbered, strict=True)
    ]
    renamed = {plain_text(old).casefold(): plain_text(new) for old, new in source.rename.items()}
    ignored = {plain_text(heading).casefold() for heading in source.ignore}
    faults.refuse(
        body.problem(
            f"[data] renames or ignores {quoted(name)}, and there is no such heading.",
            suggest(name, filter(None, body.headings)),
        )
        for name in (*source.rename, *source.ignore)
        if plain_text(name).casefold() not in folded
    )
    columns = _Columns()
    for position, key in enumerate(folded):
        heading = renamed.get(key, headings[position])
        name = column_name(heading)
        if key in ignored or not (heading or any(cell != "" for cell in body.column(position))):
            continue
        # Each series of a wide table may have its own column of the same heading.
        repeated = (
            name == "cv"
            and sum(column_name(one) == name for one in headings if one.casefold() not in ignored)
            > 1
        )
        if name not in table.headings or (repeated and source.across in NAMES):
            columns.others[position] = heading
        elif name in columns.named or name in source.constants:
            remedy = "Keep one, in the file or under constants."
            faults.problems.append(body.problem(f"The column {name} is given twice.", remedy))
        else:
            columns.named[name] = position
    return columns


def _infer_across(table: Table, source: Source, columns: _Columns, areas: Set[str]) -> str | None:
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


def _apply_aliases(
    body: Body, table: Table, source: Source, columns: _Columns, across: str | None
) -> None:
    """A heading such as "catch" or "survey" could also name one column of a wide table."""
    known = table.aliases
    meant = {at: known.get(column_name(heading)) for at, heading in columns.others.items()}
    for position, column in meant.items():
        if column is None or column in (*columns.named, *source.constants, across):
            continue
        if column == "value" and (across or None in meant.values()):
            continue
        if list(meant.values()).count(column) > 1:
            continue
        if column in NAMES and any(map(looks_numeric, body.column(position))):
            continue
        columns.named[column] = position
        del columns.others[position]


def _name_companions(
    body: Body, table: Table, source: Source, columns: _Columns, across: str | None
) -> None:
    """Name the columns of errors and of units, and those whose heading ends in a unit."""
    roles = {at: role_of(heading) for at, heading in columns.others.items()}
    counted = "sample_size" not in table.headings and any(
        one.kind == "effort" for one in roles.values()
    )
    spare = {at for at, role in roles.items() if role.kind not in ("", "total", "mean", "estimate")}
    spare |= {
        at for at, heading in columns.others.items() if column_name(heading) in ("unit", "units")
    }
    for position, heading in list(columns.others.items()):
        present = {*columns.named, *source.constants}
        kind, name = roles[position].kind, column_name(split_unit(heading)[0])
        if column_name(heading) in ("unit", "units") and not any(
            map(looks_numeric, body.column(position))
        ):
            column = "unit"
        elif across:
            continue
        elif kind in ERRORS and "cv" in table.headings and present.isdisjoint(ERRORS):
            # A standard deviation may be of the fish or the hauls, and not of their mean.
            among_fish = kind in ("sd", "variance") and (counted or table.holds == "means")
            if kind != "cv" and among_fish != table.cv_among_fish:
                continue
            if roles[position].subject not in ("", "length", "weight", "biomass", "survey"):
                continue
            column = kind
        elif name in table.headings and name not in NAMES:
            column = name
        elif table.aliases.get(name) == "value" and set(columns.others) - spare == {position}:
            column = "value"
        else:
            continue
        if column not in present:
            columns.named[column] = position
            del columns.others[position]


def _spread(
    body: Body, across: str, columns: _Columns, faults: Findings
) -> dict[int, dict[str, Cell]]:
    """The keys that each of a wide table's headings stands for."""
    spread: dict[int, dict[str, Cell]] = {}
    for position, heading in list(columns.others.items()):
        if across == "year" and (match := _year_heading(heading)):
            spread[position] = {"year": match[1]}
        elif across in AGES and (match := _age_heading(heading)):
            spread[position] = {across: match[2] + "+" * bool(match[3])}
            spread[position] |= {"sex": match[1]} if match[1] else {}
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


def _wide_problems(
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


def _judge_the_rest(
    body: Body, table: Table, columns: _Columns, present: Set[str], wide: bool, faults: Findings
) -> None:
    """Refuse missing columns and likely misspellings, and warn of what else goes unread."""
    absent = [column for column in table.headings if column not in present]
    for position, heading in columns.others.items():
        if not heading:
            cell = next(to_text(cell) for cell in body.column(position) if cell != "")
            message = f"Column {position + 1} holds {quoted(cell)} and has no heading."
            problem = body.problem(
                message, 'Head it, or leave it out with ignore = [""] in [data].'
            )
            (faults.problems if wide else faults.warnings).append(problem)
        elif meant := _misspelling_of(column_name(heading), absent):
            absent.remove(meant)
            message = f"The {table.name} table has no column {quoted(heading)}."
            remedy = f"Did you mean {quoted(meant)}? Rename it, or list it under ignore in [data]."
            faults.problems.append(body.problem(message, remedy))
        else:
            message = f"The column {quoted(heading)} was not read."
            remedy = f"The columns are {listed(table.headings)}. In [data], rename or ignore it."
            faults.warnings.append(body.problem(message, remedy))
    faults.refuse(
        _missing(body, table, column) for column in table.required_columns if column in absent
    )
    if len(table.measures) > 1 and set(table.measures) <= set(absent):
        message = f"There is no column {listed(table.measures, 'or')}."
        faults.problems.append(body.problem(message, "Head one so, or set rename in [data]."))


def _misspelling_of(name: str, absent: list[str]) -> str | None:
    """A near spelling, an abbreviation such as "mat", or a longer form such as "area_code"."""
    for column in absent:
        if f"_{column}_" in f"_{name}_" or (len(name) > 2 and column.startswith(name)):
            return column
        if sorted(name) == sorted(column):
            return column
    return closest(name, absent, cutoff=0.74)


def _missing(body: Body, table: Table, column: str) -> Problem:
    found = listed(quoted(heading) for heading in body.headings if heading)
    remedy = f'Head one so, or set rename = {{ "its heading" = "{column}" }} in [data].'
    if column in NAMES:
        remedy = f'Add one, or give it constants = {{ {column} = "..." }} in [data].'
    if column in NAMES or column in table.measures:
        options = [quoted(key) for key in table.keys if key in ("area", "fleet", "series", "name")]
        remedy += f" If it is wide, set across to {listed(options, 'or')}." if options else ""
    return body.problem(f"There is no column {column} among {found}.", remedy)
