"""Survey errors that persist, against the closed forms of an AR(1) series."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from closedloop.observation.errors import YearlyErrors
from conditioning.models.stocks.stocks import LastErrors
from conditioning.operating.randomness import Randomness
from tests.closedloop.advice.test_predictions import predicted, with_later_years
from tests.closedloop.test_observation import index, surveyed
from tests.closedloop.worlds import made_up_fit, stated


def standardised(model):
    """[replicate, projected year] the errors over their SD."""
    sd = np.resize(model.stocks[0].indices["survey"].error_sd, len(model.replicates))
    return np.log(index(model) / index(surveyed(len(sd), sd=0))) / sd[:, None]


def test_errors_go_on_from_each_draws_last_residual_and_keep_their_variance():
    fit, data, _ = made_up_fit("delay-difference")
    model = surveyed(autocorrelation=0.7)
    expected, sd = (fit["posterior"][x].values[0, :, -1] for x in ("index_expected", "index_sd"))
    last = (np.log(data.indices["value"].iloc[-1] / expected) / sd)[model.stocks[0].draws]
    errors, fresh = standardised(model), standardised(surveyed(autocorrelation=0))
    before = np.column_stack([last, errors[:, :-1]])
    assert_allclose(errors, 0.7 * before + np.sqrt(1 - 0.7**2) * fresh, atol=1e-9)
    keys = [("index", "survey", "all", year) for year in range(2012, 2021)]
    assert_allclose(fresh.T, [model.randomness.normal(key, (2,))[:, 1] for key in keys], atol=1e-9)


def test_the_fits_estimate_is_the_default():
    model = surveyed()
    assert set(model.assessments[0].autocorrelations) == {("indices", "survey")}
    told = replace(model.assessments[0], autocorrelations={("indices", "survey"): 0.45})
    by_default = index(replace(model, assessments=(told,)))
    assert_array_equal(by_default, index(surveyed(autocorrelation=0.45)))


def test_errors_run_through_years_that_are_not_seen():
    randomness = Randomness(1, range(20_000))

    def fresh(year):
        return randomness.normal(("error", year), (2,))

    last = LastErrors(np.array([2007, 2009]), np.full((20_000, 2), 2.0))
    at_once, by_steps = YearlyErrors(0.8, last), YearlyErrors(0.8, last)
    mean, share = at_once.forecast(2011)
    errors = at_once.in_year(2011, fresh)
    assert_array_equal(errors, [by_steps.in_year(year, fresh) for year in (2010, 2011)][-1])
    assert_allclose([mean[0], share], [[2 * 0.8**4, 2 * 0.8**2], [1 - 0.8**8, 1 - 0.8**4]])
    assert_allclose([errors.mean(axis=0), errors.var(axis=0)], [mean[0], share], atol=0.025)


def test_a_stated_stocks_errors_are_stationary():
    def simulated(**keys):
        return index(stated(replicates=1500, years=3, observation={"indices": {"survey": keys}}))

    errors = np.log(simulated(autocorrelation=0.6) / simulated(sd=0))
    assert_allclose(np.cov(errors.T) / 0.2**2, [[1, 0.6], [0.6, 1]], atol=0.1)


def test_predictions_have_the_same_errors():
    model = surveyed(2000, autocorrelation=0.8)
    simulated = np.log(index(model, 60.0))
    predictions = predicted(model, with_later_years(model.data, [60.0, 60.0]))
    for one, seen in zip(predictions, simulated.T, strict=False):
        assert stats.kstest((seen - one.centre) / one.scale, "norm").pvalue > 0.001
    assert predictions[1].scale / predictions[0].scale == pytest.approx(np.sqrt(1 + 0.8**2))
