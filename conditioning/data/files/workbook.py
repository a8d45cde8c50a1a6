"""A table's cells from one sheet of an Excel workbook."""

import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

from conditioning.data import limits
from conditioning.data.files.grid import (
    UNCALCULATED,
    Formatted,
    Grid,
    collect,
    looks_numeric,
    plain_text,
    to_cell,
    too_large,
)
from conditioning.data.files.number_formats import as_shown
from conditioning.data.files.sheet_xml import Place, SheetLook, sheet_look
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.data.words.headings import column_name
from conditioning.support.problems import InputError, Problem

_ZIP, _OLD_OR_LOCKED = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Save the table as .xlsx, without a password, or as CSV."


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_OR_LOCKED))


def workbook_grid(file: str, content: bytes, sheet: str | None, table: str) -> Grid:
    """The named sheet; failing that the one named after the table, or the only one with a table."""
    if content.startswith(_OLD_OR_LOCKED):
        message = "This is an old .xls workbook, or one with a password."
        raise InputError(Problem(file, "", message, _SAVE_AGAIN))
    try:
        _check_unpacked_size(file, content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read(file, content, sheet, table)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        message = f"This is damaged, or is no Excel workbook ({quoted(error)})."
        raise InputError(Problem(file, "", message, _SAVE_AGAIN)) from error


def _check_unpacked_size(file: str, content: bytes) -> None:
    """The stated sizes can be trusted, because zipfile never unpacks more than they say."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > limits.UNPACKED_WORKBOOK_BYTES:
        message = (
            f"The workbook expands to {size // limits.MEGABYTE:,} MB, and the limit is "
            f"{limits.UNPACKED_WORKBOOK_BYTES // limits.MEGABYTE} MB."
        )
        raise InputError(Problem(file, "", message, "Save the sheet that you need as CSV."))


def _read(file: str, content: bytes, sheet: str | None, table: str) -> Grid:
    from openpyxl import load_workbook

    options = {"read_only": True, "keep_links": False, "data_only": True}
    with closing(load_workbook(io.BytesIO(content), **options)) as workbook:
        title = _choose_sheet(file, workbook, sheet, table)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            look = sheet_look(archive, title)
        grid = Grid(f"{file}, sheet {quoted(title)}", [], sheet=title)
        grid.rows.extend(collect(grid.file, _rows(workbook[title], look, grid)))
    _judge_formulas(grid, look)
    _spread_merged(grid, look)
    return replace(grid, rows=[row for row in grid.rows if row.filled])


def _choose_sheet(file: str, workbook: Any, wanted: str | None, table: str) -> str:
    titles = [sheet.title for sheet in workbook.worksheets]
    if wanted is not None:
        for title in sorted(titles, key=lambda title: title != wanted):
            if plain_text(title).casefold() == plain_text(wanted).casefold():
                return title
        message = f"The workbook has no sheet {quoted(wanted)}."
        raise InputError(Problem(file, "", message, suggest(wanted, titles)))
    candidates = [title for title in titles if column_name(title) == table]
    candidates = (
        candidates or [title for title in titles if _holds_table(workbook[title])] or titles[:1]
    )
    visible = [title for title in candidates if workbook[title].sheet_state == "visible"]
    candidates = visible or candidates
    if len(candidates) > 1:
        message = f"The workbook has the sheets {listed(map(quoted, candidates))}."
        remedy = f'Name one in [data]: {table} = {{ file = "...", sheet = "..." }}.'
        raise InputError(Problem(file, "", message, remedy))
    return candidates[0]


def _holds_table(sheet: Any) -> bool:
    """Whether a row near the top has a number beside another cell, unlike a sheet of notes."""
    sheet.reset_dimensions()
    top = islice(sheet.iter_rows(values_only=True), 1000)
    rows = ([to_cell(value) for value in row if value is not None] for row in top)
    return any(len(row) > 1 and any(map(looks_numeric, row)) for row in rows)


def _rows(sheet: Any, look: SheetLook, grid: Grid) -> Iterator[tuple[int, list[object]]]:
    sheet.reset_dimensions()  # the size that a sheet states is often wrong
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        yield number, [_shown(cell, (number, at), look, grid) for at, cell in enumerate(cells)]


def _shown(cell: Any, place: Place, look: SheetLook, grid: Grid) -> object:
    """What a cell shows. Whatever may make that differ from what is meant goes in the doubts."""
    if cell.value is None:
        lacks_result = place in look.formulas and cell.data_type == "n"
        return _uncalculated(place) if lacks_result else None
    value = look.unmarked.get(place, as_shown(cell.value, cell.number_format))
    if place[0] in look.hidden_rows or place[1] in look.hidden_columns:
        grid.doubts[place] = "Hidden cells were read.", "Show them, or delete any that are no data."
    elif cell.font is not None and cell.font.strike:
        grid.doubts[place] = "Struck-out cells were read.", "Delete any that are no data."
    elif isinstance(value, Formatted) and value.scale > 1:
        message = f"Numbers were read as their format shows them, divided by {value.scale:,}."
        grid.doubts[place] = message, "Change the format if the stored numbers are meant."
    elif place in look.unmarked and "^" not in look.unmarked[place]:
        grid.doubts[place] = "A superscript was left out as a footnote mark.", "Check the note."
    return value


def _uncalculated(place: Place) -> str:
    from openpyxl.utils import get_column_letter

    return f"{UNCALCULATED}{get_column_letter(place[1] + 1)}{place[0]}"


def _judge_formulas(grid: Grid, look: SheetLook) -> None:
    """Programs that write formulas without calculating them save 0 as every result."""
    rows = {row.number: row.cells for row in grid.rows}
    results = {(row, at): rows[row][at] for row, at in look.formulas if at < len(rows.get(row, ()))}
    all_zero = not any(isinstance(result, float) and result for result in results.values())
    remedy = "Open the workbook in a spreadsheet program, recalculate it and save it."
    for place, result in results.items():
        if result == 0 and all_zero and look.awaits_calculation:
            rows[place[0]][place[1]] = _uncalculated(place)
        elif result == 0 and (all_zero or look.awaits_calculation):
            grid.doubts[place] = "A formula's saved 0 may never have been calculated.", remedy
        elif look.calculates_on_request:
            message = "The workbook calculates only on request, so results may be out of date."
            grid.doubts[place] = message, remedy


def _spread_merged(grid: Grid, look: SheetLook) -> None:
    """A merged cell shows its first value. Any others that it keeps are out of sight."""
    rows = {row.number: row.cells for row in grid.rows}
    numbers, width = list(rows), max(map(len, rows.values()), default=0)
    for (top, left), (bottom, right) in look.merged:
        shown = rows[top][left] if left < len(rows.get(top, ())) else ""
        for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
            for at in range(left + (number == top), min(right + 1, width)):
                grid.merged[number, at] = shown
                if at < len(rows[number]):
                    rows[number][at] = ""
            if len(grid.merged) > limits.CELLS:
                raise too_large(grid.file)
