"""Shares the sum of the areas' limits by survey density times bottom area."""

import numpy as np

from closedloop.interface import Decision, Observations
from conditioning.operating.process_settings import ApportionmentSettings
from conditioning.support.arrays import Floats


def apportion(
    limit: Floats, observations: Observations, settings: ApportionmentSettings, hidden: int = 0
) -> Floats:
    """[replicate, area]. Until every area has been surveyed, each keeps its own limit.

    The procedure's lags hide the last `hidden` years of the survey.
    """
    index = observations.indices[settings.series][..., : -hidden or None]
    seen = np.isfinite(index)
    latest = seen & (np.cumsum(seen[..., ::-1], axis=-1)[..., ::-1] <= settings.years)
    density = np.where(latest, index, 0).sum(axis=-1) / np.maximum(latest.sum(axis=-1), 1)
    biomass = density * [settings.bottom_area[area] for area in observations.areas]
    total = biomass.sum(axis=1, keepdims=True)
    usable = seen.any(axis=-1).all(axis=1, keepdims=True) & (total > 0)
    shares = biomass / np.where(usable, total, 1)
    return np.where(usable, shares * limit.sum(axis=1, keepdims=True), limit)


def apportioned(
    decision: Decision, observations: Observations, settings: ApportionmentSettings, hidden: int
) -> Floats:
    """Where any area is managed by effort, there is no total to share."""
    if decision.orders is not None and decision.orders.by_effort.any():
        is_apart = decision.orders.by_effort.any(axis=1, keepdims=True)
        shared = apportion(decision.limit, observations, settings, hidden)
        return np.where(is_apart, decision.limit, shared)
    return apportion(decision.limit, observations, settings, hidden)
