"""PyTensor's scalar operations, written with the tape's instructions."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from conditioning.engine import opcodes as op
from conditioning.engine.recorder import Recorder
from conditioning.support.arrays import Integers

_DIRECT = {
    "Sub": op.SUBTRACT, "TrueDiv": op.DIVIDE, "LT": op.LESS, "LE": op.LESS_OR_EQUAL,
    "EQ": op.EQUAL, "Exp": op.EXP, "Log": op.LOG, "Log1p": op.LOG1P, "Expm1": op.EXPM1,
    "Sqrt": op.SQRT, "Abs": op.ABSOLUTE, "Sigmoid": op.SIGMOID, "Softplus": op.SOFTPLUS,
    "Tanh": op.TANH, "Erf": op.ERF, "Erfc": op.ERFC, "Erfcx": op.ERFCX, "GammaLn": op.LOG_GAMMA,
    "Sin": op.SINE, "Cos": op.COSINE, "Floor": op.FLOOR, "Switch": op.WHERE,
}  # fmt: skip
# Truth is 1 and falsehood 0.
ASSOCIATIVE = {
    "Add": op.ADD, "Mul": op.MULTIPLY, "AND": op.MULTIPLY, "OR": op.MAXIMUM,
    "Maximum": op.MAXIMUM, "ScalarMaximum": op.MAXIMUM,
    "Minimum": op.MINIMUM, "ScalarMinimum": op.MINIMUM,
}  # fmt: skip


def elementwise(recorder: Recorder, operation: Any, arrays: list[Integers]) -> Integers:
    name = type(operation).__name__
    if name in _DIRECT:
        return recorder.apply(_DIRECT[name], *arrays)
    if name in ASSOCIATIVE:
        return reduce(partial(recorder.apply, ASSOCIATIVE[name]), arrays)
    if name == "Cast" and operation.o_type.dtype.startswith("float"):
        return arrays[0]
    composite = _composites(recorder).get(name)
    if composite is None:
        raise NotImplementedError(f"Setline's engine has no elementwise operation {operation}.")
    return composite(*arrays)


def _composites(recorder: Recorder) -> dict[str, Callable[..., Integers]]:
    apply, zero, one = recorder.apply, recorder.zero, recorder.one

    def negate(x: Integers) -> Integers:
        return apply(op.SUBTRACT, zero, x)

    def invert(x: Integers) -> Integers:
        return apply(op.EQUAL, x, zero)

    def power(x: Integers, y: Integers) -> Integers:
        if (y == recorder.constant(2.0)).all():
            x = np.broadcast_arrays(x, y)[0]
            return apply(op.MULTIPLY, x, x)
        return apply(op.POWER, x, y)

    def log_one_minus_exp(x: Integers) -> Integers:
        far = apply(op.LOG1P, negate(apply(op.EXP, x)))
        near = apply(op.LOG, negate(apply(op.EXPM1, x)))
        return apply(op.WHERE, apply(op.LESS, x, recorder.constant(np.log(0.5))), far, near)

    return {
        "Identity": lambda x: x,
        "Second": lambda x, y: np.broadcast_arrays(x, y)[1],
        "Neg": negate,
        "Invert": invert,
        "Pow": power,
        "Log1mexp": log_one_minus_exp,
        "Sqr": lambda x: apply(op.MULTIPLY, x, x),
        "Reciprocal": lambda x: apply(op.DIVIDE, one, x),
        "GT": lambda x, y: apply(op.LESS, y, x),
        "GE": lambda x, y: apply(op.LESS_OR_EQUAL, y, x),
        "NEQ": lambda x, y: invert(apply(op.EQUAL, x, y)),
        "IsNan": lambda x: invert(apply(op.EQUAL, x, x)),
        "IsInf": lambda x: apply(op.EQUAL, apply(op.ABSOLUTE, x), recorder.constant(np.inf)),
        "Sign": lambda x: apply(op.SUBTRACT, apply(op.LESS, zero, x), apply(op.LESS, x, zero)),
        "Clip": lambda x, low, high: apply(op.MINIMUM, apply(op.MAXIMUM, x, low), high),
    }
