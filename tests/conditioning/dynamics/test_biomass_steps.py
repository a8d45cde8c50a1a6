import numpy as np
import pytest

from conditioning.dynamics import delay_difference as delay
from conditioning.dynamics import production

GROWTH = 0.2, 1.5, 0.9  # natural mortality, intercept, slope


def test_the_step_is_parmas_equation():
    survivors, _, taken, _ = delay.step(100.0, 5.0, 20.0, *GROWTH)
    assert survivors == pytest.approx((1.5 / 5 + 0.9) * (np.exp(-0.1) * 100 - 20) * np.exp(-0.1))
    assert taken == 20


def test_the_step_is_the_sum_over_age_classes():
    numbers, weights = np.array([30.0, 20, 5]), np.array([2.0, 3.3, 7])
    biomass = numbers @ weights
    survivors = delay.step(biomass, biomass / numbers.sum(), 0.2 * biomass, *GROWTH)[:2]
    numbers = np.append(10, numbers * np.exp(-0.1) * (np.exp(-0.1) - 0.2))
    weights = np.append(2, 1.5 + 0.9 * weights)
    expected = numbers @ weights, np.average(weights, weights=numbers)
    assert delay.recruit(*survivors, 20.0, 2.0) == pytest.approx(expected)


@pytest.mark.parametrize("removals", [0.0, 30.0, 75.0, 120.0])
def test_the_step_gives_its_derivative(removals):
    above, below = (delay.step(100 + h, 5.0, removals, *GROWTH)[0] for h in (1e-5, -1e-5))
    assert delay.step(100.0, 5.0, removals, *GROWTH)[3] == pytest.approx((above - below) / 2e-5)


def test_edge_a_limit_above_the_stock():
    survivors, numbers, taken, _ = delay.step(100.0, 5.0, 500.0, *GROWTH)
    assert survivors > 0 and numbers > 0
    assert taken == pytest.approx(0.95 * 100 * np.exp(-0.1))
    assert production.step(100.0, 500.0, 0.3, 100.0, 2.0) == pytest.approx((5, 95))


@pytest.mark.parametrize("harvest_rate", [0.0, 0.1, 0.6])
def test_a_stock_settles_at_its_per_recruit_value(harvest_rate):
    # At first exp(-M) * (a / w + b) is 3.2, and it falls below 1 as the mean weight rises.
    state = 1.0, 0.5
    for _ in range(300):
        state = delay.recruit(*delay.step(*state, harvest_rate * state[0], *GROWTH)[:2], 0.5, 0.5)
    assert delay.per_recruit(harvest_rate, *GROWTH, 0.5) == pytest.approx(state[0])
    assert delay.harvest_rate_for(state[0], *GROWTH, 0.5) == pytest.approx(harvest_rate, abs=1e-9)


def test_impossible_targets_give_the_nearest_harvest_rate():
    assert delay.harvest_rate_for(1e6, *GROWTH, 0.5) == 0
    assert delay.harvest_rate_for(0.0, *GROWTH, 0.5) == pytest.approx(0.95 * np.exp(-0.1))


@pytest.mark.parametrize(
    ("shape", "surplus"),
    [(2.0, 12 * 0.6), (1.0, -12 * np.log(0.4)), (3.0, 12 * (1 - 0.4**2) / 2)],
)
def test_production_curves(shape, surplus):
    assert production.step(40.0, 5.0, 0.3, 100.0, shape) == pytest.approx((35 + surplus, 5))
    assert production.equilibrium_depletion(surplus / 40, 0.3, shape) == pytest.approx(0.4)
    assert production.harvest_rate_for(0.4, 0.3, shape) == pytest.approx(surplus / 40)


def test_edge_near_equal_settings():
    ends = [production.step(40.0, 5.0, 0.3, 100.0, 1 + h)[0] for h in (0, 9e-6, 1.1e-5, -1.1e-5)]
    assert np.ptp(ends) < 2e-4


def test_a_stock_far_above_capacity_stays_positive():
    assert 0 < production.step(1000.0, 0.0, 1.5, 100.0, 2.0)[0] < 1000
