"""Mean recruitment that is stated through the unfished spawning biomass that it keeps up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from conditioning.models.stocks.stocks import RecruitedStock
from conditioning.operating.reconditioning import Reconditioned
from conditioning.operating.stock_recruit import unfished_per_recruit
from conditioning.support.arrays import Floats


def recruits_for(stocks: Sequence[RecruitedStock], unfished: Mapping[str, float]) -> Floats:
    """[replicate, area] with the sizes of the first projected year."""
    return np.column_stack([unfished[one.area] / unfished_per_recruit(one) for one in stocks])


def at_stated_level(found: Reconditioned, unfished: Mapping[str, float]) -> Reconditioned:
    """The history stays as it was estimated, and depletion is measured against the stated level."""
    stocks = [
        replace(one, unfished_spawning_biomass=np.full(len(one.draws), unfished[one.area]))
        for one in found.stocks
    ]
    curve = replace(
        found.curve,
        recruits=recruits_for(stocks, unfished).sum(axis=1),
        spawning=np.sum([one.unfished_spawning_biomass for one in stocks], axis=0),
    )
    return Reconditioned(stocks, curve)
