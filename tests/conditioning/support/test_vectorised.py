import numpy as np
from scipy import special

from conditioning.support.vectorised import exponentiate, take_log_gammas, take_logarithms


def test_exponentials_match_numpy():
    arguments = np.linspace(-299, 299, 10_001)
    values = arguments.copy()
    exponentiate(values)
    np.testing.assert_allclose(values, np.exp(arguments), rtol=1e-13)


def test_extreme_exponents_stay_finite_and_nan_stays_nan():
    values = np.array([-np.inf, 1e9, np.nan])
    exponentiate(values)
    np.testing.assert_allclose(values, np.exp([-300, 300, np.nan]), rtol=1e-13)


def test_logarithms_match_numpy():
    arguments = np.concatenate([np.geomspace(1e-300, 1e300, 5001), np.linspace(0.5, 2, 5001)])
    values = arguments.copy()
    take_logarithms(values)
    np.testing.assert_allclose(values, np.log(arguments), rtol=1e-14)


def test_a_logarithm_outside_the_domain_is_nan():
    values = np.array([0.0, -1.0, np.inf, np.nan])
    take_logarithms(values)
    assert np.isnan(values).all()


def test_log_gammas_and_their_slopes_match_scipy():
    arguments = np.geomspace(1e-15, 1e9, 5001)
    values, slopes = arguments.copy(), np.empty(arguments.size)
    take_log_gammas(values, slopes)
    np.testing.assert_allclose(values, special.gammaln(arguments), rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(slopes, special.digamma(arguments), rtol=1e-13, atol=1e-13)
