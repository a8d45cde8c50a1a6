"""A finished run of the chains, with all that is needed to check it or to carry on from it."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr

from conditioning.engine.density import Density
from conditioning.sampling.chains import Sampler
from conditioning.sampling.mode import Mode
from conditioning.sampling.nuts import Chain, Whitening
from conditioning.sampling.state_chains import StateSampler
from conditioning.sampling.transport.layout import has_states
from conditioning.support.tasks import Progress

_MATRIX = ("parameter", "other_parameter")


@dataclass(frozen=True)
class Sample:
    chains: list[Chain]
    mode: Mode
    sampler: Sampler | StateSampler  # as the chains left it
    attempt: int  # from 0
    caution: str = ""  # of a slight mode that the chains leave out

    def as_tree(self, seconds: float) -> xr.DataTree:
        chains = self.chains
        statistics = {
            name: (("chain", "draw"), np.array([chain.statistics[name] for chain in chains]))
            for name in chains[0].statistics
        }
        state = {
            "point": (("chain", "draw", "parameter"), np.array([one.points for one in chains])),
            "mode": ("parameter", self.mode.point),
        }
        if isinstance(self.sampler, Sampler):
            state["covariance"] = (_MATRIX, self.mode.covariance)
            state["centre"] = ("parameter", self.sampler.whitening.centre)
            state["factor"] = (_MATRIX, self.sampler.whitening.factor)
        tree = xr.DataTree.from_dict(
            {"state": xr.Dataset(state), "sample_stats": xr.Dataset(statistics)}
        )
        tree.attrs = {
            "attempt": self.attempt,
            "mode_converged": int(self.mode.converged),
            "generator": json.dumps(self.sampler.generator.bit_generator.state),
            "seconds": seconds,
        } | ({"caution": self.caution} if self.caution else {})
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
        sampler: Sampler | StateSampler
        if has_states(density):
            sampler = StateSampler(density, generator, threads, progress)
        else:
            whitening = Whitening(state["centre"], state["factor"])
            last = state["point"][:, -1].copy()
            sampler = Sampler(density, whitening, last, generator, threads, progress)
        covariance = state.get("covariance", np.zeros((0, 0)))
        mode = Mode(state["mode"], covariance, bool(tree.attrs["mode_converged"]))
        return cls(chains, mode, sampler, int(tree.attrs["attempt"]), tree.attrs.get("caution", ""))
