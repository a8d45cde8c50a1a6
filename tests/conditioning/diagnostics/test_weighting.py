import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import gammaln

from conditioning.diagnostics.influence.sources import observations
from conditioning.diagnostics.weighting.evidence import bridge_sample, evidence_weights
from conditioning.diagnostics.weighting.future import future_scores
from conditioning.diagnostics.weighting.stacking import shared_rows, stack
from conditioning.engine.density import Density
from conditioning.sampling.fit import fit_model
from conditioning.sampling.importance import Reweighting
from conditioning.settings.sampler import SamplerSettings
from tests.conditioning import conjugate

pytestmark = pytest.mark.slow


def assert_evidence(model, fit, exact):
    found = bridge_sample(Density(model).values, fit["unconstrained"]["point"].to_numpy(), 1)
    print(f"\nlog evidence {found.log:.4f} ± {found.mcse:.4f}, exact {exact:.4f}")
    assert found.mcse < 0.02
    assert abs(found.log - exact) < 3 * found.mcse


def test_bridge_sampling_matches_a_normal_models_exact_evidence():
    logs = conjugate.LOGS
    exact = stats.multivariate_normal(cov=conjugate.COVARIANCE).logpdf(logs) - logs.sum()
    assert_evidence(conjugate.model(), conjugate.fit(), exact)


def test_bridge_sampling_matches_the_exact_evidence_of_a_skewed_posterior():
    counts = np.array([0, 1, 0, 3, 7, 0, 2, 1, 0, 12])
    with pm.Model() as model:
        pm.Poisson("counts", pm.Gamma("rates", 2, 0.5, shape=counts.size), observed=counts)
    fit = fit_model(model, SamplerSettings(chains=2, draws=2000, retries=0), seed=1)
    assert_evidence(model, fit, stats.nbinom(2, 0.5 / 1.5).logpmf(counts).sum())


def test_the_error_of_bridge_sampling_is_its_scatter_over_repeats():
    def log_density(points):
        return (2 * points - np.exp(points)).sum(axis=1)

    generator = np.random.default_rng(1)
    found = [
        bridge_sample(log_density, np.log(generator.gamma(2, size=(2, 300, 5))), seed)
        for seed in range(60)
    ]
    scores = np.array([(one.log - 5 * gammaln(2)) / one.mcse for one in found])
    assert abs(scores.mean()) < 0.4
    assert 0.75 < scores.std() < 1.3


def test_evidence_weights_carry_their_error():
    weights, errors = evidence_weights(np.log([1.0, 3.0]) - 5000, np.array([0.03, 0.04]))
    np.testing.assert_allclose(weights, [0.25, 0.75])
    np.testing.assert_allclose(errors, 0.25 * 0.75 * 0.05)


@pytest.mark.parametrize("refitted", [False, True])
def test_leave_future_out_scores_match_the_exact_forecasts(monkeypatch, refitted):
    if refitted:
        monkeypatch.setattr(Reweighting, "reliable", np.array([False]))
    rows = future_scores(conjugate.model(), conjugate.fit(), [2013, 2014, 2015], 1500, seed=1)
    exact = [conjugate.log_score(place, np.arange(place)) for place in (13, 14, 15)]
    assert rows["year"].tolist() == [2013, 2014, 2015]
    np.testing.assert_allclose(rows["log_score"], exact, atol=0.05)


def test_stacking_finds_the_known_best_mixture():
    only_first, only_second = [0, -np.inf, -50], [-np.inf, -800, -850]
    np.testing.assert_allclose(
        stack(np.array([only_first] * 3 + [only_second])), [0.75, 0.25, 0], atol=1e-6
    )
    np.testing.assert_allclose(stack(np.ones((4, 2))), [0.5, 0.5])


def test_only_the_very_same_observations_are_shared():
    fit = conjugate.fit()
    revised = fit.copy(deep=True)
    revised["observed_data"]["index"].values[3] *= 1.01
    first, second = (observations(one).assign(area="north") for one in (fit, revised))
    second = pd.concat([second[:0:-1], first.assign(area="south")])
    shared = shared_rows({"a": first, "b": second})
    assert shared["a"]["year"].tolist() == shared["b"]["year"].tolist()
    assert set(conjugate.YEARS) - set(shared["a"]["year"]) == {2000, 2003}
