"""Estimates from outside the model, fitted as lognormal observations of its own quantities."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.models.parts.names import add_observation_dimension
from conditioning.models.parts.tag_rates import TagRate
from conditioning.models.stocks.indices import stated_variance
from conditioning.settings.outside_estimates import outside_estimate_problems
from conditioning.settings.tag_rates import Scanning
from conditioning.support.arrays import Tensor
from conditioning.support.problems import InputError


def observe_outside_estimates(
    data: StockData, quantities: Mapping[str, Tensor], tag_rate: TagRate | None = None
) -> None:
    """`quantities` are series that start in the first year. `tag_rate` predicts tags' rows."""
    rows = data.outside_estimates
    if problems := outside_estimate_problems(data, tuple(quantities)):
        raise InputError(problems)
    if rows.empty:
        return
    dimension = "outside_observation"
    add_observation_dimension(dimension, rows, ("quantity", "year", "area"))
    positions = (rows["year"].to_numpy(int) - data.years[0]).tolist()

    def predicted(name: str, at: int, source: str) -> Tensor:
        if scanning := Scanning.of(source):
            assert tag_rate, "the model must say what tags would see"
            return tag_rate(at, scanning)
        return quantities[name][at]

    expected = pt.stack(list(map(predicted, rows["quantity"], positions, rows["source"])))
    pm.Deterministic("outside_estimate_expected", expected, dims=dimension)
    pm.LogNormal(
        "outside_estimate",
        pt.log(expected),
        np.sqrt(stated_variance(rows)),
        observed=rows["value"].to_numpy(float),
        dims=dimension,
    )
