"""Reverse-mode derivatives of the age-structured year. `by_x` is the gradient with respect to x."""

import math

from conditioning.dynamics.catch import (
    EXACT_FRACTION,
    LARGEST_FRACTION,
    LARGEST_RATE,
    MEAN,
    RICKER,
    expected_recruits,
)
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled, compiled_in_place, plus


@compiled_in_place
def fish_year_adjoint(
    survival: Floats,
    intervals: Floats,
    stage: Integers,
    selectivity: Floats,
    curve: Integers,
    weight: Floats,
    removals: Floats,
    standing: Floats,
    harvested: Floats,
    rate: Floats,
    taken: Floats,
    by_standing: Floats,
    by_harvested: Floats,
    by_rate: Floats,
    by_taken: Floats,
    by_numbers: Floats,
    by_mortality: Floats,
    by_selectivity: Floats,
) -> None:
    """Carry `by_numbers` from the end of the year to its start, adding to the last two arguments.

    The gradients by the year's other outputs are used up, but `by_rate` is left complete.
    """
    cells, stages = by_numbers.size, standing.shape[0]
    rest = intervals[stages]
    for cell in range(cells):
        by_numbers[cell] *= survival[stages, cell]
        left = standing[stages - 1, cell] * (1.0 - harvested[stages - 1, cell])
        by_mortality[cell] -= rest * by_numbers[cell] * left
    for now in range(stages - 1, -1, -1):
        bounded = 0
        for cell in range(cells):
            by_standing[now, cell] += by_numbers[cell] * (1.0 - harvested[now, cell])
            by_harvested[now, cell] -= by_numbers[cell] * standing[now, cell]
            bounded += harvested[now, cell] > EXACT_FRACTION
        for fleet in range(rate.size):
            bounded += (stage[fleet] == now) & (rate[fleet] == LARGEST_RATE)
        if bounded:
            _bound_pulse_adjoint(
                now, stage, selectivity, curve, weight, standing, harvested, rate,
                by_standing, by_harvested, by_rate, by_taken, by_selectivity,
            )  # fmt: skip
        for fleet in range(rate.size):
            if stage[fleet] != now or removals[fleet] <= 0.0:
                continue
            row, fraction, by_fraction = curve[fleet], rate[fleet], by_rate[fleet]
            for cell in range(cells):
                by_fraction = plus(by_fraction, by_harvested[now, cell] * selectivity[row, cell])
            by_selected = 0.0
            if not math.isnan(removals[fleet]):
                if fraction < LARGEST_RATE:
                    by_selected = -by_fraction * fraction * fraction / removals[fleet]
            elif not bounded:
                by_selected = by_taken[fleet] * fraction
                by_fraction += by_taken[fleet] * taken[fleet] / fraction
            by_rate[fleet] = by_fraction
            for cell in range(cells):
                by_standing[now, cell] += by_selected * weight[fleet, cell] * selectivity[row, cell]
                through_rate = by_selected * weight[fleet, cell] * standing[now, cell]
                by_selectivity[row, cell] += through_rate + by_harvested[now, cell] * fraction
        interval = intervals[now]
        for cell in range(cells):
            by_mortality[cell] -= interval * by_standing[now, cell] * standing[now, cell]
            by_numbers[cell] = by_standing[now, cell] * survival[now, cell]


@compiled_in_place
def _bound_pulse_adjoint(
    now: int,
    stage: Integers,
    selectivity: Floats,
    curve: Integers,
    weight: Floats,
    standing: Floats,
    harvested: Floats,
    rate: Floats,
    by_standing: Floats,
    by_harvested: Floats,
    by_rate: Floats,
    by_taken: Floats,
    by_selectivity: Floats,
) -> None:
    """Leaves in `by_harvested` the gradient by the fraction that was asked for."""
    for cell in range(standing.shape[1]):
        asked = by_granted = 0.0
        for fleet in range(rate.size):
            if stage[fleet] == now:
                wanted = rate[fleet] * selectivity[curve[fleet], cell]
                asked += wanted
                by_granted += by_taken[fleet] * wanted * weight[fleet, cell]
        share = 1.0
        if asked > EXACT_FRACTION:
            share = harvested[now, cell] / asked
            excess = (asked - EXACT_FRACTION) / (LARGEST_FRACTION - EXACT_FRACTION)
            slope = 1.0 / math.sqrt(1.0 + excess * excess) ** 3
            by_harvested[now, cell] *= slope
            by_harvested[now, cell] += by_granted * standing[now, cell] * (slope - share) / asked
        by_standing[now, cell] += by_granted * share
        for fleet in range(rate.size):
            if stage[fleet] == now:
                by_wanted = by_taken[fleet] * standing[now, cell] * share * weight[fleet, cell]
                by_rate[fleet] += by_wanted * selectivity[curve[fleet], cell]
                by_selectivity[curve[fleet], cell] += by_wanted * rate[fleet]


@compiled_in_place
def grow_older_adjoint(by_numbers: Floats, ages: int) -> None:
    for first in range(0, by_numbers.size, ages):
        by_cohorts = by_numbers[first : first + ages]
        for age in range(ages - 1):
            by_cohorts[age] = by_cohorts[age + 1]


@compiled
def recruits_slopes(
    kind: int, spawning: float, unfished_recruits: float, unfished_spawning: float, steepness: float
) -> tuple[float, float, float, float]:
    """The derivatives of `expected_recruits` by each of its last four arguments."""
    if kind == MEAN:
        return 0.0, 1.0, 0.0, 0.0
    relative = expected_recruits(kind, spawning, 1.0, unfished_spawning, steepness)
    depletion = spawning / unfished_spawning
    if kind == RICKER:
        strength = 1.25 * math.log(5.0 * steepness)
        by_depletion = math.exp(strength * (1.0 - depletion)) - strength * relative
        by_steepness = relative * 1.25 * (1.0 - depletion) / steepness
    else:
        crowding = max(1.0 - steepness + (5.0 * steepness - 1.0) * depletion, 1e-100)
        by_depletion = 4.0 * steepness * (1.0 - steepness) / (crowding * crowding)
        by_steepness = 4.0 * depletion * (1.0 - depletion) / (crowding * crowding)
    by_spawning = unfished_recruits * by_depletion / unfished_spawning
    return by_spawning, relative, -by_spawning * depletion, unfished_recruits * by_steepness
