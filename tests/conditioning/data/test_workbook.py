import zipfile

import numpy as np
import pandas as pd
import pytest

from conditioning.data import limits
from tests.conditioning.data.tables import read, refusal, write_workbook

pytestmark = pytest.mark.slow

CATCH = [["Catch by area"], [], [None, "Year", 4, "4A"], [None, 2001, 1.234, "2.5"]]


def test_a_sheet_with_a_title_a_margin_and_a_numeric_area(tmp_path):
    source = write_workbook(
        tmp_path / "data.xlsx", Empty=[], Notes=[["Read me"], [2004]], Catch=CATCH
    )
    data, warnings = read(tmp_path, removals={**source, "across": "area"})
    assert data.removals[["area", "value"]].to_numpy().tolist() == [["4", 1.234], ["4A", 2.5]]
    assert not warnings


def test_choosing_a_sheet(tmp_path):
    other = [["year", "value"], [2001, 7]]
    source = write_workbook(tmp_path / "data.xlsx", Catch=CATCH, Other=other)
    assert 'sheets "Catch" and "Other"' in refusal(tmp_path, removals=source)
    assert 'Did you mean "Other"?' in refusal(tmp_path, removals={**source, "sheet": "Othr"})
    assert read(tmp_path, removals={**source, "sheet": "other"})[0].removals["value"][0] == 7
    source = write_workbook(tmp_path / "data.xlsx", Catch=CATCH, Removals=other)
    assert read(tmp_path, removals=source)[0].removals["value"][0] == 7


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=1+1", "B2 has no saved result"), ("#DIV/0!", "not a number"), (True, "not a number")],
)
def test_cells_that_are_no_numbers(tmp_path, cell, message):
    source = write_workbook(tmp_path / "data.xlsx", Catch=[["year", "value"], [2001, cell]])
    found = refusal(tmp_path, removals=source)
    assert found.startswith('data.xlsx, sheet "Catch", row 2')
    assert message in found


def test_a_workbook_that_expands_hugely_is_refused(tmp_path):
    source = write_workbook(tmp_path / "data.xlsx", Catch=CATCH)
    with (
        zipfile.ZipFile(tmp_path / "data.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet2.xml", "w") as sheet,
    ):
        for _ in range(limits.UNPACKED_WORKBOOK_BYTES // limits.MEGABYTE + 1):
            sheet.write(b" " * limits.MEGABYTE)
    assert "expands to 101 MB" in refusal(tmp_path, removals=source)


def test_a_sparse_sheet_with_too_many_cells_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 20_000)
    source = write_workbook(tmp_path / "data.xlsx", Catch=[{"A": 1, "XFD": 1}] * 3)
    assert "20,000 cells" in refusal(tmp_path, removals=source)


def test_damaged_and_old_workbooks(tmp_path):
    write_workbook(tmp_path / "data.xlsx", Catch=CATCH)
    assert "damaged" in refusal(tmp_path, removals=(tmp_path / "data.xlsx").read_bytes()[:900])
    assert "old .xls" in refusal(tmp_path, removals=b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")


@pytest.mark.filterwarnings("ignore:Unknown extension")
def test_a_scientists_own_workbook(tmp_path, reference_data):
    path = reference_data / "halibut_by_area" / "HalibutData.xlsx"
    sheets = {"commercial": "Commercial WPUE", "survey": "Setline Survey"}
    sources = [
        {"file": str(path), "sheet": sheet, "across": "area", "missing": -999}
        | {"constants": {"series": series}}
        for series, sheet in sheets.items()
    ]
    removals = "year,area,value\n" + "".join(f"{year},3A,1\n" for year in range(1974, 2013))
    data, _ = read(tmp_path, {"areas": ["3A"]}, removals=removals, indices=sources)
    for series, sheet in sheets.items():
        expected = pd.read_excel(path, sheet, na_values=-999)[["Year", "3A"]].dropna()
        found = data.indices.loc[data.indices["series"] == series, ["year", "value"]]
        np.testing.assert_array_equal(found, expected)
