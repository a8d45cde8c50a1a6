"""Preconditioned sampling: whiten at the mode, refine on a pilot run, then draw."""

from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from threading import Event

import numpy as np
import pytensor.tensor as pt
from scipy.linalg import solve_triangular

from conditioning.engine.density import Density
from conditioning.engine.tape import Tape
from conditioning.sampling.diagnostics import MAX_DEPTH
from conditioning.sampling.mode import Differentiable, Mode
from conditioning.sampling.nuts import POLL_SECONDS, Chain, Whitening, run_chain
from conditioning.sampling.straightening import Straightening
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.arrays import Floats
from conditioning.support.cancellation import is_wanted
from conditioning.support.tasks import Progress, no_progress

PILOT_DEPTH = 7
# Straightening takes a few seconds, which a model repays if its gradient works on this many values.
LARGE_TAPE, SHORTEST_PILOT = 20_000, 50


@dataclass
class Sampler:
    """Each run continues every chain from where it stopped, in coordinates fitted to the last run.

    Chains are never dropped or merged, so one that found another mode shows up in R-hat.
    """

    density: Density
    whitening: Whitening
    points: Floats  # [chain, parameter]
    generator: np.random.Generator
    threads: int
    progress: Progress = no_progress
    tape: Tape | None = None  # in place of the density's own, for points in other coordinates
    pilot: list[Chain] = field(default_factory=list)  # the third, if there was one

    @classmethod
    def at_mode(
        cls, density: Density, mode: Mode, chains: int, seed: int, threads: int
    ) -> "Sampler":
        """Chains start at independent draws from the normal approximation."""
        generator = np.random.default_rng(seed)
        whitening = Whitening(mode.point, lower_factor(mode.covariance))
        moves = generator.standard_normal((chains, density.size)) @ whitening.factor.T
        points = np.array([pulled_in(density, mode.point, move) for move in moves])
        return cls(density, whitening, points, generator, threads)

    def warm_up(self, settings: SamplerSettings) -> None:
        """Two short pilots, so that a misleading mode costs time and not correctness. A large
        model has a third and longer one, from which it learns each parameter's skew and tails."""
        length = max(settings.tune // 6, 20)
        for _ in range(2):
            self.refine(chains := self.run(length, length, 0.8, PILOT_DEPTH))
        if length >= SHORTEST_PILOT and self.density.tape.memory.size >= LARGE_TAPE:
            self.pilot = self._run_straight(chains, length // 2, 3 * length, 0.8, PILOT_DEPTH)

    def draw(self, settings: SamplerSettings) -> list[Chain]:
        if self.pilot:
            return self.draw_again(settings, self.pilot)
        return self.run(_tuning(settings), settings.draws, settings.target_accept)

    def draw_again(self, settings: SamplerSettings, chains: list[Chain]) -> list[Chain]:
        """With an earlier run as the pilot, in coordinates that are rid of its skew and tails."""
        self.refine(chains)
        return self._run_straight(chains, _tuning(settings), settings.draws, settings.target_accept)

    def _run_straight(
        self, pilot: list[Chain], tune: int, draws: int, accept: float, depth: int = MAX_DEPTH
    ) -> list[Chain]:
        points = _thinned(pilot)
        straightening = Straightening.of(points)
        if not straightening.places.size:
            return self.run(tune, draws, accept, depth)
        tape = self.density.tape_through(straightening.places, lambda y: straightening.bent(y, pt))
        coordinates = straightening.coordinates(points)
        slopes = np.exp(straightening.points(coordinates)[1].mean(axis=0))
        rough = self.whitening.factor / slopes[:, None]
        straight = replace(
            self,
            whitening=_refined(tape, coordinates, rough),
            points=straightening.coordinates(self.points),
            tape=tape,
        )
        chains = []
        for chain in straight.run(tune, draws, accept, depth):
            points, log_slopes = straightening.points(chain.points)
            density = chain.statistics["lp"] - log_slopes.sum(axis=1)
            chains.append(Chain(points, chain.statistics | {"lp": density}))
        self.points = np.array([chain.points[-1] for chain in chains])
        return chains

    def run(self, tune: int, draws: int, accept: float, depth: int = MAX_DEPTH) -> list[Chain]:
        whitening, tape = self.whitening, self.tape or self.density.tape
        starts = whitening.positions(self.points)
        seeds = self.generator.integers(2**32, size=len(self.points))
        stop = Event()

        def one(start: Floats, seed: int) -> Chain:
            return run_chain(
                tape,
                whitening,
                np.ascontiguousarray(start),
                tune=tune,
                draws=draws,
                target_accept=accept,
                max_depth=depth,
                seed=int(seed),
                stop=stop,
            )

        chains: list[Chain] = []
        job = "Warming up chains" if depth == PILOT_DEPTH else "Sampling chains"
        self.progress(job, 0, len(seeds))
        pool = ThreadPoolExecutor(self.threads)
        try:
            for future in [pool.submit(one, *pair) for pair in zip(starts, seeds, strict=True)]:
                chains.append(_when_finished(future))
                self.progress(job, len(chains), len(seeds))
        finally:
            stop.set()  # so that an interrupt is prompt, and leaves no chain running
            pool.shutdown(wait=False, cancel_futures=True)
        self.points = np.array([chain.points[-1] for chain in chains])
        return chains

    def refine(self, chains: list[Chain]) -> None:
        self.whitening = _refined(self.density.tape, _thinned(chains), self.whitening.factor)


def _tuning(settings: SamplerSettings) -> int:
    return max(settings.tune // 3, 50)


def _thinned(chains: list[Chain]) -> Floats:
    points = np.concatenate([chain.points for chain in chains])
    return points[:: max(1, len(points) // 4000)]


def _refined(tape: Tape, points: Floats, old: Floats) -> Whitening:
    return refined(points, np.array([tape.value_and_gradient(one)[1] for one in points]), old)


def refined(points: Floats, gradients: Floats, old: Floats) -> Whitening:
    """Whiten by the geometric mean of the draws' covariance and their gradients' precision.

    That is exact for a normal posterior as soon as the draws span it. Directions that they do not
    span keep the scale of the `old` factor.
    """
    centre = points.mean(axis=0)
    positions = solve_triangular(old, (points - centre).T, lower=True).T
    gradients = gradients @ old
    gradients -= gradients.mean(axis=0)
    ridge = 5 * np.eye(centre.size)  # the old coordinates count as five draws
    root = _power(gradients.T @ gradients + ridge, 0.5)
    inverse_root = np.linalg.inv(root)
    middle = _power(root @ (positions.T @ positions + ridge) @ root, 0.5)
    return Whitening(centre, old @ lower_factor(inverse_root @ middle @ inverse_root))


def _when_finished(chain: Future[Chain]) -> Chain:
    while is_wanted.get()():
        if wait([chain], POLL_SECONDS).done:
            return chain.result()
    raise CancelledError


def pulled_in(density: Differentiable, mode: Floats, move: Floats) -> Floats:
    """mode + move, brought closer for as long as it is far less likely than a typical draw."""
    floor = density.value_and_gradient(mode)[0] - 2 * mode.size - 20
    for _ in range(40):
        value, gradient = density.value_and_gradient(mode + move)
        if value > floor and np.isfinite(gradient).all():
            break
        move = 0.7 * move
    return mode + move


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-15 * values[-1]) ** exponent) @ vectors.T


def lower_factor(covariance: Floats) -> Floats:
    scale = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(scale, scale)
    return scale[:, None] * np.linalg.cholesky(correlation + 1e-11 * np.eye(scale.size))
