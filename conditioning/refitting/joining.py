"""Joins stocks that were fitted apart into one, with a row for each."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.stocks import ByYear, Stock


def joined(stocks: Sequence[Stock]) -> Stock:
    """Each has one row. How numbers at age are observed is left out, since their cells differ."""
    bare = [replace(x, numbers_views={}) if isinstance(x, AssembledStock) else x for x in stocks]
    stock: Stock = _joined(bare)
    return stock


def _joined(values: Sequence[Any]) -> Any:
    first = values[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(values)
    if isinstance(first, ByYear):
        return ByYear(np.arange(first.row.size), _joined([x.values[:, x.row] for x in values]))
    if isinstance(first, dict):
        shared = [key for key in first if all(key in one for one in values)]
        return {key: _joined([one[key] for one in values]) for key in shared}
    if type(first) is tuple and len(first) == 2 and isinstance(first[0], np.ndarray):
        return first[0], _joined([one[1] for one in values])  # knots, and values there
    if is_dataclass(first) and not isinstance(first, type):
        names = [one.name for one in fields(first) if one.name not in ("years", "ages")]
        return replace(first, **{x: _joined([getattr(one, x) for one in values]) for x in names})
    return first
