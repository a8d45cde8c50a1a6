"""The parts of the lines that `setline check` prints about a table."""

from typing import NamedTuple

import pandas as pd

from conditioning.data.tables.columns import COMBINED


class Line(NamedTuple):
    label: str
    series: object
    years: str
    values: str


def range_of(values: pd.Series, digits: int = 4) -> str:
    ends = (float(f"{end:.{digits}g}") for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(f"{end:,g}" if end >= 1e4 else f"{end:g}" for end in ends))


def years_of(rows: pd.DataFrame) -> str:
    count = rows["year"].nunique()
    return range_of(rows["year"]) + f" ({count} years)" * (count > 1) if count else "any year"


def ages_of(rows: pd.DataFrame) -> str:
    return f"ages {range_of(rows['age'])}" + ", by sex" * any(rows["sex"] != COMBINED)
