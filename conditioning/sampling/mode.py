"""The posterior mode, and the curvature there."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from conditioning.engine.density import Density
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem

ROUNDS = 12
SMALLEST_CURVATURE = 1e-2  # in a round's own coordinates, so its steps grow at most tenfold


@dataclass(frozen=True)
class Mode:
    point: Floats
    covariance: Floats  # the inverse curvature, made positive definite if it is not
    converged: bool


def find_mode(density: Density, start: Floats | None = None) -> Mode:
    """Rounds of L-BFGS, each in coordinates whitened by the curvature where the last one ended."""
    point = density.start if start is None else start
    value, gradient = density.value_and_gradient(point)
    if not np.isfinite(value) or not np.isfinite(gradient).all():
        message = "The data are impossible at the priors' medians, so fitting cannot start."
        remedy = "Check the units of the data, the priors and the fixed values."
        raise InputError(Problem("", "", message, remedy))
    factor = np.eye(density.size)
    for _ in range(ROUNDS):
        point = _climb(density, point, factor)
        curvatures, axes = np.linalg.eigh(curvature(density, point, factor))
        factor = factor @ (axes / np.sqrt(np.maximum(np.abs(curvatures), SMALLEST_CURVATURE)))
        previous, (value, gradient) = value, density.value_and_gradient(point)
        near = np.linalg.norm(factor.T @ gradient) < 1e-2
        converged = bool(near and curvatures[0] > SMALLEST_CURVATURE)
        if converged or value - previous < 1e-6:
            break
    return Mode(point, factor @ factor.T, converged)


def curvature(density: Density, point: Floats, factor: Floats, step: float = 1e-5) -> Floats:
    """The negative Hessian along the columns of `factor`, by differences of the gradient."""
    differences = [
        density.value_and_gradient(point - move)[1] - density.value_and_gradient(point + move)[1]
        for move in step * factor.T
    ]
    result = np.nan_to_num(np.array(differences), posinf=0, neginf=0) @ factor / (2 * step)
    return (result + result.T) / 2


def _climb(density: Density, start: Floats, factor: Floats) -> Floats:
    worst = -density.value_and_gradient(start)[0]

    def objective(move: Floats) -> tuple[float, Floats]:
        value, gradient = density.value_and_gradient(start + factor @ move)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -factor.T @ gradient
        # An infinite value would end the line search. A finite wall makes it step back.
        return worst + 1e3 * (1 + float(move @ move)), 2e3 * move

    options = {"maxiter": 150, "ftol": 1e-13, "gtol": 1e-5, "maxls": 40}
    found = minimize(objective, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
    return start + factor @ found.x if found.fun <= worst else start
