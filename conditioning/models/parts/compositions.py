"""Compositions as observations: ageing error, pooling, and the choice of likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Constant

from conditioning.data.stock_data import COMBINED
from conditioning.engine.feeds import feed_term
from conditioning.engine.predictions import CompositionErrors, declare_observed
from conditioning.models.parts.composition_bins import FLOOR, fitted_bins
from conditioning.models.parts.composition_data import DIMENSIONS, Composition
from conditioning.models.parts.composition_kernels import PROPORTIONS, READ
from conditioning.models.parts.composition_labels import add_dimensions
from conditioning.models.parts.composition_likelihoods import LIKELIHOODS
from conditioning.models.parts.composition_sums import Sample
from conditioning.models.parts.fed_compositions import fed_log_density
from conditioning.models.parts.names import variable_name
from conditioning.models.parts.parameters import detail, parameter
from conditioning.settings.priors import lognormal
from conditioning.support.arrays import Floats, Integers, Tensor

DISPERSION = {"dirichlet-multinomial": lognormal(1.0, 1.5), "logistic-normal": lognormal(0.5, 0.7)}
SATURATION = lognormal(100.0, 1.5)
SMALL_PRODUCT = 900_000  # terms; BLAS takes a product up to this size without copying its factors


def sampling_order(compositions: Sequence[Composition]) -> list[Composition]:
    """The order in which `observe_ages` takes the numbers that each composition sampled."""
    return [compositions[place] for group in _groups(compositions) for place in group]


def _groups(compositions: Sequence[Composition]) -> list[list[int]]:
    """Compositions that are read alike, so that one matrix product serves them all."""
    groups: dict[tuple[object, ...], list[int]] = {}
    for place, composition in enumerate(compositions):
        groups.setdefault((composition.sexes, composition.reading.tobytes()), []).append(place)
    return list(groups.values())


def observe_ages(
    compositions: Sequence[Composition], sexes: tuple[str, ...], sampled: Tensor
) -> None:
    """Add the observed variable `ages`. `sampled` is numbers [`sampling_order`, sex, age]."""
    if not compositions:
        return
    groups = _groups(compositions)
    ends = np.cumsum([len(group) for group in groups]).tolist()
    numbers = [
        _by_sex(compositions[group[0]], sexes, sampled[end - len(group) : end], len(group))
        for group, end in zip(groups, ends, strict=True)
    ]
    observe(compositions, [place for group in groups for place in group], numbers, {})


def _by_sex(like: Composition, sexes: tuple[str, ...], sampled: Tensor, count: int) -> Tensor:
    """The numbers in each bin of `count` compositions that are read alike."""
    if like.sexes == sexes:  # each sex is a row of its own
        return as_read(sampled, [(count * len(sexes), like.reading)])
    matrices = [like.reading * (like.sexes[0] in (COMBINED, sex)) for sex in sexes]
    return as_read(sampled, [(count, np.concatenate(matrices))])


def as_read(numbers: Tensor, runs: Sequence[tuple[int, Floats]]) -> Tensor:
    """From [row, true age] to the rows' bins end to end. Each run is of rows and their matrix."""
    matrices = {id(matrix): matrix for _, matrix in runs}
    if all(np.array_equal(matrix, np.eye(len(matrix))) for matrix in matrices.values()):
        return numbers
    ends = np.cumsum([0, *(2 * matrix.size for matrix in matrices.values())])
    starts, plan = dict(zip(matrices, ends, strict=False)), []
    for rows, matrix in runs:
        most = max(SMALL_PRODUCT // matrix.size, 1)
        parts = np.diff([*range(0, rows, most), rows])
        plan += [(part, *matrix.shape, starts[id(matrix)]) for part in parts]
    size = sum(rows * matrix.shape[1] for rows, matrix in runs)
    constants = [part for matrix in matrices.values() for part in (matrix, matrix.T)]
    return READ([numbers], [(size,)], plan, constants)[0]


def observe(
    compositions: Sequence[Composition],
    order: Sequence[int],
    numbers: Sequence[Tensor],
    shared: dict[str, Tensor],
) -> None:
    """Add the observed variable that is named after the compositions' table.

    `numbers`, end to end, are in proportion to each composition's expected [sex, bin], in `order`.
    `shared` has the dispersions that have a name, and gains any new one.
    """
    name, columns = compositions[0].table, add_dimensions(compositions)
    dims = DIMENSIONS[name]
    counts = np.zeros((len(compositions), len(pm.modelcontext(None).coords[dims[1]])))
    for place, composition in enumerate(compositions):
        counts[place, columns[place]] = composition.counts
    expected = detail(f"{name}_expected", _expected(compositions, columns, order, numbers), dims)
    errors, dispersions = _Errors(compositions, columns), _dispersions(compositions, shared)
    variable = pm.CustomDist(
        name,
        # Stated shapes spare PyMC from copying the whole graph to find them.
        pt.specify_shape(expected, counts.shape),
        pt.specify_shape(dispersions, counts.shape[:1]),
        logp=errors.logp,
        random=errors.random,
        signature="(b),()->(b)",
        observed=counts,
        dims=dims,
    )
    cells = [place * counts.shape[1] + own for place, own in enumerate(columns)]
    feed_term(variable, lambda: fed_log_density(compositions, cells, expected, dispersions))
    settings = [one.settings for one in compositions]
    declared = CompositionErrors(
        expected,
        dispersions,
        columns,
        np.array([one.likelihood for one in settings]),
        np.array([one.weight for one in settings]),
        np.array([one.added_proportion for one in settings]),
        errors.joined,
    )
    declare_observed(name, declared)


def _expected(
    compositions: Sequence[Composition],
    columns: list[Integers],
    order: Sequence[int],
    numbers: Sequence[Tensor],
) -> Tensor:
    """Proportions [composition, bin], with 0 in the bins that a composition lacks or pools."""
    edges = np.cumsum([0, *(columns[place].size for place in order)])
    targets = np.concatenate(
        [
            first + np.searchsorted(compositions[place].kept, compositions[place].cells)
            for place, first in zip(order, edges, strict=False)
        ]
    )
    if targets.size > edges[-1]:
        flat = pt.concatenate([part.ravel() for part in numbers])
        numbers = [summed(flat, np.arange(targets.size), targets)]
    [packed] = PROPORTIONS(numbers, [(edges[-1],)], edges, kept=len(order))
    source = np.full((len(order), max(own.max() for own in columns) + 1), edges[-1])
    for place, first in zip(order, edges, strict=False):
        source[place, columns[place]] = first + np.arange(columns[place].size)
    return pt.concatenate([packed, np.zeros(1)])[source]


def summed(values: Tensor, sources: Integers, targets: Integers) -> Tensor:
    """[target] the sum of the values at the sources that go to it. Each target has one or more."""
    order = np.argsort(targets, kind="stable")
    sources, targets, sizes = sources[order], targets[order], np.bincount(targets)
    firsts = np.cumsum(sizes) - sizes
    if not (several := np.flatnonzero(sizes > 1)).size:
        return values[sources]
    members, shares = np.full((several.size, sizes.max()), -1), sizes[targets] > 1
    ranks = np.arange(targets.size) - firsts[targets]
    members[np.searchsorted(several, targets[shares]), ranks[shares]] = sources[shares]
    sums = pt.concatenate([values, np.zeros(1)])[members].sum(axis=1)
    return pt.set_subtensor(values[sources[firsts]][several], sums)


def _dispersions(compositions: Sequence[Composition], shared: dict[str, Tensor]) -> Tensor:
    """[composition] the Dirichlet's concentration, or the logistic-normal's sd."""
    sizes = np.array([one.sample_size for one in compositions])
    keys = np.array([one.key for one in compositions])
    dispersions, effective = pt.ones(sizes.size), pt.as_tensor(sizes)
    for key, like in {one.key: one for one in compositions}.items():
        if (settings := like.settings).likelihood == "multinomial":
            continue
        places = np.flatnonzero(keys == key)
        size, value = sizes[places], _dispersion(like, shared)
        if settings.likelihood == "logistic-normal":
            usual = like.usual_size or size.mean() / settings.sample_size_multiplier
            value = value * np.sqrt(usual / size)
        else:
            value = value * (size if settings.concentration == "linear" else np.ones(size.size))
            effective = pt.set_subtensor(effective[places], size * (1 + value) / (size + value))
        dispersions = pt.set_subtensor(dispersions[places], value)
    table, weights = compositions[0].table, [one.settings.weight for one in compositions]
    detail(f"{table}_effective_size", effective * np.array(weights), DIMENSIONS[table][:1])
    return dispersions


def _dispersion(like: Composition, shared: dict[str, Tensor]) -> Tensor:
    """Each series records its own, even if it shares it."""
    settings, names = like.settings, filter(None, (like.series, like.group))
    name = variable_name(f"{like.table}_dispersion", *names)
    if settings.shared_dispersion in shared:
        return pm.Deterministic(name, 1.0 * shared[settings.shared_dispersion])
    if settings.log_dispersion is not None:
        value = pm.Deterministic(name, pt.exp(parameter(f"log_{name}", settings.log_dispersion)))
    else:
        is_linear = settings.concentration == "linear"
        default = DISPERSION[settings.likelihood] if is_linear else SATURATION
        value = parameter(name, settings.dispersion or default)
    if settings.shared_dispersion:
        shared[settings.shared_dispersion] = value
    return value


@dataclass(frozen=True, eq=False)
class _Errors:
    compositions: Sequence[Composition]
    columns: list[Integers]

    def logp(self, value: Tensor, expected: Tensor, dispersion: Tensor) -> Tensor:
        """One log density for each composition."""
        if not isinstance(value, Constant):
            raise NotImplementedError("The density of compositions needs their values.")
        kinds = np.array([one.settings.likelihood for one in self.compositions])
        terms = pt.zeros(kinds.size)
        for kind in np.unique(kinds).tolist():
            places = np.flatnonzero(kinds == kind)
            samples, sources, bins = zip(
                *(self._sample(at, value.data) for at in places.tolist()), strict=True
            )
            starts = np.cumsum([0, *(one.counts.size for one in samples)])
            targets = np.concatenate(
                [own + start for own, start in zip(bins, starts, strict=False)]
            )
            pooled = summed(expected.ravel(), np.concatenate(sources), targets)
            term = LIKELIHOODS[kind](samples, pooled, dispersion[places])
            terms = pt.set_subtensor(terms[places], term)
        return terms * np.array([one.settings.weight for one in self.compositions])

    def joined(self, place: int, values: Floats) -> Integers:
        return self._sample(place, values)[2]

    def _sample(self, place: int, values: Floats) -> tuple[Sample, Integers, Integers]:
        """And places among the flattened proportions, with the sample's bin that each joins."""
        columns = self.columns[place]
        sample, used, bins = fitted_bins(self.compositions[place], values[place, columns])
        return sample, place * values.shape[1] + columns[used], bins

    def random(
        self,
        expected: Floats,
        dispersion: Floats,
        rng: np.random.Generator,
        size: tuple[int, ...] | None = None,
    ) -> Floats:
        """Proportions times the sample size, which need not be a whole number."""
        shape = (*size, expected.shape[-1]) if size else expected.shape
        expected = np.broadcast_to(expected, shape)
        dispersion = np.broadcast_to(dispersion, shape[:-1])
        present = np.zeros(shape[-2:], dtype=bool)
        for place, columns in enumerate(self.columns):
            present[place, columns] = True
        sizes = np.array([one.sample_size for one in self.compositions])
        kinds = np.array([[one.settings.likelihood] for one in self.compositions])
        weights, spread = present * (expected + FLOOR), dispersion[..., None]
        # A gamma draw with a tiny shape underflows, so this draws its log.
        shares = np.where(present, spread * weights, 1.0)
        logs = np.log(rng.standard_gamma(shares + 1)) - rng.standard_exponential(shape) / shares
        normal = np.log(expected + FLOOR) + spread * rng.standard_normal(shape)
        logs = np.where(present, np.where(kinds == "logistic-normal", normal, logs), -np.inf)
        varied = np.exp(logs - logs.max(axis=-1, keepdims=True))
        weights = np.where(kinds == "multinomial", weights, varied)
        weights = weights / weights.sum(axis=-1, keepdims=True)
        fish = np.maximum(sizes.round(), 1).astype(np.int64)
        counted = present * rng.multinomial(fish, weights) / fish[:, None]
        return sizes[:, None] * np.where(kinds == "logistic-normal", weights, counted)
