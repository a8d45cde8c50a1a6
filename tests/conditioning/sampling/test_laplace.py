import numpy as np
import pytest

from conditioning.sampling.laplace import RoughMode, mode_near, standard_error

SPREAD = np.random.default_rng(0).normal(size=(30, 30)) * np.geomspace(0.03, 3, 30)
COVARIANCE = SPREAD @ SPREAD.T + 0.01 * np.eye(30)
CENTRE = np.arange(30.0)


class Normal:
    def __init__(self, precision):
        self.precision = precision

    def value_and_gradient(self, point):
        gradient = self.precision @ (CENTRE - point)
        return float(gradient @ (point - CENTRE) / 2), gradient


def test_a_rough_covariance_changes_neither_the_mode_nor_a_standard_error():
    density, slopes = Normal(np.linalg.inv(COVARIANCE)), np.cos(CENTRE)
    mode = mode_near(density, CENTRE + 1, 3 * COVARIANCE + np.eye(30))
    assert mode.converged
    assert -2 * density.value_and_gradient(mode.point)[0] < 0.005**2
    rough = RoughMode(CENTRE, 3 * COVARIANCE + np.eye(30), converged=True)
    exact = np.sqrt(slopes @ COVARIANCE @ slopes)
    assert standard_error(density, rough, slopes) == pytest.approx(exact, rel=1e-3)


def test_a_saddle_has_no_standard_error():
    saddle = Normal(np.diag(np.where(CENTRE == 3, -1.0, 1.0)))
    assert np.isnan(standard_error(saddle, RoughMode(CENTRE, np.eye(30), True), np.ones(30)))
