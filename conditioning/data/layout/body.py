"""Finding the table in a grid: its header and its rows, without titles, notes or row names."""

import re
from collections.abc import Set
from dataclasses import dataclass, field, replace

from conditioning.data.files.grid import UNCALCULATED, Cell, Grid, Row, looks_numeric, to_text
from conditioning.data.findings import Findings
from conditioning.data.layout.header import whole_header
from conditioning.data.schema import AGES
from conditioning.data.suggestions import quoted
from conditioning.data.words.headings import column_name
from conditioning.support.problems import InputError, Problem

_HEADER_WITHIN = 100  # rows
_ROW_NAME_HEADINGS = ("", "x", "1", "unnamed:_0", "row_names", "rownames", "rowname")
_NOTE = re.compile(
    r"#(?![A-Z])|\*|(sources?|notes?)\s*:|(grand )?(totals?|sum|mean|average):?$", re.I
)
_NUMBERED_NOTE = re.compile(
    r"([0-9]{1,2}[.)/]?|[¹²³⁴⁵⁶⁷⁸⁹]) ?[^\W\d]{2}.* .*|[0-9][.)/]? \w{5,}\.?"
)


@dataclass(frozen=True)
class Body:
    grid: Grid
    header: Row
    rows: list[Row]  # each as long as the header
    short_rows: list[Row]  # of text, as they were before blanks were added
    units: dict[int, str] = field(default_factory=dict)  # stated above or below the headings
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def headings(self) -> list[str]:
        return [to_text(cell) for cell in self.header.cells]

    def column(self, position: int) -> list[Cell]:
        return [row.cells[position] for row in self.rows]

    def problem(self, message: str, remedy: str) -> Problem:
        return self.grid.problem(self.header, message, remedy)


def find_body(grid: Grid, expected: Set[str], findings: Findings, names_across: bool) -> Body:
    """The header is the row near the top with the most expected headings."""
    candidates = [row for row in grid.rows[:_HEADER_WITHIN] if len(row.filled) > 1]
    if not candidates:
        message = "The file has no table of two or more columns." if grid.rows else "It is empty."
        remedy = "Give a header row and then the data, with commas, semicolons or tabs between."
        raise InputError(Problem(grid.file, "", message, remedy))
    best = max(candidates, key=lambda row: _likeness(row, expected))
    header, units, parts = whole_header(grid.rows, best, names_across)
    for cell in header.cells:
        if to_text(cell).startswith(UNCALCULATED):
            raise InputError(grid.problem(header, *uncalculated(to_text(cell))))
    above = [row for row in grid.rows if row.number < header.number and row not in parts]
    findings.warn(
        grid.problem(
            row, "This row is above the header, and was left out.", "Move it if it is data."
        )
        for row in above
        if len(row.filled) >= len(header.filled) and any(map(looks_numeric, row.filled))
    )
    repeats = [part.cells for part in parts]
    below = [row for row in grid.rows if row.number > header.number and row.cells not in repeats]
    rows = _without_notes(grid, below, findings)
    if not rows:
        raise InputError(grid.problem(header, "There are no rows under the header.", "Add them."))
    body = _squared(grid, header, rows, findings)
    shift = len(body.header.cells) - len(header.cells) if grid.separator else 0
    kept = {row.number for row in rows}
    # A group's unit may be meant for the columns before it too.
    groups = [part for part in parts if part.number < header.number and len(part.filled) == 1]
    return replace(
        _without_row_names(body),
        units={at + shift: unit for at, unit in units.items()},
        titles=(*(_line(grid, row) for row in (*above, *groups)), grid.sheet),
        notes=tuple(_line(grid, row) for row in below if row.number not in kept),
    )


def uncalculated(cell: str) -> tuple[str, str]:
    return (
        f"The formula in {cell.removeprefix(UNCALCULATED)} has no saved result.",
        "Open the workbook in a spreadsheet program, recalculate it and save it.",
    )


def _line(grid: Grid, row: Row) -> str:
    line = (" " if grid.separator == " " else ", ").join(map(to_text, row.filled))
    return re.sub(r"(?<=[0-9]), (?=000)", ",", line)


def _likeness(row: Row, expected: Set[str]) -> tuple[int, int]:
    known = len({column_name(to_text(cell)) for cell in row.filled} & expected)
    return known, len(row.filled) if known else 0


def _without_notes(grid: Grid, rows: list[Row], findings: Findings) -> list[Row]:
    notes = {row.number: row for row in rows if _is_note(row)}
    findings.warn(
        grid.problem(
            row,
            f"{quoted(' '.join(map(to_text, row.filled)))} was left out as a note or a total.",
            "Delete the row, or correct it if it is data.",
        )
        for row in notes.values()
    )
    return [row for row in rows if row.number not in notes]


def _is_note(row: Row) -> bool:
    first, *others = row.filled
    if isinstance(first, float) or first.startswith(UNCALCULATED):
        return False
    if first[0].isdigit():
        return bool(_NUMBERED_NOTE.fullmatch(first)) and not any(map(looks_numeric, others))
    # A row with two numbers may be data for an area or fleet that is called "total" or "#1".
    if _NOTE.match(first) and not any(map(_is_year, others)):
        return True
    if first.startswith(("# ", "Source:", "Note:")):
        return True
    return not any(letter.isdigit() for cell in others for letter in to_text(cell))


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(1[89]|2[01])[0-9]{2}", to_text(cell)))


def _squared(grid: Grid, header: Row, rows: list[Row], findings: Findings) -> Body:
    """Make every row as long as the header."""
    width = len(header.cells)
    if not grid.separator:
        width = max(width, *(len(row.cells) for row in rows))
    elif _lacks_heading_for_row_names(grid, header, rows):
        header, width = Row(header.number, ["", *header.cells]), width + 1
    long = {row.number: row for row in rows if any(cell != "" for cell in row.cells[width:])}
    remedy = "Give each column a heading, and quote any cell that holds the separator."
    if grid.separator == ",":
        remedy = "Remove thousands separators and decimal commas, or put such cells in quotes."
    findings.refuse(
        grid.problem(row, f"The row has {len(row.cells)} cells under {width} headings.", remedy)
        for row in long.values()
    )

    def padded(row: Row) -> Row:
        return Row(row.number, [*row.cells, *[""] * (width - len(row.cells))][:width])

    named = max(position for position, cell in enumerate(header.cells) if cell != "") + 1
    short = [row for row in rows if grid.separator and len(row.cells) < named]
    return Body(
        grid, padded(header), [padded(row) for row in rows if row.number not in long], short
    )


def _lacks_heading_for_row_names(grid: Grid, header: Row, rows: list[Row]) -> bool:
    """As from R's write.table. Ages beside unquoted decimal commas would look the same."""
    if grid.separator == "," and column_name(to_text(header.cells[0])) in AGES:
        return False
    one_more = all(len(row.cells) == len(header.cells) + 1 for row in rows)
    return one_more and _are_row_names([row.cells[0] for row in rows])


def _are_row_names(cells: list[Cell]) -> bool:
    """R and pandas number rows from 1 or 0, and keep the numbers when rows are taken out."""
    texts = [to_text(cell) for cell in cells]
    whole = all(re.fullmatch("[0-9]{1,7}", text) for text in texts)
    return whole and len(set(texts)) == len(texts) and not all(map(_is_year, texts))


def _without_row_names(body: Body) -> Body:
    """Blank a first column of row names, or head it "year" if that is what they are."""
    first, *others = map(column_name, body.headings)
    if first not in _ROW_NAME_HEADINGS or body.headings[0] == "1" or not body.rows:
        return body
    if _are_row_names(body.column(0)):
        for row in (body.header, *body.rows):
            row.cells[0] = ""
    elif "year" not in others and all(map(_is_year, body.column(0))):
        body.header.cells[0] = "year"
    return body
