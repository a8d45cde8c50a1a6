"""Peels, Mohn's rho and hindcast skill, against sums done by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from conditioning.data.stock_data import StockData
from conditioning.diagnostics.retrospective import (
    borrow_scale,
    estimates_with_errors,
    hindcast_skill,
    loses_scale,
    mohn_rho,
    naive_predictions,
    peel_problems,
)
from conditioning.models.kinds import settings_class
from conditioning.settings.fleets import FleetSettings
from tests.conditioning.biomass_builders import series, stock_data

PRODUCTION = settings_class("surplus-production")()


def peels(*medians, mcse=0.0):
    """The full fit's medians by year, and then each peel's. The full fit's data end in 2020."""
    rows = [
        {"peel": peel, "last_year": 2020 - peel, "year": year, "median": median}
        for peel, by_year in enumerate(medians)
        for year, median in by_year.items()
    ]
    return pd.DataFrame(rows).assign(model="m", area="a", quantity="q", mcse=mcse, warning="")


def observed(indices, last_year=2020, **others):
    removals = series(np.ones(last_year - 1999))
    return stock_data(removals=removals, indices=series(indices, series="survey"), **others)


def test_edge_mohns_rho():
    table = mohn_rho(peels({2019: 100, 2020: 90, 2021: 80}, {2019: 110, 2020: 120}))
    assert list(table.columns[:4]) == ["model", "area", "quantity", "mohn_rho"]
    assert table.loc[0, "mohn_rho"] == pytest.approx(0.10)
    assert table.loc[0, ["lower", "upper"]].isna().all()  # one peel gives no interval


def test_edge_peels():
    first = observed(np.arange(1, 20)).through(2019)
    assert first.years[-1] == 2019
    assert first.indices["year"].max() == 2018


def test_rho_has_an_interval_and_a_monte_carlo_error():
    full = {2017: 100, 2018: 100, 2019: 100}
    row = mohn_rho(peels(full, {2019: 110}, {2018: 120}, {2017: 70}, mcse=3.0)).iloc[0]
    interval = stats.ttest_1samp([0.1, 0.2, -0.3], 0).confidence_interval()
    assert [row["lower"], row["upper"]] == pytest.approx(list(interval))
    assert row["mcse"] == pytest.approx(np.hypot(0.03 / np.sqrt(3), 0.03))


def test_edge_a_year_with_no_fishing_is_counted_out_of_rho():
    row = mohn_rho(peels({2018: 0.2, 2019: 0.0}, {2019: 0.0}, {2018: 0.3})).iloc[0]
    assert (row["mohn_rho"], row["peels"]) == (pytest.approx(0.5), 1)


def test_rho_carries_the_marks_of_its_peels():
    table = peels({2018: 1, 2019: 1}, {2019: 1}, {2018: 1})
    table.loc[table["peel"] == 2, "warning"] = "unconverged; scale lost"
    assert mohn_rho(table).loc[0, "warning"] == "unconverged; scale lost"


def test_the_error_of_a_median_matches_its_scatter():
    years = np.arange(400)
    draws = np.random.default_rng(1).lognormal(0, 0.3, (2, 250, years.size))
    posterior = xr.Dataset({"depletion": (("chain", "draw", "year"), draws)}, {"year": years})
    labels = {"quantity": [f"depletion[{year}]" for year in years]}
    sizes = xr.Dataset({"ess_bulk": ("quantity", np.full(years.size, 500.0))}, labels)
    fit = xr.DataTree.from_dict({"posterior": posterior, "convergence": sizes})
    fit.attrs = {"model": "m", "area": "a", "kind": "surplus-production"}
    table = estimates_with_errors(fit, observed([1]).stock)
    assert table["mcse"].mean() == pytest.approx(table["median"].std(), rel=0.1)


def test_a_lost_outside_estimate_is_carried_back_along_the_full_fit():
    estimate = {"quantity": ["exploitable_biomass"], "year": [2020], "value": [60.0], "cv": [0.2]}
    full = observed(np.ones(21), outside_estimates=estimate)
    assert [loses_scale(full, full.through(year)) for year in (2019, 2018)] == [False, True]
    fitted = pd.DataFrame(
        {"quantity": "exploitable_biomass", "year": [2019, 2020], "median": [75.0, 50.0]}
    )
    peel: StockData = borrow_scale(full, full.through(2018), fitted)
    assert peel.outside_estimates[["year", "value", "cv"]].values.tolist() == [[2019, 90, 0.2]]


def test_too_many_peels_are_refused_with_the_most_that_can_be_made():
    data = observed(np.ones(21))
    assert not list(peel_problems("m", data, PRODUCTION, 18))
    (problem,) = peel_problems("m", data, PRODUCTION, 10**9)
    assert "--peels 18" in problem.remedy
    late = stock_data(removals=series(np.ones(21)), indices=series([1, 1], 2019, series="survey"))
    (problem,) = peel_problems("m", late, PRODUCTION, 5)
    assert "No observations" in problem.message and "--peels 1 " in problem.remedy


def test_the_naive_forecast_allows_for_a_stated_step_and_for_gaps():
    indices = {"year": [2000, 2001, 2002, 2004], "value": [8.0, 4, 8, 5], "series": "survey"}
    data = stock_data(removals=series(np.ones(5)), indices=indices)
    fleets = {"survey": FleetSettings.model_validate({"catchability": {"steps": {2004: 0.5}}})}
    predicted = pd.DataFrame([{"series": "survey", "gear": "", "year": 2004, "observed": 5.0}])
    row = naive_predictions(predicted, data, fleets).iloc[0]
    assert row["naive"] == pytest.approx(4)
    score = stats.norm.logpdf(np.log(5 / 4), 0, np.log(2) * np.sqrt(2))
    assert row["naive_log_score"] == pytest.approx(score)


def test_mase_scales_log_errors_by_the_naive_forecasts():
    logs = {"observed": [0, 0], "median": [0.1, -0.2], "naive": [0.5, -0.1]}
    table = np.exp(pd.DataFrame(logs)).assign(log_score=[1, 2], naive_log_score=[0, 1])
    row = hindcast_skill(table.assign(model="m", area="a", series="s", warning="")).iloc[0]
    assert list(row[["predictions", "mase", "log_score"]]) == pytest.approx([2, 0.5, 1.5])
