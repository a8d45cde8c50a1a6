"""One fleet of an assembled stock under a size limit.

Its catch is split into groups that the fit treats alike, each of which is a factor by age times a
curve by length. The limit lands or releases each group's fish according to their lengths.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from closedloop.operating_model.size_limits.spreads import Spread, between
from conditioning.dynamics.selectivity_kernels import piecewise_linear_rows
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.lengths import Keeping
from conditioning.models.stocks.schedules import Part, Reading
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.support.arrays import Floats, ratio_or


class Curve(NamedTuple):
    by_age: Floats | float  # [replicate, sex, age]
    by_length: Floats  # [..., length]

    def times(self, factor: Floats | float, is_by_length: bool) -> "Curve":
        if is_by_length:
            return Curve(self.by_age, self.by_length * factor)
        return Curve(self.by_age * factor, self.by_length)


@dataclass(frozen=True, eq=False)
class _Group:
    curve: Curve
    lengths: tuple[float, float]
    is_wanted: bool = True  # so it is landed if it is legal
    was_landed: bool = True  # in the fit
    is_fitted: bool = True  # or else it is what the stated gear adds
    is_caught: bool = True  # or else the stated gear takes its place
    has_mean_weight: bool = False  # the fit gives it the mean weight of its age class


class LimitedFleet:
    def __init__(
        self, stock: AssembledStock, name: str, limit: SizeLimitSettings, spread: Spread
    ) -> None:
        self._stock, self._name, self._limit, self._spread = stock, name, limit, spread
        self._keeping = keeping = stock.keeping.get(name)
        self._moved = stock.moved.get(name, 1.0)
        self._legal = limit.legal(keeping.size_limit if keeping else limit.current or 0.0)
        groups = self._discarding(keeping) if keeping else self._landing()
        self._groups = [one for one in groups if one.lengths[0] < one.lengths[1]]
        self._scales: dict[tuple[_Group, float], Floats] = {}

    def _discarding(self, keeping: Keeping) -> Iterator[_Group]:
        """The fit knows all that this fleet catches."""
        stock, name, by_age = self._stock, self._name, keeping.by_age
        if name in stock.selectivity_at_length and stock.length is not None:
            by_size = piecewise_linear_rows(stock.length, *stock.selectivity_at_length[name])
            by_age = stock.at_mean_length[name].by_age * by_size
        by_length = keeping.by_length
        whole = Curve(by_age * self._moved, self._flat if by_length is None else by_length)
        kept = whole.times(keeping.kept, keeping.is_by_length)
        legal = _Group(
            kept, (keeping.size_limit, np.inf), has_mean_weight=bool(stock.tabled_weight)
        )
        yield legal
        yield replace(legal, lengths=(0.0, keeping.size_limit), was_landed=False)
        if np.any(keeping.kept != 1):
            unwanted = whole.times(1 - keeping.kept, keeping.is_by_length)
            fate = {"is_wanted": self._limit.keeps_all, "was_landed": False}
            yield replace(legal, curve=unwanted, lengths=(0.0, np.inf), **fate)

    def _landing(self) -> Iterator[_Group]:
        """The fit knows only what this fleet lands, which any present limit has already shaped."""
        stock, current, gear = self._stock, self._limit.current or 0.0, self._limit.gear_selectivity
        reading, spread = stock.readings["dead", self._name], self._spread
        shape = self._flat if gear is None else gear.at(spread.middles)
        by_age, by_length = stock.key.factors_of(reading) if stock.key else (None, None)
        if by_age is not None and by_length is not None:
            scale, cut = by_age * self._moved, 0.0 if gear is None else current
            has_mean_weight = bool(stock.tabled_weight)
            legal = _Group(Curve(scale, by_length), (cut, np.inf), has_mean_weight=has_mean_weight)
            yield from (legal, replace(legal, lengths=(0.0, cut), is_caught=False))
        else:  # it selects whole age classes, and what it landed of each was of legal size
            scale, selected = self._moved, stock.selectivity[:, stock.fleets.index(self._name)]
            share = spread.mean(shape * between(spread, current, np.inf), reading.timing, False)
            curve = Curve(ratio_or(selected, share, 0.0), shape)
            yield _Group(curve, (current, np.inf), has_mean_weight=True)
        if gear is not None:
            yield _Group(Curve(scale, shape), (0.0, current), is_fitted=False)

    @property
    def _flat(self) -> Floats:
        return np.ones_like(self._spread.middles)

    def _part(self, part: Part) -> Part:
        """Samples of a fleet that discarded nothing were of its landings, and stay so."""
        return "retained" if part == "all" and self._keeping is None else part

    def curves(self, part: Part) -> list[Curve]:
        """Those whose sum is this part of the catch under the limit."""
        return [curve for one in self._groups for curve in self._limited(one, self._part(part))]

    def _limited(self, group: _Group, part: Part) -> Iterator[Curve]:
        (low, high), (least, most) = group.lengths, self._legal
        if not group.is_caught:
            return
        legal = between(self._spread, max(low, least), min(high, most))
        if legal.any():
            yield from self._as_fitted(group.curve.times(legal, True), part, group.is_wanted)
        released = between(self._spread, low, high) - legal
        share = {"retained": 0.0, "dead": self._limit.discard_mortality}.get(part, 1.0)
        if share and released.any():
            yield group.curve.times(share * released, True)

    def _as_fitted(self, curve: Curve, part: Part, is_landed: bool) -> Iterator[Curve]:
        if part == "dead" and not is_landed:
            assert self._keeping is not None
            yield curve.times(self._keeping.mortality, self._keeping.is_by_length)
        elif part != ("discarded" if is_landed else "retained"):
            yield curve

    def schedule(self, reading: Reading, fitted: Floats) -> Floats:
        """[replicate, sex, age] under the limit, from what it is without.

        The groups may miss a little of that, as where fish outgrow the last bin. That part shrinks
        with the rest, so a limit that changes nothing gives back exactly what was fitted.
        """
        part, (before, after, added) = self._part(reading.part), np.zeros((3, *fitted.shape))
        for group in self._groups:
            total = after if group.is_fitted else added
            for curve in self._limited(group, part):
                total += self._amount(group, curve, reading)
            if group.is_fitted:
                whole = group.curve.times(between(self._spread, *group.lengths), True)
                for curve in self._as_fitted(whole, part, group.was_landed):
                    before += self._amount(group, curve, reading)
        missed = (fitted - before) * np.minimum(ratio_or(after, before, 1.0), 1.0)
        return reading.seen(np.maximum(after + missed, 0.0) + added)

    def _amount(self, group: _Group, curve: Curve, reading: Reading) -> Floats:
        amount = curve.by_age * self._spread.mean(
            curve.by_length, reading.timing, reading.is_weighed
        )
        return amount * self._weight_scale(group, reading.timing) if reading.is_weighed else amount

    def _weight_scale(self, group: _Group, timing: float) -> Floats:
        """Scales relative weights so that the group, or its whole age, has the fit's mean."""
        if (group, timing) not in self._scales:
            spread, fish = self._spread, self._flat
            weight = self._stock.tabled_weight.get(self._name)
            if weight is None:
                weight = spread.mean(fish, timing, True)
            if group.has_mean_weight:
                fish = group.curve.by_length * between(spread, *group.lengths)
            count, relative = (spread.mean(fish, timing, weighed) for weighed in (False, True))
            self._scales[group, timing] = weight * ratio_or(count, relative, 0.0)
        return self._scales[group, timing]
