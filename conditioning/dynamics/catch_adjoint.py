"""Reverse-mode derivatives of the catch equation. `by_x` is the gradient with respect to x."""

import math

from conditioning.dynamics.catch import EXACT_FRACTION, LARGEST_FRACTION, LARGEST_RATE
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled_in_place, plus


@compiled_in_place
def fish_year_adjoint(
    survival: Floats,
    intervals: Floats,
    stage: Integers,
    selectivity: Floats,
    curve: Integers,
    weight: Floats,
    removals: Floats,
    abundance: Floats,
    harvested: Floats,
    rate: Floats,
    taken: Floats,
    by_abundance: Floats,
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
    cells, stages = by_numbers.size, abundance.shape[0]
    rest = intervals[stages]
    for cell in range(cells):
        by_numbers[cell] *= survival[stages, cell]
        left = abundance[stages - 1, cell] * (1.0 - harvested[stages - 1, cell])
        by_mortality[cell] -= rest * by_numbers[cell] * left
    for now in range(stages - 1, -1, -1):
        bounded = 0
        for cell in range(cells):
            by_abundance[now, cell] += by_numbers[cell] * (1.0 - harvested[now, cell])
            by_harvested[now, cell] -= by_numbers[cell] * abundance[now, cell]
            bounded += harvested[now, cell] > EXACT_FRACTION
        for fleet in range(rate.size):
            bounded += (stage[fleet] == now) & (rate[fleet] == LARGEST_RATE)
        if bounded:
            _bound_pulse_adjoint(
                now, stage, selectivity, curve, weight, abundance, harvested, rate,
                by_abundance, by_harvested, by_rate, by_taken, by_selectivity,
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
                by_abundance[now, cell] += (
                    by_selected * weight[fleet, cell] * selectivity[row, cell]
                )
                through_rate = by_selected * weight[fleet, cell] * abundance[now, cell]
                by_selectivity[row, cell] += through_rate + by_harvested[now, cell] * fraction
        interval = intervals[now]
        for cell in range(cells):
            by_mortality[cell] -= interval * by_abundance[now, cell] * abundance[now, cell]
            by_numbers[cell] = by_abundance[now, cell] * survival[now, cell]


@compiled_in_place
def _bound_pulse_adjoint(
    now: int,
    stage: Integers,
    selectivity: Floats,
    curve: Integers,
    weight: Floats,
    abundance: Floats,
    harvested: Floats,
    rate: Floats,
    by_abundance: Floats,
    by_harvested: Floats,
    by_rate: Floats,
    by_taken: Floats,
    by_selectivity: Floats,
) -> None:
    """Leaves in `by_harvested` the gradient by the nominal fraction."""
    for cell in range(abundance.shape[1]):
        nominal = by_exposed = 0.0
        for fleet in range(rate.size):
            if stage[fleet] == now:
                wanted = rate[fleet] * selectivity[curve[fleet], cell]
                nominal += wanted
                by_exposed += by_taken[fleet] * wanted * weight[fleet, cell]
        share = 1.0
        if nominal > EXACT_FRACTION:
            share = harvested[now, cell] / nominal
            excess = (nominal - EXACT_FRACTION) / (LARGEST_FRACTION - EXACT_FRACTION)
            slope = 1.0 / math.sqrt(1.0 + excess * excess) ** 3  # `bounded_slope`
            by_harvested[now, cell] *= slope
            by_harvested[now, cell] += by_exposed * abundance[now, cell] * (slope - share) / nominal
        by_abundance[now, cell] += by_exposed * share
        for fleet in range(rate.size):
            if stage[fleet] == now:
                by_wanted = by_taken[fleet] * abundance[now, cell] * share * weight[fleet, cell]
                by_rate[fleet] += by_wanted * selectivity[curve[fleet], cell]
                by_selectivity[curve[fleet], cell] += by_wanted * rate[fleet]
