"""The posterior mode, and the curvature there."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from conditioning.engine.density import Density
from conditioning.sampling.transport.coordinates import Transport
from conditioning.sampling.transport.layout import has_states
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem

ROUNDS = 12
SMALLEST_CURVATURE = 1e-2  # in a round's own coordinates, so its steps grow at most tenfold
SETTLED = 0.05  # posterior sds: a round of `laplace_optimum` that moves less is the last


class Differentiable(Protocol):
    def value_and_gradient(self, point: Floats, /) -> tuple[float, Floats]: ...


@dataclass(frozen=True)
class Mode:
    point: Floats
    covariance: Floats  # the inverse curvature, made positive definite if it is not
    converged: bool


@dataclass(frozen=True)
class LaplaceOptimum:
    transport: Transport  # made linear at `point`
    point: Floats
    factor: Floats  # of the covariance of the parameters that are not states
    converged: bool

    def covariance(self, step: float = 1e-4) -> Floats:
        """Of all the model's parameters."""
        centre = self.transport.coordinates(self.point[None])
        moves = step * _with_states(self.factor, centre.size).T.toarray()
        slopes = (self.transport.points(centre + moves)[0] - self.point) / step
        return slopes.T @ slopes


def find_mode(density: Density, start: Floats | None = None) -> Mode:
    """Rounds of L-BFGS, each in coordinates whitened by the curvature where the last one ended.

    A state-space model has no useful joint mode, so it gives its `laplace_optimum`.
    """
    if has_states(density):
        found = laplace_optimum(density, start)
        return Mode(found.point, found.covariance(), found.converged)
    point = _possible_start(density, start)
    value, factor = density.value_and_gradient(point)[0], np.eye(density.size)
    for _ in range(ROUNDS):
        point = climb(density, point, factor)
        factor, is_peak = _rescaled(factor, curvature(density, point, factor))
        previous, (value, gradient) = value, density.value_and_gradient(point)
        converged = bool(is_peak and np.linalg.norm(factor.T @ gradient) < 1e-2)
        if converged or value - previous < 1e-6:
            break
    return Mode(point, factor @ factor.T, converged)


def laplace_optimum(density: Density, start: Floats | None = None) -> LaplaceOptimum:
    """The peak of Laplace's approximation to the marginal density of all but the states, and the
    states' mode there. Each round climbs in the coordinates of a `Transport`, and makes the model
    linear afresh where it ends."""
    point = _possible_start(density, start)
    transport = Transport.of(density, point)
    others, size = transport.layout.others, transport.size
    factor = np.eye(others)
    for _ in range(2 * ROUNDS):
        here = transport.coordinates(point[None])[0]
        # Where z is zero, the states have taken a whole Gauss-Newton step.
        tried = [np.r_[here[:others], left * here[others:]] for left in (1, 0.9, 0.75, 0.5, 0)]
        values = [transport.value_and_gradient(one)[0] for one in tried]
        best = tried[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]
        axes = np.eye(size, others) @ factor
        factor, is_peak = _rescaled(factor, curvature(transport, best, axes))
        whole = _with_states(factor, size)
        found = climb(transport, best, whole, steps=30)
        point = transport.points(found[None])[0][0]
        moves = np.r_[np.linalg.solve(factor, (found - here)[:others]), (found - here)[others:]]
        transport = transport.at(point)
        if converged := bool(is_peak and np.abs(moves).max() < SETTLED):
            break
    return LaplaceOptimum(transport, point, factor, converged)


def curvature(density: Differentiable, point: Floats, factor: Floats, step: float = 1e-5) -> Floats:
    """The negative Hessian along the columns of `factor`, by differences of the gradient."""
    differences = [
        density.value_and_gradient(point - move)[1] - density.value_and_gradient(point + move)[1]
        for move in step * factor.T
    ]
    finite = np.nan_to_num(np.reshape(differences, factor.T.shape), posinf=0, neginf=0)
    result = finite @ factor / (2 * step)
    return (result + result.T) / 2


def _possible_start(density: Density, start: Floats | None) -> Floats:
    point = density.start if start is None else start
    value, gradient = density.value_and_gradient(point)
    if not np.isfinite(value) or not np.isfinite(gradient).all():
        message = "The data are impossible at the priors' medians, so fitting cannot start."
        remedy = "Check the units of the data, the priors and the fixed values."
        raise InputError(Problem("", "", message, remedy))
    return point


def _rescaled(factor: Floats, along: Floats) -> tuple[Floats, bool]:
    """The factor, whitened by the curvature along it, and whether that is a peak's."""
    curvatures, axes = np.linalg.eigh(along)
    factor = factor @ (axes / np.sqrt(np.maximum(np.abs(curvatures), SMALLEST_CURVATURE)))
    return factor, bool(np.all(curvatures > SMALLEST_CURVATURE))


def _with_states(factor: Floats, size: int) -> Any:
    return sparse.block_diag([factor, sparse.eye_array(size - len(factor))], format="csr")


def climb(density: Differentiable, start: Floats, factor: Any, steps: int = 150) -> Floats:
    """One run of L-BFGS along the columns of `factor`, which may be sparse."""
    worst = -density.value_and_gradient(start)[0]

    def objective(move: Floats) -> tuple[float, Floats]:
        value, gradient = density.value_and_gradient(start + factor @ move)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -(factor.T @ gradient)
        # An infinite value would end the line search. A finite wall makes it step back.
        return worst + 1e3 * (1 + float(move @ move)), 2e3 * move

    options = {"maxiter": steps, "ftol": 1e-13, "gtol": 1e-5, "maxls": 40}
    found = minimize(objective, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
    return start + factor @ found.x if found.fun <= worst else start
