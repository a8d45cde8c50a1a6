"""A table's cells as they were saved, from delimited text or a data frame."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import pandas as pd

from conditioning.data import limits
from conditioning.data.findings import Findings
from conditioning.data.words.headings import column_name
from conditioning.support.problems import InputError, Problem

Cell = str | float  # text is trimmed, and a blank is ""

UNCALCULATED = "#UNCALCULATED "  # with its address, stands for a formula that has no result

_SEPARATORS = ("\t", ";", ",", "|", " ")
# Full-width letters and digits become plain ones, and zero-width spaces go. NFKC would do more
# harm than that: it turns a footnote mark, as in 12², into a digit.
_PLAIN = {0xFF01 + step: 0x21 + step for step in range(94)} | {0x200B: None}
_SAMPLE_LINES = 200
_END = "\0"  # a last line that no text holds: only an open quote can swallow it
_NUMBER = re.compile("[-+]?[.,]?[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?")


class Formatted(float):
    """A workbook's number whose format says more. A percentage is held as its fraction."""

    percent: bool
    unit: str
    scale: int  # what the format divided it by

    def __new__(
        cls, value: float, percent: bool = False, unit: str = "", scale: int = 1
    ) -> "Formatted":
        number = super().__new__(cls, value)
        number.percent, number.unit, number.scale = percent, unit, scale
        return number


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Grid:
    file: str
    rows: list[Row]  # without the blank ones
    separator: str = ""  # none in a workbook
    sheet: str = ""
    # What a merged cell shows in the other places that it covers, by row number and position.
    merged: dict[tuple[int, int], Cell] = field(default_factory=dict)
    # What to warn of if a cell is read, by row number and position: a message and a remedy.
    doubts: dict[tuple[int, int], tuple[str, str]] = field(default_factory=dict)

    def problem(self, row: Row, message: str, remedy: str) -> Problem:
        return Problem(self.file, f"row {row.number}", message, remedy)


def plain_text(text: str) -> str:
    """The one form of a name, whether it comes from a table or the study file."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_PLAIN).split())


def to_cell(value: object) -> Cell:
    if isinstance(value, str):
        return plain_text(value)
    if isinstance(value, Formatted):
        return value
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308:
        return float(value)
    return str(value)


def to_text(cell: Cell) -> str:
    """A spreadsheet holds the area 4 as a number."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_percentage(cell: Cell) -> bool:
    return cell.endswith("%") if isinstance(cell, str) else getattr(cell, "percent", False)


def looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(cell))


def collect(file: str, rows: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    """The rows that hold something. It stops as soon as a limit is passed."""
    kept: list[Row] = []
    count = 0
    for number, values in rows:
        values = list(values)
        count += len(values) + 1
        if count > limits.CELLS or len(kept) > limits.ROWS:
            raise too_large(file)
        row = Row(number, [to_cell(value) for value in values])
        if row.filled:
            kept.append(row)
    return kept


def too_large(file: str) -> InputError:
    message = f"The table passes the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells."
    remedy = "Copy only the rows and columns that the study needs to a new file."
    return InputError(Problem(file, "", message, remedy))


def frame_grid(file: str, frame: pd.DataFrame) -> Grid:
    """Rows are numbered as in the frame's CSV file. A named index counts as columns."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    levels = [list(frame.columns.get_level_values(at)) for at in range(frame.columns.nlevels)]
    rows = [*levels, *frame.astype(object).to_numpy().tolist()]
    return Grid(file, collect(file, enumerate(rows, start=1)))


def text_grid(file: str, text: str, headings: Set[str], findings: Findings) -> Grid:
    """Split text at the separator that gives numbers under some of the expected headings."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = [line for line in islice(io.StringIO(text), _SAMPLE_LINES) if line.strip()]
        separator = max(_SEPARATORS, key=lambda one: _fitness(sample, one, headings))
    rows = collect(file, _records(file, text, separator, findings))
    return Grid(file, rows, separator)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _fitness(sample: list[str], separator: str, headings: Set[str]) -> tuple[int, bool]:
    try:
        rows = [row for line in sample for row in _split([line], separator) if len(row) > 1]
    except csv.Error:
        return 0, False
    headed = any(column_name(cell) in headings for row in rows for cell in row)
    numeric = sum(any(looks_numeric(cell.strip()) for cell in row) for row in rows)
    return headed + (numeric > 0) + (numeric > len(sample) / 2), headed


def _records(
    file: str, text: str, separator: str, findings: Findings
) -> Iterator[tuple[int, list[str]]]:
    number, cells = 1, []
    try:
        for cells in _split(io.StringIO(f"{text}\n{_END}"), separator):
            if cells and _END in cells[-1]:
                break
            yield number, cells
            if any("\n" in cell and separator in cell.partition("\n")[2] for cell in cells):
                message = "A quoted cell runs over several lines, which were read as one row."
                remedy = "If they are separate rows, remove the stray quotation marks."
                findings.warnings.append(Problem(file, f"row {number}", message, remedy))
            number += 1
    except csv.Error:
        cells = []
    if cells != [_END]:
        message = "A quotation mark is never closed, or a cell is far too long."
        raise InputError(Problem(file, f"row {number}", message, "Close or remove the mark."))
