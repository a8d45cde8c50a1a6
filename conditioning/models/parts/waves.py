"""Log recruitment with AR(1) deviations, in coordinates that make its posterior nearly normal.

Three changes of variable, none of which alters the distribution:

- The sampler moves recruitment itself, which the data fix, and not its deviation from a curve.
- A strong year class moves on a linear scale, because the data fix sums over nearby years.
- The series is a sum of cosine waves. Indices fix slow waves and say little about fast ones, so
  each is scaled by a rough guess at its posterior sd.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.fft import dct

from conditioning.engine.kernel import Kernel
from conditioning.engine.predictions import as_innovations
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.compiled import compiled, plus

RESOLUTION = 0.12  # roughly how closely an index fixes one year's recruitment
TURNOVER = 0.2  # the share of biomass that is replaced each year, which damps faster waves


@compiled
def _multiply(integers: Integers, matrix: Floats, vector: Floats, product: Floats) -> None:
    for row in range(product.size):
        entries, total = matrix[row * vector.size :], 0.0
        for column in range(vector.size):
            total = plus(total, entries[column] * vector[column])
        product[row] = total


@compiled
def _multiply_back(
    integers: Integers,
    matrix: Floats,
    vector: Floats,
    product: Floats,
    by_product: Floats,
    by_vector: Floats,
) -> None:
    for row in range(product.size):
        entries, weight = matrix[row * vector.size :], by_product[row]
        for column in range(vector.size):
            by_vector[column] += entries[column] * weight


PRODUCT = Kernel(_multiply, _multiply_back)  # a constant matrix times a vector


@dataclass(frozen=True)
class Feedback:
    """The log of a stock-recruit curve by year, which depends on earlier years' recruitment."""

    parameters: Sequence[Tensor]  # scalars, passed to both functions after their first argument
    given_series: Callable[..., Tensor]
    given_deviations: Callable[..., Floats]  # in NumPy, from bias-corrected deviations


NO_FEEDBACK = Feedback((), lambda series: 0.0, lambda deviations: np.zeros(1))


class _Coordinates:
    def __init__(self, length: int, seen: float, strong: float) -> None:
        self.basis = dct(np.eye(length), norm="ortho", axis=0).T
        self.frequency = np.pi * np.arange(length) / length
        damping = TURNOVER**2 + 4 * np.sin(self.frequency / 2) ** 2
        self.information = seen / RESOLUTION**2 / damping
        self.strong = strong

    def scale(self, sd: Tensor, correlation: Tensor) -> Tensor:
        bend = 1 + correlation**2 - 2 * correlation * np.cos(self.frequency)
        return (bend / (sd**2 * (1 - correlation**2)) + self.information) ** -0.5

    def series(self, amplitudes: Tensor, sd: Tensor, correlation: Tensor) -> tuple[Tensor, Tensor]:
        """The series, and terms that sum to the log Jacobian."""
        scale = self.scale(sd, correlation)
        summed = PRODUCT([amplitudes * scale], [self.frequency.shape], constants=[self.basis])[0]
        size = pt.softplus(summed - self.strong)
        relative = pt.log(size)
        return self.strong + relative, pt.log(scale) + summed - self.strong - size - relative

    def amplitudes(self, series: Floats, sd: float, correlation: float) -> Floats:
        size = np.exp(series - self.strong)
        summed = self.strong + size + np.log(-np.expm1(-size))
        return summed @ self.basis / self.scale(sd, correlation)


def autoregression(
    name: str,
    sd: Tensor,
    correlation: Tensor,
    length: int,
    seen: float,
    strong: float,
    feedback: Feedback = NO_FEEDBACK,
) -> Tensor:
    """A series that is its feedback, plus stationary deviations, minus sd**2 / 2.

    The coordinates depend on `seen`, the share of years with an index, and turn linear where the
    series passes `strong`.
    """
    coordinates = _Coordinates(length, seen, strong)

    def innovation_sd(sd: Tensor, correlation: Tensor) -> Tensor:
        return sd * (1 - (np.arange(length) > 0) * correlation**2) ** 0.5

    def logp(amplitudes: Tensor, *given: Tensor) -> Tensor:
        sd, correlation, *others = (value.ravel()[0] for value in given)
        series, log_jacobian = coordinates.series(amplitudes, sd, correlation)
        deviations = series - feedback.given_series(series, *others) + sd**2 / 2
        innovations = deviations - correlation * pt.concatenate([np.zeros(1), deviations[:-1]])
        spread = innovation_sd(sd, correlation)
        standard = as_innovations(innovations / spread)
        return log_jacobian - pt.log(spread) - (standard**2 + np.log(2 * np.pi)) / 2

    def random(*given: Floats, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        sd, correlation, *others = (float(np.ravel(value)[0]) for value in given)
        series = rng.standard_normal(size) * innovation_sd(sd, correlation)
        for row in series.reshape(-1, length):
            for year in range(1, length):
                row[year] += correlation * row[year - 1]
            row -= sd**2 / 2
            row += feedback.given_deviations(row, *others)
        return coordinates.amplitudes(series, sd, correlation)

    pm.modelcontext(None).add_coord("wave", range(length))
    given = sd, correlation, *feedback.parameters
    amplitudes = pm.CustomDist(
        name, *given, logp=logp, random=random, dims="wave", initval=np.zeros(length)
    )
    return coordinates.series(amplitudes, sd, correlation)[0]
