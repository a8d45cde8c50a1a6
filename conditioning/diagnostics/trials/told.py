"""What the blind simulators share in writing down what their analysts are told."""

from typing import Any

import numpy as np
import pandas as pd

from conditioning.data.stock_data import COLUMNS, COMBINED, WHOLE_STOCK
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.settings import merge

# The manual's prior on the reported share of a catch that may be under-reported.
REPORTED_SHARE = {"distribution": "beta", "mean": 0.93, "sd": 0.14}


def table(name: str, **columns: Any) -> pd.DataFrame:
    text = {"area": WHOLE_STOCK, "sex": COMBINED, "series": "", "gear": "", "method": "reader"}
    return pd.DataFrame({column: text.get(column, np.nan) for column in COLUMNS[name]} | columns)


def age_samples(series: str, years: Integers, counts: Floats, first_age: int) -> pd.DataFrame:
    """`counts` are [year, age from 1]. Younger fish are pooled with the first age."""
    pooled = np.column_stack([counts[:, :first_age].sum(axis=1), counts[:, first_age:]])
    row, age = np.indices(pooled.shape).reshape(2, -1)
    return table("ages", series=series, year=years[row], age=age + first_age, value=pooled.ravel())


def of_the_fishery(settings: BaseModelSettings, is_warned: bool) -> BaseModelSettings:
    """For a model that can be told: the fishery works all year, and may not report all."""
    if "fishing" not in type(settings).model_fields:
        return settings
    fishery = {"removals_multiplier": REPORTED_SHARE} if is_warned else {}
    told = {"fishing": "continuous", "fleets": {"fishery": fishery}}
    return type(settings).model_validate(merge(settings.model_dump(exclude_unset=True), told))
