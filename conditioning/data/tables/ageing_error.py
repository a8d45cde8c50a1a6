"""Ageing error: the chance of each reading of a true age."""

from collections.abc import Iterator

import pandas as pd

from conditioning.data.findings import Findings, at_row
from conditioning.data.suggestions import quoted
from conditioning.data.tables.columns import (
    METHOD,
    Column,
)
from conditioning.data.tables.record import Table
from conditioning.data.tables.rows import (
    without_blanks,
    without_duplicates,
)
from conditioning.data.tables.summary import Line, range_of
from conditioning.support.problems import Problem

_ROUNDING = 0.02  # allowed in probabilities that sum to 1


def _sums_to_one(matrices: pd.DataFrame, table: Table, findings: Findings) -> pd.DataFrame:
    findings.refuse(_wrong_sums(matrices))
    return matrices


def _wrong_sums(matrices: pd.DataFrame) -> Iterator[Problem]:
    for (method, age), rows in matrices.groupby(["method", "true_age"], sort=False):
        if abs(rows["value"].sum() - 1) > _ROUNDING and not rows["faulty"].any():
            which = f" by method {quoted(method)}" if method else ""
            yield at_row(
                next(rows.itertuples()),
                f"The chances for true age {age}{which} sum to {rows['value'].sum():.3g}.",
                "They must sum to 1. Check that true and read ages are not swapped.",
            )


def _summary(matrices: pd.DataFrame, table: Table) -> Iterator[Line]:
    methods = matrices["method"].nunique()
    ages = f"true ages {range_of(matrices['true_age'])}, read as {range_of(matrices['read_age'])}"
    yield Line(table.label, f"{methods} method{'s' * (methods > 1)}", "", ages)


AGEING_ERROR = Table(
    "ageing_error",
    "The chance of each age reading, given the true age.",
    (
        METHOD,
        Column("true_age", "The true age", "age", "required"),
        Column("read_age", "The age that is read", "age", "required"),
        Column(
            "value",
            "The chance of that reading",
            given="required",
            unit="fraction",
            aliases=("probability",),
        ),
    ),
    holds="",
    bridge_order=20,
    label="ageing error",
    summary=_summary,
    row_checks=(without_blanks, without_duplicates),
    checks=(_sums_to_one,),
)
