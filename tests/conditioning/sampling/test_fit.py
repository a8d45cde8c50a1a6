import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats
from scipy.signal import lfilter

from conditioning.engine.density import Density
from conditioning.models.parts.parameters import detail, parameter
from conditioning.sampling import versions
from conditioning.sampling.diagnostics import MAX_DEPTH, convergence_table, diagnose
from conditioning.sampling.fit import fit_model
from conditioning.sampling.mixing import mixing
from conditioning.sampling.mode import find_mode
from conditioning.sampling.nuts import Whitening, run_chain
from conditioning.settings.priors import Prior
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.problems import InputError
from conditioning.support.storage import read_tree, write_tree

GENERATOR = np.random.default_rng(0)
DESIGN = (GENERATOR.normal(size=(30, 1)) + 0.05 * GENERATOR.normal(size=(30, 3))) * [1, 100, 0.1]
RESPONSE = DESIGN @ [1, 0.02, -3] + GENERATOR.normal(size=30)
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN + np.eye(3) / 25)
MEAN = COVARIANCE @ DESIGN.T @ RESPONSE


def regression():
    coords = {"term": ["a", "b", "c"], "row": range(30), "row_year": range(1990, 2020)}
    with pm.Model(coords=coords) as model:
        slopes = pm.Normal("slopes", 0, 5, dims="term")
        parameter("fixed", 2.0)
        pm.Normal("y", detail("line", DESIGN @ slopes, ("row",)), 1, observed=RESPONSE, dims="row")
    return model


@pytest.fixture(scope="module")
def fit():
    return fit_model(regression(), SamplerSettings(), seed=1)


def test_the_mode_of_a_badly_scaled_regression():
    mode = find_mode(Density(regression()))
    assert mode.converged
    np.testing.assert_allclose(mode.point, MEAN, rtol=1e-4)
    np.testing.assert_allclose(mode.covariance, COVARIANCE, rtol=1e-4)


def test_draws_match_the_conjugate_posterior(fit):
    draws = fit["posterior"]["slopes"].to_numpy().reshape(-1, 3)
    standard = np.linalg.solve(np.linalg.cholesky(COVARIANCE), (draws - MEAN).T)
    np.testing.assert_allclose(standard.mean(axis=1), 0, atol=0.07)
    np.testing.assert_allclose(np.cov(standard), np.eye(3), atol=0.1)
    assert diagnose(fit).converged


def test_the_other_groups_belong_to_the_same_draws(fit):
    line = fit["posterior"]["slopes"].to_numpy() @ DESIGN.T
    np.testing.assert_allclose(fit["log_likelihood"]["y"], stats.norm.logpdf(RESPONSE, line))
    kept = fit["detail"]["draw"].to_numpy()
    np.testing.assert_allclose(fit["detail"]["line"], line[:, kept])
    noise = fit["posterior_predictive"]["y"].to_numpy() - line[:, kept]
    assert noise.std() == pytest.approx(1, abs=0.03)
    assert float(fit["prior"]["slopes"].std()) == pytest.approx(5, rel=0.08)
    assert fit["observed_data"]["y"]["row_year"][3] == 1993


@pytest.mark.slow
def test_a_fit_is_saved_whole(fit, tmp_path):
    write_tree(tmp_path / "fit.nc", fit)
    xr.testing.assert_equal(read_tree(tmp_path / "fit.nc"), fit)


@pytest.mark.slow
def test_edge_seeds_decide_the_draws_and_threads_do_not():
    def draws(seed, threads):
        fit = fit_model(regression(), SamplerSettings().quick(), seed, threads)
        return fit["posterior"]["slopes"].to_numpy()

    np.testing.assert_array_equal(draws(1, 1), draws(1, 2))
    assert not np.intersect1d(draws(1, 1), draws(2, 1)).size


@pytest.mark.slow
def test_edge_constraints_under_mcmc_leave_the_stated_prior():
    prior = Prior(distribution="lognormal", median=3, sd=0.8, lower=1, upper=6)
    with pm.Model() as model:
        parameter("x", prior)
    fit = fit_model(model, SamplerSettings(draws=3000), seed=1)
    levels = [0.1, 0.5, 0.9]
    np.testing.assert_allclose(
        np.quantile(fit["posterior"]["x"], levels), prior.quantile(levels), rtol=0.04
    )
    assert 1 <= fit["prior"]["x"].min() < fit["prior"]["x"].max() <= 6


@pytest.mark.slow
def test_a_funnel_fails_after_a_retry_and_says_what_to_try():
    with pm.Model() as model:
        pm.Normal("x", 0, pm.LogNormal("scale", 0, 4), shape=10)
    fit = fit_model(model, SamplerSettings(draws=200), seed=1)
    assert (fit.attrs["converged"], fit.attrs["attempts"]) == (0, 2)
    assert "sampler.draws" in " ".join(diagnose(fit).advice)


def test_a_run_that_is_only_too_short_is_doubled_twice():
    with pm.Model() as model:
        pm.Normal("x", shape=3)
    fit = fit_model(model, SamplerSettings(chains=2, draws=80), seed=1)
    assert (fit.attrs["attempts"], fit["posterior"].sizes["draw"]) == (3, 320)
    assert fit.attrs["target_accept"] == 0.9


def test_chains_that_agree_but_are_too_short_keep_their_draws():
    with pm.Model() as model:
        pm.Normal("x")
    settings = SamplerSettings(draws=150, retries=0)
    first = fit_model(model, settings, seed=1)
    assert not first.attrs["converged"] and diagnose(first).max_rhat < 1.025
    longer = fit_model(model, settings.model_copy(update={"retries": 1}), seed=1)["posterior"]["x"]
    assert longer.sizes["draw"] == 300
    np.testing.assert_array_equal(longer[:, :150], first["posterior"]["x"])


@pytest.mark.parametrize(
    ("fault", "said"),
    [("shift", "R-hat"), ("nan", "R-hat"), ("diverge", "diverged"), ("energy", "BFMI")],
)
def test_each_check_can_fail(fit, fault, said):
    groups = {
        name: fit[name].to_dataset().copy(deep=True) for name in ("posterior", "sample_stats")
    }
    if fault == "shift":
        groups["posterior"]["slopes"][0, :, 1] += np.sqrt(COVARIANCE[1, 1])
    elif fault == "nan":
        groups["posterior"]["slopes"][0, 0, 1] = np.nan
    elif fault == "diverge":
        groups["sample_stats"]["diverging"][0, :21] = True
    else:
        groups["sample_stats"]["energy"][0] = np.arange(1000.0)
    groups["convergence"] = convergence_table(groups["posterior"])
    assert said in diagnose(groups).advice[0]


def test_tree_depth_is_a_caution_unless_the_limit_was_lowered_on_purpose(fit):
    groups = {name: fit[name].to_dataset().copy(deep=True) for name in fit.children}
    assert diagnose(groups).max_depth_draws == 0
    groups["sample_stats"]["reached_max_treedepth"][:] = True
    groups["sample_stats"]["tree_depth"][:] = 4
    assert not diagnose(groups).cautions
    with pm.Model() as model:  # a ridge that needs far more than 1,023 steps
        pm.Normal("y", pm.Normal("x"), 1e-5)
    settings = {"tune": 15, "draws": 10, "target_accept": 0.9, "max_depth": MAX_DEPTH, "seed": 1}
    chain = run_chain(
        Density(model).tape, Whitening(np.zeros(2), np.eye(2)), np.array([1, 1 + 1e-5]), **settings
    )
    cut = chain.statistics["reached_max_treedepth"]
    groups["sample_stats"]["tree_depth"][0] = chain.statistics["tree_depth"][cut][0]
    found = diagnose(groups)
    assert found.converged and "1000 of 4000 draws reached" in found.cautions[0]


@pytest.mark.parametrize("length", [4, 7, 60, 201])
def test_rhat_and_effective_sizes_are_those_of_arviz(length):
    noise = np.random.default_rng(length).standard_normal((3, length, 9))
    memories = [0, 0.9, -0.7, 0.999, 0.3, 0.3, 0.5, 0.5, 0]
    draws = np.stack([lfilter([1], [1, -x], noise[..., at]) for at, x in enumerate(memories)], -1)
    draws[..., 4], draws[..., 5] = draws[..., 4].round(), np.maximum(draws[..., 5], 0)
    draws[0, :, 6] += 3
    draws[0, :, 7] *= 3
    draws[1, 2, 8] = np.nan
    sizes = [versions.effective_size(draws, method) for method in ("bulk", "tail")]
    np.testing.assert_allclose(mixing(draws), [versions.rhat(draws), *sizes], rtol=1e-9)


def test_impossible_data_is_an_input_error():
    with pm.Model() as model:
        pm.Uniform("y", 0, pm.Uniform("x", 0, 1), observed=5.0)
    with pytest.raises(InputError, match="cannot start"):
        fit_model(model, SamplerSettings(), seed=1)
