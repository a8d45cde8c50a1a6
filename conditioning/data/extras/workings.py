"""Series that their numbers show to be worked out from others, or set and not observed."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from conditioning.support.arrays import Floats

_ENOUGH = 6  # different values, before a match is more than luck
_MOST_PAIRED = 12  # series, among which every pair is tried
_UNIT_FACTORS = (1e3, 1e6, 2.20462, 2204.62)


def working_of(
    own: pd.Series, others: dict[str, pd.Series], is_index: bool
) -> tuple[str, bool] | None:
    """What a series was made from, in words, and whether that proves it to be no data."""
    if own.nunique() < _ENOUGH or not others:
        return None
    table = pd.DataFrame(others).reindex(own.index)
    values = own.to_numpy()
    decimals = next(
        (
            places
            for places in range(6)
            if np.allclose(values, values.round(places), rtol=0, atol=1e-9)
        ),
        6,
    )
    slack = np.maximum(0.51 * 10.0**-decimals, 0.002 * abs(values))
    if np.ptp(values) > 20 * np.median(slack):
        with np.errstate(all="ignore"):
            for words, worked in _workings(table, is_index):
                if (abs(worked - values) <= slack).all():
                    return words, True
    for name, other in table.items():
        ratios = (own / other)[own > 0]
        fixed = ratios.notna().all() and 0 < ratios.max() < 1.005 * ratios.min()
        factor = max(ratios.max(), 1 / ratios.max()) if fixed else 1
        if fixed and (
            np.isclose(factor, _UNIT_FACTORS, rtol=0.005).any() or (is_index and factor > 1.005)
        ):
            return f'"{name}" on another scale', False
    return None


def _workings(table: pd.DataFrame, is_index: bool) -> Iterator[tuple[str, Floats]]:
    columns = {f'"{name}"': table[name].to_numpy() for name in table}
    if len(columns) > 1:
        yield "the mean of the others", table.mean(axis=1).to_numpy()
        for factor in _UNIT_FACTORS:
            for times in (factor, 1 / factor):
                yield "the others' sum in another unit", times * table.sum(axis=1).to_numpy()
        columns["the others' sum"] = table.sum(axis=1).to_numpy()
    for name, values in columns.items():
        yield f"the running total of {name}", np.nancumsum(values)
        yield f"the running total of {name}", np.nancumsum(values[::-1])[::-1]
        yield f"the logarithm of {name}", np.log(values)
        yield f"the logarithm of {name}", np.log10(values)
    if len(columns) <= _MOST_PAIRED and not is_index:  # a catch rate is rightly a ratio
        for (name, values), (other, divisors) in permutations(columns.items(), 2):
            for ratio in (values / divisors, values / (values + divisors)):
                if np.nanmax(ratio, initial=0) < 2:
                    yield f"a ratio of {name} and {other}", ratio
                    yield f"a ratio of {name} and {other}", 100 * ratio


def is_like_a_quota(own: pd.Series, others: list[pd.Series]) -> bool:
    """Round numbers that stay a little above the sum of catches that are not round."""
    if len(own) < _ENOUGH or not others or (own % 10).any():
        return False
    caught = pd.concat(others, axis=1).sum(axis=1).reindex(own.index)
    taken = (caught / own)[own > 0]
    near = taken.between(0.5, 1.1).mean() >= 0.8 or (
        own.nunique() <= 3 and 0.5 < taken.max() <= 1.1
    )
    return bool((caught % 10 > 0).mean() > 0.5 and near)
