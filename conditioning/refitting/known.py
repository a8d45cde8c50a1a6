"""Continues what a model takes as known: covariates and weights at age. No PyMC or Numba here."""

from dataclasses import replace

import numpy as np
import pandas as pd

from conditioning.data.biology import biology_at_age
from conditioning.data.stock_data import StockData
from conditioning.refitting.arrivals import Arrivals
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.varying import varying_in

WEIGHED = ("weight", "fecundity")  # the columns that follow a fish's weight


def with_covariates(data: StockData, settings: BaseModelSettings, real: StockData) -> StockData:
    """A parameter's covariate is at its centre in a later year that the table lacks, where it has
    no effect, as in the operating model."""
    rows, later = data.covariates, np.setdiff1d(data.years, real.years)
    for _, setting in varying_in(settings) if len(rows) else ():
        for covariate in setting.covariates:
            own = rows[rows["name"] == covariate.name]
            if (years := np.setdiff1d(later, own["year"])).size:
                is_stated = isinstance(covariate.centre, float | int)
                centre = covariate.centre if is_stated else own["value"].mean()
                new = own.iloc[[-1] * years.size].assign(year=years, value=centre)
                rows = pd.concat([rows, new], ignore_index=True)
    return replace(data, covariates=rows)


def with_weights(data: StockData, arrivals: Arrivals, projected: int) -> StockData:
    """From the first `projected` year on, tabled weights change as the stock's were seen to. The
    table holds the latest of them for the years after."""
    assert arrivals.weight_ratios is not None and arrivals.weighed_ages is not None
    is_seen = np.isfinite(arrivals.weight_ratios).all(axis=(1, 2)) & (arrivals.years > projected)
    ratios, past = arrivals.weight_ratios[is_seen], np.arange(data.years[0], projected + 1)
    rows, years = data.biology, np.append(past, arrivals.years[is_seen])
    columns, added = [name for name in WEIGHED if name in rows], []
    blank = dict.fromkeys(rows.select_dtypes("number").columns, np.nan)
    for column in columns:
        for (series, sex), own in rows.dropna(subset=column).groupby(["series", "sex"]):
            ages = np.unique(own["age"].to_numpy(int))
            earlier = own.loc[
                own["year"] < past[0], [*own.columns.difference(blank), "year", "age", column]
            ]
            values = biology_at_age(data, column, past, [str(sex)], ages, str(series))[:, 0]
            by_sex = {"female": ratios[:, 0], "male": ratios[:, -1]}.get(str(sex), ratios.mean(1))
            places = np.searchsorted(arrivals.weighed_ages[:-1], ages)
            values = np.vstack([values, values[-1] * by_sex[:, places]])
            cells = {"year": years.repeat(ages.size), "age": np.tile(ages, years.size)}
            new = own.iloc[[0] * values.size].assign(**blank | cells | {column: values.ravel()})
            added += [earlier, new]
    parts = [rows.assign(**dict.fromkeys(columns, np.nan)), *(one for one in added if len(one))]
    return replace(data, biology=pd.concat(parts, ignore_index=True))
