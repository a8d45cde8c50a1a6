"""Expected age compositions and their likelihoods, with adjoints.

Compositions are packed end to end. The likelihoods see only bins with a positive observation, and
their integers are the edges of the compositions among those bins.
"""

import numpy as np

from conditioning.engine.kernel import Kernel
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled, compiled_in_place, plus
from conditioning.support.vectorised import take_log_gammas, take_logarithms

EMPTY = 1e-200  # added to a total, so that a sample of nothing gives proportions of 0


@compiled_in_place
def _span(edges: Integers, composition: int) -> tuple[np.uint64, np.uint64]:
    """Unsigned, which spares each loop the test for an index that counts from the end."""
    return np.uint64(edges[composition]), np.uint64(edges[composition + 1])


@compiled
def _read(shape: Integers, matrices: Floats, numbers: Floats, as_read: Floats) -> None:
    """From [row, true age] to [row, bin]. `matrices` is the reading matrix and its transpose."""
    rows, ages, bins = shape[0], shape[1], shape[2]
    reading = matrices[: ages * bins].reshape(ages, bins)
    np.dot(numbers.reshape(rows, ages), reading, as_read.reshape(rows, bins))


@compiled
def _read_adjoint(
    shape: Integers,
    matrices: Floats,
    numbers: Floats,
    as_read: Floats,
    seeds: Floats,
    gradient: Floats,
) -> None:
    rows, ages, bins = shape[0], shape[1], shape[2]
    unreading = matrices[ages * bins :].reshape(bins, ages)
    np.dot(seeds.reshape(rows, bins), unreading, gradient.reshape(rows, ages))


@compiled_in_place
def _proportions(edges: Integers, constants: Floats, numbers: Floats, outputs: Floats) -> None:
    """The proportions, and then 1 over each composition's total."""
    for composition in range(edges.size - 1):
        first, end = _span(edges, composition)
        total = EMPTY
        for place in range(first, end):
            total = plus(total, numbers[place])
        outputs[numbers.size + composition] = scale = 1.0 / total
        for place in range(first, end):
            outputs[place] = numbers[place] * scale


@compiled_in_place
def _proportions_adjoint(
    edges: Integers,
    constants: Floats,
    numbers: Floats,
    outputs: Floats,
    seeds: Floats,
    gradient: Floats,
) -> None:
    for composition in range(edges.size - 1):
        first, end = _span(edges, composition)
        scale, shared = outputs[numbers.size + composition], 0.0
        for place in range(first, end):
            shared = plus(shared, seeds[place] * outputs[place])
        for place in range(first, end):
            gradient[place] = (seeds[place] - shared) * scale


# Each likelihood's constants are the observation in each bin, a slope for each composition and then
# offsets. Slope and offset turn an expected proportion into the one that is fitted. Its outputs are
# one value for each composition, and then each value's derivative by the inputs, for the adjoint.


@compiled
def _multinomial(edges: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    """The sum of count * log(proportion). There is an offset for each composition."""
    count, size = edges.size - 1, edges[-1]
    slopes = outputs[count:]
    for composition in range(count):
        slope, offset = constants[size + composition], constants[size + count + composition]
        for place in range(*_span(edges, composition)):
            slopes[place] = inputs[place] * slope + offset
    take_logarithms(slopes)
    for composition in range(count):
        slope, offset = constants[size + composition], constants[size + count + composition]
        total = 0.0
        for place in range(*_span(edges, composition)):
            total = plus(total, constants[place] * slopes[place])
        for place in range(*_span(edges, composition)):
            slopes[place] = constants[place] * slope / (inputs[place] * slope + offset)
        outputs[composition] = total


@compiled
def _dirichlet_multinomial(
    edges: Integers, constants: Floats, inputs: Floats, outputs: Floats
) -> None:
    """The sum of lgamma(count + share) - lgamma(share), where share = concentration * proportion.

    The concentrations follow the proportions in the inputs. Each composition has one offset.
    """
    count, size = edges.size - 1, edges[-1]
    slopes, values, digammas = outputs[count:], np.empty((2, size)), np.empty((2, size))
    for composition in range(count):
        slope, offset = constants[size + composition], constants[size + count + composition]
        concentration = inputs[size + composition]
        for place in range(*_span(edges, composition)):
            share = concentration * (inputs[place] * slope + offset)
            values[0, place], values[1, place] = share, share + constants[place]
    take_log_gammas(values.reshape(2 * size), digammas.reshape(2 * size))
    for composition in range(count):
        slope, offset = constants[size + composition], constants[size + count + composition]
        concentration, total, by_concentration = inputs[size + composition], 0.0, 0.0
        for place in range(*_span(edges, composition)):
            by_share = digammas[1, place] - digammas[0, place]
            total = plus(total, values[1, place] - values[0, place])
            by_concentration = plus(by_concentration, by_share * (inputs[place] * slope + offset))
        for place in range(*_span(edges, composition)):
            slopes[place] = (digammas[1, place] - digammas[0, place]) * concentration * slope
        outputs[composition], slopes[size + composition] = total, by_concentration


@compiled
def _logistic_normal(edges: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    """The sum of squares of log(expected / observed) about its mean. Each bin has an offset."""
    count, size = edges.size - 1, edges[-1]
    slopes, offsets, logs = outputs[count:], constants[size + count :], np.empty(size)
    for composition in range(count):
        slope = constants[size + composition]
        for place in range(*_span(edges, composition)):
            fitted = inputs[place] * slope + offsets[place]
            logs[place], slopes[place] = fitted / constants[place], 2.0 * slope / fitted
    take_logarithms(logs)
    for composition in range(count):
        first, end = _span(edges, composition)
        mean = total = 0.0
        for place in range(first, end):
            mean = plus(mean, logs[place])
        mean /= end - first
        for place in range(first, end):
            total = plus(total, (logs[place] - mean) ** 2)
        for place in range(first, end):
            slopes[place] *= logs[place] - mean
        outputs[composition] = total


@compiled_in_place
def _likelihood_adjoint(
    edges: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    seeds: Floats,
    gradient: Floats,
) -> None:
    count, size = edges.size - 1, edges[-1]
    slopes = outputs[count:]
    for composition in range(count):
        seed = seeds[composition]
        for place in range(*_span(edges, composition)):
            gradient[place] += seed * slopes[place]
    for composition in range(inputs.size - size):
        gradient[size + composition] += seeds[composition] * slopes[size + composition]


READ = Kernel(_read, _read_adjoint)
PROPORTIONS = Kernel(_proportions, _proportions_adjoint)
LIKELIHOODS = {
    "multinomial": Kernel(_multinomial, _likelihood_adjoint),
    "dirichlet-multinomial": Kernel(_dirichlet_multinomial, _likelihood_adjoint),
    "logistic-normal": Kernel(_logistic_normal, _likelihood_adjoint),
}
