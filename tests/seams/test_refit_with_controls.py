"""A refit crossed with rules in F, lags, controls and harder futures, as far as the advice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import setline
from tests.seams.assembled_studies import design_for, write_assembled
from tests.seams.commands import QUIET, advised, unsampled  # noqa: F401

pytestmark = [pytest.mark.slow, pytest.mark.validation, pytest.mark.usefixtures("unsampled")]

KEYS = {"timings": {"longline": 0.5, "trawl": 0.5, "survey": 0.4}, "closed": (), "sexes": 2}
PARTS = {"continuous", "growth", "retention", "unreported"}
REFIT = {"estimator": {"kind": "refit", "model": "model"}, "timing": {"management_lag": 1}}
HARDER = {
    "natural_mortality": {"trend": 0.05},
    "implementation": {"reporting": {"steps": {"2012": 0.8}, "limit_on": "reported"}},
}


def test_the_advice_is_the_loops_and_a_limit_holds_the_reported_catch(tmp_path):
    size_limit = {"minimum": 55, "discard_mortality": 0.2}
    procedures = {
        "quota": REFIT
        | {"rule": {"kind": "40-10", "spr": 0.5}, "controls": {"size_limit": size_limit}},
        "effort": REFIT | {"rule": {"kind": "tier-3", "quantile": 0.4}, "controls": {"effort": {}}},
    }
    sections = {
        "procedures": procedures,
        "operating_models": {"true": HARDER},
        "evaluation": {"replicates": 2, "years": 3},
    }
    study = write_assembled(
        tmp_path, design_for(0, PARTS, curve="beverton-holt", **KEYS), PARTS, sections
    )
    advised(study, "quota")
    results = setline.evaluate(study, **QUIET)
    quota, effort = (results.trajectories["true", name] for name in procedures)
    assert not quota["failed"].any() and not effort["failed"].any()
    advice = results.tables["advice"].query("model == 'weighted'").set_index("procedure")
    assert_allclose(quota["limit"][..., 1], advice["limit"]["quota"], rtol=1e-3)
    assert_allclose(0.8 * quota["removals"][..., :3], quota["limit"][..., :3], rtol=1e-5)
    fleets = results.tables["fleet_advice"].query("procedure == 'effort'")
    allowed = effort["fleet_effort_limit"].isel(year=1).to_numpy()
    assert_allclose(allowed, np.broadcast_to(fleets["effort_limit"], allowed.shape), rtol=1e-3)
