"""What the age-structured model predicts for a tag rate."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from conditioning.models.age_structured.structure import Structure
from conditioning.models.age_structured.views import History
from conditioning.models.parts.selectivity import FleetSelectivity
from conditioning.models.parts.tag_rates import TagRate, scanned_share
from conditioning.settings.tag_rates import Scanning
from conditioning.support.arrays import Floats, Tensor

TINY = 1e-100


def tag_rate(
    structure: Structure, curves: Mapping[str, FleetSelectivity], history: History
) -> TagRate:
    """`curves` are by the fleet that owns each. Without lengths, the most selected age is read."""

    def rate(year: int, scanning: Scanning) -> Tensor:
        numbers, lengths = history.numbers[year], np.array(scanning.lengths)
        key = None if structure.length is None else _ages_at(structure.length[year], lengths)
        fractions = {}
        for fleet, name in enumerate(structure.data.fishing_fleets):
            owner = structure.curve_owner(name) or name
            curve = curves[owner]
            selected = curve.curves[curve.row[year]]
            if key is not None and curve.of_lengths:
                in_range = key @ structure.curves[owner].selects(structure.ages)
                selected = curve.of_lengths(year, lengths) * in_range
            elif key is not None:
                selected = pt.sum(selected[:, None] * key, axis=2)
            fractions[name] = history.rate[year, fleet] * selected
        shares = scanned_share(fractions, structure.settings.fleets, scanning)
        if key is not None:
            assert structure.length is not None
            density = key * _ages_per_length(structure.length[year], lengths)
            numbers = pt.sum(numbers[:, None] * density, axis=2)
        pooled = pt.sum(shares * numbers, axis=0) / (pt.sum(numbers, axis=0) + TINY)
        return pt.max(pooled) if key is None else pt.sum(pooled) / np.float64(lengths.size)

    return rate


def _ages_at(mean_length: Floats, lengths: Floats) -> Floats:
    """[sex, length, age] weights that interpolate between the ages of the nearest mean lengths."""
    weights = []
    for means in mean_length:
        distinct, place, ties = np.unique(means, return_inverse=True, return_counts=True)
        hats = [np.interp(lengths, distinct, unit) for unit in np.eye(distinct.size)]
        weights.append((np.column_stack(hats) / ties)[:, place])
    return np.array(weights)


def _ages_per_length(mean_length: Floats, lengths: Floats) -> Floats:
    """[sex, length, age] the ages in a unit of length, which turns numbers at age into a sex ratio.

    A sex that never grows to a length has no fish there, unless neither sex does.
    """
    ages = mean_length.shape[1]
    # Where growth has stopped, many ages share a length.
    step = np.maximum(np.abs(np.gradient(mean_length, axis=1)), 0.1 * mean_length / ages)
    longest = mean_length.max(axis=1, keepdims=True)
    reached = np.minimum(lengths, longest.max()) <= longest
    return np.asarray(reached[:, :, None] / step[:, None])
