"""Scouts: climbs from widely dispersed starts, which look for a posterior's other modes.

Chains that all start about one mode agree with each other whatever lies elsewhere. Starting them
far apart instead would waste most of a large fit, since a chain is slow to descend from a tail.
"""

import re
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from scipy.special import softmax

from conditioning.engine.density import Density, flatten
from conditioning.sampling.mode import Mode
from conditioning.sampling.predictive import draw_prior
from conditioning.sampling.scouts.ground import Basin, Ground
from conditioning.support.arrays import Floats
from conditioning.support.cancellation import is_wanted
from conditioning.support.problems import InputError

FROM_PRIOR = 24  # scouts, at most
FEWEST, LEAST_STEPS = 8, 150  # no scout has over an eighth of the gradients, unless that is too few
STRUCTURAL = re.compile(
    r"unfished_|carrying_capacity|mean_recruitment|initial_(biomass|depletion)"
    r"|natural_mortality|steepness|growth_rate"
)
OTHERS_MOVED = 6  # single parameters beside those, such as selectivity's and catchability's
FURTHEST = 1e5  # a start is brought in until its log density is within this of the mode's
HOPELESS = 20.0  # a scout that ends this far below the first mode is not followed up
MOST_MODES, MOST_IN_VAIN = 8, 3  # of the full searches that follow scouts up


@dataclass(frozen=True)
class Search:
    basins: list[Basin]  # from the first mode's
    scouts: int
    returned: int  # to a place that was known. The rest found a mode, or ended far below.
    gradients: int  # that the scouts used

    @property
    def shares(self) -> Floats:
        """[basin] of the posterior's mass, roughly."""
        return np.asarray(softmax([one.log_odds(self.basins[0]) for one in self.basins]))


def search(density: Density, gradients: int, seed: int, mode: Mode | None = None) -> Search:
    """Send out scouts until they have used so many gradients. `mode` is found if it is not given.

    Some start from the prior. Others first follow one source of data, and then all.
    """
    ground, steps = Ground(density, mode), max(gradients // FEWEST, LEAST_STEPS)
    origin = np.zeros(ground.size)
    basins, peaks, dead_ends = [ground.first], [origin], list[Floats]()
    floor, scouts, returned, in_vain = ground.height(origin) - HOPELESS, 0, 0, 0
    with np.errstate(all="ignore"):
        for start in _starts(ground, steps // 2, seed):
            if not is_wanted.get()():
                raise CancelledError
            end, scouts = ground.climb(start, steps, peaks + dead_ends), scouts + 1
            if end is not None and ground.height(end) < floor:
                dead_ends.append(end)
            elif end is None or any(ground.are_joined(end, one) for one in peaks):
                returned += 1
            elif len(basins) < MOST_MODES and in_vain < MOST_IN_VAIN:
                if basin := _new_basin(ground, end, peaks):
                    basins.append(basin)
                    peaks.append(ground.position(basin.mode.point))
                else:
                    in_vain += 1
                    dead_ends.append(end)
            if ground.gradients >= gradients:
                break
    return Search(basins, scouts, returned, ground.gradients)


def _new_basin(ground: Ground, end: Floats, peaks: list[Floats]) -> Basin | None:
    try:
        basin = ground.basin(end)
    except (InputError, ValueError, RuntimeError):  # as where the curvature overflows
        return None
    position = ground.position(basin.mode.point)
    is_known = any(ground.are_joined(position, one) for one in peaks)
    return None if is_known or not np.isfinite(basin.log_odds(ground.first)) else basin


def _starts(ground: Ground, steps: int, seed: int) -> Iterator[Floats]:
    origin = np.zeros(ground.size)
    floor = ground.height(origin) - FURTHEST
    for source, moves in zip_longest(range(len(ground.sources)), _prior_moves(ground, seed)):
        if source is not None and (end := ground.climb(origin, steps, [], source)) is not None:
            yield end
        if moves is not None:
            tried = (ground.moved(moves * 0.7**shrunk) for shrunk in range(40))
            yield next((one for one in tried if ground.height(one) > floor), origin)


def _prior_moves(ground: Ground, seed: int) -> Floats:
    """[scout, parameter] from the first mode to draws of the prior. Every third takes a whole draw.
    The others move only a few parameters, so that in a large model they have time to climb."""
    density, generator = ground.density, np.random.default_rng([seed, 2])
    is_single, is_structural = np.zeros((2, density.size), bool)
    for variable, at in density.places.items():
        is_single[at] = at.size == 1
        is_structural[at] = at.size == 1 and bool(STRUCTURAL.search(variable.name))
    moves = _prior_points(density, int(generator.integers(2**31))) - ground.first.mode.point
    moves = np.where(np.isfinite(moves), moves, generator.normal(0, 2, moves.shape))
    chance = OTHERS_MOVED / max(np.sum(is_single & ~is_structural), 1)
    is_moved = is_structural | (is_single & (generator.random(moves.shape) < chance))
    is_moved[2::3] = True
    return (moves * (is_moved | ~is_single.any()))[:, ground.parameters]


def _prior_points(density: Density, seed: int) -> Floats:
    """[scout, parameter], with NaN for what cannot be drawn."""
    model = density.model
    raw = [
        one if transform is None else transform.forward(one, *one.owner.inputs)
        for one in model.free_RVs
        for transform in [model.rvs_to_transforms[one]]
    ]
    try:
        return flatten(density.from_free(raw, draw_prior(density, FROM_PRIOR, seed)))
    except Exception:  # the fit itself says that its priors could not be simulated
        return np.full((FROM_PRIOR, density.size), np.nan)
