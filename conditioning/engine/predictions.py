"""What a model says of itself so that each observation can be predicted from the earlier ones.

None of it adds to the model's density. Only one-step-ahead residuals read it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from conditioning.support.arrays import Booleans, Floats, Integers, Tensor


@dataclass(frozen=True)
class ValueErrors:
    """Of single numbers. Each is [observation], or holds for all."""

    centre: Tensor
    sd: Tensor  # after any weight
    is_log: Booleans | bool = True  # whether those two are of the value's logarithm
    freedom: Floats | float = np.inf  # of Student's t
    is_truncated: Booleans | bool = False  # to lie between 0 and 1


@dataclass(frozen=True)
class CompositionErrors:
    """Each is [sample] unless it says otherwise."""

    expected: Tensor  # [sample, bin]
    dispersion: Tensor  # the Dirichlet's concentration, or the logistic-normal's sd
    columns: list[Integers]  # the bins that it has
    likelihoods: np.ndarray
    weights: Floats
    added: Floats  # to each proportion
    joined: Callable[[int, Floats], Integers]
    """For a logistic-normal sample and all counts: the filled bin that each of its bins joins."""


@dataclass
class Predictions:
    observed: dict[str, ValueErrors | CompositionErrors] = field(default_factory=dict)
    anchors: dict[Tensor, Tensor] = field(default_factory=dict)


def predictions(model: pm.Model | None = None) -> Predictions:
    """Of this model, or of the one that is being built."""
    found: Predictions = vars(pm.modelcontext(model)).setdefault("predicted", Predictions())
    return found


def declare_observed(name: str, errors: ValueErrors | CompositionErrors) -> None:
    """A plain `pm.LogNormal` needs no declaration."""
    predictions().observed[name] = errors


def declare_anchor(value: Tensor, at_first: Tensor) -> Tensor:
    """Returns `value`, a log catchability that is worked out from the stock in all years.

    A prediction must not see later years through it, so `value + at_first`, which is the first
    year's, is held as a parameter would be.
    """
    predictions().anchors[value] = value + at_first
    return value


def as_innovations(standard: Tensor) -> Tensor:
    """Returns `standard`, marked as the independent standard normals of a free variable's density.

    It is for a variable that is not itself normal, because its coordinates or dynamics are curved.
    """
    standard.tag.is_innovation = True
    return standard


def innovations_in(term: Tensor) -> list[Tensor]:
    return [one for one in ancestors([term]) if getattr(one.tag, "is_innovation", False)]
