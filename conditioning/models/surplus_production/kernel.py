"""The surplus-production step over all years, in units of carrying capacity, and its adjoint.

Inputs are the growth rate, the shape, and by year a log value and the removals. The log values
are either each year's depletion or, when the years are chained, the first year's depletion and
then the process errors.
"""

import numpy as np
import pytensor.tensor as pt

from conditioning.dynamics.catch import POOLED_EXACT_FRACTION, bounded_pooled_fraction
from conditioning.dynamics.production import growth_factor, relative_production, step
from conditioning.engine.kernel import Kernel
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.compiled import compiled


@compiled
def _forward(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    n, chained = integers[0], integers[1]
    for t in range(n):
        start = inputs[2 + t] + (outputs[t - 1] if chained and t else 0.0)
        removals = inputs[2 + n + t]
        end, taken = step(np.exp(start), removals, inputs[0], 1.0, inputs[1])
        outputs[t] = np.log(end)
        outputs[n + t] = np.log(removals / taken) if taken < removals else 0.0


@compiled
def _backward(
    integers: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    by_output: Floats,
    by_input: Floats,
) -> None:
    n, chained = integers[0], integers[1]
    for t in range(n - 1, -1, -1):
        depletion = np.exp(inputs[2 + t] + (outputs[t - 1] if chained and t else 0.0))
        production, by_level, by_shape = relative_production(depletion, inputs[1])
        factor, factor_change = growth_factor(inputs[0] * production)
        nominal = inputs[2 + n + t] / (depletion * factor)
        fraction, change = bounded_pooled_fraction(nominal)
        by_wanted = -by_output[t] * change / (1 - fraction)
        if nominal > POOLED_EXACT_FRACTION:
            by_wanted += by_output[n + t] * (1 / nominal - change / fraction)
        by_log_present = by_output[t] - by_wanted * nominal
        by_production = by_log_present * factor_change / factor
        by_start = by_log_present + by_production * inputs[0] * by_level
        by_input[0] += by_production * production
        by_input[1] += by_production * inputs[0] * by_shape
        by_input[2 + t] += by_start
        by_input[2 + n + t] += by_wanted / (depletion * factor)
        if chained and t:
            by_output[t - 1] += by_start


KERNEL = Kernel(_forward, _backward)


def year_ends(
    values: Tensor, removals: Tensor, growth_rate: Tensor, shape: Tensor, years: int, chained: bool
) -> list[Tensor]:
    """Log depletion at the end of each year, and the log of removals over those taken."""
    inputs = [pt.as_tensor(part) for part in (growth_rate, shape, values, removals)]
    return KERNEL(inputs, [(years,)] * 2, [years, chained])
