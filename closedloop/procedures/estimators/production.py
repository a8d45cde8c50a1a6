"""A state-space Schaefer model, refitted to relative indices in every year.

A point is log biomass in each year, then the logs of the growth rate and the carrying capacity.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.procedures.estimators.estimate import (
    Estimate,
    assessed_biomass,
    from_biomass,
    spawning_ratio,
)
from closedloop.procedures.estimators.refitting.banded import (
    BORDER,
    factorise,
    last_covariance,
    solve,
)
from closedloop.procedures.estimators.refitting.index_likelihood import IndexData, add_indices
from closedloop.procedures.estimators.refitting.newton import CURVATURES, TOLERANCE, Evaluation
from closedloop.procedures.estimators.refitting.refit import (
    NOT_CONVERGED,
    by_cell,
    cells_of,
    index_data,
    refit,
)
from closedloop.procedures.estimators.settings import ProductionSettings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.compiled import compiled

LEAST_RATIO = 0.1  # of next year's biomass to this year's; below it the log is continued straight
FIRST_BIOMASS_SD = 0.2  # about the assessment's


class ProductionData(NamedTuple):
    removals: Floats  # [cell, year]
    prior_means: Floats  # [cell, 3] logs of the first biomass, growth rate and carrying capacity
    prior_sds: Floats  # [3]
    process_sd: float


class ProductionEstimator:
    def __init__(self, settings: ProductionSettings, context: Context) -> None:
        self._settings, self._context = settings, context
        self._series = settings.chosen_series(context.data)
        self._point: Floats | None = None

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        context, states = self._context, observations.years.size + 1
        cold = by_cell(context, self._prior_point(np.append(observations.years, observations.year)))
        sds = [FIRST_BIOMASS_SD, self._settings.growth_rate_sd, self._settings.capacity_sd]
        data = ProductionData(
            removals=cells_of(observations.removals),
            prior_means=cold.take([0, -2, -1], axis=1),
            prior_sds=np.array(sds),
            process_sd=self._settings.process_sd,
        )
        indices = index_data(self._settings, self._series, context, observations)
        self._point, result = refit(
            partial(evaluate, data, indices), self._warm_start(states), cold.copy, context, states
        )
        shape = observations.last_limit.shape
        history = np.exp(result.log_biomass).reshape(*shape, -1)
        sd = np.sqrt(result.covariance[:, 1, 1]).reshape(shape)
        capacity = np.exp(self._point[:, -1]).reshape(shape)
        return replace(
            from_biomass(context, history[..., -1], sd, history),
            unfished_spawning_biomass=capacity * spawning_ratio(context),
            reason=NOT_CONVERGED,
        )

    def _prior_point(self, years: np.ndarray) -> Floats:
        context = self._context
        capacity = context.assessed_unfished_spawning_biomass / spawning_ratio(context)
        growth_rate = np.full_like(capacity, self._settings.growth_rate)
        return np.log(np.column_stack([assessed_biomass(context, years), growth_rate, capacity]))

    def _warm_start(self, states: int) -> Floats | None:
        if self._point is None:
            return None
        known = np.minimum(np.arange(states), self._point.shape[1] - 3)
        return self._point.take([*known, -2, -1], axis=1)


@compiled
def evaluate(
    data: ProductionData, indices: IndexData, point: Floats, cells: Integers, out: Evaluation
) -> None:
    states, width = point.shape[1] - 2, 2 + 2 * indices.log_indices.shape[1]
    system, vector = np.empty((states + width, BORDER + width)), np.empty(states + width)
    residuals = np.empty(states)
    for cell in cells:
        log_biomass = out.log_biomass[cell]
        for year in range(states):
            log_biomass[year] = point[cell, year]
        out.at_minimum[cell], out.value[cell] = False, np.nan
        for curvature in CURVATURES:
            system.fill(0.0)
            vector.fill(0.0)
            value = add_indices(indices, cell, log_biomass, curvature, vector, system, residuals)
            value += _add_process(data, cell, point[cell], curvature, vector, system)
            for prior, (row, column) in enumerate(
                ((0, 0), (states, BORDER), (states + 1, BORDER + 1))
            ):
                gap, sd = point[cell, row] - data.prior_means[cell, prior], data.prior_sds[prior]
                value += 0.5 * (gap / sd) ** 2
                vector[row] += gap / sd**2
                system[row, column] += 1 / sd**2
            if not factorise(system):
                continue
            out.value[cell], out.decrement[cell] = value, solve(system, vector)
            for row in range(states + 2):
                out.step[cell, row] = -vector[row]
            if curvature == 1 and out.decrement[cell] < TOLERANCE:
                out.at_minimum[cell] = True
                last_covariance(system, vector, out.covariance[cell])
            break


@compiled
def _add_process(
    data: ProductionData,
    cell: int,
    point: Floats,
    curvature: float,
    gradient: Floats,
    system: Floats,
) -> float:
    states, precision = point.size - 2, data.process_sd**-2
    rate, capacity, value = np.exp(point[states]), np.exp(point[states + 1]), 0.0
    for year in range(states - 1):
        biomass = np.exp(point[year])
        density_loss, taken = rate * biomass / capacity, data.removals[cell, year] / biomass
        ratio = 1 + rate - density_loss - taken
        slope = 1 / max(ratio, LEAST_RATIO)
        log_ratio = -np.log(slope) + min(ratio - LEAST_RATIO, 0.0) * slope
        residual = point[year + 1] - point[year] - log_ratio
        value += 0.5 * precision * residual**2
        # The ratio's derivatives in log biomass, log growth rate and log carrying capacity.
        first = (taken - density_loss, rate - density_loss, density_loss)
        second = (
            (-taken - density_loss, -density_loss, density_loss),
            (-density_loss, rate - density_loss, density_loss),
            (density_loss, density_loss, -density_loss),
        )
        slopes = (-1 - slope * first[0], -slope * first[1], -slope * first[2])
        bend = -(slope**2) if ratio > LEAST_RATIO else 0.0
        rows, columns = (year, states, states + 1), (0, BORDER, BORDER + 1)
        gradient[year + 1] += precision * residual
        system[year + 1, 0] += precision
        system[year, 1] += precision * slopes[0]
        for one in range(3):
            gradient[rows[one]] += precision * residual * slopes[one]
            if one > 0:
                system[year + 1, columns[one]] += precision * slopes[one]
            for other in range(one + 1):
                curve = slope * second[one][other] + bend * first[one] * first[other]
                entry = precision * (slopes[one] * slopes[other] - curvature * residual * curve)
                if other == 0:
                    system[year, columns[one]] += entry
                else:
                    system[rows[one], columns[other]] += entry
    return value
