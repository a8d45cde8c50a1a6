"""Draws from a model's prior, and of its observations given draws of its parameters."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor
from pymc.pytensorf import compile as compile_random
from pytensor.compile.mode import Mode
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from conditioning.engine.density import Density
from conditioning.engine.distributions import varying_parameters
from conditioning.support.arrays import Floats, Tensor


def draw_prior(density: Density, count: int, seed: int) -> list[Floats]:
    """Each free variable, with the draw as its first axis.

    A variable is NaN in a draw where a vague prior that it rests on gave an impossible value.
    """
    free, generator = density.model.free_RVs, np.random.default_rng(seed)
    missing = [np.full(start.shape[1:], np.nan) for start in density.constrain(density.start)]
    inverted = {
        variable: variable.tag.quantile(generator.random((count, *blank.shape)))
        for variable, blank in zip(free, missing, strict=True)
        if hasattr(variable.tag, "quantile")
    }
    given = {variable: variable.type() for variable in inverted}
    outputs = [given.get(one, one) for one in free]
    outputs = graph_replace(outputs, given, strict=False) if given else outputs
    arguments = [[np.asarray(one[draw]) for one in inverted.values()] for draw in range(count)]
    inputs = list(given.values())
    draws = _draw(inputs, outputs, arguments, seed, missing)
    failed = np.all([np.isnan(one).reshape(count, -1).all(axis=1) for one in draws], axis=0)
    if failed.any():  # the variables that rest on no other still have their priors
        own = [
            at for at, one in enumerate(free) if set(free).isdisjoint(ancestors(one.owner.inputs))
        ]
        again = _draw(
            inputs, [outputs[at] for at in own], arguments, seed + 1, [missing[at] for at in own]
        )
        for at, values in zip(own, again, strict=True):
            draws[at][failed] = values[failed]
    return draws


def draw_observations(density: Density, free: Sequence[Floats], seed: int) -> dict[str, Floats]:
    """Each observed variable, once for each draw of the free variables.

    The tape works out the distributions' parameters, and PyMC draws from them. A draw whose
    parameters are impossible, as a prior's can be, is NaN.
    """
    model, observations = density.model, {}
    for number, variable in enumerate(model.observed_RVs):
        varying = varying_parameters(variable, model.free_RVs)
        values = density.from_free(varying, free)
        arguments = [
            [np.asarray(v[draw], p.dtype) for v, p in zip(values, varying, strict=True)]
            for draw in range(len(free[0]))
        ]
        shape = observed_values(density, variable).shape
        missing = [np.full(shape, np.nan)]
        try:
            (drawn,) = _draw(varying, [variable], arguments, seed + number, missing)
        except NotImplementedError:  # a user's density, with no way to draw from it
            drawn = np.full((len(arguments), *shape), np.nan)
        observations[variable.name] = drawn
    return observations


def observed_values(density: Density, variable: Tensor) -> Floats:
    free = density.constrain(density.start)
    return density.from_free([density.model.rvs_to_values[variable]], free)[0][0]


def _draw(
    inputs: list[Tensor],
    outputs: list[Tensor],
    arguments: Sequence[Sequence[Any]],
    seed: int,
    missing: list[Floats],
) -> list[Floats]:
    # These graphs are small, and running them in Python is far quicker than compiling them.
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        function: Callable[..., list[Floats]] = compile_random(
            inputs, outputs, random_seed=seed, mode=Mode("py", None), on_unused_input="ignore"
        )
        draws = []
        for values in arguments:
            try:
                draws.append(function(*values))
            except (ArithmeticError, ValueError):
                draws.append(missing)
    return [np.array(column, dtype=float) for column in zip(*draws, strict=True)]
