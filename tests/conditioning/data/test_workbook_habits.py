"""Each table in a workbook's habit gives its clean table, or the user is told why not."""

import csv
import io

import numpy as np
import pytest
from openpyxl import Workbook

from conditioning.support.problems import InputError
from tests.conditioning.data.habits import raised
from tests.conditioning.data.tables import read
from tests.conditioning.data.workbook_habits import BY_FLEET, CATCH, HABITS, Cell

pytestmark = pytest.mark.slow

# What must be said of each table that is not read as its clean table.
WARNED = {
    "working group catch with unallocated": '"WG catch" was read as data',
    "french total and quota": '"TPA" may be',
    "chilean quota": '"CBA" may be',
    "quota left": '"Remaining" may be',
    "hooks": '"millions"',
    "kilowatt days": '"kW-days" may be',
    "discard rate": '"Discard rate" may be',
    "of which": '"of which IUU" may be',
    "note in quintals": '"quintals" in',
    "fleet in head of fish": '"Sport, nos. of fish" was read as data',
    "spanish interval": '"LI" was read as data',
    "french interval": '"Borne inf." was read as data',
    "spanish error": '"EE" was read as data',
    "precision": '"Precision" was left out',
    "stations and temperature": '"Bottom temp" was read as data',
    "proportion positive": '"PPOS" was read as data',
    "scaled copy": '"Relative" may be',
    "logged index": "transformed index",
    "ages with nsamp": '"Nsamp" was not read',
    "grams and percent": '"% mature" was not read',
    "portuguese effort": '"Esforço" was read as data',
    "german quota": '"Höchstfangmenge" may be',
    "fishing mortality beside catches": '"F 3-6" was read as data',
    "first sale value": '"Ex-vessel" was read as data',
    "fishers": '"Pescadores" was read as data',
    "season length": '"Season length" was read as data',
    "observer coverage": '"Coverage" was read as data',
    "model input catch": '"Used in assessment" was read as data',
    "last year's figures": '"Previous" was read as data',
    "mean length among fleets": '"Talla media" was read as data',
    "reference point": '"MSY" may be',
    "closure flag": '"Closed" was read as data',
    "effort of one gear": '"Trawl marées" was read as data',
    "carry over": '"Carryover" was read as data',
    "effort first": '"Jornadas" was read as data',
    "long with a reported total": '"Statlant" was read as data',
    "long with effort": '"Aufwand" was read as data',
    "title in boxes": '"boxes" in the title',
    "title in hundredweight": '"cwt" in the title',
    "german interval": '"unten" was read as data',
    "portuguese error": '"EP" was read as data',
    "dispersion": '"Disp." was read as data',
    "nominal beside standardised": '"Nominal" was read as data',
    "french hauls": '"Traits" was read as data',
    "day of the year": '"DOY" was read as data',
    "swept area": '"Area swept" was read as data',
    "error of a coded survey": '"Incert." was read as data',
    "log in the title": "transformed index",
    "mean weight with its spread": '"Spread" was read as data',
    "norwegian boats": '"Fartøy" was read as data',
    "icelandic advice": '"Ráðgjöf" was read as data',
    "exploitation": '"U" was read as data',
    "imports": '"Exports" was read as data',
    "one fleet and its effort": '"Skates" was read as data',
    "divisions and a target": '"Objetivo" was read as data',
    "tuna fleets and hooks": '"Anzuelos" was read as data',
    "title in arrobas": '"arrobas" in the title',
    "italian interval": '"Lim inf" was read as data',
    "occurrence": '"Occurrence" was read as data',
    "salinity": '"Salinity" was read as data',
    "fish measured": '"Measured" was read as data',
}
REFUSED = {
    "landed value": "also has a column or constant value",
    "column of units": "no column value",
    "stock synthesis index": "no column value",
    "error in brackets": "is not a number",
    "use flag": "no column value",
    "ages with an aggregate": 'column "3+"',
    "ages down with totals": '"TOTALNUM"',
    "french biology": '"Maturité"',
}
CLEAN = {}


def source(folder, rows, form=",", options=None):
    if form == "xlsx":
        save(folder / "book.xlsx", rows)
        return {"file": "book.xlsx", **(options or {})}
    text = io.StringIO()
    csv.writer(text, delimiter=form).writerows([shown(cell, form) for cell in row] for row in rows)
    return text.getvalue(), options or {}


def shown(cell, separator):
    """Semicolons go with decimal commas."""
    if not isinstance(cell, float):
        return cell
    return f"{cell:.10g}".replace(".", "," if separator == ";" else ".")


def save(path, rows):
    book = Workbook()
    sheet = book.active
    for row, cells in enumerate(rows, start=1):
        for column, given in enumerate(cells, start=1):
            cell = given if isinstance(given, Cell) else Cell(given)
            if cell.value != "":
                value = raised(str(cell.value), cell.mark) if cell.mark else cell.value
                sheet.cell(row, column, value).number_format = cell.style
            if cell.right or cell.down:
                sheet.merge_cells(None, row, column, row + cell.down, column + cell.right)
    book.save(path)


def read_table(folder, table, given):
    data, said = read(folder, **{"removals": source(folder, CATCH), table: given})
    return getattr(data, table), said


def clean_table(folder, table, text):
    """Many habits share one, which is read once."""
    if (table, text) not in CLEAN:
        CLEAN[table, text] = read_table(folder, table, text)[0]
    return CLEAN[table, text]


def judge(folder, habit):
    """Whether the table gave the clean one (None if refused), and all that was said."""
    try:
        found, said = read_table(
            folder, habit.table, source(folder, habit.rows, habit.form, habit.options)
        )
    except InputError as error:
        return None, str(error)
    right = clean_table(folder, habit.table, source(folder, habit.clean)[0])
    numbers = right.select_dtypes("number").columns
    same = found.drop(columns=numbers).equals(right.drop(columns=numbers)) and np.allclose(
        found[numbers], right[numbers], rtol=1e-6, equal_nan=True
    )
    return same, said


@pytest.mark.parametrize("name", HABITS)
def test_a_table_is_read_as_meant_or_the_cause_is_named(tmp_path, name):
    same, said = judge(tmp_path, HABITS[name])
    assert same is (None if name in REFUSED else name not in WARNED), said
    assert (REFUSED | WARNED).get(name, "") in said
    assert not (HABITS[name].quiet and said)


def test_keep_settles_a_fleet_that_is_unlike_the_others(tmp_path):
    kept = source(tmp_path, HABITS["imports"].rows, options=BY_FLEET | {"keep": ["Exports"]})
    removals, said = read_table(tmp_path, "removals", kept)
    assert "Exports" in set(removals["fleet"])
    assert not said
