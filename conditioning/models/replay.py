"""Works out from a fit's parameters the arrays that it keeps for only some draws."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import xarray as xr

from conditioning.engine.density import Density
from conditioning.models.stocks.fitted import take
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.problems import InputError, Problem

CHECKED = ("spawning_biomass", "exploitable_biomass")


def replay(
    model: pm.Model, fit: xr.DataTree, draws: Integers, wanted: Sequence[Tensor]
) -> list[Floats]:
    """Arrays [draw, ...]. The draws must give the biomasses that the fit recorded."""
    if all(variable.name in fit["posterior"] for variable in model.free_RVs):
        free = [take(fit, variable.name, draws) for variable in model.free_RVs]
        arrays = Density(model).from_free([*(model[name] for name in CHECKED), *wanted], free)
        recorded = (take(fit, name, draws) for name in CHECKED)
        if all(map(_agree, arrays, recorded)):
            return [np.ascontiguousarray(array) for array in arrays[len(CHECKED) :]]
    message = "This fit was made with other data, other settings or another version of Setline."
    raise InputError(Problem("", "", message, "Fit the model again."))


def _agree(replayed: Floats, recorded: Floats) -> bool:
    same_shape = replayed.shape == recorded.shape
    return same_shape and np.allclose(replayed, recorded, rtol=1e-6, atol=0, equal_nan=True)


def replay_named(
    model: pm.Model, fit: xr.DataTree, draws: Integers, names: Sequence[str]
) -> dict[str, Floats]:
    """The model's variables of these names, at any draws."""
    values = replay(model, fit, draws, [model[name] for name in names])
    return dict(zip(names, values, strict=True))
