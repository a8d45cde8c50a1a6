"""Recruitment deviations of which some are fixed, or sum to zero, or have their own SD or penalty.

The sampler's coordinates are those of `cohort_sizes`. Where a sum is held at zero, one direction
among them is dropped, and the cohorts that the samples see least make up the sum. So a well-seen
cohort still has its own size as a coordinate.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.optimize import brentq

from conditioning.engine.feeds import fed
from conditioning.engine.predictions import as_innovations
from conditioning.models.parts.cohort_sizes import Coordinates
from conditioning.models.parts.observed import Observed
from conditioning.settings.age_recruitment import DeviationPenalty
from conditioning.support.arrays import Booleans, Floats, Integers, Tensor

_LOG_TWO_PI = np.log(2 * np.pi)


@dataclass(frozen=True)
class Restrictions:
    """Arrays are by cohort, over those that have a deviation."""

    years: Integers
    stated: Floats  # NaN where it is estimated
    in_sum: Booleans
    shares: Floats  # of the usual SD's bias adjustment
    is_future: Booleans  # spawned after the last fished year
    penalty: DeviationPenalty | None
    is_autocorrelated: bool
    spreads: Floats  # its SD over the usual one

    @property
    def is_plain(self) -> bool:
        is_altered = np.isfinite(self.stated) | self.in_sum | (self.spreads != 1)
        return not (is_altered.any() or self.penalty)

    @cached_property
    def free(self) -> Integers:
        return np.flatnonzero(np.isnan(self.stated))

    @cached_property
    def is_late(self) -> Booleans:
        return self.years >= ((self.penalty and self.penalty.first_late) or np.inf)

    def whole(self, estimated: Tensor) -> Tensor:
        return pt.set_subtensor(pt.as_tensor(np.nan_to_num(self.stated))[self.free], estimated)

    def residuals(self, deviations: Any, sd: Any, correlation: Any, maths: Any) -> Any:
        """Half of the sum of their squares is the penalty. They are linear in the deviations."""
        later, penalty = np.arange(self.years.size) > 0, self.penalty
        deviations = deviations / self.spreads if (self.spreads != 1).any() else deviations
        before = maths.concatenate([np.zeros(1), deviations[:-1]])
        innovations = (deviations - correlation * before) / maths.sqrt(1 - later * correlation**2)
        if penalty is None:
            return innovations / sd
        weights = np.where(self.is_late, self.is_autocorrelated | self.is_future, penalty.weight)
        late = np.flatnonzero(self.is_late & ~self.is_future)
        total = np.sqrt(2 * penalty.sum_weight) * (deviations * ~self.is_late).sum()
        own = np.sqrt(penalty.late_weight) * deviations[late] / sd
        return maths.concatenate([np.sqrt(weights) * innovations / sd, own, total[None]])

    def log_constant(self, sd: Tensor, correlation: Tensor) -> Tensor:
        """What the density has beside its residuals."""
        has_sum, count = bool(self.in_sum.any()), self.years.size
        if penalty := self.penalty:
            counted = penalty.weight * self.shares.sum() - (has_sum and not penalty.for_mode)
            return -counted * pt.log(sd)
        constant = -count * (pt.log(sd) + _LOG_TWO_PI / 2) - np.log(self.spreads).sum()
        constant -= (count - 1) * pt.log1p(-(correlation**2)) / 2
        if not has_sum:
            return constant
        summed = self.in_sum * self.spreads
        pairs = np.correlate(summed, summed, "full")[count - 1 :]  # by lag
        variance = pairs[0] + 2 * pt.sum(pairs[1:] * pt.cumprod(correlation * np.ones(count - 1)))
        return constant + pt.log(sd) + (pt.log(variance) + _LOG_TWO_PI) / 2

    def draw(self, sd: float, correlation: float, rng: np.random.Generator) -> Floats:
        """The estimated deviations, from their normal distribution given the rest."""
        slopes = np.array(
            [self.residuals(unit, sd, correlation, np) for unit in np.eye(self.years.size)]
        )
        own, rest = slopes[self.free], np.nan_to_num(self.stated) @ slopes
        covariance = np.linalg.inv(own @ own.T)
        drawn = covariance @ own @ (rng.standard_normal(rest.size) - rest)
        if (in_sum := self.in_sum[self.free].astype(float)).any():
            drawn -= covariance @ in_sum * (drawn @ in_sum) / (in_sum @ covariance @ in_sum)
        return drawn


class _Identity(Coordinates):
    """The deviations themselves."""

    def deviations(self, place: Tensor, sd: Tensor, expected: Tensor) -> tuple[Tensor, Tensor]:
        return place, pt.zeros(self.centring.size)

    def places(self, deviation: Any, sd: Any, expected: Any, maths: Any) -> Any:
        return deviation + maths.zeros(self.centring.size)


class _Map:
    """From the sampler's point to the estimated deviations, and back."""

    def __init__(self, coordinates: Coordinates, in_sum: Booleans) -> None:
        self.coordinates, self.in_sum, self.has_sum = coordinates, in_sum, bool(in_sum.any())
        self.size = in_sum.size - self.has_sum
        if self.has_sum:
            self.shares = in_sum * (1 - coordinates.centring)  # in making up the sum
            self.shares /= self.shares.sum()
            self.direction = self.shares / np.linalg.norm(self.shares)
            self.dropped = int(self.shares.argmax())
            self.mirror = self.direction + np.eye(in_sum.size)[self.dropped]
            self.side = np.sign(np.arange(in_sum.size) - self.dropped)  # of the dropped cohort

    @cached_property
    def marked(self) -> "_Map":
        """A copy for the graph, whose vectors follow the observations."""
        other, again = copy(self), self.coordinates.again
        if again is None or not self.has_sum:
            return other

        def vector(name: str, observed: Observed) -> Floats:
            return np.asarray(getattr(_Map(again(observed), self.in_sum), name))

        for name in ("shares", "direction", "mirror", "side"):
            setattr(other, name, fed(getattr(self, name), partial(vector, name)))
        return other

    def _reflected(self, vector: Any) -> Any:
        """It swaps the dropped cohort's axis with the opposite of the dropped direction."""
        return vector - self.mirror * (vector * self.mirror).sum() * 2 / (self.mirror @ self.mirror)

    def _level(self, sd: Any, expected: Any, maths: Any) -> Any:
        """Along the dropped direction, the places lie where no deviations would put them."""
        return (self.coordinates.places(0.0, sd, expected, maths) * self.direction).sum()

    def deviations(self, point: Tensor, sd: Tensor, expected: Tensor) -> tuple[Tensor, Tensor]:
        """And the log Jacobian."""
        if not self.has_sum:
            deviations, log_slopes = self.coordinates.deviations(point, sd, expected)
            return deviations, log_slopes.sum()
        level = -self._level(sd, expected, pt)[None]
        before, after = pt.concatenate([point, level]), pt.concatenate([level, point])
        place = self._reflected(
            pt.where(self.side < 0, before, pt.where(self.side > 0, after, level))
        )
        raw, log_slopes = self.coordinates.deviations(place, sd, expected)
        cut = pt.log(pt.sum(self.shares * self.direction * pt.exp(-log_slopes)))
        return raw - self.shares * pt.sum(raw * self.in_sum), log_slopes.sum() + cut

    def point(self, deviations: Any, sd: Any, expected: Any, maths: Any) -> Any:
        """In PyTensor, only for deviations of 0."""
        if self.has_sum and maths is np:

            def missed(shift: float) -> float:
                moved = self.coordinates.places(deviations + shift * self.shares, sd, expected, np)
                return float(moved @ self.direction - self._level(sd, expected, np))

            reach = 1 + np.abs(deviations).max() / self.shares[self.in_sum].min()
            reach = min(reach, 100 / self.shares.max())
            deviations = deviations + brentq(missed, -reach, reach) * self.shares
        place = self.coordinates.places(deviations, sd, expected, maths)
        if not self.has_sum:
            return place
        return self._reflected(place)[np.delete(np.arange(self.in_sum.size), self.dropped)]


def restricted_deviations(
    name: str,
    sd: Tensor,
    correlation: Tensor,
    expected: Tensor,
    coordinates: Coordinates,
    rules: Restrictions,
) -> Tensor:
    """[cohort]. `expected` and `coordinates` are for the estimated cohorts alone."""
    if not rules.free.size:
        return pt.as_tensor(rules.stated)
    if rules.penalty and rules.penalty.for_mode:
        coordinates = _Identity(np.zeros(rules.free.size), np.zeros(rules.free.size))
    mapping = _Map(coordinates, rules.in_sum[rules.free])
    size = mapping.size

    def unpacked(given: Any, maths: Any) -> Any:
        """PyMC needs each parameter to broadcast with the point, which may lack one cohort."""
        sd, correlation, most, last = (one.ravel() for one in given)
        return sd[0], correlation[0], maths.concatenate([most[:size], last[: mapping.has_sum + 0]])

    def logp(point: Tensor, *given: Tensor) -> Tensor:
        sd, correlation, expected = unpacked(given, pt)
        estimated, log_jacobian = mapping.marked.deviations(point, sd, expected)
        residuals = rules.residuals(rules.whole(estimated), sd, correlation, pt)
        squares = pt.sum(as_innovations(residuals) ** 2)
        total = log_jacobian + rules.log_constant(sd, correlation) - squares / 2
        return total * np.full(size, 1 / size)

    def random(*given: Floats, rng: np.random.Generator, size: Any) -> Floats:
        sd, correlation, expected = unpacked([np.asarray(one) for one in given], np)
        points = np.empty(size).reshape(-1, mapping.size)
        for point in points:
            point[:] = mapping.point(rules.draw(sd, correlation, rng), sd, expected, np)
        return points.reshape(size)

    def start(_: Tensor, size: Tensor, *given: Tensor) -> Tensor:
        sd, _, expected = unpacked(given, pt)
        return mapping.point(0.0, sd, expected, pt)

    pm.modelcontext(None).add_coord("free_cohort", range(size))
    given = sd, correlation, expected[:size], expected[-1]
    point = pm.CustomDist(
        name, *given, logp=logp, random=random, support_point=start, dims="free_cohort"
    )
    return rules.whole(mapping.marked.deviations(point, sd, expected)[0])
