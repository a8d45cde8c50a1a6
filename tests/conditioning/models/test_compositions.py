from typing import get_args

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from conditioning.engine.density import Density
from conditioning.models.parts.composition_data import read_compositions
from conditioning.models.parts.compositions import observe_ages
from conditioning.sampling.predictive import draw_observations
from conditioning.settings.compositions import CompositionSettings
from conditioning.settings.fleets import FleetSettings
from tests.conditioning.age_builders import composition, small_stock

LIKELIHOODS = get_args(CompositionSettings.model_fields["likelihood"].annotation)
DISPERSION = {"multinomial": None, "dirichlet-multinomial": 0.5, "logistic-normal": 0.4}
FISH = np.array([10.0, 40, 30, 20])
COUNTS = [3, 9, 6, 2]


def observing(rows, fish, likelihood="multinomial", ageing_error=(), **settings):
    """A model whose parameters are the logs of multipliers on `fish` [sex, age]."""
    fish = np.atleast_2d(fish)
    sexes = ("female", "male") if len(fish) == 2 else ("combined",)
    settings |= {"likelihood": likelihood, "dispersion": DISPERSION[likelihood]}
    data = small_stock(ages=rows, ageing_error=list(ageing_error))
    fleets, ages = {"fishery": FleetSettings(ages=settings)}, np.arange(fish.shape[1]) + 1
    compositions = read_compositions(data, fleets, ages, sexes)
    with pm.Model() as model:
        numbers = fish * pm.math.exp(pm.Normal("change", shape=fish.shape))
        observe_ages(compositions, sexes, pm.math.stack([numbers] * len(compositions)))
    return Density(model)


def log_likelihood(density):
    return density.pointwise([density.model["ages"]], density.start[None])["ages"][0].squeeze()


def expected(density):
    return density.evaluate(["ages_expected"], density.start[None])["ages_expected"][0]


def logistic_normal(observed, predicted, sd):
    """The density of the additive log-ratios, carried back to the simplex."""
    observed, predicted = np.divide(observed, sum(observed)), np.asarray(predicted)
    covariance = sd**2 * (np.eye(observed.size - 1) + 1)
    ratios = stats.multivariate_normal(np.log(predicted[:-1] / predicted[-1]), covariance)
    return ratios.logpdf(np.log(observed[:-1] / observed[-1])) - np.log(observed).sum()


def test_the_likelihoods_match_scipy():
    counts, shares = [3, 9, 0, 8], FISH / 100
    references = {
        "multinomial": stats.multinomial.logpmf(counts, 20, shares),
        "dirichlet-multinomial": stats.dirichlet_multinomial.logpmf(counts, 10 * shares, 20),
        "logistic-normal": logistic_normal([3, 9, 8], [0.1, 0.7, 0.2], 0.4),  # the zero is pooled
    }
    for likelihood in LIKELIHOODS:
        reference = references[likelihood]
        density = observing(composition(counts), FISH, likelihood)
        assert log_likelihood(density) == pytest.approx(float(reference))


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_each_likelihoods_gradient_matches_differences(likelihood):
    rows = [*composition([3, 9, 0, 8], year=2001), *composition([1, 4, 2], year=2002)]
    density = observing(rows, FISH, likelihood, added_proportion=0.01)
    point, steps = np.array([0.3, -0.2, 0.1, 0.4]), 1e-6 * np.eye(4)
    numerical = (density.values(point + steps) - density.values(point - steps)) / 2e-6
    np.testing.assert_allclose(density.value_and_gradient(point)[1], numerical, atol=1e-6)


def test_proportions_count_as_the_sample_size_times_its_multiplier():
    rows = composition(np.divide(COUNTS, 20), sample_size=80)
    density = observing(rows, FISH, sample_size_multiplier=0.25)
    assert log_likelihood(density) == pytest.approx(
        stats.multinomial.logpmf(COUNTS, 20, FISH / 100)
    )


def test_the_added_proportion_goes_to_both_sides():
    density = observing(composition([0, 5, 3, 2]), FISH, "logistic-normal", added_proportion=0.01)
    reference = logistic_normal([0.01, 0.51, 0.31, 0.21], FISH / 100 + 0.01, 0.4)
    assert log_likelihood(density) == pytest.approx(float(reference))


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.parametrize("counts", [[0, 10, 0], [1, 8, 1]])
def test_edge_zeros_in_a_composition(likelihood, counts):
    density = observing(composition(counts), [1e-20, 1, 0], likelihood)
    value, gradient = density.value_and_gradient(density.start)
    assert np.isfinite(value) and np.isfinite(gradient).all()


def test_edge_data_pooled_younger_than_the_model():
    fish = np.arange(1.0, 31.0)
    shares = expected(observing(composition([1] * 18, first_age=3), fish))[0]
    np.testing.assert_allclose(shares * fish.sum(), [6, *fish[3:19], fish[19:].sum()])


def test_data_older_than_the_model_join_its_plus_group():
    density = observing(composition([3, 9, 6, 1, 0, 1]), FISH)
    assert log_likelihood(density) == pytest.approx(
        stats.multinomial.logpmf(COUNTS, 20, FISH / 100)
    )


def test_each_composition_has_its_own_method_sexes_and_bins():
    year_older = [
        {"method": "old", "true_age": true, "read_age": true + step, "value": 0.5}
        for true in (1, 2)  # older fish have the same errors
        for step in (0, 1)
    ]
    rows = [
        *composition([1, 1, 1], year=2001, sex="female"),
        *composition([1, 1, 1], year=2001, sex="male"),
        *composition(COUNTS, year=2002, method="old", sex="combined"),
        *composition([1, 1, 1], year=2003),
    ]
    density = observing(rows, [FISH, [40, 20, 20, 20]], ageing_error=year_older)
    assert (
        density.model.coords["age_bin_sex"] == ("combined",) * 4 + ("female",) * 3 + ("male",) * 3
    )
    reference = [
        [0, 0, 0, 0, 10, 40, 50, 40, 20, 40],
        [25, 55, 55, 65, 0, 0, 0, 0, 0, 0],
        [50, 60, 90, 0, 0, 0, 0, 0, 0, 0],
    ]
    np.testing.assert_allclose(200 * expected(density), reference)
    assert log_likelihood(density).shape == (3,)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_predictive_draws_have_the_likelihoods_spread(likelihood):
    rows = [
        row for year in range(1950, 2000) for row in composition(COUNTS, year=year, sample_size=20)
    ]
    density = observing(rows, FISH, likelihood)
    draws = draw_observations(density, [np.zeros((100, 1, 4))], seed=1)["ages"].reshape(-1, 4)
    np.testing.assert_allclose(draws.sum(axis=1), 20)
    if likelihood == "logistic-normal":
        ratios = np.log(draws[:, 1] / draws[:, 0])
        assert (ratios.mean(), ratios.var()) == pytest.approx((np.log(4), 2 * 0.4**2), rel=0.07)
    else:
        inflation = 1 if likelihood == "multinomial" else (20 + 10) / (1 + 10)
        moments = draws[:, 1].mean(), draws[:, 1].var()
        assert moments == pytest.approx((8, 20 * 0.4 * 0.6 * inflation), rel=0.07)
