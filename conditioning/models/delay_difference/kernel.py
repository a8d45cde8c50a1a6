"""The delay-difference recursion over all years, and its adjoint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from conditioning.dynamics.catch import POOLED_EXACT_FRACTION, bounded_pooled_fraction
from conditioning.dynamics.delay_difference import recruit, step
from conditioning.dynamics.stock_recruit import curve_named, curve_slopes, expected_recruits
from conditioning.engine.kernel import Kernel
from conditioning.models.delay_difference.biology import Biology
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.compiled import compiled

# Places in the kernel's inputs, which end with recruited biomass by year. With feedback, the
# stock-recruit curve multiplies that; without, it is only reported.
MORTALITY, BIOMASS, WEIGHT, UNFISHED, STEEPNESS, RECRUITS = range(6)


@dataclass(frozen=True)
class History:
    biomass: Tensor  # [year]
    mean_weight: Tensor  # [year]
    recruits: Tensor  # [fishing year] biomass, joining at the start of the next year
    survival: Tensor  # [fishing year] from all causes
    taken: Tensor  # [fishing year]
    log_excess: Tensor  # [fishing year] log of removals over those taken
    log_curve: Tensor  # [fishing year] log of expected over unfished recruitment


@compiled
def _forward(integers: Integers, constants: Floats, inputs: Floats, outputs: Floats) -> None:
    n, curve, lag, weight_known, feedback = integers
    biomass, weight, rest = outputs[: n + 1], outputs[n + 1 : 2 * n + 2], outputs[2 * n + 2 :]
    biomass[0], weight[0] = inputs[BIOMASS], inputs[WEIGHT]
    for t in range(n):
        removals = constants[t] + constants[n + t] * weight[t]
        intercept, slope = constants[2 * n + t], constants[3 * n + t]
        survivors, numbers, taken, _ = step(
            biomass[t], weight[t], removals, inputs[MORTALITY], intercept, slope
        )
        parents = biomass[max(t + 1 - lag, 0)]
        level = expected_recruits(curve, parents, 1.0, inputs[UNFISHED], inputs[STEEPNESS])
        recruits = inputs[RECRUITS + t] * (level if feedback else 1.0)
        biomass[t + 1], weight[t + 1] = recruit(survivors, numbers, recruits, constants[5 * n])
        if weight_known:
            weight[t + 1] = constants[4 * n + t]
        rest[t], rest[n + t], rest[2 * n + t] = recruits, numbers * weight[t] / biomass[t], taken
        rest[3 * n + t] = np.log(removals / taken) if taken < removals else 0.0
        rest[4 * n + t] = np.log(max(level, 1e-300))


@compiled
def _backward(
    integers: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    output_gradient: Floats,
    by_input: Floats,
) -> None:
    n, curve, lag, weight_known, feedback = integers
    biomass, weight, rest = outputs[: n + 1], outputs[n + 1 : 2 * n + 2], outputs[2 * n + 2 :]
    by_biomass, by_weight = output_gradient[: n + 1], output_gradient[n + 1 : 2 * n + 2]
    by_rest = output_gradient[2 * n + 2 :]
    half_year = np.exp(-inputs[MORTALITY] / 2)
    for t in range(n - 1, -1, -1):
        by_next, by_numbers = by_biomass[t + 1], 0.0
        if not weight_known:
            share = by_weight[t + 1] * weight[t + 1] / biomass[t + 1]
            by_next, by_numbers = by_next + share, -share * weight[t + 1]

        parent = max(t + 1 - lag, 0)
        depletion = biomass[parent] / inputs[UNFISHED]
        _, _, by_status, by_steepness = curve_slopes(curve, depletion, inputs[STEEPNESS])
        by_log_recruits = rest[t] * (by_rest[t] + by_next + by_numbers / constants[5 * n])
        by_input[RECRUITS + t] += by_log_recruits / inputs[RECRUITS + t]
        by_curve = by_rest[4 * n + t] + feedback * by_log_recruits
        by_input[STEEPNESS] += by_curve * by_steepness
        by_input[UNFISHED] -= by_curve * by_status / inputs[UNFISHED]
        by_biomass[parent] += by_curve * by_status / biomass[parent]

        survival, present = rest[n + t], half_year * biomass[t]
        per_weight = (by_next * constants[2 * n + t] + by_numbers) / weight[t]
        by_survivors = per_weight + by_next * constants[3 * n + t]
        by_survival, by_taken = by_rest[n + t] + by_survivors * biomass[t], by_rest[2 * n + t]
        nominal = (constants[t] + constants[n + t] * weight[t]) / present
        fraction, change = bounded_pooled_fraction(nominal)
        by_wanted = (by_taken * present - by_survival * half_year**2) * change
        if nominal > POOLED_EXACT_FRACTION:
            by_wanted += by_rest[3 * n + t] * (1 / nominal - change / fraction)
        by_log_present = by_taken * fraction * present - by_wanted * nominal
        by_input[MORTALITY] -= by_survival * survival + by_log_present / 2
        by_biomass[t] += by_survivors * survival + by_log_present / biomass[t]
        by_weight[t] += by_wanted * constants[n + t] / present
        by_weight[t] -= per_weight * survival * biomass[t] / weight[t]
    by_input[BIOMASS] += by_biomass[0]
    by_input[WEIGHT] += by_weight[0]


KERNEL = Kernel(_forward, _backward)


@dataclass(frozen=True)
class Recursion:
    """What is known before the fit. `removals` is [weight or numbers, year]."""

    biology: Biology
    removals: Floats
    curve: str = "mean"
    recruit_weight: float = 1.0  # unused if the mean weight is known

    def run(
        self, parameters: Sequence[Tensor], recruits: Tensor, feedback: bool = False
    ) -> History:
        """`parameters` are M, first biomass and mean weight, unfished biomass and steepness."""
        n = self.removals.shape[1]
        inputs = [pt.as_tensor(part, dtype="float64") for part in (*parameters, recruits)]
        return History(*KERNEL(inputs, [(n + 1,)] * 2 + [(n,)] * 5, *self._known(feedback)))

    def simulate_log_curve(self, parameters: Sequence[float], recruits: Floats) -> Floats:
        """`run(...).log_curve` with feedback, for numbers instead of tensors."""
        (integers, constants), n = self._known(feedback=True), self.removals.shape[1]
        outputs = np.empty(7 * n + 2)
        _forward(integers, np.concatenate(constants), np.append(parameters, recruits), outputs)
        return outputs[-n:]

    def _known(self, feedback: bool) -> tuple[Integers, list[Floats]]:
        biology, n = self.biology, self.removals.shape[1]
        weight, curve = biology.mean_weight, curve_named(self.curve).code
        integers = [n, curve, biology.recruitment_age, weight is not None, feedback]
        constants = [*self.removals, biology.intercept[:n], biology.slope[:n]]
        constants += [np.ones(n) if weight is None else weight[1:], np.array([self.recruit_weight])]
        return np.array(integers, dtype=np.int64), constants
