"""The posterior as a scout climbs it: in coordinates that are standard normal at the first mode."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from scipy import sparse

from conditioning.engine.density import Density
from conditioning.engine.tape import Tape
from conditioning.sampling.chains import lower_factor
from conditioning.sampling.collapse import away_from_collapse
from conditioning.sampling.mode import LaplaceOptimum, Mode, climb, find_mode, laplace_optimum
from conditioning.sampling.nuts import Whitening
from conditioning.sampling.transport.coordinates import Transport
from conditioning.sampling.transport.layout import has_states
from conditioning.support.arrays import Booleans, Floats, Tensor

FAVOUR = 10.0  # how many times over a favoured source of data counts
ARRIVED = 2.0  # posterior sds from a known peak
SHALLOW = 1.0  # a dip in log density that any chain crosses


@dataclass(frozen=True)
class Basin:
    """Laplace's approximation at a mode. With states, it is to the other parameters' marginal."""

    mode: Mode
    height: float  # the log density
    log_volume: float

    @classmethod
    def at(cls, density: Density, mode: Mode) -> "Basin":
        volume = np.linalg.slogdet(mode.covariance)[1] / 2
        return cls(mode, float(density.values(mode.point[None])[0]), float(volume))

    @classmethod
    def with_states(cls, found: LaplaceOptimum) -> "Basin":
        height = found.transport.values(found.transport.coordinates(found.point[None]))[0]
        mode = Mode(found.point, np.zeros((0, 0)), found.converged)
        return cls(mode, float(height), float(np.linalg.slogdet(found.factor)[1]))

    def log_odds(self, other: "Basin") -> float:
        """Of its mass to the other's. A curvature counts only if both are true peaks."""
        are_peaks = self.mode.converged and other.mode.converged
        return self.height - other.height + are_peaks * (self.log_volume - other.log_volume)


class _Stopped(Exception):
    """Ends a climb from within the optimiser."""


class Ground:
    """A *position* is in those coordinates, so the first mode's is 0."""

    def __init__(self, density: Density, mode: Mode | None) -> None:
        self.density, self.gradients = density, 0
        self._transport: Transport | None = None
        if has_states(density):
            found = laplace_optimum(density, None if mode is None else mode.point)
            self._transport, self.first = found.transport, Basin.with_states(found)
            self._tape, covariance = found.transport.tape, found.factor @ found.factor.T
            self.parameters = found.transport.layout.order[: len(covariance)]
        else:
            mode = mode or away_from_collapse(density, find_mode(density))
            self.first, self._tape = Basin.at(density, mode), density.tape
            self.parameters, covariance = np.arange(density.size), mode.covariance
        centre = self._coordinates(self.first.mode.point)
        self._whitening, self.size = Whitening(centre, lower_factor(covariance)), centre.size
        self.sources = _sources(density)

    def _coordinates(self, point: Floats) -> Floats:
        return point if self._transport is None else self._transport.coordinates(point[None])[0]

    def position(self, point: Floats) -> Floats:
        return self._whitening.positions(self._coordinates(point)[None])[0]

    def moved(self, moves: Floats) -> Floats:
        """The position of the first mode with its `parameters` moved. Any states follow them."""
        whole = np.pad(moves, (0, self.size - moves.size))
        return self._whitening.positions(self._whitening.centre + whole[None])[0]

    def basin(self, position: Floats) -> Basin:
        """The one that a full search from there ends in."""
        point = self._whitening.points(position[None])
        if self._transport is not None:
            start = self._transport.points(point)[0][0]
            return Basin.with_states(laplace_optimum(self.density, start))
        mode = away_from_collapse(self.density, find_mode(self.density, point[0]))
        return Basin.at(self.density, mode)

    def height(self, position: Floats) -> float:
        value, gradient = self.slope(position)
        return value if np.isfinite(value) and np.isfinite(gradient).all() else -np.inf

    def slope(self, position: Floats, favoured: int | None = None) -> tuple[float, Floats]:
        """The log density and its gradient, with one of the `sources` favoured."""
        self.gradients += 1
        factor, point = self._whitening.factor, self._whitening.centre.copy()
        point[: len(factor)] += factor @ position[: len(factor)]
        point[len(factor) :] += position[len(factor) :]
        if favoured is None:
            value, gradient = self._tape.value_and_gradient(point)
        else:
            extra = (FAVOUR - 1) * (np.arange(len(self.sources)) == favoured)
            value, gradient = self._favouring.value_and_gradient(np.append(point, extra))
        gradient[: len(factor)] = gradient[: len(factor)] @ factor
        return value, gradient[: self.size]

    def climb(
        self, start: Floats, steps: int, known: list[Floats], favoured: int | None = None
    ) -> Floats | None:
        """The highest position within so many gradients, or None on arriving at a known one."""
        scout = _Scout(self, self.gradients + steps, known, favoured, start)
        with suppress(_Stopped):
            before = None
            while before is None or scout.height > before + SHALLOW:  # a cliff can end a round
                before = scout.height
                climb(scout, scout.best, sparse.eye_array(self.size, format="csr"), steps)
        return None if scout.has_arrived else scout.best

    def are_joined(self, one: Floats, other: Floats) -> bool:
        """Whether the straight way between two positions has no valley."""
        heights = [self.height(position) for position in np.linspace(one, other, 21)]
        return min(heights) > min(heights[0], heights[-1]) - SHALLOW

    @cached_property
    def _favouring(self) -> Tape:
        """Its inputs end with the further weight of each source."""
        density, weights = self.density, pt.vector(shape=(len(self.sources),))
        sums = [density.terms[one].ravel()[np.flatnonzero(at)].sum() for one, at in self.sources]
        total = density.total + pt.sum(weights * pt.stack(sums))
        further: dict[Tensor, tuple[int, ...]] = {weights: (len(self.sources),)}
        if self._transport is not None:
            return self._transport.tape_of(total, further)
        point = pt.vector(shape=(self.size,))
        parameters = {one: point[at.ravel()] for one, at in density.places.items()}
        return density.tape_from({point: (self.size,), **further}, parameters, [total])


@dataclass
class _Scout:
    ground: Ground
    limit: int  # of the ground's count of gradients
    known: list[Floats]
    favoured: int | None
    best: Floats
    height: float = -np.inf
    has_arrived: bool = False

    def value_and_gradient(self, position: Floats, /) -> tuple[float, Floats]:
        if self.has_arrived or self.ground.gradients >= self.limit:
            raise _Stopped
        value, gradient = self.ground.slope(position, self.favoured)
        if self.height < value < np.inf and np.isfinite(gradient).all():
            self.best, self.height = position, value
            self.has_arrived = any(np.linalg.norm(position - one) < ARRIVED for one in self.known)
        return value, gradient


def _sources(density: Density) -> list[tuple[Tensor, Booleans]]:
    """Data that may be at odds: each series of indices or numbers, and each other table whole."""
    model, found = density.model, []
    for variable in sorted(model.observed_RVs, key=lambda one: one.name != "index"):
        [dimension, *_] = model.named_vars_to_dims.get(variable.name, [""])
        series = np.array(model.coords.get(f"{dimension}_series") or ())
        if variable.name in ("index", "numbers"):
            found += [(variable, series == name) for name in dict.fromkeys(series)]
        elif series.size and variable.name != "removals":
            found.append((variable, np.ones(series.size, bool)))
    return found if len(found) > 1 else []
