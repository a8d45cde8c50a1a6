"""The share of each age class that two curves both select, as a kernel."""

from conditioning.dynamics.size_overlap import Limb, overlap
from conditioning.engine.kernel import Kernel
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled

PARTIALS = 7


@compiled
def _places(cases: int, ages: int, curve: int, case: int, age: int) -> tuple[int, int, int]:
    """Where a curve's mean, full and width are among the inputs."""
    start = ages + curve * cases * (ages + 2)
    full = start + cases * ages + case
    return start + case * ages + age, full, full + cases


@compiled
def _forward(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    """Inputs are sd [age], and then each curve's mean [case, age], full [case] and width [case].

    Constants are each curve's two limits, and the power of length that a fish counts for. The
    shares come first in the outputs, and then their derivatives [case, age, partial].
    """
    cases, ages, power = integers[0], integers[1], constants[4]
    for case in range(cases):
        for age in range(ages):
            sd, at = inputs[age], case * ages + age
            shift = power * sd * sd
            mean, full, width = _places(cases, ages, 0, case, age)
            one = Limb(
                inputs[mean] + shift, inputs[full], inputs[width], constants[0], constants[1]
            )
            mean, full, width = _places(cases, ages, 1, case, age)
            other = Limb(
                inputs[mean] + shift, inputs[full], inputs[width], constants[2], constants[3]
            )
            found, kept = overlap(sd, one, other), cases * ages + PARTIALS * at
            outputs[at] = found.share
            outputs[kept] = found.by_sd + 2 * power * sd * (found.by_one[0] + found.by_other[0])
            for place in range(3):
                outputs[kept + 1 + place] = found.by_one[place]
                outputs[kept + 4 + place] = found.by_other[place]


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
    for case in range(cases):
        for age in range(ages):
            at = case * ages + age
            kept, seed = cases * ages + PARTIALS * at, by_outputs[at]
            by_inputs[age] += seed * outputs[kept]
            for curve in range(2):
                places = _places(cases, ages, curve, case, age)
                for place in range(3):
                    by_inputs[places[place]] += seed * outputs[kept + 1 + 3 * curve + place]


OVERLAPS = Kernel(_forward, _backward)
