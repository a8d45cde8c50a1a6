"""The turn of the year: N[a + 1] = survivors[a], and the plus group keeps its own survivors too."""

import numpy as np

from conditioning.support.arrays import Floats
from conditioning.support.compiled import compiled_in_place


@compiled_in_place
def grow_older(numbers: Floats, ages: int) -> None:
    """Move each cohort up one age, into the plus group at the last. The first age is left empty."""
    for first in range(0, numbers.size, ages):
        cohorts = numbers[first : first + ages]
        oldest = cohorts[ages - 1]
        for age in range(ages - 1, 0, -1):
            cohorts[np.uint64(age)] = cohorts[np.uint64(age - 1)]
        cohorts[0] = 0.0
        cohorts[ages - 1] += oldest


@compiled_in_place
def grow_older_adjoint(by_numbers: Floats, ages: int) -> None:
    for first in range(0, by_numbers.size, ages):
        by_cohorts = by_numbers[first : first + ages]
        for age in range(ages - 1):
            by_cohorts[age] = by_cohorts[age + 1]
