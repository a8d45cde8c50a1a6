"""Whether biomass answers recent removals as it did in the past."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from closedloop.evaluation.continuity.comparisons import (
    FEWEST_YEARS,
    Comparison,
    deviations,
    too_short,
)
from conditioning.dynamics.production import step
from conditioning.models.stocks.stocks import ProductionStock
from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled

YEARS = 5
SIMILAR = 1.5  # the factor within which a past biomass is like today's
MARGIN = 0.1  # of today's biomass
TINY = 1e-300


def compare_biomass(biomass: Floats, removals: Floats, held: Floats, future: Floats) -> Comparison:
    """Biomass after `YEARS` of the `held` removals [replicate], over today's.

    The past's is what the surplus production of its last years would leave. Its range comes from
    each run of years at a similar biomass, with production as an amount and as a rate.
    """
    if removals.shape[1] < FEWEST_YEARS:
        return too_short("biomass")[0]
    now = np.maximum(biomass[:, -1:], TINY)
    level, production = (
        sliding_window_view(one / now, YEARS, axis=1).mean(axis=-1)
        for one in (biomass[:, :-1], np.diff(biomass) + removals)
    )
    taken, by_rate = held[:, None] / now, np.ones_like(level)
    for _ in range(YEARS):
        by_rate = np.maximum(by_rate * (1 + production / np.maximum(level, TINY)) - taken, 0.0)
    outcomes = np.stack([by_rate, np.maximum(1 + YEARS * (production - taken), 0.0)])
    outcomes, usual = np.median(outcomes, axis=1), np.median(level, axis=0)
    recent, is_similar = outcomes[:, -1], (usual > 1 / SIMILAR) & (usual < SIMILAR)
    is_similar[-1] = True
    edges = [*np.quantile(outcomes[:, is_similar], [0.1, 0.9]), *recent]
    low, middle, high = np.quantile(future / now[:, 0], [0.1587, 0.5, 0.8413])
    margin = max(MARGIN, (high - low) / 2)
    return Comparison(
        "biomass", recent.mean(), middle, max(min(edges) - margin, 0), max(edges) + margin
    )


def compare_process_errors(
    stock: ProductionStock, past: tuple[Floats, Floats], future: tuple[Floats, Floats]
) -> list[Comparison]:
    """What a production model has for recruitment. Each pair is biomass and removals by year."""
    if (years := past[1].shape[1]) < FEWEST_YEARS:
        return too_short("process_error_spread", "process_error_autocorrelation")
    parameters = np.column_stack([stock.growth_rate, stock.carrying_capacity, stock.shape])
    before, after = (
        _process_errors(np.ascontiguousarray(biomass), np.ascontiguousarray(removals), parameters)
        for biomass, removals in (past, future)
    )
    return deviations("process_error", before, after[:, :years])


@compiled
def _process_errors(biomass: Floats, removals: Floats, parameters: Floats) -> Floats:
    errors = np.zeros(removals.shape)
    for i in range(errors.shape[0]):
        rate, capacity, shape = parameters[i, 0], parameters[i, 1], parameters[i, 2]
        for year in range(errors.shape[1]):
            end = step(biomass[i, year], removals[i, year], rate, capacity, shape)[0]
            if end > 0 and biomass[i, year + 1] > 0:
                errors[i, year] = np.log(biomass[i, year + 1] / end)
    return errors
