"""The estimate of autocorrelation, on simulated series whose posterior is known exactly."""

import numpy as np
import pytest

from conditioning.operating.autocorrelation import Residuals, estimate_autocorrelation


def fitted(years, autocorrelation, generator, walk_sd=0.0, draws=400):
    """Residuals from a line and a random walk, of a fit that takes the errors as independent."""
    time = (years - years.mean()) / 10
    prior = 100 * (1 + np.outer(time, time)) + walk_sd**2 * (np.minimum.outer(years, years) + 1)
    errors = autocorrelation ** abs(np.subtract.outer(years, years))
    observed = np.linalg.cholesky(prior + errors) @ generator.normal(size=years.size)
    hat = prior @ np.linalg.inv(prior + np.eye(years.size))
    expected = generator.multivariate_normal(hat @ observed, hat, draws, check_valid="ignore")
    return Residuals(years, observed - expected)


def plain(residuals):
    mean = residuals.values.mean(axis=0)
    return mean[1:] @ mean[:-1] / (mean @ mean)


def estimates(years, autocorrelation, count, **options):
    generator = np.random.default_rng(1)
    series = [fitted(years, autocorrelation, generator, **options) for _ in range(count)]
    return np.array([(estimate_autocorrelation([one]), plain(one)) for one in series]).T


def test_it_allows_for_a_fit_that_bends_towards_the_errors():
    """Many series together leave nothing to the prior."""
    generator = np.random.default_rng(1)
    series = [fitted(np.arange(40), 0.6, generator, walk_sd=0.3, draws=1000) for _ in range(30)]
    assert estimate_autocorrelation(series) == pytest.approx(0.6, abs=0.1)
    assert np.mean([plain(one) for one in series]) < 0.3


def test_independent_errors_give_little_and_never_less_than_nothing():
    found = estimates(np.arange(30), 0.0, 30)[0]
    assert found.min() == 0 and found.mean() < 0.12


@pytest.mark.parametrize("gaps", [[2], [1, 3, 2]])
def test_it_is_for_one_year_whatever_the_gaps(gaps):
    found = estimates(np.cumsum(np.resize(gaps, 40)), 0.8, 15)[0]
    assert found.mean() == pytest.approx(0.8, abs=0.07)


def test_a_short_series_gives_none_and_the_ages_of_a_survey_are_pooled():
    generator = np.random.default_rng(2)
    assert estimate_autocorrelation([fitted(np.arange(7), 0.9, generator)]) == 0
    ages = [fitted(np.arange(15), 0.5, generator) for _ in range(30)]
    assert estimate_autocorrelation(ages) == pytest.approx(0.5, abs=0.1)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("count", "gap", "truth", "walk_sd"),
    [
        (30, 1, 0, 0),
        (30, 1, 0.3, 0),
        (30, 1, 0.6, 0),
        (12, 1, 0.6, 0),
        (40, 1, 0.6, 0.3),
        (20, 2, 0.6, 0),
    ],
)
def test_it_is_nearer_the_truth_than_the_plain_estimate(count, gap, truth, walk_sd):
    found, simple = estimates(gap * np.arange(count), truth, 200, walk_sd=walk_sd)
    print(
        f"{count, gap, truth, walk_sd}: {found.mean():.2f} ± {found.std():.2f}, {simple.mean():.2f}"
    )
    assert abs(found.mean() - truth) < abs(simple.mean() - truth) if truth else found.mean() < 0.1
