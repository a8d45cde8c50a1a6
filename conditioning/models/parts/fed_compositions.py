"""The log density of compositions in a form that can be fed other counts.

Which bins are empty or pooled depends on the counts. So a kernel pools the expected proportions by
a list that is refilled, and the bins that are left over make a spare sample, which counts for
nothing. The likelihoods are the usual ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from conditioning.engine.feeds import UnfedError, fed, feed_kernel
from conditioning.engine.kernel import Kernel, KernelOp
from conditioning.models.parts.composition_bins import fitted_bins
from conditioning.models.parts.composition_data import Composition
from conditioning.models.parts.composition_likelihoods import LIKELIHOODS
from conditioning.models.parts.composition_sums import Sample, laid_out
from conditioning.models.parts.observed import Observed
from conditioning.support.arrays import Floats, Integers, Tensor
from conditioning.support.compiled import compiled


@compiled
def _pool(targets: Integers, constants: Floats, cells: Floats, pooled: Floats) -> None:
    for place in range(pooled.size):
        pooled[place] = 0.0
    for cell in range(cells.size):
        if targets[cell] >= 0:
            pooled[targets[cell]] += cells[cell]


@compiled
def _pool_adjoint(
    targets: Integers,
    constants: Floats,
    cells: Floats,
    pooled: Floats,
    seeds: Floats,
    gradient: Floats,
) -> None:
    for cell in range(cells.size):
        if targets[cell] >= 0:
            gradient[cell] += seeds[targets[cell]]


POOL = Kernel(_pool, _pool_adjoint)


class _Pooled(NamedTuple):
    sample: Sample
    targets: Integers  # [kept cell of the first composition] its bin in the sample, or -1


class _Layout(NamedTuple):
    samples: list[Sample]  # and then the spare one
    targets: Integers
    weights: Floats  # 0 for a sample that is masked
    bins: Floats  # how many each sample has


def fed_log_density(
    compositions: Sequence[Composition], cells: list[Integers], expected: Tensor, dispersion: Tensor
) -> Tensor:
    """`cells` are each composition's places in the flattened `expected`."""
    kinds = np.array([one.settings.likelihood for one in compositions])
    terms = []
    for kind in np.unique(kinds).tolist():
        places = np.flatnonzero(kinds == kind)
        own = expected.ravel()[np.concatenate([cells[at] for at in places])]
        terms.append(_of_kind(kind, compositions, places, own, dispersion[places]))
    return pt.concatenate(terms)


def _of_kind(
    kind: str, every: Sequence[Composition], places: Integers, expected: Tensor, dispersion: Tensor
) -> Tensor:
    built = [every[at] for at in places]
    usual = [_pooled(one, one) for one in built]
    size = sum(one.sample.counts.size for one in usual) + 1

    def layout_of(now: Sequence[Composition | None]) -> _Layout:
        pooled = [
            first if new is None or new is old else _pooled(old, new)
            for old, new, first in zip(built, now, usual, strict=True)
        ]
        ends = np.cumsum([0, *(one.sample.counts.size for one in pooled)])
        targets = np.concatenate([one.targets for one in pooled])
        starts = np.repeat(ends[:-1], [one.targets.size for one in pooled])
        spare = np.ones(size - ends[-1])
        return _Layout(
            [*(one.sample for one in pooled), Sample(spare, 1.0, spare)],
            np.where(targets < 0, -1, targets + starts),
            np.array([0.0 if one is None else one.settings.weight for one in now]),
            np.diff(ends).astype(float),
        )

    def layout(observed: Observed) -> _Layout:
        now = observed.resampled(every)
        return observed.once((every[0].table, kind), lambda: layout_of([now[at] for at in places]))

    def refill_pool(observed: Observed, kernel: KernelOp) -> None:
        kernel.integers[:] = layout(observed).targets

    def refill_sums(observed: Observed, kernel: KernelOp) -> None:
        kernel.integers[:], constants = laid_out(layout(observed).samples)
        kernel.constants[:] = np.concatenate(constants)

    first = layout_of(built)
    [pooled] = POOL([expected], [(size,)], first.targets)
    feed_kernel(pooled, refill_pool)
    spread = pt.concatenate([dispersion, np.ones(1)])
    term = LIKELIHOODS[kind](first.samples, pooled, spread)
    feed_kernel(term, refill_sums, [pooled, spread])
    term = term[:-1]
    if kind == "logistic-normal":  # which has a log of its sd for each bin
        term -= (fed(first.bins, lambda one: layout(one).bins) - first.bins) * pt.log(dispersion)
    return term * fed(first.weights, lambda one: layout(one).weights)


def _pooled(old: Composition, new: Composition) -> _Pooled:
    if (new.cells != new.cells[old.cells]).any():  # it tells apart cells that the graph has pooled
        raise UnfedError
    sample, used, bins = fitted_bins(new, new.counts)
    targets = np.full(new.kept.size, -1)
    targets[used] = bins
    return _Pooled(sample, targets[np.searchsorted(new.kept, new.cells[old.kept])])
