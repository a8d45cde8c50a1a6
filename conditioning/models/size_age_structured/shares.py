"""The share of each age class that a curve selects, as a kernel."""

from conditioning.dynamics.size_selectivity import integrate
from conditioning.engine.kernel import Kernel
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled


@compiled
def _forward(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    """Inputs are mean [case, age], sd [age], full [case] and width [case]; `integers` are those
    two sizes; constants are the two limits and the power of length that a fish counts for.

    The shares come first in the outputs, and then their derivatives in the order of the inputs.
    """
    cases, ages, power = integers[0], integers[1], constants[2]
    cells = cases * ages
    for case in range(cases):
        full, width = inputs[cells + ages + case], inputs[cells + ages + cases + case]
        for age in range(ages):
            at, sd = case * ages + age, inputs[cells + age]
            mean = inputs[at] + power * sd * sd
            found = integrate(mean, sd, full, width, constants[0], constants[1])
            outputs[at], outputs[cells + at] = found.share, found.slope
            outputs[2 * cells + at] = sd * (found.second + 2 * power * found.slope)
            outputs[3 * cells + at] = found.share_by_full
            outputs[4 * cells + at] = found.share_by_width


@compiled
def _backward(
    integers: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    by_outputs: Floats,
    by_inputs: Floats,
) -> None:
    cases, ages = integers[0], integers[1]
    cells = cases * ages
    for case in range(cases):
        by_full = by_width = 0.0
        for age in range(ages):
            at = case * ages + age
            by_inputs[at] += by_outputs[at] * outputs[cells + at]
            by_inputs[cells + age] += by_outputs[at] * outputs[2 * cells + at]
            by_full += by_outputs[at] * outputs[3 * cells + at]
            by_width += by_outputs[at] * outputs[4 * cells + at]
        by_inputs[cells + ages + case] += by_full
        by_inputs[cells + ages + cases + case] += by_width


SHARES = Kernel(_forward, _backward)
