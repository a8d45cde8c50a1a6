"""Age compositions as observations: ageing error, pooling, and the choice of likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Constant

from conditioning.models.parts.composition_data import Composition
from conditioning.models.parts.composition_kernels import PROPORTIONS, READ
from conditioning.models.parts.composition_likelihoods import LIKELIHOODS
from conditioning.models.parts.composition_sums import Sample
from conditioning.models.parts.names import add_observation_dimension, variable_name
from conditioning.models.parts.parameters import detail, parameter
from conditioning.settings.priors import lognormal
from conditioning.support.arrays import Floats, Integers, Tensor

FLOOR = 1e-12  # added to each expected proportion, so that no observation is impossible
DISPERSION = {"dirichlet-multinomial": lognormal(1.0, 1.5), "logistic-normal": lognormal(0.5, 0.7)}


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
    columns = _add_dimensions(compositions)
    counts = np.zeros((len(compositions), len(pm.modelcontext(None).coords["age_bin"])))
    for place, composition in enumerate(compositions):
        counts[place, columns[place]] = composition.sample_size * composition.proportions.ravel()
    dims = ("composition", "age_bin")
    expected = detail("ages_expected", _expected(compositions, columns, sexes, sampled), dims)
    errors = _Errors(compositions, columns)
    pm.CustomDist(
        "ages",
        expected,
        _dispersions(compositions),
        logp=errors.logp,
        random=errors.random,
        signature="(b),()->(b)",
        observed=counts,
        dims=dims,
    )


def _add_dimensions(compositions: Sequence[Composition]) -> list[Integers]:
    """The columns along `age_bin` that each composition has."""
    described = pd.DataFrame(
        {
            "series": one.series,
            "year": one.year,
            "method": one.method,
            "sample_size": one.sample_size,
            "first_age": int(one.bins[0]),
            "last_age": int(one.bins[-1]),
            "sexes": " ".join(one.sexes),
            "likelihood": one.settings.likelihood,
        }
        for one in compositions
    )
    add_observation_dimension("composition", described, list(described))
    own = [[(sex, int(age)) for sex in one.sexes for age in one.bins] for one in compositions]
    bins = sorted({label for labels in own for label in labels})
    add_observation_dimension("age_bin", pd.DataFrame(bins, columns=["sex", "age"]), ("sex", "age"))
    column = {label: place for place, label in enumerate(bins)}
    return [np.array([column[label] for label in labels]) for labels in own]


def _expected(
    compositions: Sequence[Composition],
    columns: list[Integers],
    sexes: tuple[str, ...],
    sampled: Tensor,
) -> Tensor:
    """Proportions [composition, age bin], with 0 in the bins that a composition lacks."""
    groups = _groups(compositions)
    order = [place for group in groups for place in group]
    edges = np.cumsum([0, *(columns[place].size for place in order)])
    ends = np.cumsum([len(group) for group in groups]).tolist()
    as_read = [
        _as_read(compositions[group[0]], sexes, sampled[end - len(group) : end], len(group))
        for group, end in zip(groups, ends, strict=True)
    ]
    [packed] = PROPORTIONS(as_read, [(edges[-1],)], edges, kept=len(order))
    source = np.full((len(order), max(own.max() for own in columns) + 1), edges[-1])
    for place, first in zip(order, edges, strict=False):
        source[place, columns[place]] = first + np.arange(columns[place].size)
    return pt.concatenate([packed, np.zeros(1)])[source]


def _as_read(like: Composition, sexes: tuple[str, ...], sampled: Tensor, count: int) -> Tensor:
    """The numbers in each bin of `count` compositions that are read alike."""
    if like.sexes == sexes:  # each sex is a row of its own
        rows, matrix = count * len(sexes), like.reading
    else:
        rows, matrix = count, np.tile(like.reading, (len(sexes), 1))
    if np.array_equal(matrix, np.eye(len(matrix))):
        return sampled
    return READ([sampled], [(rows, matrix.shape[1])], (rows, *matrix.shape), (matrix, matrix.T))[0]


def _dispersions(compositions: Sequence[Composition]) -> Tensor:
    """[composition] the Dirichlet's concentration, or the logistic-normal's sd."""
    sizes = np.array([one.sample_size for one in compositions])
    names = np.array([one.series for one in compositions])
    dispersions, effective = pt.ones(sizes.size), pt.as_tensor(sizes)
    for series, settings in {one.series: one.settings for one in compositions}.items():
        if settings.likelihood == "multinomial":
            continue
        places = np.flatnonzero(names == series)
        size = sizes[places]
        setting = settings.dispersion or DISPERSION[settings.likelihood]
        value = parameter(variable_name("ages_dispersion", series), setting)
        if settings.likelihood == "logistic-normal":
            usual = compositions[places[0]].usual_size
            value *= np.sqrt((usual or size.mean() / settings.sample_size_multiplier) / size)
        else:
            value *= size
            effective = pt.set_subtensor(effective[places], size * (1 + value) / (size + value))
        dispersions = pt.set_subtensor(dispersions[places], value)
    detail("ages_effective_size", effective, ("composition",))
    return dispersions


@dataclass(frozen=True, eq=False)
class _Errors:
    compositions: Sequence[Composition]
    columns: list[Integers]

    def logp(self, value: Tensor, expected: Tensor, dispersion: Tensor) -> Tensor:
        """One log density for each composition."""
        if not isinstance(value, Constant):
            raise NotImplementedError("The density of age compositions needs their values.")
        kinds = np.array([one.settings.likelihood for one in self.compositions])
        terms = pt.zeros(kinds.size)
        padded = pt.concatenate([expected.ravel(), np.zeros(1)])
        for kind in np.unique(kinds).tolist():
            places = np.flatnonzero(kinds == kind)
            samples, members = zip(
                *(self._sample(at, value.data) for at in places.tolist()), strict=True
            )
            pooled = _pooled(padded, [member for own in members for member in own])
            term = LIKELIHOODS[kind](samples, pooled, dispersion[places])
            terms = pt.set_subtensor(terms[places], term)
        return terms

    def _sample(self, place: int, values: Floats) -> tuple[Sample, list[Integers]]:
        """And the places among the flattened proportions that each of its bins sums.

        An empty bin adds nothing to a multinomial's sum. A logistic-normal cannot take its log,
        and pools it with the nearest bin that has fish.
        """
        settings, columns = self.compositions[place].settings, self.columns[place]
        added, counts = settings.added_proportion, values[place, columns]
        scale = 1 / (1 + added * columns.size)
        counts = (counts + added * counts.sum()) * scale
        filled = np.flatnonzero(counts > 0)
        members = list(filled[:, None])
        if settings.likelihood == "logistic-normal":
            sex, age = np.divmod(np.arange(counts.size), self.compositions[place].bins.size)
            distance = abs(age[:, None] - age[filled]) + counts.size * (sex[:, None] != sex[filled])
            members = [np.flatnonzero(distance.argmin(axis=1) == at) for at in range(filled.size)]
        flat = [place * values.shape[1] + columns[member] for member in members]
        offsets = np.array([member.size for member in members]) * (added * scale + FLOOR)
        return Sample(counts[filled], scale, offsets), flat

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


def _pooled(padded: Tensor, members: list[Integers]) -> Tensor:
    """[bin] the sum of its members. `padded` is the flattened proportions, and then a zero."""
    sources = np.full((len(members), max(member.size for member in members)), -1)
    for row, member in enumerate(members):
        sources[row, : member.size] = member
    return padded[sources[:, 0]] if sources.shape[1] == 1 else padded[sources].sum(axis=1)
