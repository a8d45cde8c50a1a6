"""The check of new ages and lengths: its size and power on samples that the loop simulates."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from closedloop.advice.sample_checks import compare, sample_table
from closedloop.advice.sample_predictions import (
    Sample,
    SamplePrediction,
    new_samples,
    predict_samples,
)
from conditioning.operating.process_settings import SampleObservation
from tests.closedloop.advice.test_predictions import with_later_years
from tests.closedloop.worlds import AGES, fitted, run
from tests.conditioning.biomass_builders import table

NEW = Sample("all", "ages", "survey", 2012)
SHARES = np.array([0.1, 0.3, 0.4, 0.2])


def with_ages(data, years, size=100):
    rows = {"year": np.repeat(years, AGES.size), "age": np.tile(AGES, len(years))}
    sizes = np.where(rows["year"] > 2011, size, 100)
    ages = table("ages", rows | {"series": "survey", "value": 1.0, "sample_size": sizes})
    return replace(data, ages=ages)


def sampled(replicates, seed=1, **keys):
    """A fit that gave samples of 100 an effective size of 50."""
    model = fitted("age-structured", replicates, 2, **keys)
    told = replace(model.assessments[0], age_errors={"survey": SampleObservation(sample_size=50)})
    return replace(model, data=with_ages(model.data, [2011]), assessments=(told,), seed=seed)


def predictions(model, size=100, years=(2011, 2012)):
    later = with_ages(with_later_years(model.data, [40.0]), years, size)
    return predict_samples(model, later, {"all": {}}, model.stocks), later


def rejected(prediction, samples):
    """The shares of the samples whose mean, and whose shape, are outside."""
    found = [[row[-1] for row in compare(prediction._replace(observed=one))] for one in samples]
    return np.mean(found, axis=0)


def in_the_loop(count, **keys):
    watcher = run(sampled(count, seed=2, **keys), 40.0, ages=["survey"])[1]
    return watcher.observations.ages["survey"][:, 0, -1]


def test_the_check_has_its_size_and_finds_a_change_in_selectivity():
    prediction = predictions(sampled(1000))[0][NEW]
    assert_allclose(rejected(prediction, in_the_loop(600)), 0.05, atol=0.025)
    younger = in_the_loop(100, selectivity={"survey": {"steps": {2012: 0.6}}})
    assert (rejected(prediction, younger) > 0.3).all()


@pytest.mark.validation
@pytest.mark.parametrize("size", [50, 200])
def test_size_and_power_for_the_manual(size):
    observed = {"observation": {"ages": {"survey": {"sample_size": size}}}}
    prediction = predictions(sampled(1000, **observed))[0][NEW]
    for step in (1.0, 0.8, 0.6):
        found = rejected(
            prediction,
            in_the_loop(2000, selectivity={"survey": {"steps": {2012: step}}}, **observed),
        )
        print(f"{size} fish, ages times {step}: {found.round(3)} outside, by mean and by shape")
        assert (abs(found - 0.05) < 0.02).all() if step == 1 else (found > 0.07).any()


def test_a_samples_own_size_scales_the_fits_effective_size():
    found, _ = predictions(sampled(4), size=400)
    assert_allclose(found[NEW].simulated.sum(axis=1), 200)
    assert_allclose(found[NEW].observed, 400 / AGES.size)


def test_a_sample_from_a_year_that_was_already_fitted_is_new_and_not_predicted():
    model = sampled(4)
    found, later = predictions(model, years=(2010, 2011, 2012))
    assert new_samples(model.data, later) == [NEW._replace(year=2010), NEW]
    assert list(found) == [NEW]


def multinomial(shares, observed=SHARES, count=4000):
    simulated = np.random.default_rng(1).multinomial(400, shares, count).astype(float)
    return SamplePrediction(np.arange(1.0, 5), np.array(observed), simulated)


def test_the_interval_of_the_mean_is_the_multinomials_and_a_shape_can_fail_alone():
    hollow = [0.2, 0.2, 0.3, 0.3]  # with the same mean of 2.7
    mean, shape = sample_table([{NEW: multinomial(SHARES, hollow)}], [1.0]).itertuples()
    expected = stats.norm(2.7, np.sqrt(0.81 / 400)).ppf([0.025, 0.5, 0.975])
    assert_allclose([mean.lower, mean.median, mean.upper], expected, atol=0.006)
    assert (mean.observed, mean.outside, shape.outside) == (pytest.approx(2.7), False, True)


def test_models_are_mixed_by_weight():
    parts = [{NEW: multinomial(one, [1, 1, 1, 1])} for one in (SHARES[::-1], SHARES)]
    found = sample_table(parts, [0.6, 0.2])
    assert found["probability_below"][0] == pytest.approx(0.75, abs=0.001)
