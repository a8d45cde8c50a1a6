"""A state-space model's density over its other parameters and standardised states.

Given the other parameters t, the levels of the states are nearly normal, with a mean m(t) and a
banded precision L(t) L(t)'. The coordinates z = L(t)' (levels - m(t)) are then nearly standard
normal whatever t is, so a variance can move without dragging every state after it. The density
gains the Jacobian, and so the posterior is exact however rough that normal is. This is
known as a Laplace transport map.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from scipy.sparse.linalg import SuperLU, splu

from conditioning.engine.density import Density
from conditioning.engine.kernel import KernelOp
from conditioning.engine.tape import Tape
from conditioning.sampling.transport import kernel
from conditioning.sampling.transport.layout import PHANTOM_SD, Layout
from conditioning.sampling.transport.linearisation import Linearisation, linearise
from conditioning.support.arrays import Floats, Integers, Tensor

Change = Callable[[Tensor], tuple[Tensor, Tensor]]


@dataclass(frozen=True)
class Transport:
    """Coordinates are the other parameters, and then z. Points are the model's own."""

    layout: Layout
    linear: Linearisation
    # Recording takes longer than linearising, so tapes are used again while the band's width holds.
    _recorded: dict[tuple[int, bool], tuple[KernelOp, Tape]] = field(default_factory=dict)

    @classmethod
    def of(cls, density: Density, point: Floats) -> "Transport":
        layout = Layout(density)
        return cls(layout, linearise(layout, layout.extended(point)))

    def at(self, point: Floats) -> "Transport":
        """The same model, made linear at another point."""
        linear = linearise(self.layout, self.layout.extended(point))
        return Transport(self.layout, linear, self._recorded)

    @property
    def size(self) -> int:
        return self.linear.reference.size

    @cached_property
    def tape(self) -> Tape:
        return self._reused(with_density=True)

    def tape_through(self, places: Integers, change: Change) -> Tape:
        """As `Density.tape_through`, for places among the other parameters."""
        return self._record(self.layout.density.total, (places, change))

    def tape_of(self, total: Tensor, further: dict[Tensor, tuple[int, ...]]) -> Tape:
        """With another log density of the model, whose further inputs follow the coordinates."""
        return self._record(total, further=further)

    def value_and_gradient(self, coordinates: Floats) -> tuple[float, Floats]:
        return self.tape.value_and_gradient(coordinates)

    def values(self, coordinates: Floats) -> Floats:
        """The log density at each of [point, coordinate], with the constants that `tape` lacks."""
        scale = np.log(np.abs(self._solver.U.diagonal())).sum()
        phantoms = self.layout.phantoms * np.log(2 * np.pi * PHANTOM_SD**2) / 2
        return self.tape.evaluate(coordinates)[0] + scale - phantoms

    def points(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """From [point, coordinate]. Also what the coordinates add to each one's log density."""
        extended, added = self._mapping.evaluate(coordinates)
        return self.layout.points(extended), added

    def coordinates(self, points: Floats, generator: np.random.Generator | None = None) -> Floats:
        """Of [point, parameter]. Phantoms are zero, or drawn with the generator."""
        layout, linear = self.layout, self.linear
        extended, others, size = layout.extended(points), layout.others, layout.years.size
        if generator is not None:
            phantoms = generator.normal(0, PHANTOM_SD, (len(points), layout.phantoms))
            extended[:, layout.density.size :] = phantoms
        moves = (extended - linear.reference).T
        moves = moves[others:] - linear.slopes[:, size:] @ moves[:others]
        levels = self._solver.solve(moves).T
        weights = layout.weighing.evaluate(extended[:, :others])[0]
        inputs = np.ascontiguousarray(np.hstack([extended[:, :others], levels, weights]))
        kernel.standardise(linear.operation.integers, linear.operation.constants, inputs)
        return inputs[:, : self.size].copy()

    @cached_property
    def _solver(self) -> SuperLU:
        """For the levels, from the states."""
        return splu(self.linear.slopes[:, : self.layout.years.size].tocsc())

    @cached_property
    def _mapping(self) -> Tape:
        return self._reused(with_density=False)

    def _reused(self, with_density: bool) -> Tape:
        operation = self.linear.operation
        if (key := (kernel.width_of(operation), with_density)) not in self._recorded:
            total = self.layout.density.total if with_density else None
            self._recorded[key] = operation, self._record(total)
        recorded_with, tape = self._recorded[key]
        return tape.with_kernel(recorded_with, operation)

    def _record(
        self,
        total: Tensor | None,
        bend: tuple[Integers, Change] | None = None,
        further: dict[Tensor, tuple[int, ...]] | None = None,
    ) -> Tape:
        """Of that log density, or else of the mapping to the model's parameters."""
        layout, coordinates = self.layout, pt.vector(shape=(self.size,))
        others, added = coordinates[: layout.others], 0.0
        if bend is not None:
            changed, log_slopes = bend[1](others[bend[0]])
            others, added = pt.set_subtensor(others[bend[0]], changed), log_slopes.sum()
        inputs = [others, coordinates[layout.others :], layout.precision.weights]
        mapped = self.linear.operation(pt.concatenate(inputs))
        states, phantoms = mapped[: layout.states], mapped[layout.states : layout.years.size]
        added += mapped[layout.years.size] - pt.sum(phantoms**2) / np.float64(2 * PHANTOM_SD**2)
        outputs = [pt.concatenate([others, states]), added]
        return layout.density.tape_from(
            {coordinates: (self.size,), **(further or {})},
            layout.parameters(others, states),
            outputs if total is None else [total + added],
        )
