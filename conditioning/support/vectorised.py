"""Exponentials, logarithms and log-gammas of whole arrays, for kernels.

Numba calls the C library once for each element. These are plain arithmetic, so the compiler works
on several elements at once. They are accurate to about 1e-13.
"""

import math

import numpy as np

from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled, multiply_add

LOG_TWO = math.log(2.0)
LOWEST_EXPONENT = -300.0  # far enough from underflow that products of results stay normal
ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2
# Series, with the highest power first.
EXPONENTIAL_TERMS = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
LOGARITHM_TERMS = tuple(2 / power for power in range(19, 0, -2))
LOG_GAMMA_TERMS = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
DIGAMMA_TERMS = (-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)


@compiled
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = multiply_add(total, x, coefficient)
    return total


@compiled
def exponentiate(values: Floats) -> None:
    """In place. Arguments are held between -300 and 300."""
    for i in range(values.size):
        x = values[i]
        x = LOWEST_EXPONENT if x < LOWEST_EXPONENT else x
        x = -LOWEST_EXPONENT if x > -LOWEST_EXPONENT else x
        halvings = np.floor(multiply_add(x, 1 / LOG_TWO, 0.5))
        power = np.int64((np.int64(np.int32(halvings)) + 1023) << 52).view(np.float64)
        values[i] = power * _polynomial(multiply_add(halvings, -LOG_TWO, x), EXPONENTIAL_TERMS)


@compiled
def take_logarithms(values: Floats) -> None:
    """In place, of positive numbers. Any other gives NaN."""
    for i in range(values.size):
        x = values[i]
        bits = np.float64(x).view(np.int64)
        doublings = (bits - ROOT_HALF_BITS) >> 52
        mantissa = np.int64(bits - (doublings << 52)).view(np.float64)
        f = (mantissa - 1) / (mantissa + 1)
        result = np.int32(doublings) * LOG_TWO + f * _polynomial(f * f, LOGARITHM_TERMS)
        values[i] = result if (x > 0.0) & (x < np.inf) else np.nan


@compiled
def take_log_gammas(values: Floats, slopes: Floats) -> None:
    """In place, of positive numbers, with the derivative in `slopes`.

    Stirling's series is taken at x + 8, and the product x (x + 1) ... (x + 7) brings it back.
    """
    products = np.empty(values.size)
    for i in range(values.size):
        pair = values[i] * (values[i] + 7)
        products[i] = pair * (pair + 6) * (pair + 10) * (pair + 12)
        slopes[i] = values[i] + 8
    take_logarithms(products)
    take_logarithms(slopes)
    for i in range(values.size):
        x, logarithm = values[i], slopes[i]
        r = 1 / (x + 8)
        z = r * r
        series = r * _polynomial(z, LOG_GAMMA_TERMS)
        values[i] = (x + 7.5) * logarithm - (x + 8) + HALF_LOG_TWO_PI + series - products[i]
        series = z * _polynomial(z, DIGAMMA_TERMS)
        pair = x * (x + 7)
        outer, inner = pair * (pair + 12), (pair + 6) * (pair + 10)
        shift = (2 * x + 7) * ((2 * pair + 12) * inner + (2 * pair + 16) * outer) / (outer * inner)
        slopes[i] = logarithm - r / 2 - series - shift
