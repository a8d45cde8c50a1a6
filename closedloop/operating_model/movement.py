"""Moves fish between areas at the end of each year."""

from collections.abc import Mapping, Sequence

import numpy as np

from conditioning.operating.randomness import Randomness
from conditioning.settings.priors import Prior
from conditioning.support.arrays import Floats


def movement_matrix(
    rates: Mapping[str, Mapping[str, float | Prior]], areas: Sequence[str], randomness: Randomness
) -> Floats:
    """[replicate, from, to]. Rates drawn from priors are scaled down if they sum to more than 1."""
    matrix = np.zeros((len(randomness.replicates), len(areas), len(areas)))
    for origin, row in rates.items():
        for destination, rate in row.items():
            drawn = randomness.parameter(("movement", origin, destination), rate)
            matrix[:, areas.index(origin), areas.index(destination)] = drawn
    matrix /= np.maximum(matrix.sum(axis=2, keepdims=True), 1)
    return matrix + np.eye(len(areas)) * np.maximum(1 - matrix.sum(axis=2, keepdims=True), 0)


def drawn_matrix(draws: Floats, randomness: Randomness) -> Floats:
    """[replicate, from, to]. Each is one whole draw, so its rates keep their correlations."""
    return draws[(randomness.uniform("movement") * len(draws)).astype(int)]


def move(matrix: Floats, states: Sequence[Floats]) -> None:
    """Redistribute each area's state [replicate, amount], in place."""
    moved = matrix.transpose(0, 2, 1) @ np.stack(states, axis=1)
    for area, state in enumerate(states):
        state[:] = moved[:, area]
