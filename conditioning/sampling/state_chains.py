"""Sampling a state-space model, in the coordinates of `transport`, which standardise its states."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from conditioning.engine.density import Density
from conditioning.engine.tape import Tape
from conditioning.sampling.chains import PILOT_DEPTH, Sampler, pulled_in, refined
from conditioning.sampling.diagnostics import MAX_DEPTH
from conditioning.sampling.mode import Mode, curvature, laplace_optimum
from conditioning.sampling.nuts import Chain, Whitening
from conditioning.sampling.straightening import Straightening
from conditioning.sampling.transport.coordinates import Transport
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.arrays import Floats
from conditioning.support.tasks import Progress, no_progress

LEARNT_FROM = 600  # draws of a run, at most
SHORTEST_PATH, LONGEST_PATH = 2.2, 6.0  # in sds; a normal's trajectory turns at pi
MOST_MEMORY = 0.75  # the correlation of any parameter's successive draws, for a limit on paths
LEAST_DEPTH = 4


@dataclass
class _Frame:
    """The coordinates of a run. Only the other parameters are straightened and whitened."""

    transport: Transport
    straightening: Straightening | None
    tape: Tape
    whitening: Whitening
    starts: Floats  # [chain, coordinate]

    def in_model(self, chain: Chain) -> Chain:
        coordinates, density = chain.points.copy(), chain.statistics["lp"]
        if self.straightening is not None:
            others = coordinates[:, : self.transport.layout.others]
            others[:], log_slopes = self.straightening.points(others)
            density = density - log_slopes.sum(axis=1)
        points, added = self.transport.points(coordinates)
        return Chain(points, chain.statistics | {"lp": density - added})


@dataclass
class StateSampler:
    """Used as `Sampler` is. Its chains hold the model's own parameters, and `refine` needs nothing
    else, so a saved run can be carried on."""

    density: Density
    generator: np.random.Generator
    threads: int
    progress: Progress = no_progress
    frame: _Frame | None = None
    depth: int = MAX_DEPTH

    @classmethod
    def at_optimum(
        cls, density: Density, chains: int, seed: int, threads: int, start: Floats | None = None
    ) -> tuple["StateSampler", Mode]:
        """Chains start at independent draws from Laplace's approximation. The mode is given
        without its covariance, which would outweigh the draws."""
        found, generator = laplace_optimum(density, start), np.random.default_rng(seed)
        transport = found.transport
        centre = transport.coordinates(found.point[None])[0]
        whitening = Whitening(centre, _triangular(found.factor))
        moves = whitening.points(generator.standard_normal((chains, centre.size))) - centre
        starts = np.array([pulled_in(transport, centre, move) for move in moves])
        frame = _Frame(transport, None, transport.tape, whitening, starts)
        mode = Mode(found.point, np.zeros((0, 0)), found.converged)
        return cls(density, generator, threads, frame=frame), mode

    def warm_up(self, settings: SamplerSettings) -> None:
        """One pilot is enough, since the start is already close."""
        tune, draws = (max(settings.tune // share, 20) for share in (10, 5))
        self._learn(self.run(tune, draws, 0.8, PILOT_DEPTH), settings)

    def draw(self, settings: SamplerSettings) -> list[Chain]:
        tune = max(settings.tune // 4, 50)
        return self.run(tune, settings.draws, settings.target_accept, self.depth)

    def draw_again(self, settings: SamplerSettings, chains: list[Chain]) -> list[Chain]:
        self._learn(chains, settings)
        return self.draw(settings)

    def _learn(self, chains: list[Chain], settings: SamplerSettings) -> None:
        self.refine(chains)
        self.depth = _enough_depth(chains, settings.target_accept)

    def run(self, tune: int, draws: int, accept: float, depth: int = MAX_DEPTH) -> list[Chain]:
        frame = self.frame
        assert frame is not None, "a resumed sampler is first refined"
        sampler = Sampler(
            self.density,
            frame.whitening,
            frame.starts,
            self.generator,
            self.threads,
            self.progress,
            frame.tape,
        )
        chains = sampler.run(tune, draws, accept, depth)
        frame.starts = sampler.points
        return [frame.in_model(chain) for chain in chains]

    def refine(self, chains: list[Chain]) -> None:
        """Make the model linear at the draws' mean, and fit the other parameters' coordinates."""
        points = np.concatenate([chain.points for chain in chains])
        points, mean = points[:: -(-len(points) // LEARNT_FROM)], points.mean(axis=0)
        transport = (
            self.frame.transport.at(mean) if self.frame else Transport.of(self.density, mean)
        )
        last = [chain.points[-1] for chain in chains]
        coordinates = transport.coordinates(np.vstack([last, points]), self.generator)
        others = coordinates[:, : transport.layout.others]
        straightening = Straightening.of(others[len(last) :])
        others[:] = straightening.coordinates(others)
        tape = transport.tape
        if straightening.places.size:
            tape = transport.tape_through(straightening.places, lambda y: straightening.bent(y, pt))
        starts, draws = np.split(coordinates, [len(last)])
        whitening = _whitening(tape, draws, transport.layout.others)
        self.frame = _Frame(transport, straightening, tape, whitening, starts)


def _enough_depth(earlier: list[Chain], accept: float) -> int:
    """A limit on the doublings of a trajectory, if a run found the posterior nearly normal.

    NUTS doubles a trajectory that falls just short of its turn, and gains nothing by that.
    """
    step, steps, accepted = (
        np.mean([chain.statistics[name] for chain in earlier])
        for name in ("step_size", "n_steps", "acceptance_rate")
    )
    points = np.array([chain.points for chain in earlier])
    jumps = np.mean(np.diff(points, axis=1) ** 2, axis=(0, 1))
    is_slow = np.any(jumps <= 2 * (1 - MOST_MEMORY) * points.var(axis=(0, 1)))
    if is_slow or not step * steps < LONGEST_PATH:
        return MAX_DEPTH
    wanted = step * np.sqrt((1 - accept) / max(1 - accepted, 1 - accept))
    depth = int(np.ceil(np.log2(1 + SHORTEST_PATH / wanted)))
    return max(depth, LEAST_DEPTH) if depth < PILOT_DEPTH else MAX_DEPTH


def _whitening(tape: Tape, draws: Floats, count: int) -> Whitening:
    """Of the first `count` coordinates. Their curvature stands in where the draws are too few."""
    centre, spreads = draws.mean(axis=0), draws[:, :count].std(axis=0)
    if not count:
        return Whitening(centre, np.zeros((0, 0)))
    values, axes = np.linalg.eigh(curvature(tape, centre, np.eye(centre.size, count) * spreads))
    rough = spreads[:, None] * axes / np.sqrt(np.maximum(np.abs(values), 1 / count))
    gradients = np.array([tape.value_and_gradient(one)[1][:count] for one in draws])
    return Whitening(centre, refined(draws[:, :count], gradients, _triangular(rough)).factor)


def _triangular(factor: Floats) -> Floats:
    """The lower triangular factor of the same covariance."""
    lower = np.linalg.qr(factor.T, mode="r").T
    return lower * np.sign(np.diag(lower))
