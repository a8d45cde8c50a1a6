"""Logistic and double-normal curves and their adjoints, for many years and sexes at once.

Integers are (rows, points). Constants are the ages or lengths [row, point]. Inputs are the
parameters [row, parameter], with the scale last. Outputs are the curves, then their exponentials.
"""

import math

from conditioning.engine.kernel import Kernel
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled, plus
from conditioning.support.vectorised import exponentiate

LOG_19 = math.log(19.0)  # the log odds of 95%


@compiled
def _logistic(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    rows, points = integers[0], integers[1]
    places, parameters = constants.reshape(rows, points), inputs.reshape(rows, 3)
    results = outputs.reshape(2, rows, points)
    for row in range(rows):
        midpoint, slope = parameters[row, 0], LOG_19 / parameters[row, 1]
        for point in range(points):
            results[1, row, point] = slope * (midpoint - places[row, point])
    exponentiate(outputs[rows * points :])
    for row in range(rows):
        scale = parameters[row, 2]
        for point in range(points):
            results[0, row, point] = scale / (1.0 + results[1, row, point])


@compiled
def _logistic_adjoint(
    integers: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    output_gradient: Floats,
    input_gradient: Floats,
) -> None:
    rows, points = integers[0], integers[1]
    places, parameters = constants.reshape(rows, points), inputs.reshape(rows, 3)
    results, seeds = outputs.reshape(2, rows, points), output_gradient.reshape(2, rows, points)
    gradient = input_gradient.reshape(rows, 3)
    for row in range(rows):
        midpoint, width, scale = parameters[row, 0], parameters[row, 1], parameters[row, 2]
        by_scale = by_odds = by_slope = 0.0
        for point in range(points):
            selected = 1.0 / (1.0 + results[1, row, point])
            weight = seeds[0, row, point] * selected
            by_scale = plus(by_scale, weight)
            by_odds = plus(by_odds, weight * (1.0 - selected))
            by_slope = plus(by_slope, weight * (1.0 - selected) * (places[row, point] - midpoint))
        gradient[row, 0] -= scale * by_odds * LOG_19 / width
        gradient[row, 1] -= scale * by_slope * LOG_19 / (width * width)
        gradient[row, 2] += by_scale


@compiled
def _double_normal(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    rows, points = integers[0], integers[1]
    places, parameters = constants.reshape(rows, points), inputs.reshape(rows, 7)
    results = outputs.reshape(2, rows, points)
    for row in range(rows):
        peak, end = parameters[row, 0], parameters[row, 0] + parameters[row, 3]
        rising, falling = 1.0 / parameters[row, 1], 1.0 / parameters[row, 2]
        for point in range(points):
            place = places[row, point]
            distance = max(peak - place, 0.0) * rising + max(place - end, 0.0) * falling
            results[1, row, point] = -0.5 * distance * distance
    exponentiate(outputs[rows * points :])
    for row in range(rows):
        peak, scale = parameters[row, 0], parameters[row, 6]
        initial, final = parameters[row, 4], parameters[row, 5]
        for point in range(points):
            floor = initial if places[row, point] < peak else final
            results[0, row, point] = scale * (floor + (1.0 - floor) * results[1, row, point])


@compiled
def _double_normal_adjoint(
    integers: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    output_gradient: Floats,
    input_gradient: Floats,
) -> None:
    rows, points = integers[0], integers[1]
    places, parameters = constants.reshape(rows, points), inputs.reshape(rows, 7)
    results, seeds = outputs.reshape(2, rows, points), output_gradient.reshape(2, rows, points)
    gradient = input_gradient.reshape(rows, 7)
    for row in range(rows):
        peak, end = parameters[row, 0], parameters[row, 0] + parameters[row, 3]
        total = below = below_squared = above = above_squared = gap = gap_below = 0.0
        for point in range(points):
            place, seed = places[row, point], seeds[0, row, point]
            weight = seed * results[1, row, point]
            short, past = max(peak - place, 0.0), max(place - end, 0.0)
            total = plus(total, seed)
            below = plus(below, weight * short)
            below_squared = plus(below_squared, weight * short * short)
            above = plus(above, weight * past)
            above_squared = plus(above_squared, weight * past * past)
            gap = plus(gap, seed - weight)
            gap_below = plus(gap_below, seed - weight if place < peak else 0.0)
        ascending, descending = parameters[row, 1], parameters[row, 2]
        initial, final, scale = parameters[row, 4], parameters[row, 5], parameters[row, 6]
        rising = scale * (1.0 - initial) / (ascending * ascending)
        falling = scale * (1.0 - final) / (descending * descending)
        gradient[row, 0] += falling * above - rising * below
        gradient[row, 1] += rising * below_squared / ascending
        gradient[row, 2] += falling * above_squared / descending
        gradient[row, 3] += falling * above
        gradient[row, 4] += scale * gap_below
        gradient[row, 5] += scale * (gap - gap_below)
        gradient[row, 6] += total - (1.0 - initial) * gap_below - (1.0 - final) * (gap - gap_below)


LOGISTIC = Kernel(_logistic, _logistic_adjoint)  # midpoint, width, scale
# peak, ascending width, descending width, plateau, initial, final, scale
DOUBLE_NORMAL = Kernel(_double_normal, _double_normal_adjoint)
