"""A search within ranges for the best setting that is feasible, in few costly trials.

Every trial has the same random numbers, so the response is a fixed function of the setting. Risks
make it a staircase, so nothing here takes a derivative.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy import optimize

from conditioning.support.arrays import Floats

Setting = tuple[float, ...]
_RESOLUTION = 1e-3  # as a fraction of a range


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    whole: bool = False

    def at(self, position: float) -> float:
        """Rounded, so that the value that is reported is the value that was tried."""
        if not 0 < position < 1:
            return self.high if position > 0 else self.low
        width = self.high - self.low
        digits = 0 if self.whole else -math.floor(math.log10(width * _RESOLUTION))
        value = round(self.low + position * width, digits)
        return float(np.clip(value, self.low, self.high)) + 0.0  # never -0.0


@dataclass(frozen=True)
class Response:
    gain: float  # to be made as high as possible; NaN if the setting cannot be tried
    slack: Floats  # by how much each requirement is met; negative where it is not

    @property
    def defined(self) -> bool:
        return bool(np.isfinite(self.gain + self.slack.sum()))

    @property
    def feasible(self) -> bool:
        return self.defined and bool((self.slack >= 0).all())


class Search:
    """`trials` keeps every setting that was tried, in order. At most `budget` are."""

    def __init__(
        self, respond: Callable[[Setting], Response], ranges: Sequence[Range], budget: int
    ) -> None:
        self._respond, self._ranges, self._budget = respond, ranges, budget
        self.trials: dict[Setting, Response] = {}

    def highest(self) -> Setting:
        """A grid, a local search from its best point, and bisection up to the constraints."""
        points = self._grid()
        if any(response.defined for response in self.trials.values()):
            self._climb(self.best(), step=1 / (points - 1) / 2)
        best = self.best()
        beyond = [one for one, found in self.trials.items() if found.gain > self.trials[best].gain]
        if self.trials[best].feasible and beyond:
            distances = [np.linalg.norm(self._where(one) - self._where(best)) for one in beyond]
            self._bisect(best, beyond[int(np.argmin(distances))])
        return self.best()

    def boundary(self) -> Setting:
        """The feasible side of the point where the requirements are just met, in one range.

        Of several such points, the one with most gain. With none, the setting that is nearest.
        """
        self._grid()
        crossings = [
            pair if self.trials[pair[0]].feasible else pair[::-1]
            for pair in pairwise(sorted(self.trials))
            if self.trials[pair[0]].feasible != self.trials[pair[1]].feasible
        ]
        if crossings:
            return self._bisect(*max(crossings, key=lambda pair: self.trials[pair[0]].gain))
        if self.trials[self.best()].feasible:
            return min(
                self.trials, key=lambda one: (self.trials[one].slack.min(), -self.trials[one].gain)
            )
        return self.best()

    def best(self) -> Setting:
        """The most gain among feasible trials or, if there are none, the least violation."""
        scale = self._spread([response.slack for response in self.trials.values()])

        def merit(setting: Setting) -> tuple[float, float]:
            found = self.trials[setting]
            violation = float(np.minimum(found.slack / scale, 0).sum())
            return (violation, found.gain) if found.defined else (-np.inf, 0)

        return max(self.trials, key=merit)

    def _grid(self) -> int:
        """Spend about a third of the budget evenly, corners included."""
        points = max(2, round((self._budget / 3) ** (1 / len(self._ranges))))
        for position in product(np.linspace(0, 1, points), repeat=len(self._ranges)):
            self._try(np.array(position))
        return points

    def _climb(self, start: Setting, step: float) -> None:
        gain_scale = self._spread([response.gain for response in self.trials.values()])
        slack_scale = self._spread([response.slack for response in self.trials.values()])
        allowed = self._budget - min(6, self._budget // 4)  # the rest is for bisection

        def slack(position: Floats) -> Floats:
            return np.nan_to_num(self.trials[self._try(position)].slack / slack_scale, nan=-1)

        def stop_when_spent(_: Floats) -> None:
            if len(self.trials) >= allowed:
                raise StopIteration

        optimize.minimize(
            lambda position: -self.trials[self._try(position)].gain / gain_scale,
            self._where(start),
            method="COBYQA",
            bounds=[(0, 1)] * len(start),
            constraints=optimize.NonlinearConstraint(slack, 0, np.inf) if slack_scale.size else (),
            callback=stop_when_spent,
            options={"initial_tr_radius": step / 2, "final_tr_radius": min(_RESOLUTION, step / 2)},
        )

    def _bisect(self, inside: Setting, outside: Setting) -> Setting:
        while len(self.trials) < self._budget:
            middle = self._try((self._where(inside) + self._where(outside)) / 2)
            if middle in (inside, outside):
                break
            inside, outside = (
                (middle, outside) if self.trials[middle].feasible else (inside, middle)
            )
        return inside

    def _try(self, position: Floats) -> Setting:
        setting = tuple(one.at(at) for one, at in zip(self._ranges, position, strict=True))
        if setting not in self.trials:
            self.trials[setting] = self._respond(setting)
        return setting

    def _where(self, setting: Setting) -> Floats:
        low, high = np.array([(one.low, one.high) for one in self._ranges]).T
        return (np.array(setting) - low) / (high - low)

    @staticmethod
    def _spread(values: Sequence[Floats | float]) -> Floats:
        """Puts requirements in different units on one scale."""
        spread = np.fmax.reduce(np.array(values)) - np.fmin.reduce(np.array(values))
        return np.where(spread > 0, spread, 1.0)
