"""The bins of a composition that its likelihood sees."""

import numpy as np

from conditioning.models.parts.composition_data import Composition
from conditioning.models.parts.composition_sums import Sample
from conditioning.support.arrays import Floats, Integers

FLOOR = 1e-12  # added to each expected proportion, so that no observation is impossible


def fitted_bins(composition: Composition, counts: Floats) -> tuple[Sample, Integers, Integers]:
    """From counts [kept cell]. Also the kept cells that are used, and the bin that each joins.

    An empty bin adds nothing to a multinomial's sum. A logistic-normal cannot take its log, and
    pools it with the nearest bin that has fish.
    """
    added = composition.settings.added_proportion
    scale = 1 / (1 + added * counts.size)
    counts = (counts + added * counts.sum()) * scale
    used = filled = np.flatnonzero(counts > 0)
    bins = np.arange(filled.size)
    if composition.settings.likelihood == "logistic-normal":
        sex, age = np.divmod(composition.kept, composition.bins.size)
        apart = composition.cells.size * (sex[:, None] != sex[filled])
        used = np.arange(counts.size)
        bins = (abs(age[:, None] - age[filled]) + apart).argmin(axis=1)
    offsets: Floats = np.bincount(bins).astype(np.float64) * (added * scale + FLOOR)
    return Sample(counts[filled], scale, offsets), used, bins
