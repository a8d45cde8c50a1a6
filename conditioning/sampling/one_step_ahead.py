"""One-step-ahead residuals (Thygesen and others 2017; Trijoulet and others 2023).

A model bends its states and yearly deviations towards every observation, so its plain residuals
are too small and are correlated. These set each observation against its prediction from the earlier
years, and from those before it in its own. If the model is right they are independent standard
normals.

The parameters are held at their posterior means. The states and deviations, which are the model's
random *effects*, are integrated out with the model made linear about theirs.
"""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor.random.basic import LogNormalRV

from conditioning.engine.declarations import declarations
from conditioning.engine.density import Density
from conditioning.engine.predictions import (
    CompositionErrors,
    ValueErrors,
    innovations_in,
    predictions,
)
from conditioning.engine.tape import Tape
from conditioning.sampling.groups import labelled
from conditioning.sampling.nuts import Chain
from conditioning.sampling.steps.compositions import MEAN, CompositionSteps
from conditioning.sampling.steps.filter import Slopes, Steps, predict
from conditioning.sampling.steps.values import ValueSteps
from conditioning.support.arrays import Floats, Integers, Tensor

GROUP = "one_step_ahead"
STEP = 1e-6
# Within a year. An index follows the samples, which show what new year classes it is seeing.
FIRST = ("removals", "numbers", "ages", "lengths", "conditional_ages", "index")
# With these each year's removals have a parameter of their own, so the past does not predict them.
FOLLOW_REMOVALS = ("removals_error", "harvest_rate_change")


class _Observed(NamedTuple):
    variable: Tensor
    years: Integers
    errors: ValueErrors | CompositionErrors
    tensors: tuple[Tensor, Tensor, Tensor]  # the values, their centres and their spreads


def one_step_ahead_group(density: Density, chains: list[Chain], seed: int) -> dict[str, xr.Dataset]:
    """Labelled as `observed_data` is. It is left out if no observation has a year."""
    model, points = density.model, np.concatenate([chain.points for chain in chains])
    if not (found := one_step_ahead(density, _central(density, points), seed)):
        return {}
    means = {name: found.pop(name) for name in list(found) if name not in model.named_vars}
    group = labelled(model, found, {})
    for name, values in means.items():
        group[name] = group[name.removesuffix(MEAN)].dims[0], values
    return {GROUP: group}


def _central(density: Density, points: Floats) -> Floats:
    """Their mean, unless it lies off a curved ridge or between modes. Then it is a likely draw."""
    tried = np.vstack([points.mean(axis=0), points[:: max(len(points) // 100, 1)]])
    heights = np.nan_to_num(density.values(tried), nan=-np.inf)
    return np.asarray(tried[0 if heights[0] >= np.median(heights) else heights.argmax()])


def one_step_ahead(density: Density, point: Floats, seed: int) -> dict[str, Floats]:
    """By observed variable, in its shape, and as `<name>_mean` for each composition's mean.

    The seed places each count within the step that it makes in its distribution.
    """
    model = density.model
    if not (observed := _observed(density)):
        return {}
    linear = _Linear(density, point, observed)
    steps = [_steps(model, *pair) for pair in zip(observed, linear.arrays, strict=True)]
    years = np.concatenate([one.years[own.rows] for one, own in zip(observed, steps, strict=True)])
    shifts, variances = predict(
        *linear.expansion(steps),
        np.concatenate([one.information for one in steps]),
        np.concatenate([one.errors for one in steps]),
        np.argsort(years, kind="stable"),
    )
    found, first, generator = {}, 0, np.random.default_rng([seed, 1])
    for one, own in zip(observed, steps, strict=True):
        at = slice(first, first := first + own.rows.size)
        for ending, values in own.residuals(shifts[at], variances[at], generator).items():
            found[one.variable.name + ending] = values
    if any(name in model.named_vars for name in FOLLOW_REMOVALS):
        found.pop("removals", None)
    return found


def _observed(density: Density) -> list[_Observed]:
    """In their order within a year. Any other observed variable is taken as known throughout."""
    model, found = density.model, []
    for variable in model.observed_RVs:
        name, values = variable.name, density.observations(variable)
        [dimension, *_] = model.named_vars_to_dims.get(name, [""])
        years, errors = model.coords.get(f"{dimension}_year"), predictions(model).observed.get(name)
        if name == "numbers":  # with the correlation among its errors taken out
            errors = ValueErrors(-model["numbers_residual"], pt.ones(()), is_log=False)
            values = pt.zeros_like(values)
        elif errors is None and isinstance(variable.owner.op, LogNormalRV):
            errors = ValueErrors(*variable.owner.op.dist_params(variable.owner))
        if years is None or errors is None:
            continue
        if isinstance(errors, ValueErrors):
            tensors = values, pt.as_tensor(errors.centre), pt.as_tensor(errors.sd)
        else:
            tensors = values, errors.expected, errors.dispersion
        found.append(_Observed(variable, np.array(years), errors, tensors))
    ranks = {name: place for place, name in enumerate(FIRST)}
    return sorted(found, key=lambda one: ranks.get(one.variable.name, len(FIRST)))


def _steps(model: pm.Model, observed: _Observed, arrays: list[Floats]) -> Steps:
    values, centres, spreads = arrays
    if isinstance(observed.errors, ValueErrors):
        return ValueSteps(observed.errors, values, centres, spreads)
    bins = model.named_vars_to_dims[observed.variable.name][1]
    edges = np.array(model.coords.get(f"{bins}_size") or model.coords[f"{bins}_age"], float)
    return CompositionSteps(observed.errors, values, centres, spreads, edges)


class _Linear:
    """The model near a point, as its effects move."""

    def __init__(self, density: Density, point: Floats, observed: list[_Observed]) -> None:
        model, self._density = density.model, density
        states, dims = declarations(model).states, model.named_vars_to_dims
        effects = [one for one in model.free_RVs if one in states or dims.get(one.name)]
        self._places = [at for one in effects for at in density.places[one].ravel().tolist()]
        curved = {one: found for one in effects if (found := innovations_in(density.terms[one]))}
        innovations = [part.ravel() for found in curved.values() for part in found]
        left_out = {*curved, *(one.variable for one in observed)}
        anchors = list(predictions(model).anchors.values())
        outputs = [pt.concatenate([pt.zeros(0), *innovations]), *anchors]
        self._tape = self._recorded([*outputs, *(part for one in observed for part in one.tensors)])
        self._skipped = len(outputs)
        # The inputs end with whether the anchors are held, and where.
        self._inputs = np.r_[point, np.zeros(1 + len(anchors))]
        there = self._outputs(self._inputs)
        self._inputs[point.size :] = 1, *there[1 : self._skipped]
        self.arrays = [there[at : at + 3] for at in range(self._skipped, len(there), 3)]
        self._rest = [one for one in density.terms if one not in left_out]

    def _recorded(self, outputs: list[Tensor]) -> Tape:
        density, anchors = self._density, predictions(self._density.model).anchors
        inputs = pt.vector(shape=(size := density.size + 1 + len(anchors),))
        is_held, held = inputs[density.size], inputs[density.size + 1 :]
        changes = [
            (value, value + is_held * (held[at] - anchor))
            for at, (value, anchor) in enumerate(anchors.items())
        ]
        parameters = {one: inputs[at.ravel()] for one, at in density.places.items()}
        return density.tape_from({inputs: (size,)}, parameters, outputs, changes)

    def _outputs(self, inputs: Floats) -> list[Floats]:
        return [one[0] for one in self._tape.evaluate(inputs[None])]

    def expansion(self, steps: list[Steps]) -> tuple[Floats, Floats, Slopes]:
        """The precision and gradient of the effects' log prior, and the slopes [effect, step]."""
        places = self._places
        slopes = np.zeros((len(places), sum(one.rows.size for one in steps)), np.float32)
        if not places:
            return np.zeros((0, 0)), np.zeros(0), slopes
        rest = self._recorded([self._density.total_of(self._rest)])

        def measured(inputs: Floats) -> tuple[Floats, Floats, Floats]:
            outputs = self._outputs(inputs)
            pairs = zip(steps, outputs[self._skipped + 1 :: 3], strict=True)
            links = np.concatenate([one.links(centres) for one, centres in pairs])
            return links, outputs[0], rest.value_and_gradient(inputs)[1][places]

        there = _, innovations, gradient = measured(self._inputs)
        bends, curvature = (np.zeros((len(places), one.size)) for one in there[1:])
        for row, place in enumerate(places):
            moved = self._inputs.copy()
            moved[place] += STEP
            slopes[row], bends[row], curvature[row] = (
                (here - before) / STEP for here, before in zip(measured(moved), there, strict=True)
            )
        precision = bends @ bends.T - (curvature + curvature.T) / 2
        return precision, gradient - bends @ innovations, slopes
