"""Published results and simulated truths, which are drawn beside the estimates."""

from collections.abc import Iterator

import pandas as pd

from conditioning.data.findings import Findings, at_row, rows_where
from conditioning.data.tables.columns import (
    AREA,
    QUANTITY,
    YEAR,
    Column,
)
from conditioning.data.tables.record import Table
from conditioning.data.tables.rows import (
    without_blanks,
    without_duplicates,
)
from conditioning.data.tables.summary import Line, range_of, years_of


def _within_interval(frame: pd.DataFrame, table: Table, findings: Findings) -> pd.DataFrame:
    crossed = (frame["lower"] > frame["median"]) | (frame["upper"] < frame["median"])
    findings.refuse(
        at_row(row, "The median is outside its interval.", "Check lower and upper.")
        for row in rows_where(frame, crossed)
    )
    return frame


def _summary(comparisons: pd.DataFrame, table: Table) -> Iterator[Line]:
    for (label, quantity), rows in comparisons.groupby(["label", "quantity"], sort=False):
        yield Line(table.label, quantity, years_of(rows), f"{range_of(rows['median'])} ({label})")


COMPARISONS = Table(
    "comparisons",
    "Published or true values, which the report draws and no model fits.",
    (
        AREA,
        Column("label", "What the report calls it", "name", "required"),
        QUANTITY,
        YEAR,
        Column("median", "The value", given="required", unit="stock unit", sign="any"),
        Column("lower", "The lower end of its interval", unit="stock unit", sign="any"),
        Column("upper", "The upper end of its interval", unit="stock unit", sign="any"),
    ),
    holds="",
    measures=("median",),
    label="comparison",
    summary=_summary,
    row_checks=(_within_interval, without_blanks, without_duplicates),
)
