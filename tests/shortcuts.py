"""Stand-ins for the costly steps that a test is not about. Each takes a `MonkeyPatch`."""

import pickle
from functools import lru_cache
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

PICKLED = b"pickled"
_open_datatree = xr.open_datatree


def quick_cases(cases, quick):
    """Parameters of which only those in `quick` run without `--validation`."""
    assert all(case in cases for case in quick)
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=() if case in quick else pytest.mark.validation,
        )
        for case in cases
    ]


def report_only(patch, *keys):
    """Reports have only these sections. Drawing the others takes most of a small study's time."""
    from reports import contents

    sections = [section for section in contents.SECTIONS if section.key in keys]
    assert len(sections) == len(keys)
    patch.setattr("reports.page.SECTIONS", sections)


def normal_draws(patch):
    """Fits take independent draws from the normal approximation at the mode, in place of NUTS.

    Every draw counts as an effective one, so a fit with too few still fails its checks.
    """
    from conditioning.sampling import chains, diagnostics
    from conditioning.sampling.mixing import Mixing
    from conditioning.sampling.nuts import Chain

    def run_chain(tape, whitening, start, *, draws, seed, **_):
        normal = np.random.default_rng(seed).standard_normal((draws, start.size))
        statistics = {"diverging": np.zeros(draws, bool), "energy": (normal**2).sum(axis=1) / 2}
        return Chain(whitening.centre + normal @ whitening.factor.T, statistics)

    def independent(draws):
        sizes = np.full(draws.shape[-1], float(draws[..., 0].size))
        return Mixing(np.ones(sizes.size), sizes, sizes)

    patch.setattr(chains, "run_chain", run_chain)
    patch.setattr(chains.Sampler, "warm_up", lambda *_: None)
    patch.setattr(diagnostics, "mixing", independent)


def parse_once(patch):
    """A NetCDF file is parsed only if its bytes are new. Tests open many copies of one fit."""

    def open_datatree(path, *, engine):
        return _parsed(Path(path).read_bytes(), engine).copy(deep=True)

    patch.setattr(xr, "open_datatree", open_datatree)


def pickled_trees(patch):
    """Fits and trajectories are saved as pickles, because NetCDF takes up to a second each way."""
    parse_once(patch)
    patch.setattr(xr.DataTree, "to_netcdf", lambda tree, engine: PICKLED + pickle.dumps(tree))
    patch.setattr(
        "closedloop.evaluation.chunks.read_attributes",
        lambda path: xr.open_datatree(path, engine="h5netcdf").attrs,
    )


@lru_cache(maxsize=32)
def _parsed(content, engine):
    if content.startswith(PICKLED):
        return pickle.loads(content.removeprefix(PICKLED))
    with _open_datatree(BytesIO(content), engine=engine) as tree:
        return tree.load()
