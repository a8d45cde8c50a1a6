"""The objective of Parma's delay-difference estimator (Eqs. 2, 3 and 5) and its Newton step.

A point is mean log recruitment, then log recruitment in each year after the first. The step is
found in relative changes of biomass, where each recruitment innovation involves only three
consecutive years, so the exact Hessian is banded.
"""

from typing import NamedTuple

import numpy as np

from closedloop.procedures.estimators.refitting.banded import (
    BORDER,
    factorise,
    last_covariance,
    solve,
)
from closedloop.procedures.estimators.refitting.index_likelihood import IndexData, add_indices
from closedloop.procedures.estimators.refitting.newton import CURVATURES, TOLERANCE, Evaluation
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled

# Below this share of fish escaping the fishery, survivors are bent smoothly away from zero and the
# shortfall is penalised as a normal residual.
LEAST_ESCAPE = 0.1
SHORTFALL_SD = 0.05

# Rows of the work array: derivatives of a year's biomass, relative to it.
CARRIED, RECRUITED, BEND, ESCAPE, RESIDUALS = range(5)


class DelayDifferenceData(NamedTuple):
    removals: Floats  # [cell, year]
    growth_factor: Floats  # [cell, year]
    half_survival: Floats  # [cell] exp(-M / 2)
    first_biomass: Floats  # [cell]
    recruitment_sd: float
    autocorrelation: float


@compiled
def evaluate(
    data: DelayDifferenceData, indices: IndexData, point: Floats, cells: Integers, out: Evaluation
) -> None:
    states, width = point.shape[1], 1 + 2 * indices.log_indices.shape[1]
    system, vector = np.empty((states + width, BORDER + width)), np.empty(states + width)
    work = np.zeros((5, states))
    for cell in cells:
        log_biomass = out.log_biomass[cell]
        _project(data, cell, point[cell], log_biomass, work)
        out.at_minimum[cell], out.value[cell] = False, np.nan
        for curvature in CURVATURES:
            system.fill(0.0)
            vector.fill(0.0)
            value = add_indices(
                indices, cell, log_biomass, curvature, vector, system, work[RESIDUALS]
            )
            value += _add_dynamics(work, curvature, vector, system)
            value += _add_recruitment(data, point[cell], work, vector, system)
            for column in range(system.shape[1]):  # the first year's biomass is fixed
                system[0, column] = 0.0
            system[0, 0], vector[0] = 1.0, 0.0
            if not factorise(system):
                continue
            out.value[cell], out.decrement[cell] = value, solve(system, vector)
            out.step[cell, 0] = -vector[states]
            for year in range(1, states):
                change = vector[year] - work[CARRIED, year] * vector[year - 1]
                out.step[cell, year] = -change / work[RECRUITED, year]
            if curvature == 1 and out.decrement[cell] < TOLERANCE:
                out.at_minimum[cell] = True
                last_covariance(system, vector, out.covariance[cell])
            break


@compiled
def _project(
    data: DelayDifferenceData, cell: int, point: Floats, log_biomass: Floats, work: Floats
) -> None:
    biomass, half = data.first_biomass[cell], data.half_survival[cell]
    log_biomass[0] = np.log(biomass)
    for year in range(1, point.size):
        taken = data.removals[cell, year - 1] / (half * biomass)
        escape, slope, bend = 1 - taken, 1.0, 0.0
        work[ESCAPE, year - 1] = escape
        if escape < LEAST_ESCAPE:
            inverse = 1 / (2 * LEAST_ESCAPE - escape)
            escape = LEAST_ESCAPE**2 * inverse
            slope = escape * inverse
            bend = 2 * slope * inverse
        unfished = data.growth_factor[cell, year - 1] * half * half * biomass
        recruits = np.exp(point[year])
        biomass = unfished * escape + recruits
        log_biomass[year] = np.log(biomass)
        work[CARRIED, year] = unfished * (escape + slope * taken) / biomass
        work[RECRUITED, year] = recruits / biomass
        work[BEND, year] = unfished * bend * taken * taken / biomass


@compiled
def _add_dynamics(work: Floats, curvature: float, gradient: Floats, system: Floats) -> float:
    """Add the shortfall penalty, and the curvature of log biomass in log recruitment."""
    states = work.shape[1]
    value = 0.0
    for year in range(states - 1):
        if work[ESCAPE, year] < LEAST_ESCAPE:
            shortfall = (LEAST_ESCAPE - work[ESCAPE, year]) / SHORTFALL_SD
            slope = (1 - work[ESCAPE, year]) / SHORTFALL_SD
            value += 0.5 * shortfall**2
            gradient[year] -= shortfall * slope
            system[year, 0] += slope * (slope + curvature * shortfall)
    adjoint = 0.0
    for year in range(states - 1, 0, -1):
        adjoint += gradient[year]
        carried, weight = work[CARRIED, year], curvature * adjoint / work[RECRUITED, year]
        system[year, 0] += weight - curvature * gradient[year]
        system[year - 1, 1] -= weight * carried
        system[year - 1, 0] += weight * carried**2 + curvature * adjoint * work[BEND, year]
        adjoint *= carried
    return value


@compiled
def _add_recruitment(
    data: DelayDifferenceData, point: Floats, work: Floats, gradient: Floats, system: Floats
) -> float:
    """Add the AR(1) penalty. The first deviation has the stationary variance."""
    states, value = point.size, 0.0
    for year in range(1, states):
        kept = data.autocorrelation if year > 1 else 0.0
        scale = (1.0 if year > 1 else np.sqrt(1 - data.autocorrelation**2)) / data.recruitment_sd
        residual = scale * (point[year] - point[0] - kept * (point[year - 1] - point[0]))
        value += 0.5 * residual**2
        # The residual's slopes in this year's biomass, the two before, and the mean.
        now, mean = scale / work[RECRUITED, year], scale * (kept - 1)
        lagged = scale * kept / work[RECRUITED, year - 1] if year > 1 else 0.0
        before, earlier = -now * work[CARRIED, year] - lagged, lagged * work[CARRIED, year - 1]
        slopes = (now, before, earlier)
        for back in range(min(3, year + 1)):
            gradient[year - back] += residual * slopes[back]
            system[year - back, BORDER] += mean * slopes[back]
            for band in range(back + 1):
                system[year - back, band] += slopes[back] * slopes[back - band]
        gradient[states] += residual * mean
        system[states, BORDER] += mean * mean
    return value
