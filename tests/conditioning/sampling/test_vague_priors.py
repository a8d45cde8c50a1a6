"""The priors that BUGS and JABBA users bring, against closed forms."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import setline
from conditioning.engine.density import Density
from conditioning.models.parts.parameters import parameter
from conditioning.sampling.collapse import away_from_collapse
from conditioning.sampling.fit import fit_model
from conditioning.sampling.mode import find_mode
from conditioning.sampling.predictive import draw_prior
from conditioning.settings.priors import Prior
from conditioning.settings.sampler import SamplerSettings
from tests.setline.small_study import STUDY, write_small_study

pytestmark = pytest.mark.slow

BUGS = {"distribution": "inverse-gamma", "shape": 0.001, "scale": 0.001}
GAMMA = {"distribution": "gamma", "shape": 0.001, "rate": 0.001}


def test_a_variance_has_its_conjugate_posterior():
    values = np.random.default_rng(1).normal(0, 0.2, 20)
    with pm.Model() as model:
        pm.Normal("seen", 0, parameter("variance", Prior(**BUGS)) ** 0.5, observed=values)
    fit = fit_model(model, SamplerSettings(), seed=1)
    exact = stats.invgamma(0.001 + 10, scale=0.001 + values @ values / 2)
    levels = exact.cdf(np.quantile(fit["posterior"]["variance"], [0.1, 0.5, 0.9]))
    assert levels == pytest.approx([0.1, 0.5, 0.9], abs=0.04)
    assert fit.attrs["converged"]
    assert "prior_predictive" in fit.children


@pytest.mark.parametrize("prior", [BUGS, GAMMA, GAMMA | {"upper": 2}, BUGS | {"lower": 0.05}])
def test_a_prior_that_is_flat_in_logs_has_a_usable_centre(prior):
    assert 0.05 < Prior(**prior).centre < 1


def test_a_bounded_prior_that_keeps_little_is_simulated_with_what_rests_on_it():
    with pm.Model() as model:
        mean = parameter("mean", Prior(**BUGS, lower=10, upper=11))
        pm.Normal("child", mean, 1e-9)
    mean, child = draw_prior(Density(model), 200, seed=1)
    assert stats.kstest(mean, stats.loguniform(10, 11).cdf).pvalue > 0.01
    assert child == pytest.approx(mean)


def test_a_vague_prior_costs_the_other_priors_no_draws():
    def random(variance, rng, size):
        return rng.normal(0, float(variance) ** 2, size)  # which overflows

    with pm.Model() as model:
        variance = parameter("variance", Prior(**BUGS))
        pm.Normal("other")
        pm.CustomDist("state", variance, random=random, logp=lambda x, _: -(x**2), initval=0.0)
    variance, other, state = draw_prior(Density(model), 400, seed=1)
    assert np.isnan(state).any()
    assert stats.kstest(other, "norm").pvalue > 0.01
    exact = stats.invgamma(0.001, scale=0.001).cdf(1e200)
    assert np.mean(variance < 1e200) == pytest.approx(exact, abs=0.07)


def test_chains_start_near_the_marginal_mode_of_a_variance_that_collapses():
    values = np.random.default_rng(2).normal(0, np.hypot(0.2, 0.1), 30)
    with pm.Model() as model:
        sd = parameter("process_sd", Prior(distribution="uniform", lower=0, upper=100))
        pm.Normal("seen", pm.Normal("state", 0, sd, shape=30), 0.1, observed=values)
    density = Density(model)
    start = np.append(density.start[0] - 12, np.zeros(30))
    collapsed = find_mode(density, start)
    assert density.constrain(collapsed.point)[0].item() < 1e-4
    moved = density.constrain(away_from_collapse(density, collapsed).point)[0].item()
    assert moved == pytest.approx(np.sqrt(np.mean(values**2) - 0.1**2), rel=0.4)  # the grid's step


def test_an_operating_model_refuses_a_prior_that_no_data_narrow(tmp_path):
    study = setline.load_study(write_small_study(tmp_path))
    future = {"model": "production", "recruitment": {"sd": GAMMA | {"upper": 5}}}
    with pytest.raises(
        setline.InputError, match=r"future\.recruitment\.sd: This prior is too vague"
    ):
        study.changed({"operating_models.future": future})


@pytest.mark.validation
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_jabbas_priors_reach_the_report_and_the_advice(tmp_path, monkeypatch):
    monkeypatch.setenv("SETLINE_DEBUG", "1")
    text = STUDY.replace("process_sd = 0.05", "").replace('"perfect"', '"index"')
    keys = ("fleets.survey.index.extra_variance", "fleets.survey.catchability.value")
    priors = dict.fromkeys(("models.production.process_variance", *keys), BUGS)
    study = setline.load_study(write_small_study(tmp_path, text)).changed(priors)
    setline.run(study, workers=1, progress=False)
    results = setline.advise(study, "steady", workers=1, progress=False)
    assert results.report.is_file()
    assert results.tables["advice"]["limit"].between(30, 300).all()  # a tenth of about 900 t
    capacity = results.fits["production", "north"]["posterior"]["carrying_capacity"]
    low, high = np.quantile(capacity, [0.025, 0.975])
    assert low < 1000 < high
