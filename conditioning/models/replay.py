"""Works out from a fit's parameters the arrays that it keeps for only some draws."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pymc as pm
import xarray as xr

from conditioning.engine.density import flatten
from conditioning.engine.feeds import FedTape
from conditioning.engine.tape import Tape
from conditioning.models.stocks.fitted import OBSERVED, take
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.problems import InputError, Problem

CHECKED = ("spawning_biomass", "exploitable_biomass")
Name = TypeVar("Name")


class Replay:
    """Arrays are [draw, ...]. The draws must give the biomasses that the fit recorded."""

    def __init__(self, model: pm.Model, fit: xr.DataTree) -> None:
        self._model, self._fit = model, fit
        if not all(variable.name in fit["posterior"] for variable in model.free_RVs):
            raise _another_fit()

    def batches(
        self, wanted: Sequence[Tensor], draws: Integers, size: int
    ) -> Iterator[list[Floats]]:
        """For `size` draws at a time."""
        tape, points = self._taped([*(self._model[name] for name in CHECKED), *wanted], draws)
        recorded = [take(self._fit, name, draws) for name in CHECKED]
        for first in range(0, len(draws), size):
            rows = slice(first, first + size)
            arrays = self._evaluated(tape, points[rows], draws[rows])
            if not all(map(_agree, arrays, (one[rows] for one in recorded))):
                raise _another_fit()
            yield [np.ascontiguousarray(array) for array in arrays[len(CHECKED) :]]

    def named(self, wanted: Mapping[Name, Tensor], draws: Integers) -> dict[Name, Floats]:
        (arrays,) = self.batches(list(wanted.values()), draws, len(draws))
        return dict(zip(wanted, arrays, strict=True))

    def unchecked(self, wanted: Tensor, draws: Integers) -> Floats:
        """For what needs none of the stock's history. It has one draw if nothing in it is free."""
        tape, points = self._taped([wanted], draws)
        is_fixed = (tape.outputs[0] >= tape.inputs).all() and not tape.program[0].size
        rows = slice(1 if is_fixed else None)
        return self._evaluated(tape, points[rows], draws[rows])[0]

    def _evaluated(self, tape: Tape, points: Floats, draws: Integers) -> list[Floats]:
        if not isinstance(tape, FedTape):
            return tape.evaluate(points)
        each = []
        for point, draw in zip(points, draws, strict=True):
            tape.feed(self._fit.attrs[OBSERVED][draw])
            each.append(tape.evaluate(point[None]))
        return [np.concatenate(arrays) for arrays in zip(*each, strict=True)]

    def _taped(self, wanted: Sequence[Tensor], draws: Integers) -> tuple[Tape, Floats]:
        free = {one: take(self._fit, one.name, draws) for one in self._model.free_RVs}
        shapes = {variable: values.shape[1:] for variable, values in free.items()}
        recorded = FedTape if OBSERVED in self._fit.attrs else Tape
        return recorded(shapes, wanted), flatten(list(free.values()))


def _another_fit() -> InputError:
    message = "This fit was made with other data, other settings or another version of Setline."
    return InputError(Problem("", "", message, "Fit the model again."))


def _agree(replayed: Floats, recorded: Floats) -> bool:
    same_shape = replayed.shape == recorded.shape
    return same_shape and np.allclose(replayed, recorded, rtol=1e-6, atol=0, equal_nan=True)


def replay(
    model: pm.Model, fit: xr.DataTree, draws: Integers, wanted: Sequence[Tensor]
) -> list[Floats]:
    return list(Replay(model, fit).named(dict(enumerate(wanted)), draws).values())


def replay_named(
    model: pm.Model, fit: xr.DataTree, draws: Integers, names: Sequence[str]
) -> dict[str, Floats]:
    """The model's variables of these names, at any draws."""
    return Replay(model, fit).named({name: model[name] for name in names}, draws)
