import numpy as np
import pytest

from conditioning.data.growth_regression import growth_history, mean_weight_history
from tests.conditioning.biomass_builders import series, stock_data

YEARS = np.arange(2000, 2003)


def test_growth_follows_cohorts_and_ignores_the_plus_group():
    weights = [np.arange(1.0, 7)]
    for intercept, slope in [(1.0, 0.9), (0.6, 0.8)]:
        weights.append(np.r_[1, intercept + slope * weights[-1][:-2], 99])
    biology = {
        "year": np.repeat(YEARS, 6),
        "age": np.tile(range(6), 3),
        "weight": np.ravel(weights),
    }
    intercept, slope = growth_history(stock_data(removals=series([1] * 3), biology=biology), YEARS)
    assert intercept[:2] == pytest.approx([1.0, 0.6])
    assert slope[:2] == pytest.approx([0.9, 0.8])


def test_weights_in_the_catch_come_before_the_populations():
    biology = {"age": [1, 2, 3] * 2, "weight": [1, 2, 3, 2, 4, 5]}
    biology["series"] = [""] * 3 + ["fishery"] * 3
    intercept, slope = growth_history(stock_data(removals=series([1] * 3), biology=biology), YEARS)
    assert (intercept[0], slope[0]) == pytest.approx((3, 0.5))


def test_too_few_ages_give_no_growth():
    data = stock_data(removals=series([1] * 3), biology={"age": [1, 2], "weight": [1, 2]})
    assert growth_history(data, YEARS) is None


def test_mean_weights_are_the_fisherys_and_are_interpolated():
    weights = {"year": [2001, 2003, 2002], "value": [4, 2, 50], "series": ["fishery"] * 2 + ["s"]}
    data = stock_data(removals=series([1] * 5), mean_weights=weights)
    assert list(mean_weight_history(data, data.years)) == [4, 4, 3, 2, 2]
