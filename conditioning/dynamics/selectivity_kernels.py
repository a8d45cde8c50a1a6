"""Compiled twins of the curves in `selectivity`, for many years and sexes at once.

The logistic and the double-normal are kernels with adjoints. Integers are (rows, points). Constants
are the ages or lengths [row, point]. Inputs are the parameters [row, parameter], in the order that
the plain curve takes them, and then a scale. Outputs are the curves, then their exponentials.
"""

import numpy as np

from conditioning.dynamics.selectivity import LOG_19
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled, plus
from conditioning.support.vectorised import exponentiate


@compiled
def logistic_rows(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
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
def logistic_adjoint(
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
def double_normal_rows(
    integers: Integers, constants: Floats, inputs: Floats, outputs: Floats
) -> None:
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
def double_normal_adjoint(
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


@compiled
def piecewise_linear_rows(length: Floats, knots: Floats, values: Floats) -> Floats:
    """Selectivity at `length` [replicate, sex, age], from its `values` [replicate, sex, knot]."""
    result = np.empty(length.shape)
    last = knots.size - 1
    for i in range(length.shape[0]):
        for sex in range(length.shape[1]):
            knot = 0
            for age in range(length.shape[2]):
                size = min(max(length[i, sex, age], knots[0]), knots[last])
                while knot > 0 and knots[knot] > size:
                    knot -= 1
                while knot < last and knots[knot + 1] <= size:
                    knot += 1
                value = values[i, sex, knot]
                if knot < last:
                    part = (size - knots[knot]) / (knots[knot + 1] - knots[knot])
                    value += part * (values[i, sex, knot + 1] - value)
                result[i, sex, age] = value
    return result
