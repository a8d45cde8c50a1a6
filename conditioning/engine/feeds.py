"""Constants that follow from the observations, so that one tape can serve other observations.

A model marks each with the function that gives it again. A mark changes nothing in an ordinary
fit. A constant that is left unmarked keeps its first value, so a `FedDensity` must be compared with
a model built afresh before it is trusted.
"""

from collections.abc import Callable, Iterable, Sequence
from math import prod
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph.traversal import ancestors

from conditioning.engine.density import Density
from conditioning.engine.kernel import KernelOp
from conditioning.engine.tape import Tape
from conditioning.support.arrays import Tensor

Source = Callable[[Any], ArrayLike]


class UnfedError(Exception):
    """These observations need another graph, and not just other numbers."""


def fed(value: ArrayLike, source: Source) -> Tensor:
    """A constant, which `source` gives in the same shape for other observations."""
    constant = pt.constant(np.array(value, dtype=float))
    constant.tag.source = source
    return constant


def feed_observed(variable: Tensor, source: Source) -> None:
    """Marks the data of an observed variable of the model being built."""
    pm.modelcontext(None).rvs_to_values[variable].tag.source = source


def feed_kernel(
    result: Tensor, refill: Callable[[Any, KernelOp], None], given: Iterable[Tensor] = ()
) -> None:
    """`refill` overwrites the arrays of the kernel that lies between `given` and `result`."""
    graph = ancestors([result], list(given))
    output = next(one for one in graph if one.owner and isinstance(one.owner.op, KernelOp))
    output.tag.refill = refill


def feed_term(variable: Tensor, term: Callable[[], Tensor]) -> None:
    """For an observed variable whose usual log density has a form that depends on its data."""
    variable.tag.fed_term = term


class FedTape(Tape):
    """Call `feed` before running it. Tapes of one graph share their kernels' arrays."""

    def __init__(
        self,
        inputs: dict[Tensor, tuple[int, ...]],
        outputs: Sequence[Tensor],
        definitions: Sequence[tuple[Tensor, Tensor]] = (),
    ) -> None:
        graph = list(ancestors([*outputs, *(expression for _, expression in definitions)]))
        constants = {one: one.data.shape for one in graph if hasattr(one.tag, "source")}
        super().__init__(inputs | constants, outputs, definitions)
        self._sources = [one.tag.source for one in constants]
        self._refilled = [one for one in graph if hasattr(one.tag, "refill")]
        self._fed = slice(sum(map(prod, inputs.values())), self.inputs)
        self.inputs = self._fed.start
        self._fill(one.data for one in constants)

    def feed(self, observed: Any) -> None:
        self._fill(source(observed) for source in self._sources)
        for output in self._refilled:
            output.tag.refill(observed, output.owner.op)

    def _fill(self, values: Iterable[ArrayLike]) -> None:
        flat = np.concatenate([np.zeros(0), *map(np.ravel, values)])
        if flat.size != self._fed.stop - self._fed.start:
            raise UnfedError
        self.memory[self._fed] = flat


class FedDensity(Density):
    """If it `is_fed`, its tapes are `FedTape`s, and its value is right only up to a constant.
    Otherwise it is the density of an ordinary fit."""

    def __init__(self, model: pm.Model, is_fed: bool) -> None:
        super().__init__(model)
        self.is_fed = is_fed

    def _term(self, variable: Tensor) -> Tensor:
        term = getattr(variable.tag, "fed_term", None)
        return term() if term and self.is_fed else super()._term(variable)

    def _tape(self, outputs: Sequence[Tensor]) -> Tape:
        if not self.is_fed:
            return super()._tape(outputs)
        return FedTape(self._shapes, outputs, self._definitions)

    def tape_of(self, outputs: Sequence[Tensor]) -> Tape:
        """Of any variables of the model's graph, over its parameters."""
        return self._tape(outputs)


def feed(tape: Tape, observed: Any) -> None:
    assert isinstance(tape, FedTape)
    tape.feed(observed)
