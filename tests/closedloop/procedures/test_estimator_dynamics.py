"""Two estimators write their yearly step out beside its second derivatives. It is the stock's."""

import numpy as np
import pytest

from closedloop.procedures.estimators import production as schaefer
from closedloop.procedures.estimators.delay_difference import kernel
from conditioning.dynamics import delay_difference, production

REMOVALS = np.array([[0.0, 30.0, 12.0]])


def test_the_delay_difference_estimator_has_the_stocks_step():
    biomass, recruits = [100.0], np.array([1.0, 20.0, 35.0, 10.0])
    for removed, joining in zip(REMOVALS[0], recruits[1:], strict=True):
        biomass.append(delay_difference.step(biomass[-1], 4.0, removed, 0.2, 1.6, 0.7)[0] + joining)
    factor, half = np.full((1, 3), 1.6 / 4 + 0.7), np.exp([-0.1])
    data = kernel.DelayDifferenceData(REMOVALS, factor, half, np.array([100.0]), 0.5, 0.0)
    kernel._project(data, 0, np.log(recruits), found := np.empty(4), np.zeros((5, 4)))
    np.testing.assert_allclose(np.exp(found), biomass)


def test_the_production_estimator_has_the_stocks_step():
    biomass = [100.0]
    for removed in REMOVALS[0]:
        biomass.append(production.step(biomass[-1], removed, 0.4, 250.0, 2.0)[0])
    data = schaefer.ProductionData(REMOVALS, np.zeros((1, 3)), np.ones(3), 0.1)
    point = np.log([*biomass, 0.4, 250.0])
    point[3] += 0.2  # the only process error, of two standard deviations
    misfit = schaefer._add_process(data, 0, point, 1.0, np.zeros(8), np.zeros((8, 8)))
    assert misfit == pytest.approx(2**2 / 2)
