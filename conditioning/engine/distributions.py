"""Distributions that are built from others, such as PyMC's truncated ones and mixtures."""

from collections.abc import Collection
from typing import Any

import pymc as pm
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from conditioning.support.arrays import Tensor


def is_random(variable: Tensor) -> bool:
    """Whether it is a draw from a distribution."""
    inputs = variable.owner.inputs if variable.owner else ()
    return any(isinstance(one.type, RandomType) for one in inputs)


def varying_parameters(variable: Tensor, free: Collection[Tensor]) -> list[Tensor]:
    """The parameters of a distribution, and of those inside it, that depend on free variables."""
    found: list[Tensor] = []
    for one in variable.owner.inputs:
        if any(is_random(part) and part not in free for part in ancestors([one], free)):
            found += varying_parameters(one, free)
        elif not set(free).isdisjoint(ancestors([one], free)):
            found.append(one)
    return list(dict.fromkeys(found))


def log_density(variable: Tensor, value: Any, free: Collection[Tensor]) -> Tensor:
    """By element, on the model's own graph.

    To derive the density of some users' distributions, PyMC copies all that they depend on. It is
    given stand-ins for their parameters, or the copies of the free variables would be drawn afresh.
    """
    is_own = getattr(variable.tag, "is_own", False)
    stand_ins = {one: one.type() for one in varying_parameters(variable, free)} if is_own else {}
    if not stand_ins:
        return pm.logp(variable, value, warn_rvs=False)
    term = pm.logp(graph_replace(variable, stand_ins, strict=False), value, warn_rvs=False)
    return graph_replace(term, {new: old for old, new in stand_ins.items()}, strict=False)
