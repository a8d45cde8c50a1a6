"""A Kalman filter over observations, whose state is all of a model's random effects at once."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular

from conditioning.support.arrays import Floats, Integers

Slopes = NDArray[np.float32]  # [effect, step], in single precision to save memory
BLOCK = 192  # steps that are taken together
LEAST_PRECISION = 1e-6  # of the prior, in any direction


class Steps(Protocol):
    """One observed variable. Each step observes a *link*, such as a log index or a bin's log odds.

    Near the point, a step is as a normal observation of its link. Arrays are [step].
    """

    rows: Integers  # the observation or sample that it belongs to
    information: Floats  # the precision of that normal
    errors: Floats  # what it observes, less the link at the point

    def links(self, values: Floats) -> Floats:
        """From the variable's centres or expected proportions."""

    def residuals(
        self, shifts: Floats, variances: Floats, generator: np.random.Generator
    ) -> dict[str, Floats]:
        """By the ending of their name, given each link's prediction less its value at the point."""


def predict(
    precision: Floats,
    gradient: Floats,
    slopes: Slopes,
    information: Floats,
    errors: Floats,
    order: Integers,
) -> tuple[Floats, Floats]:
    """[step] the mean and variance of each link's shift, given the steps before it in `order`.

    The effects' log prior has this gradient and precision at the point. `slopes` is [effect, step].
    """
    shifts, variances = np.zeros((2, order.size))
    if not gradient.size:
        return shifts, variances
    curvatures, axes = np.linalg.eigh(precision)
    covariance = (axes / np.maximum(np.abs(curvatures), LEAST_PRECISION)) @ axes.T
    mean = covariance @ gradient
    for at in np.split(order, range(BLOCK, order.size, BLOCK)):
        scale = np.sqrt(information[at])
        scaled = slopes[:, at].T * scale[:, None]
        crossed, before = scaled @ covariance, scaled @ mean
        among = crossed @ scaled.T
        factor = cholesky(np.eye(at.size) + among, lower=True)
        surprises = solve_triangular(factor, errors[at] * scale - before, lower=True)
        earlier = np.tril(factor, -1)
        shifts[at] = (before + earlier @ surprises) / scale
        variances[at] = np.maximum(among.diagonal() - (earlier**2).sum(axis=1), 0) / scale**2
        gain = solve_triangular(factor, crossed, lower=True)
        mean, covariance = mean + surprises @ gain, covariance - gain.T @ gain
    return shifts, variances
