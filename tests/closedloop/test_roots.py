import numpy as np
from numpy.testing import assert_allclose

from closedloop.operating_model.roots import rising_root


def test_roots_bounds_and_unknowns():
    targets = np.array([0.001, 0.5, 7.9, -1, 9, np.nan])
    roots = rising_root(lambda x: x**3 - targets, targets.shape, (0, 2), 1e-12)
    assert_allclose(roots, [*np.cbrt(targets[:3]), 0, 2, np.nan], atol=1e-9)


def test_a_cliff_is_found():
    edges = np.array([0.1, 0.77])
    roots = rising_root(lambda x: np.where(x < edges, -1e-3, 5.0), (2,), (0, 1), 1e-9)
    assert_allclose(roots, edges, atol=1e-8)
