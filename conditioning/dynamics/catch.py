"""One year of an age-structured stock. Fits, projections and reference points all use this.

A cell is a sex and an age, flattened with females first. A stage is a moment in the year when
fleets fish, surveys count or fish spawn. Natural mortality acts between stages, and the fleets of
one stage take their removals together, as a pulse.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled, compiled_in_place, plus

EXACT_FRACTION = 0.85  # a pulse takes up to this fraction of a cell exactly as asked
LARGEST_FRACTION = 0.99  # and never as much as this
LARGEST_RATE = 1e12  # keeps the rate finite when there is nothing to catch
RECRUITMENT_KINDS = ("mean", "beverton-holt", "ricker")
MEAN, BEVERTON_HOLT, RICKER = range(3)


class Timetable(NamedTuple):
    times: Floats  # [stage] as fractions of the year
    stage: Integers  # [fleet]
    spawning_stage: int

    @property
    def intervals(self) -> Floats:
        """[stage + 1] the time before each stage, and then the rest of the year."""
        return np.diff(self.times, prepend=0.0, append=1.0)

    def survival(self, natural_mortality: Floats) -> Floats:
        """From mortality [..., cell], survival through each interval [..., stage + 1, cell]."""
        return np.exp(-natural_mortality[..., None, :] * self.intervals[:, None])


def timetable(timing: ArrayLike, spawning_timing: float = 0.0) -> Timetable:
    times, stage = np.unique(np.append(timing, spawning_timing), return_inverse=True)
    return Timetable(times, stage[:-1].astype(np.int64), int(stage[-1]))


@compiled
def bounded_fraction(asked: float) -> float:
    """The fraction of a cell that is taken. It has two continuous derivatives."""
    if asked <= EXACT_FRACTION:
        return asked
    room = LARGEST_FRACTION - EXACT_FRACTION
    excess = (asked - EXACT_FRACTION) / room
    return EXACT_FRACTION + room * excess / math.sqrt(1.0 + excess * excess)


@compiled_in_place
def fish_year(
    numbers: Floats,
    survival: Floats,
    stage: Integers,
    selectivity: Floats,
    curve: Integers,
    weight: Floats,
    removals: Floats,
    standing: Floats,
    harvested: Floats,
    rate: Floats,
    taken: Floats,
) -> None:
    """Turn `numbers` [cell] at the start of the year into the survivors at its end.

    Fleet f fishes at `stage[f]` with `selectivity[curve[f]]` and asks for `removals[f]`, which is
    0 for a survey. `weight[f]` is what one fish counts towards them: 1 if they are in numbers. A
    fleet whose removals are NaN fishes at the `rate` that it is given instead.

    This fills `standing` [stage, cell] with the numbers just before each stage, `harvested`
    [stage, cell] with the fraction that the stage takes, `rate` [fleet] with removals over
    selected biomass, and `taken` [fleet], which is less than `removals` only if a bound was met.
    """
    cells, stages = numbers.size, standing.shape[0]
    for now in range(stages):
        for cell in range(cells):
            standing[now, cell] = numbers[cell] * survival[now, cell]
            harvested[now, cell] = 0.0
        bounded = 0
        for fleet in range(removals.size):
            if stage[fleet] != now:
                continue
            if removals[fleet] <= 0.0:
                rate[fleet] = taken[fleet] = 0.0
                continue
            row, selected = curve[fleet], 0.0
            for cell in range(cells):
                fish = standing[now, cell] * selectivity[row, cell]
                selected = plus(selected, fish * weight[fleet, cell])
            if math.isnan(removals[fleet]):
                taken[fleet] = rate[fleet] * selected
            else:
                rate[fleet] = min(removals[fleet] / selected, LARGEST_RATE)
                taken[fleet] = removals[fleet]
            fraction = rate[fleet]
            bounded += fraction == LARGEST_RATE
            for cell in range(cells):
                harvested[now, cell] += fraction * selectivity[row, cell]
        for cell in range(cells):
            bounded += harvested[now, cell] > EXACT_FRACTION
        if bounded:
            _bound_pulse(now, stage, selectivity, curve, weight, standing, harvested, rate, taken)
        for cell in range(cells):
            numbers[cell] = standing[now, cell] * (1.0 - harvested[now, cell])
    for cell in range(cells):
        numbers[cell] *= survival[stages, cell]


@compiled_in_place
def _bound_pulse(
    now: int,
    stage: Integers,
    selectivity: Floats,
    curve: Integers,
    weight: Floats,
    standing: Floats,
    harvested: Floats,
    rate: Floats,
    taken: Floats,
) -> None:
    """Cut back the cells that were asked for too much, for every fleet in proportion."""
    for fleet in range(rate.size):
        if stage[fleet] == now:
            taken[fleet] = 0.0
    for cell in range(standing.shape[1]):
        asked = harvested[now, cell]
        harvested[now, cell] = bounded_fraction(asked)
        granted = standing[now, cell] * (harvested[now, cell] / asked if asked > 0.0 else 1.0)
        for fleet in range(rate.size):
            if stage[fleet] == now:
                caught = granted * rate[fleet] * selectivity[curve[fleet], cell]
                taken[fleet] += caught * weight[fleet, cell]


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


@compiled
def expected_recruits(
    kind: int, spawning: float, unfished_recruits: float, unfished_spawning: float, steepness: float
) -> float:
    """Mean recruitment on the curve whose place in `RECRUITMENT_KINDS` is `kind`."""
    if kind == MEAN:
        return unfished_recruits
    depletion = spawning / unfished_spawning
    if kind == RICKER:
        return unfished_recruits * depletion * (5.0 * steepness) ** (1.25 * (1.0 - depletion))
    crowding = 1.0 - steepness + (5.0 * steepness - 1.0) * depletion
    return unfished_recruits * 4.0 * steepness * depletion / max(crowding, 1e-300)
