"""Runs a study's refit in the closed loop, keeping what each one was given and what it found."""

from typing import NamedTuple

import numpy as np

from closedloop.loop import simulate
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.refitting.arrivals import Arrivals
from conditioning.refitting.model import RealModel
from conditioning.refitting.refitter import Refit, Refitter
from conditioning.refitting.tables import continued
from conditioning.sampling.mode import find_mode
from conditioning.support.settings import merge
from tests.seams.studies import made_up_fits, operating_models

CAUTIOUS = {"kind": "harvest-rate", "rate": 0.06, "quantile": 0.4}


class Made(NamedTuple):
    real: RealModel
    arrivals: Arrivals
    refit: Refit

    @property
    def tables(self):
        return continued(self.real, self.arrivals)


def sections(years=3, replicates=2, more=None, **procedure):
    refit = {"estimator": {"kind": "refit", "model": "model"}, "rule": CAUTIOUS}
    own = {"procedures": {"refit": merge(refit, procedure)}}
    return merge(own | {"evaluation": {"replicates": replicates, "years": years}}, more or {})


def watching(patch):
    """A list that gains, at each decision in each area, the refits by replicate."""
    made, refit = [], Refitter.refit

    def kept(self, arrivals, seeds):
        refits = refit(self, arrivals, seeds)
        made.append([Made(self._real, *pair) for pair in zip(arrivals, refits, strict=True)])
        return refits

    patch.setattr(Refitter, "refit", kept)
    return made


def run(study, patch, replicates=1, fits=None):
    """The trajectories under its first operating model, and the refits."""
    made = watching(patch)
    model, *_ = operating_models(study, fits or made_up_fits(study, spread=0.02)).values()
    return simulate(model.chunk(range(replicates)), study.procedures)["refit"], made


def fresh_fit(data, settings):
    """Exploitable and spawning biomass at a cold fit's mode, and the SDs of their latest logs."""
    density = Density(build_model(data, settings))
    mode = find_mode(density)
    assert mode.converged
    steps = 1e-5 * np.linalg.cholesky(mode.covariance).T
    points = mode.point + np.vstack([0 * mode.point, steps])
    series = np.array(
        [*density.evaluate(["exploitable_biomass", "spawning_biomass"], points).values()]
    )
    slopes = np.log(series[:, 1:, -1] / series[:, :1, -1]) / 1e-5
    return series[:, 0], np.linalg.norm(slopes, axis=1)


def assert_is_a_fresh_fit(made, tolerance=2e-3):
    assert made.refit.status is not None, made.refit.failure
    series, sd = fresh_fit(*made.tables)
    np.testing.assert_allclose(made.refit.status[:2], series, rtol=tolerance)
    np.testing.assert_allclose(made.refit.sd, sd, rtol=10 * tolerance)
