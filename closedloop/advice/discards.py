"""The deaths that come on top of a limit: dead discards, and the bycatch of fleets outside it."""

from collections.abc import Iterable

import numpy as np

from closedloop.advice.forecast import OUTSIDE, Forecast
from conditioning.models.stocks.stocks import AgeStock
from conditioning.operating.model import OperatingModel
from conditioning.support.arrays import Floats

MOST_DRAWS = 1000


def deaths_outside(models: Iterable[OperatingModel]) -> list[str]:
    """The names of those that some fitted model has."""
    models = list(models)
    stocks = [one for model in models for one in model.stocks if isinstance(one, AgeStock)]
    discards = any(one.retention or one.recruits_late for one in stocks)
    found = {
        "dead_discards": discards or any(model.size_limit for model in models),
        "dead_bycatch": any(one.bycatch for one in stocks),
    }
    return [name for name, is_there in found.items() if is_there]


def beside_limit(model: OperatingModel, limits: Floats) -> dict[str, Floats]:
    """[area] medians over the draws in the last year, once `limits` [year, area] are taken."""
    if not deaths_outside([model]):
        return {}
    model = model.chunk(model.replicates[:MOST_DRAWS])
    found = Forecast(model, list(limits[:-1])).in_year(limits[-1])
    return {name: np.median(found[name], axis=0) for name in OUTSIDE if name in found}
