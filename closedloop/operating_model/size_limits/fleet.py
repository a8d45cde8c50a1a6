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
        self._legal = limit.legal(keeping.size_limit if keeping else limit.current or 0.0)
        self._scales: dict[tuple[_Group, float], Floats] = {}
        self._catch = stock.readings["dead", name]
        self._groups = [one for one in self._divided() if one.lengths[0] < one.lengths[1]]

    def _divided(self) -> Iterator[_Group]:
        stock, name, gear = self._stock, self._name, self._limit.gear_selectivity
        if (caught := self._caught()) is None:
            yield from self._making_up(stock.selectivity[:, stock.fleets.index(name)])
        else:
            yield from self._groups_of(caught.times(stock.moved.get(name, 1.0), False))
            if name in stock.opened:
                yield from self._making_up(stock.opened[name])
        if gear is not None and self._keeping is None:
            curve = Curve(caught.by_age if caught else 1.0, gear.at(self._spread.middles))
            yield _Group(curve, (0.0, self._limit.current or 0.0), is_fitted=False)

    def _caught(self) -> Curve | None:
        """What the fit selects. None if it knows only how many of each age class are landed."""
        stock, name, keeping = self._stock, self._name, self._keeping
        if keeping is None:
            by_age, by_length = stock.key.factors_of(self._catch) if stock.key else (1.0, None)
            return None if by_length is None else Curve(by_age, by_length)
        if name in stock.selectivity_at_length and stock.length is not None:
            by_size = piecewise_linear_rows(stock.length, *stock.selectivity_at_length[name])
            return Curve(stock.at_mean_length[name].by_age * by_size, self._flat)
        return Curve(keeping.by_age, self._flat if keeping.by_length is None else keeping.by_length)

    def _groups_of(self, caught: Curve) -> Iterator[_Group]:
        keeping, gear = self._keeping, self._limit.gear_selectivity
        whole = _Group(caught, (0.0, np.inf), has_mean_weight=bool(self._stock.tabled_weight))
        if keeping is None:
            cut = 0.0 if gear is None else self._limit.current or 0.0
            yield replace(whole, lengths=(cut, np.inf))
            yield replace(whole, lengths=(0.0, cut), is_caught=False)
            return
        kept = replace(whole, curve=caught.times(keeping.kept, keeping.is_by_length))
        yield replace(kept, lengths=(keeping.size_limit, np.inf))
        yield replace(kept, lengths=(0.0, keeping.size_limit), was_landed=False)
        if np.any(keeping.kept != 1):
            unwanted = caught.times(1 - keeping.kept, keeping.is_by_length)
            yield replace(whole, curve=unwanted, is_wanted=self._limit.keeps_all, was_landed=False)

    def _making_up(self, killed: Floats) -> Iterator[_Group]:
        """Groups that kill so many of each age class. What was landed of it was of legal size."""
        if self._keeping is None:
            gear, lengths = self._limit.gear_selectivity, (self._limit.current or 0.0, np.inf)
            shape = self._flat if gear is None else gear.at(self._spread.middles)
            groups = [_Group(Curve(1.0, shape), lengths, has_mean_weight=True)]
        else:
            groups = list(self._groups_of(Curve(1.0, self._flat)))
        each = np.zeros_like(killed) + sum(self._fitted(one, self._catch, "dead") for one in groups)
        scale = ratio_or(killed, each, 0.0)
        return (replace(one, curve=one.curve.times(scale, False)) for one in groups)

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
            before += self._fitted(group, reading, part) if group.is_fitted else 0.0
        missed = (fitted - before) * np.minimum(ratio_or(after, before, 1.0), 1.0)
        return reading.seen(np.maximum(after + missed, 0.0) + added)

    def _fitted(self, group: _Group, reading: Reading, part: Part) -> Floats | float:
        whole = group.curve.times(between(self._spread, *group.lengths), True)
        curves = self._as_fitted(whole, part, group.was_landed)
        return sum((self._amount(group, curve, reading) for curve in curves), 0.0)

    def _amount(self, group: _Group, curve: Curve, reading: Reading) -> Floats:
        timing, is_weighed = reading.timing, reading.is_weighed
        amount = curve.by_age * self._spread.mean(curve.by_length, timing, is_weighed)
        return amount * self._weight_scale(group, timing) if is_weighed else amount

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
