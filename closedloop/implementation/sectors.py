"""Shares total removals among sectors, as Hicks (2017) does."""

from collections.abc import Callable, Mapping

import numpy as np

from conditioning.operating.process_settings import DiscardSector, FixedSector, Sector, ShareSector
from conditioning.support.arrays import Floats

# Standard normal numbers [replicate, 1] for a sector and a purpose.
Noise = Callable[[str, str], Floats | float]


def no_noise(sector: str, purpose: str) -> float:
    return 0.0


def split(
    total: Floats, sectors: Mapping[str, Sector], noise: Noise, weight: Callable[[int], Floats]
) -> Floats:
    """[..., sector] from `total` [...]. `weight` gives the weight of males at an age.

    The parts sum to the total, unless the fixed and share sectors alone exceed it.
    """
    amounts = {}
    for name, sector in sectors.items():
        if sector.kind == "fixed":
            amounts[name] = _fixed(total, sector, noise(name, "first"), noise(name, "second"))
        elif sector.kind == "share":
            amounts[name] = _share(total, sector) * _spread(sector.cv, noise(name, "first"))
    directed = left = np.maximum(total - sum(amounts.values()), 0)
    for name, sector in sectors.items():
        if sector.kind == "discards":
            amounts[name] = np.minimum(directed * _discarded(directed, sector, weight), left)
            left = left - amounts[name]
    return np.stack([amounts.get(name, left) for name in sectors], axis=-1)


def _spread(cv: float, normal: Floats | float) -> Floats:
    """Lognormal, with a median of 1."""
    return np.exp(np.sqrt(np.log1p(cv**2)) * normal)


def _fixed(
    total: Floats, sector: FixedSector, first: Floats | float, second: Floats | float
) -> Floats:
    amount = np.broadcast_to(sector.median * _spread(sector.cv, first), total.shape)
    if sector.largest_share is not None:
        most = sector.largest_share * total
        amount = np.where(amount > most, most * _spread(sector.cv, second), amount)
    return np.maximum(amount, sector.minimum)


def _share(total: Floats, sector: ShareSector) -> Floats:
    counted = np.minimum(total, sector.up_to or np.inf)
    amount = counted * np.clip(sector.share + sector.slope * counted, 0, 1)
    return amount if sector.median is None else np.where(total > counted, sector.median, amount)


def _discarded(directed: Floats, sector: DiscardSector, weight: Callable[[int], Floats]) -> Floats:
    share = sector.share + sector.log_slope * np.log(np.maximum(directed, 1e-300))
    if sector.weight_slope:
        share = share + sector.weight_slope * weight(sector.age)
    return np.clip(share, 0, 1)
