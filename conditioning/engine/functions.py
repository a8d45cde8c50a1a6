"""The tape's less common operations on single numbers, and their derivatives."""

import math

import numpy as np

from conditioning.engine import opcodes as op
from conditioning.support.compiled import compiled

TWO_OVER_ROOT_PI = 2 / math.sqrt(math.pi)


@compiled
def _digamma(x: float) -> float:
    result = 0.0
    if x <= 0:
        result, x = -math.pi / math.tan(math.pi * x), 1 - x
    while x < 10:
        result -= 1 / x
        x += 1
    z = 1 / (x * x)
    series = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    return result + math.log(x) - 0.5 / x - series


@compiled
def _scaled_erfc(x: float) -> float:
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    z = 0.5 / (x * x)
    return (1 - z * (1 - 3 * z * (1 - 5 * z * (1 - 7 * z)))) * TWO_OVER_ROOT_PI / (2 * x)


@compiled
def value_of(code: int, x: float, y: float) -> float:
    """An operation with a single operand ignores y."""
    if code == op.LOG:
        return np.log(x)
    if code == op.POWER:
        return x**y
    if code == op.MAXIMUM:
        return x if x >= y or x != x else y
    if code == op.MINIMUM:
        return x if x <= y or x != x else y
    if code == op.LESS:
        return 1.0 if x < y else 0.0
    if code == op.LESS_OR_EQUAL:
        return 1.0 if x <= y else 0.0
    if code == op.EQUAL:
        return 1.0 if x == y else 0.0
    if code == op.LOG1P:
        return math.log1p(x)
    if code == op.EXPM1:
        return math.expm1(x)
    if code == op.SQRT:
        return math.sqrt(x)
    if code == op.ABSOLUTE:
        return abs(x)
    if code == op.SIGMOID:
        return 1 / (1 + math.exp(-x))
    if code == op.SOFTPLUS:
        return x if x > 37 else math.log1p(math.exp(x))
    if code == op.TANH:
        return math.tanh(x)
    if code == op.ERF:
        return math.erf(x)
    if code == op.ERFC:
        return math.erfc(x)
    if code == op.ERFCX:
        return _scaled_erfc(x)
    if code == op.LOG_GAMMA:
        return math.lgamma(x)
    if code == op.SINE:
        return math.sin(x)
    if code == op.COSINE:
        return math.cos(x)
    return np.floor(x)


@compiled
def slopes_of(code: int, x: float, y: float, result: float) -> tuple[float, float]:
    """The derivatives of `value_of` by x and by y."""
    if code == op.LOG:
        return 1 / x, 0.0
    if code == op.POWER:
        if x > 0:
            return y * result / x, result * math.log(x)
        return (0.0 if y == 0 else y * x ** (y - 1)), 0.0
    if code == op.MAXIMUM or code == op.MINIMUM:
        return (1.0, 0.0) if result == x else (0.0, 1.0)
    if code == op.LOG1P:
        return 1 / (1 + x), 0.0
    if code == op.EXPM1:
        return result + 1, 0.0
    if code == op.SQRT:
        return 0.5 / result, 0.0
    if code == op.ABSOLUTE:
        return np.sign(x), 0.0
    if code == op.SIGMOID:
        return result * (1 - result), 0.0
    if code == op.SOFTPLUS:
        return 1 / (1 + math.exp(-x)), 0.0
    if code == op.TANH:
        return 1 - result * result, 0.0
    if code == op.ERF:
        return TWO_OVER_ROOT_PI * math.exp(-x * x), 0.0
    if code == op.ERFC:
        return -TWO_OVER_ROOT_PI * math.exp(-x * x), 0.0
    if code == op.ERFCX:
        return 2 * x * result - TWO_OVER_ROOT_PI, 0.0
    if code == op.LOG_GAMMA:
        return _digamma(x), 0.0
    if code == op.SINE:
        return math.cos(x), 0.0
    if code == op.COSINE:
        return -math.sin(x), 0.0
    return 0.0, 0.0
