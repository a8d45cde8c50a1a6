"""The spawning biomass behind a decision table: its past, and its future under each action."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from closedloop.performance.past import POINTS, SPAWNING, reference_levels
from closedloop.performance.series import Series
from closedloop.performance.uncertainty import mixture_quantiles
from conditioning.data.stock_settings import BOTH_SEXES
from conditioning.operating.model import QUANTILES, OperatingModel
from conditioning.support.arrays import Floats, aligned

PAST, REFERENCE = "past", "reference point"  # in place of an action


def projection_rows(
    models: Mapping[str, OperatingModel],
    levels: Mapping[str, Floats],
    runs: Mapping[tuple[str, str], xr.Dataset],
    weights: Floats,
) -> Iterator[dict[str, Any]]:
    """Of the weighted operating models. `runs` are by operating model and action."""
    used = [model for model, weight in zip(models.items(), weights, strict=True) if weight]
    data, some = used[0][1].data, next(iter(levels))
    quantity = BOTH_SEXES if data.stock.shows_both_sexes else SPAWNING
    first = Series(runs[used[0][0], some])

    def rows(action: str, name: str, years: Sequence[int], values: list[Floats]) -> Iterator[dict]:
        """`values` are by operating model, [area, year, replicate]."""
        found = mixture_quantiles(np.array(values), weights[weights > 0], QUANTILES)
        for area, by_year in zip(first.areas, found, strict=True):
            for year, (lower, median, upper) in zip(years, by_year, strict=True):
                if np.isfinite(median):
                    labels = {"area": area, "action": action, "quantity": name, "year": year}
                    yield labels | {"median": median, "lower": lower, "upper": upper}

    years = [*data.years, data.years[-1] + 1]
    yield from rows(PAST, quantity, years, [_past(model, quantity) for _, model in used])
    for action in levels:
        values = [Series(runs[name, action]).yearly(quantity) for name, _ in used]
        yield from rows(action, quantity, first.years.tolist(), values)
    references = [reference_levels(runs[name, some]) for name, _ in used]
    for point in POINTS:
        values = [one[quantity, point][:, None] for one in references]
        yield from rows(REFERENCE, f"{point}_{quantity}", years[-1:], values)


def _past(model: OperatingModel, quantity: str) -> Floats:
    """[area, year, replicate], with the total of several areas last."""
    replicates = np.arange(len(model.replicates))
    drawn = (getattr(stock, quantity)[replicates % len(stock.draws)] for stock in model.stocks)
    past = np.moveaxis(aligned(drawn, len(model.data.years) + 1), 0, -1)
    return np.concatenate([past, past.sum(axis=0, keepdims=True)]) if len(past) > 1 else past
