from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad

from conditioning.dynamics.growth import (
    density_effect,
    equilibrium_log_lengths,
    grow_lengths,
    mean_weight,
    mean_weights,
)
from conditioning.dynamics.selectivity import half_normal
from conditioning.dynamics.size_selectivity import FLOOR, NO_LIMIT, integrate

CURVES = {
    "size limit": (np.log(110), 0.17, np.log(81), NO_LIMIT),
    "narrow": (np.log(90), 0.02, np.log(81), NO_LIMIT),
    "wide": (np.log(200), 1.5, np.log(81), NO_LIMIT),
    "no limit": (np.log(95), 0.2, -NO_LIMIT, NO_LIMIT),
    "full below the limit": (np.log(70), 0.2, np.log(81), NO_LIMIT),
    "size class": (np.log(60), 1.0, np.log(60), np.log(90)),
    "all small fish": (-NO_LIMIT, 1.0, -NO_LIMIT, np.log(90)),
}
CLASSES = list(product(np.log([55, 81, 100, 150]), (0.07, 0.2)))


def selectivity(x, full, width, lower, upper):
    return (lower <= x <= upper) * np.exp(-0.5 * (min(x - full, 0) / width) ** 2)


def expectation(function, mean, sd, curve):
    """Of a function of log length, by quadrature between the curve's corners."""

    def integrand(x):
        return function(x) * np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))

    ends = mean - 12 * sd, mean + 12 * sd
    corners = np.clip([mean, curve[0], *curve[2:]], *ends)
    return quad(integrand, *ends, points=corners, epsabs=0, epsrel=1e-11, limit=200)[0]


def selected(function, mean, sd, curve):
    return expectation(lambda x: function(x) * selectivity(x, *curve), mean, sd, curve)


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_the_closed_forms_match_quadrature(curve):
    """The share, log length, length, its square and weight, among the selected fish."""
    worst = 0.0
    for mean, sd in CLASSES:
        found = integrate(mean, sd, *curve)
        pairs = [(mean * (found.share - FLOOR) + sd**2 * found.slope, lambda x: x)]
        for power in (0, 1, 2, 3.24):
            share = integrate(mean + power * sd**2, sd, *curve).share - FLOOR
            pairs.append(
                (share * mean_weight(mean, sd, 1.0, power), lambda x, k=power: np.exp(k * x))
            )
        for closed, function in pairs:
            numerical, whole = selected(function, mean, sd, curve), function(mean)
            worst = max(worst, abs(closed - numerical) / max(numerical, 1e-6 * whole))
    print(f"largest relative error {worst:.1e}")
    assert worst < 1e-9


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_the_derivatives_match_differences(curve):
    for mean, sd in CLASSES:
        point = np.array([mean, sd, *curve])
        found = integrate(*point)
        by_mean, by_sd, by_full, by_width = (
            (np.array(integrate(*(point + step))) - integrate(*(point - step))) / 2e-7
            for step in 1e-7 * np.eye(6)[:4]
        )
        numerical = [*by_mean[:3], *by_sd[:2] / sd, *by_full[:2], *by_width[:2]]
        exact = [*found[1:4], *found[2:4], *found[4:]]
        np.testing.assert_allclose(exact, numerical, 1e-5, 1e-4)


def grow(rates, survivors=(1.0, 3.0, 1.0)):
    means, sd = np.log([75.0, 95, 120]), np.full(3, 0.12)
    curves = CURVES["size limit"], CURVES["size class"]
    found = np.array([[integrate(mean, 0.12, *curve) for mean in means] for curve in curves])
    fishing = np.arange(2), np.array(rates), found[..., 0].copy(), found[..., 1].copy()
    grown = np.full(3, np.nan)
    grow_lengths(means, sd, np.array(survivors), *fishing, 12.0, 0.9, grown)
    return means, curves, grown


def test_survivors_mean_length_matches_quadrature():
    means, curves, grown = grow([0.4, 0.1])

    def after(mean):
        def spared(function):
            pairs = zip((0.4, 0.1), curves, strict=True)
            return function(mean) - sum(u * selected(function, mean, 0.12, c) for u, c in pairs)

        return 12 + 0.9 * np.exp(spared(lambda x: x) / spared(lambda x: 1.0))

    older = [after(mean) for mean in means]
    pooled = [older[0], 0.75 * older[1] + 0.25 * older[2]]
    np.testing.assert_allclose(np.exp(grown[1:]), pooled, 1e-10)
    assert (grow([0.4, 0.0])[2] < grow([0.0, 0.0])[2])[1:].all()


def test_edge_a_limit_above_the_stock():
    assert np.isfinite(grow([1e12, 50.0], survivors=(0.0, 0.0, 0.0))[2][1:]).all()


def test_the_effect_of_density_is_linear_until_it_would_stop_growth():
    assert density_effect(0.2, 1.5) == pytest.approx((0.9, 1))
    assert 0 < density_effect(0.5, 100.0)[0] < density_effect(0.5, 3.0)[0] < 0.5


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_the_curve_at_length_is_the_one_that_is_integrated(curve):
    logs = np.linspace(3, 5.5, 40)
    expected = [selectivity(x, *curve) for x in logs]
    np.testing.assert_allclose(half_normal(logs, *curve[:2], curve[2:], np), expected)


def test_the_two_forms_of_mean_weight_agree():
    assert mean_weights(4.2, 0.15, 1e-5, 3.2, np) == pytest.approx(
        mean_weight(4.2, 0.15, 1e-5, 3.2)
    )


def test_growth_keeps_the_equilibrium_lengths():
    mean, staying = equilibrium_log_lengths(np.log(30), 18.0, 0.85, 4, 0.7, np), 0.7
    survivors, unfished = np.array([1, 1, 1 - staying, staying]), np.zeros((1, 4))
    fishing = np.arange(1), np.zeros(1), unfished, unfished
    grow_lengths(mean, np.full(4, 0.1), survivors, *fishing, 18.0, 0.85, grown := np.empty(4))
    np.testing.assert_allclose(grown[1:], mean[1:])
    np.testing.assert_allclose(np.exp(mean[:3]), 120 - 90 * 0.85 ** np.arange(3))
