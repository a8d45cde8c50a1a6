"""Future indices that are proportional to exploitable biomass (Parma 2002, Eq. 4)."""

from dataclasses import replace

import numpy as np

from conditioning.models.stocks.stocks import FittedIndex, Stock
from conditioning.operating.model import OperatingModel
from conditioning.operating.process_settings import EXPLOITABLE
from conditioning.support.arrays import Floats

CALIBRATED_ON = 7  # of the latest real observations


def with_proportional_indices(model: OperatingModel) -> OperatingModel:
    """Procedures are still told the assessment as it was fitted."""
    named = [name for name, one in model.settings.observation.indices.items() if one.follows]
    stocks = []
    for stock, assessment in zip(model.stocks, model.assessments, strict=True):
        real = {name: assessment.indices[name] for name in named if name in assessment.indices}
        indices = {name: _calibrated(stock, name, values) for name, values in real.items()}
        stocks.append(replace(stock, indices=stock.indices | indices) if indices else stock)
    return replace(model, stocks=tuple(stocks))


def _calibrated(stock: Stock, name: str, real: Floats) -> FittedIndex:
    """Each draw's catchability is the geometric mean of the real index over its own biomass."""
    fitted, recent = stock.indices[name], np.flatnonzero(real > 0)[-CALIBRATED_ON:]
    catchability = np.exp(np.log(real[recent] / stock.exploitable_biomass[:, recent]).mean(axis=1))
    return FittedIndex(
        catchability=catchability,
        power=np.ones_like(catchability),
        error_sd=fitted.error_sd / (real[recent].mean() if fitted.is_normal else 1.0),
        drift_sd=np.zeros_like(catchability),
        timing=0.0,
        in_numbers=False,
        follows=EXPLOITABLE,
    )
