"""Symmetric systems with five bands and a dense border, solved in time linear in the years.

The unknowns are one state for each year, then a few parameters. Row `i` of `system` holds the
matrix's entries (i, i), (i + 1, i) and (i + 2, i), then from column BORDER on its entries with the
parameters. The last rows hold the parameters' own lower triangle in those same columns.
"""

from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled

BORDER = 3


@compiled
def factorise(system: Floats) -> bool:
    """Replace the matrix by L and 1 / D of L D L'. False if it is not positive definite."""
    width = system.shape[1] - BORDER
    states = system.shape[0] - width
    for row in range(states):
        if not system[row, 0] > 0:
            return False
        inverse = 1 / system[row, 0]
        first, second = system[row, 1] * inverse, system[row, 2] * inverse
        if row + 1 < states:
            system[row + 1, 0] -= first * system[row, 1]
            system[row + 1, 1] -= first * system[row, 2]
        if row + 2 < states:
            system[row + 2, 0] -= second * system[row, 2]
        system[row, 0], system[row, 1], system[row, 2] = inverse, first, second
        for column in range(width):
            entry = system[row, BORDER + column]
            if row + 1 < states:
                system[row + 1, BORDER + column] -= first * entry
            if row + 2 < states:
                system[row + 2, BORDER + column] -= second * entry
            system[row, BORDER + column] = entry * inverse
            for other in range(column + 1):
                system[states + column, BORDER + other] -= entry * system[row, BORDER + other]
    for column in range(width):
        if not system[states + column, BORDER + column] > 0:
            return False
        inverse = 1 / system[states + column, BORDER + column]
        system[states + column, 0] = inverse
        for row in range(column + 1, width):
            entry = system[states + row, BORDER + column]
            system[states + row, BORDER + column] = entry * inverse
            for other in range(column + 1, row + 1):
                scaled = system[states + other, BORDER + column]
                system[states + row, BORDER + other] -= entry * scaled
    return True


@compiled
def solve(system: Floats, vector: Floats) -> float:
    """Replace `vector` by the solution, given the factors. Returns their inner product."""
    width = system.shape[1] - BORDER
    states = system.shape[0] - width
    for row in range(states):
        value = vector[row]
        if row + 1 < states:
            vector[row + 1] -= system[row, 1] * value
        if row + 2 < states:
            vector[row + 2] -= system[row, 2] * value
        for column in range(width):
            vector[states + column] -= system[row, BORDER + column] * value
    for row in range(width):
        for column in range(row):
            vector[states + row] -= system[states + row, BORDER + column] * vector[states + column]
    product = 0.0
    for row in range(states + width):
        product += vector[row] * vector[row] * system[row, 0]
        vector[row] *= system[row, 0]
    for row in range(width - 1, -1, -1):
        for column in range(row):
            vector[states + column] -= system[states + row, BORDER + column] * vector[states + row]
    for row in range(states - 1, -1, -1):
        value = vector[row]
        for column in range(width):
            value -= system[row, BORDER + column] * vector[states + column]
        if row + 1 < states:
            value -= system[row, 1] * vector[row + 1]
        if row + 2 < states:
            value -= system[row, 2] * vector[row + 2]
        vector[row] = value
    return product


@compiled
def last_covariance(system: Floats, vector: Floats, covariance: Floats) -> None:
    """Fill in the inverse's block for the last two states. `vector` is work space."""
    first = system.shape[0] - (system.shape[1] - BORDER) - 2
    for row in range(2):
        vector.fill(0.0)
        vector[first + row] = 1.0
        solve(system, vector)
        covariance[row, 0], covariance[row, 1] = vector[first], vector[first + 1]
