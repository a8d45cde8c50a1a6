"""A table's series, each with its name and numbers, and a verdict on one that is no data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from conditioning.data.files.grid import Cell, to_cell, to_text
from conditioning.data.files.numerals import is_blank, readings
from conditioning.data.findings import Findings
from conditioning.data.layout.cells import decimal_mark
from conditioning.data.layout.long import Long
from conditioning.data.schema import NAMES
from conditioning.data.sources import Source
from conditioning.data.tables.record import Table
from conditioning.data.words.roles import (
    Role,
    role_of,
    subject_of,
)
from conditioning.support.problems import InputError

KEEP = "If it is data, list it under keep in [data]."
IGNORE = "If it is no data, delete it or list it under ignore in [data]."
MOST_COMPARED = 40  # series
ENOUGH = 5  # rows, before their numbers alone say anything


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    role: Role
    at: dict[object, int]  # where its cells are in the long table, by the rest of their keys
    cells: list[Cell]  # without the blanks
    numbers: pd.Series  # by the same keys, without the blanks


class Verdict(NamedTuple):
    kind: str
    sure: bool
    of: Series | None = None
    words: str = ""  # in place of the kind's


def series_in(long: Long, table: Table, column: str, source: Source) -> Iterator[Series]:
    names, cells = long.cells[column], long.cells[long.values]
    others = [long.cells[key] for key in table.keys if key != column and key in long.cells]
    keys: list[object] = [str(key) for key in zip(*others, strict=True)] or [0] * len(names)
    # A heading such as "SE" may stand after every series, so those are told apart by their place.
    groups: list[object] = list(names)
    if column == long.across:
        groups, keys = list(long.positions), list(long.rows)
    elif long.across == "year" and len(long.named.keys() & set(NAMES)) == 1:
        groups, keys = list(long.rows), list(long.positions)
    members: dict[object, dict[object, int]] = {}
    for at, (group, key) in enumerate(zip(groups, keys, strict=True)):
        own = members.setdefault(group, {})
        own[(key, at) if key in own else key] = at
    try:
        decimal = source.decimal or decimal_mark(long, Findings())
    except InputError:
        decimal = "."
    codes = {readings(to_cell(code)).point for code in source.missing} | {None}
    for own in members.values():
        name = to_text(names[next(iter(own.values()))])
        filled = {
            key: cells[at] for key, at in own.items() if cells[at] != "" and not is_blank(cells[at])
        }
        numbers = {
            str(key): number
            for key, cell in filled.items()
            if (
                number := readings(cell.rstrip("% ") if isinstance(cell, str) else cell).under(
                    decimal
                )
            )
            not in codes
        }
        yield Series(
            name, role_of(name), own, list(filled.values()), pd.Series(numbers, dtype=float)
        )


def with_joined_errors(series: list[Series]) -> list[Series]:
    """ "surveycv" beside "survey" is its cv."""
    roles = {
        joined: Role(kind, subject_of(one.name))
        for one in series
        for kind in ("cv", "se", "sd")
        for joined in (f"{one.name}{kind}".casefold(), f"{kind}{one.name}".casefold())
        if len(one.name) > 2
    }
    return [replace(one, role=roles.get(one.name.casefold(), one.role)) for one in series]


def ratios_of(one: Series, other: Series) -> pd.Series:
    both = one.numbers.index.intersection(other.numbers.index[other.numbers > 0])
    return one.numbers[both] / other.numbers[both]
