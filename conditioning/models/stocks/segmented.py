"""Gives a future to recruits that were estimated with no curve and no mean to return to."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from conditioning.dynamics.stock_recruit import relative_recruits
from conditioning.models.stocks.regression import segmented_regression
from conditioning.models.stocks.stocks import AgeStock, FittedRecruitment
from conditioning.models.stocks.twin import on_curve

AnyAgeStock = TypeVar("AnyAgeStock", bound=AgeStock)
LEAST = 1e-12  # of the unfished level


def with_segmented_recruitment(stock: AnyAgeStock) -> AnyAgeStock:
    """Each draw gets a segmented regression, drawn given its own spawners and recruits.

    The stock comes with constant mean recruitment, and a twin that has the same recruits. A draw's
    curve depends only on its place in the fit, so reference points and projections share it. A
    mode has a place below 0, and gets the median curve.
    """
    mean, lag = stock.fitted_recruitment, stock.recruitment_lag
    pairs = max(stock.years.size - lag, 1)
    places = np.maximum(stock.draws, 0)
    uniform = np.random.default_rng(0).random((places.max() + 1, 3))[places]
    uniform[stock.draws < 0] = 0.5
    depletion = stock.spawning_biomass[:, :pairs] / mean.unfished_spawning_biomass[:, None]
    relative = stock.recruitment[:, -pairs:] / mean.unfished_recruits[:, None]
    breakpoint, found = segmented_regression(
        np.maximum(depletion, LEAST), np.maximum(relative, LEAST), uniform, ndtri(uniform[:, 2])
    )
    curve = FittedRecruitment(
        kind="segmented",
        unfished_recruits=found.height * mean.unfished_recruits,
        unfished_spawning_biomass=found.height * mean.unfished_spawning_biomass,
        steepness=found.height / (5 * breakpoint),
        shape=np.zeros_like(breakpoint),
        sd=found.sd,
        autocorrelation=found.autocorrelation,
        last_deviation=found.sd * found.deviation,
        is_drawn=True,
    )

    def shape(spawning: np.ndarray) -> np.ndarray:
        status = spawning / curve.unfished_spawning_biomass
        return relative_recruits(curve.kind, status, curve.steepness, curve.shape)

    (moved,) = on_curve([stock], shape, lag, 0.0)
    assert isinstance(moved, type(stock))
    return replace(moved, fitted_recruitment=curve)
