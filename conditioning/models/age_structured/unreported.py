"""An estimated share of the catch that is reported, which the stock's scale follows.

A stock that is larger, with a catch that is larger by as much, fits relative indices and ages
alike. Measuring recruitment against the true removals spares the sampler that ridge.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.models.age_structured.defaults import doubted_removals
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.names import variable_name
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.varying import by_year
from conditioning.models.parts.yearly import Yearly
from conditioning.support.arrays import Tensor


def reported_share(structure: Structure, fleet: str) -> Yearly:
    """A fleet's tabled removals over its true ones."""
    setting, years = structure.fleet(fleet).removals_multiplier, structure.years.size
    if setting == 1:
        return Yearly.constant(1.0, years)
    if fleet in doubted_removals(structure):
        return Yearly.constant(_estimated(structure, fleet), years)
    return by_year(variable_name("removals_multiplier", fleet), setting, structure.timeline)


def true_over_tabled(structure: Structure) -> Tensor | None:
    """Of all the removals, if any constant share is estimated."""
    if not (doubted := doubted_removals(structure)):
        return None
    totals = dict(zip(structure.fleets, structure.removals.sum(axis=0), strict=False))
    whole, ratio = sum(totals.values()) or 1.0, pt.as_tensor(np.float64(1))
    for fleet in doubted:
        ratio += totals[fleet] / whole * (1 / _estimated(structure, fleet) - 1)
    return ratio


def _estimated(structure: Structure, fleet: str) -> Tensor:
    name, model = variable_name("removals_multiplier", fleet), pm.modelcontext(None)
    if name not in model.named_vars:
        parameter(name, doubted_removals(structure)[fleet])
    return model[name]
