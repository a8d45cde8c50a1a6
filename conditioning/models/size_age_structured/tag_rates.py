"""What the size- and age-structured model predicts for a tag rate."""

import numpy as np
import pytensor.tensor as pt

from conditioning.models.parts.tag_rates import TagRate, scanned_share
from conditioning.models.size_age_structured.selectivity import Selection
from conditioning.settings.tag_rates import Scanning
from conditioning.support.arrays import Tensor


def tag_rate(selection: Selection) -> TagRate:
    structure = selection.structure

    def rate(year: int, scanning: Scanning) -> Tensor:
        logs, fractions = np.log(scanning.lengths), {}
        for fleet, name in enumerate(structure.fishing_fleets):
            curves = selection.curves[name]
            (lower, upper), row = curves.limits, curves.row[year]
            short = pt.maximum(curves.full[row] - logs, 0.0) / curves.width[row]
            selected = ((lower <= logs) & (logs <= upper)) * pt.exp(-(short**2) / 2)
            fractions[name] = selection.history.rate[year, fleet] * selected
        shares = scanned_share(fractions, structure.settings.fleets, scanning)
        return pt.sum(shares) / np.float64(logs.size)

    return rate
