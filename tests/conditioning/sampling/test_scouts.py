"""Posteriors with two modes, which chains that start about one of them never leave."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

from conditioning.engine.declarations import declare_errors, declare_states
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.models.surplus_production.settings import ModelSettings
from conditioning.sampling import fit as fitting
from conditioning.sampling.checkpoint import Checkpoint
from conditioning.sampling.diagnostics import diagnose
from conditioning.sampling.fit import fit_model
from conditioning.sampling.scouts.search import search
from conditioning.settings.sampler import SamplerSettings
from tests.conditioning.biomass_builders import series, stock_data

pytestmark = pytest.mark.slow

SHORT = SamplerSettings(draws=500, tune=200)


def two_normals(share, apart=4.0, sd=0.1):
    """The second has this share of the mass and twice the width. The search starts in the first."""
    with pm.Model(coords={"year": [2020]}) as model:
        x, y = pm.Normal("x", 0, 3), pm.Normal("y", shape=3)
        parts = [
            np.log(mass) + pm.logp(pm.Normal.dist(centre, width), x)
            for mass, centre, width in ((1 - share, 0.0, sd), (share, apart, 2 * sd))
        ]
        pm.Potential("mixture", pt.logaddexp(*parts) - pm.logp(pm.Normal.dist(0, 3), x))
        pm.Deterministic("sum", x + y.sum())
        pm.Deterministic("spawning_biomass", 10 + x[None], dims="year")
    return model


def unscouted(monkeypatch, model, settings=SHORT):
    with monkeypatch.context() as patch:
        patch.setattr(fitting, "with_other_answers", lambda sample, *_: sample)
        return fit_model(model, settings, 1)


def test_the_scouts_find_both_modes_and_their_masses_within_their_budget():
    found = search(Density(two_normals(0.3)), 400, seed=1)
    np.testing.assert_allclose([one.mode.point[0] for one in found.basins], [0, 4], atol=1e-3)
    np.testing.assert_allclose(found.shares, [0.7, 0.3], atol=1e-3)
    assert found.gradients < 400 + 200


def test_a_second_mode_fails_rhat_and_no_retry_or_resumption_hides_it(monkeypatch):
    model, kept = two_normals(0.3), []
    assert diagnose(unscouted(monkeypatch, model)).converged
    fit = fit_model(model, SHORT, 1, checkpoint=Checkpoint(keep=kept.append))
    found = diagnose(fit)
    assert found.max_rhat > 1.3 and (fit.attrs["converged"], fit.attrs["attempts"]) == (0, 1)
    np.testing.assert_allclose(fit["posterior"]["x"].mean("draw"), [0, 0, 0, 4], atol=0.05)
    [advice] = found.advice
    assert "two answers" in advice and "1 of 4 chains, about 30%" in advice
    for saved in kept:
        resumed = fit_model(model, SHORT, 1, checkpoint=Checkpoint(saved))
        np.testing.assert_array_equal(resumed["posterior"]["x"], fit["posterior"]["x"])


def test_a_far_better_mode_wins():
    fit = fit_model(two_normals(0.999), SHORT, 1)
    assert diagnose(fit).converged and fit["mode"]["point"][0] == pytest.approx(4, abs=1e-3)
    assert float(fit["posterior"]["x"].std()) == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize(("share", "sd"), [(0.001, 0.1), (0.03, 0.1), (0.4, 0.5)])
def test_a_mode_that_is_slight_or_within_reach_changes_no_draw(monkeypatch, share, sd):
    model, settings = two_normals(share, sd=sd), SHORT.model_copy(update={"retries": 0})
    assert len(search(Density(model), 400, seed=1).basins) == 2
    alone, fit = unscouted(monkeypatch, model, settings), fit_model(model, settings, 1)
    np.testing.assert_array_equal(fit["posterior"]["sum"], alone["posterior"]["sum"])
    said = "about 3% of the posterior. It has a spawning biomass of 14 in 2020"
    assert [said in one for one in diagnose(fit).cautions] == [True] * (share == 0.03)


def conflicting_surveys():
    """Simulated: both are said to see the whole stock, and have heavy-tailed errors."""
    values = np.outer([150, 400], np.random.default_rng(5).lognormal(0, 0.05, 20))
    labels = {"year": np.tile(np.arange(2000, 2020), 2), "series": np.repeat(["low", "high"], 20)}
    data = stock_data(removals=series([5.0] * 20), indices=series(values.ravel(), cv=0.05) | labels)
    fleet = {"index": {"likelihood": "student-t", "extra_sd": 0.0}}
    fleet["catchability"] = {"variation": "constant", "value": 1.0}
    capacity = {"distribution": "lognormal", "median": 250.0, "sd": 1.0}
    stated = {"carrying_capacity": capacity, "initial_depletion": 0.9, "process_sd": 0.03}
    settings = ModelSettings(fleets={"low": fleet, "high": fleet}, **stated)
    return build_model(data, settings)


@pytest.mark.validation
def test_conflicting_surveys_give_two_answers_and_the_biomass_of_each(monkeypatch):
    model, settings = conflicting_surveys(), SamplerSettings()
    assert diagnose(unscouted(monkeypatch, model, settings)).converged
    fit = fit_model(model, settings, 1)
    biomass = fit["posterior"]["exploitable_biomass"].median(("draw", "year"))
    np.testing.assert_allclose([biomass.min(), biomass.max()], [150, 400], rtol=0.1)
    print(advice := diagnose(fit).advice[0])
    assert "two answers" in advice
    for answer in (0, 1):
        own = fit["posterior"]["spawning_biomass"].where(fit["sample_stats"]["answer"] == answer)
        assert f"a spawning biomass of {float(own.isel(year=-1).median()):.3g} in 2020" in advice


def test_a_state_space_model_whose_states_can_follow_either_series(monkeypatch):
    """By symmetry, the two modes have the same mass but for the prior on the trend."""
    years, trend = np.arange(20), np.linspace(-1, 1, 20)
    coords = {"year": years, "row": range(40), "row_series": ["rises"] * 20 + ["falls"] * 20}
    with pm.Model(coords=coords) as model:
        sd, drift = pm.LogNormal("sd", -3, 0.3), pm.Normal("drift", 0.01, 0.1)
        states = pm.Flat("states", dims="year")
        steps = states[1:] - states[:-1] - drift
        pm.Potential("walk", pm.logp(pm.Normal.dist(0, sd), steps).sum() - states[0] ** 2 / 2)
        declare_states(states, years)
        declare_errors(steps, years[1:], (19,), sd)
        pm.Deterministic("spawning_biomass", pt.exp(states), dims="year")
        seen = {"observed": np.r_[trend, -trend], "dims": "row"}
        pm.StudentT("index", nu=3, mu=pt.concatenate([states, states]), sigma=0.1, **seen)
    alone = unscouted(monkeypatch, model)
    assert (alone["posterior"]["drift"] > 0).all()
    fit = fit_model(model, SHORT, 1)
    assert sorted(np.sign(fit["posterior"]["drift"].mean("draw"))) == [-1, -1, 1, 1]
    assert "two answers" in diagnose(fit).advice[0]
