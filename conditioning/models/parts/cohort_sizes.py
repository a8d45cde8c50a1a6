"""AR(1) recruitment deviations, in coordinates that suit a fit to age compositions.

None of these changes of variable alters the distribution:

- Samples fix a cohort's size, and not its deviation from a curve that is itself uncertain. So the
  sampler moves a well-sampled cohort's log size and an unseen cohort's standardised deviation, and
  blends the two in between.
- Under ageing error, samples fix only the sum of neighbouring cohorts. That is a straight line if
  strong cohorts move on a linear scale, and a sharp bend on a log scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.engine.feeds import fed
from conditioning.engine.predictions import as_innovations
from conditioning.models.parts.observed import Observed
from conditioning.support.arrays import Floats, Integers, Tensor

STRONG = -0.5  # the log relative size above which a blurred cohort's scale turns linear
NEVER = 6.0  # added to that for a cohort that is unseen, or is told apart from its neighbours


@dataclass(frozen=True)
class Sightings:
    """By cohort."""

    precision: Floats  # roughly what the samples give its log size
    blur: Floats  # the share of its sampled fish whose age was misread
    again: "Callable[[Observed], Sightings] | None" = None  # from other observations

    def at(self, places: Integers) -> "Sightings":
        again = self.again
        source = None if again is None else lambda observed: again(observed).at(places)
        return Sightings(self.precision[places], self.blur[places], source)


@dataclass(frozen=True)
class Coordinates:
    """By cohort. `expected` is a guess at each one's log mean size, relative to a usual cohort."""

    centring: Floats
    strong: Floats
    again: "Callable[[Observed], Coordinates] | None" = None  # from other observations

    @classmethod
    def of(cls, seen: Sightings, usual_sd: Floats | float) -> "Coordinates":
        centring = 1 - 1 / (1 + seen.precision * usual_sd**2)
        blurred = np.clip(2 * centring, 0, 1) * np.clip(4 * seen.blur, 0, 1)
        again = seen.again
        source = None if again is None else lambda observed: cls.of(again(observed), usual_sd)
        return cls(centring, STRONG + NEVER * (1 - blurred), source)

    @cached_property
    def _marked(self) -> tuple[Tensor, Tensor]:
        again = self.again or (lambda _: self)
        centring = fed(self.centring, lambda observed: again(observed).centring)
        return centring, fed(self.strong, lambda observed: again(observed).strong)

    def deviations(self, place: Tensor, sd: Tensor, expected: Tensor) -> tuple[Tensor, Tensor]:
        """And the log Jacobian."""
        centring, strong = self._marked
        log_scale = (1 - centring) * pt.log(sd)
        excess = place * pt.exp(log_scale) - strong
        size = pt.softplus(excess)
        relative = pt.log(size)
        deviation = strong + relative - centring * (expected - sd**2 / 2)
        return deviation, log_scale + excess - size - relative

    def places(self, deviation: Any, sd: Any, expected: Any, maths: Any) -> Any:
        centring, strong = (self.centring, self.strong) if maths is np else self._marked
        size = maths.exp(deviation + centring * (expected - sd**2 / 2) - strong)
        return (strong + size + maths.log(-maths.expm1(-size))) / sd ** (1 - centring)


def cohort_deviations(
    name: str, sd: Tensor, correlation: Tensor, expected: Tensor, seen: Sightings, usual_sd: float
) -> Tensor:
    """`expected` is a guess at each cohort's log mean size, relative to a usual cohort."""
    coordinates, later = Coordinates.of(seen, usual_sd), np.arange(seen.precision.size) > 0
    deviations, places = coordinates.deviations, coordinates.places

    def logp(place: Tensor, sd: Tensor, correlation: Tensor, expected: Tensor) -> Tensor:
        deviation, log_jacobian = deviations(place, sd, expected)
        innovation = deviation - correlation * pt.concatenate([np.zeros(1), deviation[:-1]])
        spread = sd * pt.sqrt(1 - later * correlation**2)
        standard = as_innovations(innovation / spread)
        return log_jacobian - pt.log(spread) - (standard**2 + np.log(2 * np.pi)) / 2

    def random(
        sd: Floats, correlation: Floats, expected: Floats, rng: np.random.Generator, size: Any
    ) -> Floats:
        series = rng.standard_normal(size) * sd * np.sqrt(1 - later * correlation**2)
        for cohort in range(1, later.size):
            series[..., cohort : cohort + 1] += correlation * series[..., cohort - 1 : cohort]
        return places(series, sd, expected, np)

    def start(_: Tensor, size: Tensor, sd: Tensor, correlation: Tensor, expected: Tensor) -> Tensor:
        return places(0.0, sd, expected, pt)

    given = sd, correlation, expected
    place = pm.CustomDist(
        name, *given, logp=logp, random=random, support_point=start, dims="cohort"
    )
    return deviations(place, sd, expected)[0]
