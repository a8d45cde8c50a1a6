"""Hicks (2017), Table 2, beside the hicks example and his experiment on the coastwide fit.

The tolerances were written before any of these runs. docs/evidence/hicks.md has the runs that
measure the cause of each miss.
"""

from itertools import product

import numpy as np
import pytest

import setline
from tests.validation import hicks_coastwide
from tests.validation.published import evaluated, lookup, show, with_misses

pytestmark = pytest.mark.validation

TARGETS = (30, 40, 46, 50, 60)
PROCEDURES = [f"spr-{spr}-rule-{threshold}-20" for threshold in (30, 40) for spr in TARGETS]
PUBLISHED = {
    "spr": [0.39, 0.42, 0.47, 0.51, 0.61, 0.44, 0.45, 0.48, 0.51, 0.61],
    "status": [0.29, 0.34, 0.41, 0.45, 0.56, 0.36, 0.39, 0.42, 0.45, 0.56],
    "status_below_20": [0.02, 0.03, 0.02, 0.02, 0.01, 0.01, 0.01, 0.02, 0.02, 0.01],
    "status_below_30": [0.63, 0.19, 0.07, 0.05, 0.02, 0.03, 0.03, 0.03, 0.03, 0.02],
    "total_mortality": [40.06, 39.91, 36.37, 35.51, 32.72, 39.22, 40.64, 34.68, 34.51, 29.27],
    "no_commercial": [0.08, 0.08, 0.08, 0.08, 0.10, 0.08, 0.07, 0.08, 0.08, 0.10],
    "large_decrease": [0.17, 0.06, 0.05, 0.04, 0.03, 0.12, 0.07, 0.05, 0.04, 0.03],
    "catch_variability": [0.13, 0.07, 0.06, 0.06, 0.06, 0.10, 0.08, 0.06, 0.06, 0.06],
}
# Differences, but for a ratio of total mortality, whose own noise is about 10% in his table.
# Each of the ten procedures must be within. Those on rare events are too tight for 0 to pass.
TOLERANCES = {
    "spr": 0.03,
    "status": 0.03,
    "status_below_20": 0.02,
    "status_below_30": 0.1,
    "total_mortality": 0.2,
    "no_commercial": 0.05,
    "large_decrease": 0.05,
    "catch_variability": 0.03,
}
RUNS = ("example", "coastwide")
GROWS = "the stand-in's fish start at their smallest: with sizes held, this agrees"
STEADIER = "the walk has the SDs of his text: with those of his equation, this agrees"
UNPRODUCTIVE = "the fit's low recruitment cannot support his fixed sectors"
MISSES = {
    **{("example", name): GROWS for name in ("spr", "total_mortality", "no_commercial")},
    **{("example", name): STEADIER for name in ("large_decrease", "catch_variability")},
    ("example", "status_below_30"): "at SPR 30% the stock sits on the threshold: not isolated",
    **{("coastwide", name): UNPRODUCTIVE for name in TOLERANCES},
}
ORDERED = with_misses([(run,) for run in RUNS], {("coastwide",): UNPRODUCTIVE})


def table_2(title, results, unit=1):
    values = {
        metric: lookup(results, metric, "years 91-100")["weighted", :, "all"][PROCEDURES].to_numpy()
        for metric in PUBLISHED
    }
    values["total_mortality"] = values["total_mortality"] / unit
    pairs = {metric: zip(values[metric], PUBLISHED[metric], strict=True) for metric in values}
    show(f"Hicks, Table 2, {title}", pairs, PROCEDURES)
    return values


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return table_2("the example", evaluated("hicks", tmp_path_factory.mktemp("hicks")))


@pytest.fixture(scope="module")
def coastwide(reference_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hicks-coastwide")
    hicks_coastwide.write_experiment(reference_data, folder / "study")
    setline.fit(folder / "study", out=folder / "results", progress=False)
    results = setline.evaluate(folder / "study", out=folder / "results", progress=False)
    return table_2("the coastwide fit", results, hicks_coastwide.THOUSANDS)


@pytest.mark.parametrize(("run", "metric"), with_misses([*product(RUNS, TOLERANCES)], MISSES))
def test_levels(run, metric, request):
    found, published = request.getfixturevalue(run)[metric], np.array(PUBLISHED[metric])
    gaps = found / published - 1 if metric == "total_mortality" else found - published
    assert np.abs(gaps).max() <= TOLERANCES[metric]


@pytest.mark.parametrize("run", ORDERED)
def test_an_spr_of_30_gains_little_yield_and_varies_most(run, request):
    found = request.getfixturevalue(run)
    mortality = found["total_mortality"]
    assert mortality[0] < 1.1 * mortality[1] and mortality[1] > mortality[4]
    assert found["catch_variability"].argmax() == 0
    assert 0.33 < found["spr"][0] < found["spr"][5]


@pytest.mark.parametrize("run", ORDERED)
def test_the_higher_threshold_keeps_the_stock_above_30_percent_more_often(run, request):
    below = request.getfixturevalue(run)["status_below_30"]
    assert below[0] > 0.5 and below[5] < below[0] / 3
