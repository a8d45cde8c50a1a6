"""The likelihoods of an index of abundance. Each gives one log density for each observation.

An observed index I has the standardised residual z = (log I - log expected) / sd, where the
expected index is its median.
"""

import numpy as np
import pytensor.tensor as pt
from scipy.special import betaln

from conditioning.support.arrays import Floats, Tensor


def lognormal(index: Tensor, log_expected: Tensor, sd: Tensor) -> Tensor:
    """log L = -(z**2 + log(2 pi)) / 2 - log(sd) - log(I)

    It is PyMC's `LogNormal`, which a model uses directly if it has no other kind of index.
    """
    z = (pt.log(index) - log_expected) / sd
    return -(z**2 + np.log(2 * np.pi)) / 2 - pt.log(sd) - pt.log(index)


def student_t(index: Tensor, log_expected: Tensor, sd: Tensor, freedom: Floats) -> Tensor:
    """log L = -log(sqrt(v) Beta(1 / 2, v / 2)) - (v + 1) / 2 log(1 + z**2 / v) - log(sd) - log(I)

    The log of the index has Student's t distribution with v degrees of freedom and the scale sd,
    so an outlier pulls less on the fit. Source: Lange, Little and Taylor (1989).
    """
    z = (pt.log(index) - log_expected) / sd
    constant = -betaln(0.5, freedom / 2) - np.log(freedom) / 2
    return constant - (freedom + 1) / 2 * pt.log1p(z**2 / freedom) - pt.log(sd) - pt.log(index)
