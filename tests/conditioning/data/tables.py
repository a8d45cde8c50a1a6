"""Builds small stocks from text, as `load_study` would from files."""

import pytest
from openpyxl import Workbook

from conditioning.data.checks.checking import checked
from conditioning.data.findings import Findings
from conditioning.data.reading import read_tables
from conditioning.data.sources import DataSettings
from conditioning.data.stock_settings import StockSettings
from conditioning.support.problems import InputError

REMOVALS = "year,value\n2001,8\n2002,6\n2003,0\n2004,2\n"
TWO_AREAS = "year,area,value\n2001,2B,8\n2002,2B,6\n2001,3A,5\n2002,3A,4\n"


def read(folder, stock=None, check=True, **tables):
    """Each table is text, bytes, (either, options), a source as a dict, or a list of those.

    Returns the data and the warnings as text.
    """
    sources = {
        name: [
            _source(folder, f"{name}{position or ''}.csv", one)
            for position, one in enumerate(given if isinstance(given, list) else [given])
        ]
        for name, given in {"removals": REMOVALS, **tables}.items()
    }
    settings = StockSettings(**{"name": "Test", "unit": "t", **(stock or {})})
    findings = Findings()
    data, complete = read_tables(settings, DataSettings(**sources), folder, {}, findings)
    if data and check:
        with findings.catching():
            data = checked(data, findings, complete)
    findings.stop_if_problems()
    return data, "\n".join(map(str, findings.warnings))


def _source(folder, file, given):
    if isinstance(given, dict):
        return given
    content, options = given if isinstance(given, tuple) else (given, {})
    (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    return {"file": file, **options}


def refusal(folder, stock=None, **tables):
    with pytest.raises(InputError) as raised:
        read(folder, stock, **tables)
    return str(raised.value)


def write_workbook(path, **sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return {"file": path.name}
