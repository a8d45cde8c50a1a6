"""The rate that tags measure: the share of fully selected fish that the scanned fleets took."""

from collections.abc import Callable, Mapping

import numpy as np
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.settings.fleets import FleetSettings, fleet_settings, removals_in_numbers
from conditioning.settings.tag_rates import Scanning
from conditioning.support.arrays import Tensor

FEWEST_LEFT = 1e-3  # keeps a rate finite where earlier fleets ask for more fish than there are

TagRate = Callable[[int, Scanning], Tensor]  # from a year's position among the model's


def scanned_share(
    fractions: Mapping[str, Tensor], fleets: Mapping[str, FleetSettings], scanning: Scanning
) -> Tensor:
    """From the fraction that each fishing fleet takes of the fish that it meets.

    The tags count whole years of deaths, so the share is of the fish alive at the experiment's
    timing. Deaths between then and a scanned fleet's own timing carry the one number to the other.
    """
    timing = {name: fleet_settings(fleets, name).timing for name in fractions}
    scanned = [name for name in fractions if name in scanning.fleets]
    others = [name for name in fractions if name not in scanned]

    def spared(names: list[str], start: float, end: float) -> Tensor:
        """By these fleets, strictly between two times."""
        left = pt.as_tensor(np.float64(1))
        for now in sorted({timing[name] for name in names if start < timing[name] < end}):
            taken = sum(fractions[name] for name in names if timing[name] == now)
            left *= pt.maximum(1 - taken, FEWEST_LEFT)
        return left

    def share(name: str) -> Tensor:
        now, counted = timing[name], scanning.timing
        alive = np.exp(-scanning.natural_mortality * (now - counted))
        alive = alive * spared(others, counted, now) / spared(others, now, counted)
        return fractions[name] * alive * spared(scanned, -1.0, now)

    return sum(map(share, scanned))


def pooled_tag_rate(
    data: StockData,
    fleets: Mapping[str, FleetSettings],
    biomass: Tensor,
    mean_weight: Tensor | None = None,
    mortality: Tensor | None = None,
) -> TagRate:
    """For a stock whose recruited fish are all fully selected by every fleet.

    A model without natural mortality takes the experiment's.
    """
    removals, counted = data.removals_by_fleet(), removals_in_numbers(data, fleets)
    timing = {name: fleet_settings(fleets, name).timing for name in data.fishing_fleets}

    def rate(year: int, scanning: Scanning) -> Tensor:
        dying = scanning.natural_mortality if mortality is None else mortality
        weights = {name: removals[year, at] for at, name in enumerate(timing)}
        if mean_weight is not None:
            in_numbers = (name for name, numbers in zip(timing, counted, strict=True) if numbers)
            weights |= {name: weights[name] * mean_weight[year] for name in in_numbers}
        fractions: dict[str, Tensor] = {}
        left = biomass[year]
        for now in sorted(set(timing.values())):
            present = left * pt.exp(-dying * np.float64(now))
            taken = {name: weights[name] / present for name in timing if timing[name] == now}
            left *= pt.maximum(1 - sum(taken.values()), FEWEST_LEFT)
            fractions |= taken
        return scanned_share(fractions, fleets, scanning)

    return rate
