"""A finished run of the chains, with all that is needed to check it or to carry on from it."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr

from conditioning.engine.density import Density
from conditioning.sampling.chains import Sampler
from conditioning.sampling.mode import Mode
from conditioning.sampling.nuts import Chain, Whitening
from conditioning.support.tasks import Progress

_MATRIX = ("parameter", "other_parameter")


@dataclass(frozen=True)
class Sample:
    chains: list[Chain]
    mode: Mode
    sampler: Sampler  # as the chains left it
    attempt: int  # from 0

    def as_tree(self, seconds: float) -> xr.DataTree:
        chains, whitening = self.chains, self.sampler.whitening
        statistics = {
            name: (("chain", "draw"), np.array([chain.statistics[name] for chain in chains]))
            for name in chains[0].statistics
        }
        state = {
            "point": (("chain", "draw", "parameter"), np.array([one.points for one in chains])),
            "mode": ("parameter", self.mode.point),
            "covariance": (_MATRIX, self.mode.covariance),
            "centre": ("parameter", whitening.centre),
            "factor": (_MATRIX, whitening.factor),
        }
        tree = xr.DataTree.from_dict(
            {"state": xr.Dataset(state), "sample_stats": xr.Dataset(statistics)}
        )
        tree.attrs = {
            "attempt": self.attempt,
            "mode_converged": int(self.mode.converged),
            "generator": json.dumps(self.sampler.generator.bit_generator.state),
            "seconds": seconds,
        }
        return tree

    @classmethod
    def from_tree(
        cls, tree: xr.DataTree, density: Density, threads: int, progress: Progress
    ) -> "Sample":
        state, statistics = (
            {str(name): values.to_numpy() for name, values in tree[group].data_vars.items()}
            for group in ("state", "sample_stats")
        )
        chains = [
            Chain(points, {name: values[chain] for name, values in statistics.items()})
            for chain, points in enumerate(state["point"])
        ]
        generator = np.random.default_rng(0)
        generator.bit_generator.state = json.loads(tree.attrs["generator"])
        whitening, last = Whitening(state["centre"], state["factor"]), state["point"][:, -1].copy()
        return cls(
            chains,
            Mode(state["mode"], state["covariance"], bool(tree.attrs["mode_converged"])),
            Sampler(density, whitening, last, generator, threads, progress),
            int(tree.attrs["attempt"]),
        )
