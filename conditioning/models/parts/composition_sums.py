"""Runs a likelihood's sum over bins for all compositions at once, with its adjoint.

This file alone knows how the kernel's flat arrays divide into named parts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from conditioning.engine.kernel import Kernel
from conditioning.models.parts.composition_kernels import span
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.compiled import compiled, compiled_in_place


@dataclass(frozen=True)
class Sample:
    """One composition as a likelihood sees it: the bins that have a positive count."""

    counts: Floats  # [bin]
    scale: float  # with the offsets, turns an expected proportion into the one that is fitted
    offsets: Floats  # [bin]


class Bins(NamedTuple):
    """Every sample's bins, end to end. `span(edges, sample)` gives those of one sample."""

    edges: Integers  # [sample + 1]
    observed: Floats  # [bin] counts
    proportion: Floats  # [bin] fitted
    scale: Floats  # [bin] the slope of that in the expected proportion
    concentration: Floats  # [sample], or empty


class Sums(NamedTuple):
    """What a likelihood fills: each sample's sum, and its derivatives."""

    total: Floats  # [sample]
    by_expected: Floats  # [bin]
    by_concentration: Floats  # [sample], or empty


def sum_over_bins(
    function: Callable[..., None], samples: Sequence[Sample], *inputs: Tensor
) -> Tensor:
    """[sample]. `inputs` are the expected proportions [bin], and any concentrations [sample]."""
    edges, constants = laid_out(samples)
    kept = int(edges[-1]) + len(samples) * (len(inputs) - 1)
    return Kernel(function, _adjoint)(inputs, [(len(samples),)], edges, constants, kept)[0]


def laid_out(samples: Sequence[Sample]) -> tuple[Integers, list[Floats]]:
    """The kernel's integers and constants."""
    sizes = [one.counts.size for one in samples]
    return np.cumsum([0, *sizes]), [
        np.concatenate([one.counts for one in samples]),
        np.repeat([one.scale for one in samples], sizes),
        np.concatenate([one.offsets for one in samples]),
    ]


@compiled
def unpack(
    edges: Integers, constants: Floats, inputs: Floats, outputs: Floats
) -> tuple[Bins, Sums]:
    samples, size = edges.size - 1, edges[-1]
    counts, scale, offset = constants[:size], constants[size : 2 * size], constants[2 * size :]
    proportion = np.empty(size)
    for place in range(size):
        proportion[place] = inputs[place] * scale[place] + offset[place]
    sums = Sums(outputs[:samples], outputs[samples : samples + size], outputs[samples + size :])
    return Bins(edges, counts, proportion, scale, inputs[size:]), sums


@compiled_in_place
def _adjoint(
    edges: Integers,
    constants: Floats,
    inputs: Floats,
    outputs: Floats,
    seeds: Floats,
    gradient: Floats,
) -> None:
    count, size = edges.size - 1, edges[-1]
    slopes = outputs[count:]
    for sample in range(count):
        seed = seeds[sample]
        for place in range(*span(edges, sample)):
            gradient[place] += seed * slopes[place]
    for sample in range(inputs.size - size):
        gradient[size + sample] += seeds[sample] * slopes[size + sample]
