"""A stock whose fish all weigh 1, all spawn and are all selected, so its equations have closed
forms. It is fished all year, and M is 0.2."""

from dataclasses import replace

import numpy as np

from closedloop.operating_model.stock_outlook import Past, StockOutlook
from closedloop.procedures.rehearsal import SCENARIOS, Rehearsal
from tests.closedloop.procedures.builders import FIRST_YEAR, make_data, make_truth

M = 0.2


def plain_stock(**changes):
    stock = Rehearsal(make_data(), (), SCENARIOS).context.assessed_stocks[0]
    ones = np.ones_like(stock.weight)
    flat = {"weight": ones, "spawning_fraction": ones, "fleet_weight": stock.selectivity}
    return replace(stock, **flat | {"is_continuous": True} | changes)


def truth_of(context, biomass, recruits=10.0, **changes):
    """`recruits` are those of past years, and the last are expected in later ones."""
    years, stock = np.arange(FIRST_YEAR - 20, FIRST_YEAR), plain_stock(**changes)
    recruits = np.zeros((1, years.size)) + recruits
    curve = replace(stock.fitted_recruitment, unfished_recruits=recruits[:, -1])
    numbers = biomass * stock.numbers / stock.numbers.sum()
    stock = replace(stock, numbers=numbers, fitted_recruitment=curve)
    truth = make_truth(context, biomass, biomass)
    pasts = [Past(years, biomass + 0 * recruits, recruits)]
    truth.outlook = lambda: StockOutlook([stock], context.data.stock, pasts)
    return truth


def baranov(fishing, biomass):
    return fishing / (fishing + M) * -np.expm1(-fishing - M) * biomass


def per_recruit(fishing):
    return -1 / np.expm1(-fishing - M)


def f_at_spr(ratio):
    return -np.log1p(np.expm1(-M) / ratio) - M
