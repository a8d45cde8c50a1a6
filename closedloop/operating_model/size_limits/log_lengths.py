"""A size limit on a stock whose lengths are lognormal, as sums of curves with closed forms.

Each curve is [full, width, lower, upper] in log length, as in `size_selectivity`. What a fleet
kills or lands is a weighted sum of its own curve cut off at several lengths, and of any steps that
stand for a stated gear.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from conditioning.dynamics.size_selectivity import NO_LIMIT
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.support.arrays import Floats

STEPS = 16  # over the lengths below the present limit at which a stated gear's selectivity varies


class LimitedCurves(NamedTuple):
    curves: Floats  # [replicate, curve, 4], of which the first are the stock's own
    dead: Floats  # [fleet, curve] the weight of each in what a fleet kills
    landed: Floats  # and in what it lands


def limited_curves(stock: SizeAgeStock, limit: SizeLimitSettings) -> LimitedCurves:
    curves, own = list(stock.curves.swapaxes(0, 1)), np.eye(len(stock.fleets))
    caught, landed = list(own), list(own)
    for fleet in map(stock.fleets.index, limit.covered(stock.fishing_fleets)):
        caught[fleet] = landed[fleet] = 0 * own[fleet]
        for curve, in_catch, in_landings in _parts(stock.curves[:, fleet], limit):
            curves.append(curve)
            caught.append(in_catch * own[fleet])
            landed.append(in_landings * own[fleet])
    every, kept = np.column_stack(caught), np.column_stack(landed)
    dead = kept + limit.discard_mortality * (every - kept)
    return LimitedCurves(np.stack(curves, axis=1), dead, kept)


def _log(length: float) -> float:
    return float(np.clip(np.log(length), -NO_LIMIT, NO_LIMIT)) if length else -NO_LIMIT


def _parts(own: Floats, limit: SizeLimitSettings) -> Iterator[tuple[Floats, float, float]]:
    """Curves [replicate, 4], each with its weight in the catch and in the landings."""
    lower, upper = own[0, 2:]
    present = max(limit.current or 0.0, np.exp(lower) * (lower > -NO_LIMIT))
    least, most = limit.legal(present)
    gear = limit.gear_selectivity
    start = lower if gear is None else _log(present)
    for cut, in_catch, in_landings in ((start, 1, 0), (_log(least), 0, 1), (_log(most), 0, -1)):
        if max(cut, start) < upper:
            above = own.copy()
            above[:, 2] = max(cut, start)
            yield above, in_catch, in_landings
    if gear is not None:
        edges = np.linspace(min(gear.lengths[0], present), present, STEPS + 1)
        for low, high in pairwise(np.union1d(edges, np.minimum([0.0, least, most], present))):
            if height := float(gear.at((low + high) / 2)):
                step = np.tile([_log(low), 1.0, _log(low), _log(high)], (len(own), 1))
                yield step, height, height * (least <= low and high <= most)
