"""How an assembled stock's fleets select by length, so that they can follow other sizes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from conditioning.dynamics.age_length_key import as_normal, normal_key
from conditioning.dynamics.retention import dead_share, legal_share_of_age
from conditioning.models.stocks.schedules import Part, Reading
from conditioning.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class LengthKey:
    """Of a stock with a growth curve. Sizes are [draw, sex, age], by the time of year."""

    edges: tuple[float, ...]  # the lower ones of the model's bins
    is_lognormal: bool
    mean: dict[float, Floats]
    sd: dict[float, Floats]
    weight: Floats | None  # [draw, sex, length], where it is known
    spawning: Floats | None  # [draw, 1, length] fecundity, or only maturity, where it has one
    is_fecundity: bool
    # By fleet, part and whether it is the catch's: the curves whose product is its selection.
    factors: dict[tuple[str, Part, bool], tuple[int, int | None]]
    curves: dict[int, Floats]  # [draw, sex, age] or [draw, sex, length]; fleets share some

    def at(self, timing: float) -> Floats:
        """[draw, sex, age, length] the proportions of each age class in the bins."""
        mean, sd, cuts = self.mean[timing], self.sd[timing], np.array(self.edges[1:])
        if self.is_lognormal:
            mean, sd = as_normal(mean, np.sqrt(np.log1p((sd / mean) ** 2)), "log-sd", 0.0, np)
            cuts = np.log(cuts)
        return normal_key(mean, sd, cuts)

    @property
    def bounds(self) -> Floats:
        """[length + 1] the ends of the bins."""
        return np.append(self.edges, 2 * self.edges[-1] - self.edges[-2])

    def factors_of(self, reading: Reading) -> tuple[Floats, Floats | None]:
        by_age, by_length = self.factors[reading.fleet, reading.part, reading.in_catch]
        return self.curves[by_age], None if by_length is None else self.curves[by_length]

    def stretched(self, ratio: Floats) -> "LengthKey":
        """Every fish is longer by this ratio [draw, sex, age], so the CV of length stays."""
        mean, sd = (
            {at: ratio * one for at, one in sizes.items()} for sizes in (self.mean, self.sd)
        )
        return replace(self, mean=mean, sd=sd)


class LengthView(NamedTuple):
    """How a series' length samples see the stock. The timing is as in a `View`."""

    reading: Reading  # which is weighed if the samples are shares of weight
    timing: float
    is_catch: bool
    pools_small: bool  # fish below the first bin are counted in it


@dataclass(frozen=True, kw_only=True)
class AtMeanLength:
    """One fleet of a stock whose lengths are tabled. Arrays are [draw, sex, age]."""

    by_age: Floats  # its selectivity, over that of any curve by length
    kept: Floats | float = 1.0  # of the fish of legal size
    discard_mortality: Floats | float = 1.0
    size_limit: float = 0.0
    length_cv: float = 0.0

    def share(self, part: Part, length: Floats) -> Floats | float:
        """Of the selected fish of these mean lengths."""
        if part == "all":
            return 1.0
        kept = self.kept * legal_share_of_age(length, self.length_cv, np.array(self.size_limit))
        if part == "dead":
            return dead_share(kept, self.discard_mortality)
        return kept if part == "retained" else 1 - kept


@dataclass(frozen=True, kw_only=True)
class Keeping:
    """All that a discarding fleet catches, and what it keeps, so that its size limit can change."""

    by_age: Floats  # [draw, sex, age]
    by_length: Floats | None  # [draw, sex, length], which multiplies that
    kept: Floats | float  # of the fish of legal size
    mortality: Floats | float  # of its discards
    is_by_length: bool  # whether those two lie over length, and not over age
    size_limit: float
