"""A PyMC model's log density over its unconstrained parameters, and its other variables."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from math import prod

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression

from conditioning.engine.distributions import log_density
from conditioning.engine.tape import Tape
from conditioning.support.arrays import Floats, Integers, Tensor


class Density:
    """Parameters are the free variables, transformed as PyMC does and flattened in order."""

    def __init__(self, model: pm.Model, jacobians: bool = True) -> None:
        """Without `jacobians`, its mode is that of the variables on their own scales."""
        self.model = model
        start = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        values = [value[0] for value in Tape({}, start).evaluate(np.zeros((1, 0)))]
        self._shapes = {
            model.rvs_to_values[variable]: value.shape
            for variable, value in zip(model.free_RVs, values, strict=True)
        }
        self.start: Floats = flatten([value[None] for value in values])[0]
        self.size = self.start.size
        # `model.logp` would copy the graph for each term, and so run every kernel several times.
        # Here the terms are written on the model's own graph, with its free variables defined.
        self._values = {variable: variable.type() for variable in model.free_RVs}
        self._definitions, self._jacobians = [], []
        for variable, value in self._values.items():
            raw, transform = model.rvs_to_values[variable], model.rvs_to_transforms[variable]
            constrained = raw
            if transform is not None:
                constrained = transform.backward(raw, *variable.owner.inputs)
                if jacobians:
                    self._jacobians.append(transform.log_jac_det(raw, *variable.owner.inputs))
            self._definitions += [(variable, constrained), (value, variable)]
        self._values |= {variable: model.rvs_to_values[variable] for variable in model.observed_RVs}

    def _term(self, variable: Tensor) -> Tensor:
        return log_density(variable, self._values[variable], self.model.free_RVs)

    def _tape(self, outputs: Sequence[Tensor]) -> Tape:
        return Tape(self._shapes, outputs, self._definitions)

    @cached_property
    def terms(self) -> dict[Tensor, Tensor]:
        """The log density of each free and observed variable, by element."""
        return {variable: self._term(variable) for variable in self._values}

    @cached_property
    def total(self) -> Tensor:
        return self.total_of(list(self.terms))

    def total_of(self, variables: Sequence[Tensor]) -> Tensor:
        """The log density of these alone, with every Jacobian and potential."""
        terms = [*(self.terms[one] for one in variables), *self._jacobians, *self.model.potentials]
        return pt.concatenate([term.ravel() for term in terms or [pt.zeros(1)]]).sum()

    @cached_property
    def tape(self) -> Tape:
        return self._tape([self.total])

    def tape_through(
        self, places: Integers, change: Callable[[Tensor], tuple[Tensor, Tensor]]
    ) -> Tape:
        """The density over other coordinates. From those at `places`, `change` gives the parameters
        there and the terms of the log Jacobian."""
        coordinates = pt.vector(shape=(self.size,))
        changed, log_slopes = change(coordinates[places])
        point, parts, first = pt.set_subtensor(coordinates[places], changed), [], 0
        for raw, shape in self._shapes.items():
            parts.append((raw, point[first : (first := first + prod(shape))].reshape(shape)))
        total = self.total + log_slopes.sum()
        return Tape({coordinates: (self.size,)}, [total], [*parts, *self._definitions])

    def tape_from(
        self,
        inputs: dict[Tensor, tuple[int, ...]],
        parameters: Mapping[Tensor, Tensor],
        outputs: Sequence[Tensor],
        changes: Sequence[tuple[Tensor, Tensor]] = (),
    ) -> Tape:
        """Outputs, when each free variable's flat parameters are an expression in the inputs and
        the variables listed before it. Observed variables stand for their `observations`, and
        `changes` then redefines parts of the graph."""
        definitions = [(one, self.observations(one)) for one in self.model.observed_RVs]
        for variable, flat in parameters.items():
            raw, at = self.model.rvs_to_values[variable], self.model.free_RVs.index(variable)
            definitions += [(raw, flat.reshape(self._shapes[raw]))]
            definitions += self._definitions[2 * at : 2 * at + 2]
        return Tape(inputs, outputs, [*definitions, *changes])

    def observations(self, variable: Tensor) -> Tensor:
        """The data of an observed variable."""
        return self._values[variable]

    @property
    def places(self) -> dict[Tensor, Integers]:
        """Where each free variable lies among the parameters, in its own shape."""
        shapes = list(self._shapes.values())
        parts = np.split(np.arange(self.size), np.cumsum([prod(shape) for shape in shapes]))
        return dict(zip(self.model.free_RVs, map(np.reshape, parts, shapes), strict=True))

    @property
    def labels(self) -> list[str]:
        return [
            f"{variable.name}{list(index) if index else ''}"
            for variable, shape in zip(self.model.free_RVs, self._shapes.values(), strict=True)
            for index in np.ndindex(shape)
        ]

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        return self.tape.value_and_gradient(point)

    def values(self, points: Floats) -> Floats:
        """The log density at each of points [point, parameter], with every normalising constant."""
        return self.tape.evaluate(points)[0]

    def evaluate(self, names: Sequence[str], points: Floats) -> dict[str, Floats]:
        """Free or deterministic variables at each of points [point, parameter]."""
        values = self._tape([self.model[name] for name in names]).evaluate(np.atleast_2d(points))
        return dict(zip(names, values, strict=True))

    def constrain(self, points: Floats) -> list[Floats]:
        """The free variables at each point, on their own scales."""
        return self._constraining.evaluate(np.atleast_2d(points))

    @cached_property
    def _constraining(self) -> Tape:
        return self._tape(self.model.free_RVs)

    def from_free(self, variables: Sequence[Tensor], free: Sequence[Floats]) -> list[Floats]:
        """Any variables of the model's graph, given draws of its free variables."""
        shapes = {
            variable: draws.shape[1:]
            for variable, draws in zip(self.model.free_RVs, free, strict=True)
        }
        return Tape(shapes, variables).evaluate(flatten(free))

    def pointwise(self, variables: Sequence[Tensor], points: Floats) -> dict[str, Floats]:
        """Each variable's log density by element, without the transform's Jacobian."""
        if not variables:
            return {}
        values = self._tape([self._term(variable) for variable in variables]).evaluate(points)
        return {variable.name: value for variable, value in zip(variables, values, strict=True)}


def flatten(draws: Sequence[Floats]) -> Floats:
    """Arrays whose first axis is the draw, as one table [draw, element]."""
    return np.concatenate([array.reshape(len(array), -1) for array in draws], axis=1, dtype=float)
