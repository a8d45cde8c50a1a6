"""Made-up series, ways to lay them out as workbooks do, and a judge of what was read."""

import re
import zipfile
from dataclasses import dataclass, field

import numpy as np
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from conditioning.support.problems import InputError
from tests.conditioning.data.tables import read

YEARS = np.arange(2001, 2013)
TRAWL = np.array([812, 1043, 1317, 1950, 1388, 1104, 706, 523, 481, 557, 619, 664])
LINE = np.array([203, 187, 251, 312, 298, 176, 154, 169, 221, 243, 198, 207])
POT = np.array([41, 58, 37, 66, 92, 85, 73, 49, 55, 61, 88, 97])
SPORT = np.array([12, 19, 23, 17, 31, 28, 35, 22, 26, 39, 33, 44])
TAC = np.array([1200, 1400, 1700, 2400, 1900, 1500, 1000, 800, 800, 900, 950, 1000])
SURVEY = np.array([41.2, 36.0, 35.1, 27.4, 23.3, 19.8, 16.9, 18.8, 20.6, 24.9, 26.2, 27.5])
CPUE = np.array([1.42, 1.31, 1.18, 1.02, 0.87, 0.74, 0.71, 0.78, 0.83, 0.95, 1.04, 1.11])
CV = np.array([0.12, 0.15, 0.11, 0.21, 0.18, 0.14, 0.25, 0.19, 0.13, 0.16, 0.22, 0.17])
CV2 = CV[::-1] / 2
HAULS = np.array([88, 92, 75, 101, 97, 64, 83, 90, 95, 79, 86, 93])
BOTH, THREE = TRAWL + LINE, TRAWL + LINE + POT

FLEETS, AREAS, SERIES = ({"across": key} for key in ("fleet", "area", "series"))


def wide(headings, *columns, above=(), below=()):
    """Rows with the years down. `headings` has a bar between cells and a ; between header rows."""
    header = [line.split("|") for line in headings.split(";")]
    cells = [np.asarray(column, dtype=object).tolist() for column in columns]
    rows = [list(row) for row in zip(*cells, strict=True)]
    return [*([line] for line in above), *header, *rows, *(_row(line) for line in below)]


def _row(line):
    return [line] if isinstance(line, str) else list(line)


def long(headings, series):
    """Rows of year, name and whatever columns each name has."""
    rows = [
        [int(year), *name.split("|"), *(float(column[at]) for column in np.atleast_2d(columns))]
        for name, columns in series.items()
        for at, year in enumerate(YEARS)
    ]
    return [headings.split("|"), *rows]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def last(column, cell):
    return [*column[:-1].tolist(), cell]


def raised(text, mark, after=""):
    parts = [text, TextBlock(InlineFont(vertAlign="superscript"), mark), after]
    return CellRichText(*filter(None, parts))


@dataclass
class Book:
    """A sheet, with number formats by column letter. `zeros` are the results of its formulas."""

    rows: list
    formats: dict = field(default_factory=dict)
    merged: tuple = ()
    hidden: tuple = ()
    zeros: bool = False
    title: str = "Sheet1"

    def save(self, path):
        book = Workbook()
        sheet = book.active
        sheet.title = self.title
        for row in self.rows:
            sheet.append([None if isinstance(cell, str) and not cell else cell for cell in row])
        for letter, code in self.formats.items():
            for cell in sheet[letter]:
                cell.number_format = code
        for cells in self.merged:
            sheet.merge_cells(cells)
        for one in self.hidden:
            (sheet.row_dimensions if isinstance(one, int) else sheet.column_dimensions)[
                one
            ].hidden = True
        book.save(path)
        if self.zeros:
            with zipfile.ZipFile(path) as old:
                parts = {name: old.read(name) for name in old.namelist()}
            with zipfile.ZipFile(path, "w") as new:
                for name, part in parts.items():
                    new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", part))


@dataclass
class Case:
    """`right` is each series that the table holds: its values, or its values and their cv.

    `outcome` is "same", "said: WORDS" for the same with a warning, "warned: WORDS" for another
    result with a warning, or "refused: WORDS".
    """

    outcome: str
    right: list
    content: object
    options: dict = field(default_factory=dict)
    table: str = "removals"
    second: tuple | None = None  # another file and its options
    stock: dict | None = None
    column: str = "value"


def _source(folder, name, content, options):
    if isinstance(content, Book):
        content.save(folder / f"{name}.xlsx")
        return {"file": f"{name}.xlsx", **options}
    lines = (
        ",".join(f'"{cell}"' if "," in str(cell) else str(cell) for cell in row) for row in content
    )
    return "\n".join(lines) + "\n", options


def judge(folder, case):
    """Whether the table was read rightly (None if refused), and all that was said."""
    files = [(case.content, case.options), *filter(None, [case.second])]
    sources = [_source(folder, f"book{at}", *file) for at, file in enumerate(files)]
    catch = _source(folder, "catch", wide("year|value", YEARS, TRAWL), {})
    try:
        data, warnings = read(folder, case.stock, **{"removals": catch, case.table: sources})
    except InputError as error:
        return None, str(error)
    table = getattr(data, case.table)
    keys = [key for key in ("area", "fleet", "series", "name", "quantity") if key in table]
    found = [
        np.array([rows[case.column], rows.get("cv", rows[case.column] * np.nan)])
        for _, rows in table.groupby(keys, sort=False)
    ]
    right = [np.array(one if isinstance(one, tuple) else (one, np.nan * one)) for one in case.right]
    same = len(found) == len(right) and all(
        one.shape == other.shape and np.allclose(one, other, rtol=1e-6, equal_nan=True)
        for one, other in zip(found, right, strict=True)
    )
    return same, warnings


def check(folder, case):
    kind, _, words = case.outcome.partition(": ")
    same, said = judge(folder, case)
    assert same is {"same": True, "said": True, "warned": False, "refused": None}[kind], said
    assert words in said if words else not said
