"""One-step-ahead residuals, against the marginal distributions of linear models and of counts."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

from conditioning.engine.declarations import declare_states
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.models.parts.composition_data import Composition
from conditioning.models.parts.compositions import observe
from conditioning.models.parts.numbers_errors import known_regression, observe_correlated
from conditioning.models.parts.waves import autoregression
from conditioning.models.surplus_production.settings import ModelSettings
from conditioning.sampling.one_step_ahead import one_step_ahead
from conditioning.sampling.steps import filter as kalman
from conditioning.sampling.steps import quantiles
from conditioning.settings.compositions import FittingSettings
from tests.conditioning.biomass_builders import series, stock_data


def whitened(covariance, errors):
    return np.linalg.solve(np.linalg.cholesky(covariance), errors)


def test_they_are_the_whitened_data_in_order_of_year_wherever_the_states_stand(monkeypatch):
    monkeypatch.setattr(kalman, "BLOCK", 4)
    year = np.array([0, 0, 1, 1, 3, 3, 0, 1, 2, 3])  # one series has two ages, and the other one
    logs, pair = np.sin(np.arange(10.0)), np.array([[1.0, 0.6], [0.6, 1.0]])
    with pm.Model(coords={"cell": range(10), "cell_year": year}) as model:
        steps = pm.Normal("steps", 0.1, 0.5, shape=4)
        declare_states(steps, range(4))
        correlated = [known_regression(np.arange(6).reshape(3, 2), [pair] * 3)]
        given = np.exp(logs), year, pt.cumsum(steps)[year], pt.full(10, np.float64(0.3)), correlated
        pm.Deterministic("numbers_residual", observe_correlated("numbers", "cell", *given))
    errors = np.eye(10)
    errors[:6, :6] = np.kron(np.eye(3), pair)
    covariance = 0.25 * (1 + np.minimum(year[:, None], year)) + 0.09 * errors
    order = np.argsort(year, kind="stable")
    expected = whitened(covariance[np.ix_(order, order)], (logs - 0.1 * (year + 1))[order])
    found = one_step_ahead(Density(model), np.array([0.3, -1.0, 0.2, 2.0]), 1)["numbers"]
    np.testing.assert_allclose(found[order], expected, atol=1e-6)


def test_the_samplers_curved_coordinates_change_nothing():
    years, logs = np.arange(8), 2 * np.sin(np.arange(8.0))
    with pm.Model(coords={"row": years, "row_year": years}) as model:
        sd, memory = pt.as_tensor(np.float64(1.2)), pt.as_tensor(np.float64(0.5))
        recruits = autoregression("waves", sd, memory, 8, seen=1.0, strong=0.5)
        pm.LogNormal("index", recruits, 0.3, observed=np.exp(logs), dims="row")
    covariance = 1.44 * 0.5 ** np.abs(years[:, None] - years) + 0.09 * np.eye(8)
    found = one_step_ahead(Density(model), 20 * np.cos(years), 1)["index"]
    np.testing.assert_allclose(found, whitened(covariance, logs + 0.72), atol=1e-4)


@pytest.mark.parametrize("catchability", [{}, {"calculated": "median"}])
def test_an_unfished_production_model_is_a_kalman_filter_with_catchability_held(catchability):
    """At carrying capacity, Schaefer's log biomass is nearly an AR(1) that keeps 1 - r."""
    years, logs, sd = np.arange(12), 0.3 * np.sin(np.arange(12.0)), 0.1
    data = stock_data(
        removals=series([1e-9] * 12), indices=series(np.exp(logs), series="survey", cv=0.2)
    )
    index = {"timing": 0.0, "index": {"extra_sd": 0.0}}
    fleets = {"survey": index | {"catchability": {"variation": "constant"} | catchability}}
    stated = {"growth_rate": 0.3, "carrying_capacity": 100.0, "initial_depletion": 1.0}
    density = Density(build_model(data, ModelSettings(**stated, process_sd=sd, fleets=fleets)))
    memory = np.tril(0.7 ** (years[:, None] - years))
    covariance = sd**2 * memory @ memory.T + np.log1p(0.04) * np.eye(12)
    expected = whitened(covariance, logs - logs.mean() + memory.sum(axis=1) * sd**2 / 2)
    found = one_step_ahead(density, np.zeros(density.size), 1)["index"]
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("size", "shapes", "variance"),
    [(30, (2e5, 8e5), 0), (30, (1.5, 6), 0), (5, (0.2, 3), 0), (200, (2e5, 8e5), 1.5)],
)
def test_counts_lie_where_their_distribution_puts_them(size, shapes, variance):
    counts = np.arange(size + 1.0)
    exact = stats.betabinom.cdf(counts, size, *shapes)
    if variance:
        errors = stats.norm.ppf(np.linspace(0, 1, 2001)[1::2], 0, np.sqrt(variance))
        exact = stats.binom.cdf(counts[:, None], size, 1 / (1 + 4 * np.exp(errors))).mean(axis=1)
    ones = np.ones(size + 1)
    given = counts, size - counts, np.outer(shapes, ones), variance * ones
    lowest, highest = (quantiles.count_residuals(*given, one * ones) for one in (0, 1))
    usual = np.flatnonzero((exact > 1e-3) & (exact < 1 - 1e-3))
    np.testing.assert_allclose(highest[usual], stats.norm.ppf(exact[usual]), atol=0.04)
    np.testing.assert_allclose(lowest[1:], highest[:-1])


def test_heavy_tails_and_bounds_are_allowed_for():
    errors, freedom = np.array([-30.0, -1.0, 2.5]), np.array([3.0, 4.0, 50.0])
    found = quantiles.student_residuals(errors, np.full(3, 2.0), freedom)
    for error, own, residual in zip(errors, freedom, found, strict=True):
        t, normal = stats.t(own), stats.norm(error, np.sqrt(2))
        grid = np.linspace(error - 12, error + 12, 400)
        chance = integrate.trapezoid(t.cdf(grid) * normal.pdf(grid), grid)
        assert residual == pytest.approx(stats.norm.ppf(chance), abs=1e-3)
    found = quantiles.truncated_residuals(np.array([0.02]), np.array([0.1]), np.array([0.2]))
    assert stats.norm.cdf(found) == pytest.approx(stats.truncnorm.cdf(0.02, -0.5, 4.5, 0.1, 0.2))


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet-multinomial", "logistic-normal"])
def test_compositions_that_share_a_drifting_state_give_independent_standard_normals(likelihood):
    """Each of 300 samples is tilted by a random walk, which is as large as the sampling error."""
    generator, count, ages = np.random.default_rng(2), 300, np.arange(1, 7)
    steps, usual, tilt = (
        generator.normal(size=count),
        np.log([3, 6, 5, 3, 1, 0.5]),
        0.1 * (ages - 3),
    )
    memory = np.tril(0.8 ** np.abs(np.subtract.outer(range(count), range(count))))
    shares = np.exp(usual + np.outer(memory @ steps, tilt))
    shares /= shares.sum(axis=1, keepdims=True)
    stated = {"dirichlet-multinomial": {"dispersion": 0.5}, "logistic-normal": {"dispersion": 0.4}}
    if likelihood == "logistic-normal":
        seen = shares * generator.lognormal(0, 0.4, shares.shape)
    else:
        varied = [generator.dirichlet(25 * one) for one in shares]
        seen = generator.multinomial(50, shares if likelihood == "multinomial" else varied)
    settings = FittingSettings(likelihood=likelihood, **stated.get(likelihood, {}))
    samples = [
        Composition("a", year, "", ("combined",), ages, one[None] / one.sum(), 50.0, ages, settings)
        for year, one in enumerate(seen)
    ]
    with pm.Model(coords={"year": range(count)}) as model:
        walk = pt.dot(memory, pm.Normal("steps", dims="year"))
        observe(samples, range(count), [pt.exp(usual + walk[:, None] * tilt)], {})
    density = Density(model)
    found = one_step_ahead(density, steps, 1)
    bins, means = found["ages"], found["ages_mean"]
    assert np.isnan(bins[:, -1]).all() and np.isfinite(bins[:, :2]).all()
    assert stats.kstest(bins[np.isfinite(bins)], "norm").pvalue > 0.01
    assert np.nanstd(bins) == pytest.approx(1, abs=0.05)
    assert np.abs(np.corrcoef(bins[:, :2].T)[0, 1]) < 0.15
    assert means.std() == pytest.approx(1, abs=0.12)
    assert abs(np.corrcoef(means[1:], means[:-1])[0, 1]) < 0.15
    np.testing.assert_array_equal(one_step_ahead(density, steps, 1)["ages"], bins)
