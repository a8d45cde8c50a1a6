"""What the size- and age-structured model predicts for a tag rate."""

import numpy as np
import pytensor.tensor as pt

from conditioning.dynamics.selectivity import half_normal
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
            row = curves.row[year]
            selected = half_normal(logs, curves.full[row], curves.width[row], curves.limits, pt)
            fractions[name] = selection.history.rate[year, fleet] * selected
        shares = scanned_share(fractions, structure.settings.fleets, scanning)
        return pt.sum(shares) / np.float64(logs.size)

    return rate
