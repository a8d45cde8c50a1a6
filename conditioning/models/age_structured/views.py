"""How the dynamics kernel's flat arrays divide into named parts.

`integers`, `constants`, `inputs` and `outputs` hold the fields of these tuples, in order.
"""

from typing import NamedTuple

import numpy as np
from numba import carray

from conditioning.engine.pointers import as_pointer
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled


class Sizes(NamedTuple):
    years: int
    sexes: int
    ages: int
    fleets: int
    stages: int
    curves: int
    indices: int
    samples: int
    spawning_stage: int
    lag: int  # years from spawning to recruitment
    kind: int  # the stock-recruit curve's code
    mortality_years: int  # 1 if natural mortality is the same every year


class Plan(NamedTuple):
    stage: Integers  # [fleet]
    curve: Integers  # [year, fleet] the row of selectivity
    indexed: Integers  # [index] its fleet
    sampled: Integers  # [sample, 3] year, fleet, and 1 for a survey


class Known(NamedTuple):
    intervals: Floats  # [stage + 1]
    sex_shares: Floats  # [sex]
    survival: Floats  # [mortality year, stage + 1, cell] under the tabled mortality
    removals: Floats  # [year, fleet]
    removal_weight: Floats  # [year, fleet, cell]
    index_weight: Floats  # [year, index, cell]
    fecundity: Floats  # [year, cell]


class Parameters(NamedTuple):
    curve: Floats  # unfished recruits, unfished spawning biomass, steepness
    mortality: Floats  # [sex] on top of the tabled mortality
    multipliers: Floats  # [year] on recruitment
    rate: Floats  # [year, fleet]; used only where the removals are NaN
    initial: Floats  # [cell]; the first age is ignored
    selectivity: Floats  # [row, cell]


class History(NamedTuple):
    spawning: Floats  # [year]
    recruits: Floats  # [year]
    available: Floats  # [year, index]
    sampled: Floats  # [sample, cell]
    taken: Floats  # [year, fleet]
    rate: Floats  # [year, fleet]
    numbers: Floats  # [year, cell]
    abundance: Floats  # [year, stage, cell] numbers just before each stage
    harvested: Floats  # [year, stage, cell]
    survival: Floats  # [mortality year, stage + 1, cell]; working space, as is the next
    latest: Floats  # [cell]


def history_shapes(n: Sizes) -> list[tuple[int, ...]]:
    by_fleet, by_stage = (n.years, n.fleets), (n.years, n.stages, n.sexes, n.ages)
    observed = [(n.years, n.indices), (n.samples, n.sexes, n.ages)]
    states = [(n.years, n.sexes, n.ages), by_stage, by_stage]
    working = [(n.mortality_years, n.stages + 1, n.sexes, n.ages), (n.sexes, n.ages)]
    return [(n.years,), (n.years,), *observed, by_fleet, by_fleet, *states, *working]


@compiled
def _borrowed(flat: Floats) -> Floats:
    """The same memory without its reference count, which every slice would otherwise update."""
    return carray(as_pointer(flat.ctypes.data), flat.size, np.float64)


@compiled
def view_layout(flat: Integers) -> tuple[Sizes, Plan]:
    flat = carray(as_pointer(flat.ctypes.data), flat.size, np.int64)
    n = Sizes(
        flat[0], flat[1], flat[2], flat[3], flat[4], flat[5],
        flat[6], flat[7], flat[8], flat[9], flat[10], flat[11],
    )  # fmt: skip
    curve = 12 + n.fleets
    indexed = curve + n.years * n.fleets
    sampled = indexed + n.indices
    return n, Plan(
        flat[12:curve],
        flat[curve:indexed].reshape(n.years, n.fleets),
        flat[indexed:sampled],
        flat[sampled:].reshape(n.samples, 3),
    )


@compiled
def view_known(flat: Floats, n: Sizes) -> Known:
    flat, cells = _borrowed(flat), n.sexes * n.ages
    survival = n.stages + 1 + n.sexes
    removals = survival + n.mortality_years * (n.stages + 1) * cells
    removal_weight = removals + n.years * n.fleets
    index_weight = removal_weight + n.years * n.fleets * cells
    fecundity = index_weight + n.years * n.indices * cells
    return Known(
        flat[: n.stages + 1],
        flat[n.stages + 1 : survival],
        flat[survival:removals].reshape(n.mortality_years, n.stages + 1, cells),
        flat[removals:removal_weight].reshape(n.years, n.fleets),
        flat[removal_weight:index_weight].reshape(n.years, n.fleets, cells),
        flat[index_weight:fecundity].reshape(n.years, n.indices, cells),
        flat[fecundity:].reshape(n.years, cells),
    )


@compiled
def view_parameters(flat: Floats, n: Sizes) -> Parameters:
    flat, rate = _borrowed(flat), 3 + n.sexes + n.years
    initial = rate + n.years * n.fleets
    selectivity = initial + n.sexes * n.ages
    return Parameters(
        flat[:3],
        flat[3 : 3 + n.sexes],
        flat[3 + n.sexes : rate],
        flat[rate:initial].reshape(n.years, n.fleets),
        flat[initial:selectivity],
        flat[selectivity:].reshape(n.curves, n.sexes * n.ages),
    )


@compiled
def view_history(flat: Floats, n: Sizes) -> History:
    flat, cells = _borrowed(flat), n.sexes * n.ages
    sampled = n.years * (2 + n.indices)
    taken = sampled + n.samples * cells
    rate = taken + n.years * n.fleets
    numbers = rate + n.years * n.fleets
    abundance = numbers + n.years * cells
    harvested = abundance + n.years * n.stages * cells
    survival = harvested + n.years * n.stages * cells
    latest = survival + n.mortality_years * (n.stages + 1) * cells
    return History(
        flat[: n.years],
        flat[n.years : 2 * n.years],
        flat[2 * n.years : sampled].reshape(n.years, n.indices),
        flat[sampled:taken].reshape(n.samples, cells),
        flat[taken:rate].reshape(n.years, n.fleets),
        flat[rate:numbers].reshape(n.years, n.fleets),
        flat[numbers:abundance].reshape(n.years, cells),
        flat[abundance:harvested].reshape(n.years, n.stages, cells),
        flat[harvested:survival].reshape(n.years, n.stages, cells),
        flat[survival:latest].reshape(n.mortality_years, n.stages + 1, cells),
        flat[latest:],
    )
