"""Checks on single rows: values that cannot be, blanks and duplicates."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from conditioning.data.findings import Findings, at_row, rows_where
from conditioning.data.schema import BIOLOGY, KEYS, MEASURES, NAMES, WHOLE_NUMBERS
from conditioning.data.stock_data import COLUMNS, COMBINED, WHOLE_STOCK
from conditioning.data.suggestions import spans
from conditioning.support.problems import Problem

_SIGNED = ("covariates", "comparisons")
_ABOVE_ZERO = {  # besides cv and sample_size, in any table
    "indices": "value",
    "mean_weights": "value",
    "outside_estimates": "value",
    "sizes": "length",
}


def describe(row: Any, columns: tuple[str, ...]) -> str:
    """The keys of a row that say something: area 2B, series survey, year 1990."""
    values = {column: getattr(row, column) for column in columns}
    return ", ".join(
        f"{column} {value if isinstance(value, str) else format(value, 'g')}"
        for column, value in values.items()
        if value == value and value not in ("", WHOLE_STOCK, COMBINED)
    )


def check_rows(frame: pd.DataFrame, table: str, findings: Findings) -> pd.DataFrame:
    """Report what is wrong, mark those rows `faulty`, and keep the first of any duplicates."""
    if frame.empty:
        return frame
    frame = frame.copy()
    for column in COLUMNS[table]:
        if table not in _SIGNED and column not in (*NAMES, *WHOLE_NUMBERS):
            frame["faulty"] |= _impossible(frame, table, column, findings)
    if table == "outside_estimates":
        lacking = frame["cv"].isna() & frame["value"].notna() & ~frame["faulty"]
        remedy = "Give its uncertainty, such as 0.2."
        findings.refuse(
            at_row(row, "The cv is missing.", remedy) for row in rows_where(frame, lacking)
        )
    if table == "comparisons":
        crossed = (frame["lower"] > frame["median"]) | (frame["upper"] < frame["median"])
        findings.refuse(
            at_row(row, "The median is outside its interval.", "Check lower and upper.")
            for row in rows_where(frame, crossed)
        )
    if table == "biology":
        return _joined_biology(frame, findings)
    if table != "removals":  # where a blank is a gap
        frame = _without_blanks(frame, table, findings)
    findings.refuse(duplicates(frame, table))
    return frame.drop_duplicates(list(KEYS[table]))


def _impossible(frame: pd.DataFrame, table: str, column: str, findings: Findings) -> pd.Series:
    negative = frame[column] < 0
    findings.refuse(negative_value(row, column) for row in rows_where(frame, negative))
    zero = (frame[column] == 0) & (column in ("cv", "sample_size", _ABOVE_ZERO.get(table)))
    zero &= frame[MEASURES[table][0]].notna()
    remedy = "Give a number above 0, or leave the cell blank if it is not known."
    if (table, column) == ("indices", "value"):
        remedy = (
            "A lognormal index cannot be 0. If nothing was caught, give a small value, such as "
            "half the smallest possible, with a large cv. If there was no survey, leave it blank."
        )
    findings.refuse(
        at_row(row, f"The {column} is 0 for {describe(row, KEYS[table])}.", remedy)
        for row in rows_where(frame, zero)
    )
    return negative | zero


def negative_value(row: Any, column: str) -> Problem:
    value = getattr(row, column)
    remedy = "Correct it."
    if float(value).is_integer():
        remedy = f"Correct it, or if it means no value, set missing = {value:.0f} in [data]."
    return at_row(row, f"The {column} {value:g} is negative.", remedy)


def _without_blanks(frame: pd.DataFrame, table: str, findings: Findings) -> pd.DataFrame:
    """A wide table has blanks by its shape. In a long one they may be an oversight."""
    blank = frame[MEASURES[table][0]].isna() & ~frame["faulty"]
    for file, rows in frame[blank & ~frame["wide"]].groupby("file", sort=False):
        numbers = rows["place"].str.removeprefix("row ").astype(int)
        place = f"row{'s' * (numbers.nunique() > 1)} {spans(numbers)}"
        message = f"There is no {MEASURES[table][0]}, so nothing is observed."
        findings.warnings.append(Problem(file, place, message, "Fill in any that is known."))
    return frame[~blank]


def duplicates(frame: pd.DataFrame, table: str, what: str = "row") -> Iterator[Problem]:
    keys = list(KEYS[table])
    if not (twice := frame.duplicated(keys, keep=False)).any():
        return
    repeated = frame[twice]
    unused = [key for key in keys if key in NAMES and frame[key].nunique() == 1]
    firsts: dict[tuple[str, ...], Any] = {}
    for row in repeated.itertuples():
        first = firsts.setdefault(tuple(str(getattr(row, key)) for key in keys), row)
        if first is not row:
            where = first.place if first.file == row.file else f"{first.file}, {first.place}"
            yield at_row(
                row,
                f"This is a second {what} for {describe(row, KEYS[table])}, after {where}.",
                f"Keep one, or tell them apart by {' or '.join(unused)}."
                if unused
                else "Keep one.",
            )


def _joined_biology(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Weight may come from one file and maturity from another. Neither may come twice."""
    keys = list(KEYS["biology"])
    for column in BIOLOGY:
        given = frame[frame[column].notna()]
        if given.empty:
            continue
        findings.refuse(duplicates(given, "biology", column))
        others = [key for key in keys if key != "year"]
        dated = given.groupby(others)["year"].transform("count") > 0
        findings.refuse(
            at_row(
                row,
                f"This {column} has no year, and others for {describe(row, tuple(others))} do.",
                "Give a year in all of those rows, or keep one row for every year.",
            )
            for row in rows_where(given, dated & given["year"].isna())
        )
    for row in frame[frame["maturity"] > 1.5].nlargest(1, "maturity").itertuples():
        # Relative fecundity may pass 1, but a column that ends near 100 is in percent.
        if 50 < row.maturity <= 100:
            message = f"A maturity of {row.maturity:g} is no fraction."
            findings.problems.append(at_row(row, message, "Give 50% as 0.5."))
        else:
            message = f"Maturity reaches {row.maturity:g}, so it is read as fecundity over weight."
            findings.warnings.append(at_row(row, message, "If it is in percent, give 50% as 0.5."))
    frame = frame[frame[list(BIOLOGY)].notna().any(axis=1)]
    return frame.groupby(keys, sort=False, dropna=False, as_index=False).first()
