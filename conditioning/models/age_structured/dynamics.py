"""The whole history of an age-structured stock as one kernel, with its adjoint.

The kernel runs the fitted years and one more, whose start is the state that projections continue.
"""

import math

from conditioning.dynamics.ageing import grow_older, grow_older_adjoint
from conditioning.dynamics.catch import cell_during_pulse, fish_year
from conditioning.dynamics.catch_adjoint import fish_year_adjoint
from conditioning.dynamics.stock_recruit import expected_recruits, recruits_slopes
from conditioning.engine.kernel import Kernel
from conditioning.models.age_structured.views import (
    History,
    Known,
    Plan,
    Sizes,
    view_history,
    view_known,
    view_layout,
    view_parameters,
)
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled_in_place, plus


@compiled_in_place
def _fill_survival(n: Sizes, known: Known, mortality: Floats, out: History) -> None:
    survival, tabled, shared = out.survival, known.survival, out.latest
    for stage in range(n.stages + 1):
        for sex in range(n.sexes):
            surviving = math.exp(-mortality[sex] * known.intervals[stage])
            for age in range(n.ages):
                shared[sex * n.ages + age] = surviving
        for year in range(n.mortality_years):
            for cell in range(shared.size):
                survival[year, stage, cell] = tabled[year, stage, cell] * shared[cell]


@compiled_in_place
def _forward(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    n, plan = view_layout(integers)
    known, given, out = (
        view_known(constants, n),
        view_parameters(inputs, n),
        view_history(outputs, n),
    )
    _fill_survival(n, known, given.mortality, out)
    numbers = out.latest
    unfished, unfished_spawning, steepness = given.curve[0], given.curve[1], given.curve[2]
    for cell in range(numbers.size):
        numbers[cell] = given.initial[cell]
    for year in range(n.years):
        survival = out.survival[min(year, n.mortality_years - 1)]
        if n.lag == 0:  # spawning is at the first stage, and the recruits are there for it
            spawning = 0.0
            for age in range(n.ages):
                spawning = plus(
                    spawning, numbers[age] * survival[0, age] * known.fecundity[year, age]
                )
            out.spawning[year] = spawning
        mean = unfished
        if year >= n.lag:
            parents = out.spawning[year - n.lag]
            mean = expected_recruits(n.kind, parents, unfished, unfished_spawning, steepness)
        out.recruits[year] = mean * given.multipliers[year]
        for sex in range(n.sexes):
            numbers[sex * n.ages] = out.recruits[year] * known.sex_shares[sex]
        for cell in range(numbers.size):
            out.numbers[year, cell] = numbers[cell]
        for fleet in range(n.fleets):
            out.rate[year, fleet] = given.rate[year, fleet]
        fish_year(
            numbers, survival, plan.stage, given.selectivity, plan.curve[year],
            known.removal_weight[year], known.removals[year],
            out.abundance[year], out.harvested[year], out.rate[year], out.taken[year],
        )  # fmt: skip
        if n.lag > 0:
            spawning = 0.0
            for age in range(n.ages):
                spawners = out.abundance[year, n.spawning_stage, age]
                spawning = plus(spawning, spawners * known.fecundity[year, age])
            out.spawning[year] = spawning
        grow_older(numbers, n.ages)
    _observe(n, plan, known.index_weight, given.selectivity, out)


@compiled_in_place
def _observe(n: Sizes, plan: Plan, weight: Floats, selectivity: Floats, out: History) -> None:
    """Indices and surveys see the stock halfway through any pulse at their stage."""
    abundance, harvested, sampled = out.abundance, out.harvested, out.sampled
    for year in range(n.years):
        for index in range(n.indices):
            fleet, total = plan.indexed[index], 0.0
            stage, row = plan.stage[fleet], plan.curve[year, fleet]
            for cell in range(n.sexes * n.ages):
                present = cell_during_pulse(
                    abundance[year, stage, cell], harvested[year, stage, cell], 0.5
                )
                total = plus(total, present * selectivity[row, cell] * weight[year, index, cell])
            out.available[year, index] = total
    for sample in range(n.samples):
        year, fleet = plan.sampled[sample, 0], plan.sampled[sample, 1]
        stage, row = plan.stage[fleet], plan.curve[year, fleet]
        elapsed = 0.5 * plan.sampled[sample, 2]
        for cell in range(n.sexes * n.ages):
            present = cell_during_pulse(
                abundance[year, stage, cell], harvested[year, stage, cell], elapsed
            )
            sampled[sample, cell] = present * selectivity[row, cell]


@compiled_in_place
def _observe_adjoint(
    n: Sizes,
    plan: Plan,
    weight: Floats,
    selectivity: Floats,
    out: History,
    by: History,
    by_selectivity: Floats,
) -> None:
    for view in range(n.samples + n.years * n.indices):
        if view < n.samples:
            year, fleet = plan.sampled[view, 0], plan.sampled[view, 1]
            elapsed, seed, by_seen = 0.5 * plan.sampled[view, 2], 1.0, by.sampled[view]
        else:
            year, index = divmod(view - n.samples, n.indices)
            fleet = plan.indexed[index]
            elapsed, seed, by_seen = 0.5, by.available[year, index], weight[year, index]
        stage, row = plan.stage[fleet], plan.curve[year, fleet]
        for cell in range(n.sexes * n.ages):
            abundance, selected = out.abundance[year, stage, cell], selectivity[row, cell]
            by_fish = seed * by_seen[cell]
            by_present = by_fish * (1.0 - elapsed * out.harvested[year, stage, cell])
            by.abundance[year, stage, cell] += by_present * selected
            by_selectivity[row, cell] += by_present * abundance
            by.harvested[year, stage, cell] -= elapsed * by_fish * abundance * selected


@compiled_in_place
def _backward(
    integers: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    output_gradient: Floats,
    input_gradient: Floats,
) -> None:
    n, plan = view_layout(integers)
    known, given, out = (
        view_known(constants, n),
        view_parameters(inputs, n),
        view_history(outputs, n),
    )
    by, by_given = view_history(output_gradient, n), view_parameters(input_gradient, n)
    _observe_adjoint(n, plan, known.index_weight, given.selectivity, out, by, by_given.selectivity)
    by_numbers, by_mortality = by_given.initial, by.latest
    for year in range(n.years - 1, -1, -1):
        survival = out.survival[min(year, n.mortality_years - 1)]
        grow_older_adjoint(by_numbers, n.ages)
        if n.lag > 0:
            seed = by.spawning[year]
            for age in range(n.ages):
                by.abundance[year, n.spawning_stage, age] += seed * known.fecundity[year, age]
        fish_year_adjoint(
            survival, known.intervals, plan.stage, given.selectivity, plan.curve[year],
            known.removal_weight[year], known.removals[year],
            out.abundance[year], out.harvested[year], out.rate[year], out.taken[year],
            by.abundance[year], by.harvested[year], by.rate[year], by.taken[year],
            by_numbers, by_mortality, by_given.selectivity,
        )  # fmt: skip
        for fleet in range(n.fleets):
            if math.isnan(known.removals[year, fleet]):
                by_given.rate[year, fleet] += by.rate[year, fleet]
        for cell in range(by_numbers.size):
            by_numbers[cell] += by.numbers[year, cell]
        by_recruits = by.recruits[year]
        for sex in range(n.sexes):
            by_recruits += by_numbers[sex * n.ages] * known.sex_shares[sex]
            by_numbers[sex * n.ages] = 0.0
        by_mean = by_recruits * given.multipliers[year]
        if year < n.lag:
            by_given.multipliers[year] += by_recruits * given.curve[0]
            by_given.curve[0] += by_mean
        else:
            parents = out.spawning[year - n.lag]
            slopes = recruits_slopes(
                n.kind, parents, given.curve[0], given.curve[1], given.curve[2]
            )
            by_given.multipliers[year] += by_recruits * slopes[1] * given.curve[0]
            by.spawning[year - n.lag] += by_mean * slopes[0]
            for place in range(3):
                by_given.curve[place] += by_mean * slopes[1 + place]
        if n.lag == 0:
            seed = by.spawning[year]
            for age in range(n.ages):
                by_numbers[age] += seed * survival[0, age] * known.fecundity[year, age]
            by_given.mortality[0] -= seed * out.spawning[year] * known.intervals[0]
    for sex in range(n.sexes):
        for age in range(n.ages):
            by_given.mortality[sex] += by_mortality[sex * n.ages + age]


DYNAMICS = Kernel(_forward, _backward)
