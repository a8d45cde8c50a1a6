"""Reads what a user's own rule returns: a limit, or a table of limits and effort."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from conditioning.support.arrays import Booleans, Floats

KEYS = ("limit", "effort")


def number(value: Any) -> float:
    if isinstance(value, float):
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"the function returned {type(value).__name__} and not a number")
    return float(value)


def read_table(
    table: Mapping[Any, Any], fleets: tuple[str, ...], is_present: Booleans
) -> tuple[float, Floats, bool, Floats]:
    """One area's limit, and then its parts of `Orders`.

    A fleet that is left out has a limit of 0. Its effort is unbounded beside a limit, and else 1.
    """
    if not table or table.keys() - set(KEYS):
        raise ValueError(f'the keys that it may return are "limit" and "effort", not {[*table]}')
    by_effort, limit = "limit" not in table, table.get("limit", 0.0)
    effort, shares = np.full(len(fleets), np.inf), np.full(len(fleets), np.nan)
    if "effort" in table:
        effort = _by_fleet(table["effort"], fleets, 1.0 if by_effort else np.inf)
    if not isinstance(limit, Mapping):
        return number(limit), effort, by_effort, shares
    limits = _by_fleet(limit, fleets, 0.0) * is_present
    return limits.sum(), effort, by_effort, limits / limits.sum() if limits.any() else shares


def _by_fleet(given: Any, fleets: tuple[str, ...], otherwise: float) -> Floats:
    given = given if isinstance(given, Mapping) else dict.fromkeys(fleets, given)
    values = np.full(len(fleets), otherwise)
    for name, value in given.items():
        if name not in fleets:
            raise ValueError(f"there is no fleet {name!r}: choose from {', '.join(fleets)}")
        if not 0 <= (value := number(value)) < np.inf:
            raise ValueError(f"it returned {value:g} for {name}")
        values[fleets.index(name)] = value
    return values
