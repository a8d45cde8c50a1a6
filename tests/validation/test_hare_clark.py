"""The hare-clark example beside Hare and Clark (2005), Table 1 and Figures 2 to 4."""

import numpy as np
import pytest

from tests.validation.published import evaluated, lookup, show

pytestmark = pytest.mark.validation

RATES, AREAS = np.array([0.2, 0.225, 0.25, 0.275, 0.3]), ["2B", "2C", "3A"]
PROCEDURES = [f"rate-{rate * 1000:.0f}" for rate in RATES]
LIKELY, LOW, LONG = "halibut/density-dependent", "halibut/low-growth", "years 151-250"
PUBLISHED = {  # at rates of 0.2, 0.25 and 0.3 in each area
    (LIKELY, "yield"): [15.3, 16.6, 17.5, 16.2, 17.8, 18.8, 45.0, 52.9, 58.9],
    (LOW, "yield"): [11.5, 12.2, 12.7, 11.5, 12.2, 12.6, 23.5, 25.2, 26.4],
    (LIKELY, "below_threshold"): [0, 0.21, 0.42, 0.02, 0.27, 0.43, 0.04, 0.29, 0.46],
    (LOW, "below_threshold"): [0.06, 0.31, 0.45, 0.10, 0.32, 0.44, 0.22, 0.37, 0.45],
    (LIKELY, "harvest_rate"): [0.2, 0.244, 0.276, 0.2, 0.242, 0.273, 0.199, 0.24, 0.27],
    (LOW, "harvest_rate"): [0.199, 0.238, 0.268, 0.198, 0.236, 0.267, 0.193, 0.228, 0.258],
}
PROJECTED = {  # yield at a rate of 0.225, by area
    ("yearly_yield", "years 1-1"): [12.9, 14.8, 32.9],
    ("yearly_yield", "years 6-6"): [13.2, 14.4, 28.8],
    ("yield", "years 1-6"): [13.1, 14.6, 30.3],
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return evaluated("hare-clark", tmp_path_factory.mktemp("hare-clark"))


def by_area_and_rate(results, model, metric, window=LONG):
    return lookup(results, metric, window)[model].unstack("procedure").loc[AREAS, PROCEDURES].values


def test_time_below_the_threshold_rises_steeply(results):
    rows = {
        key: zip(by_area_and_rate(results, *key)[:, ::2].ravel(), published, strict=True)
        for key, published in PUBLISHED.items()
    }
    show("Hare and Clark, Table 1", rows, [(area, rate) for area in AREAS for rate in RATES[::2]])
    likely, low = (by_area_and_rate(results, model, "below_threshold") for model in (LIKELY, LOW))
    assert (np.diff([likely, low]) > 0).all()
    assert (likely[:, 2] > 2 * likely[:, 0]).all()
    assert (low > likely)[:, :3].all()


def test_the_realised_rate_falls_ever_further_short_of_the_target(results):
    for model in (LIKELY, LOW):
        share = by_area_and_rate(results, model, "harvest_rate") / RATES
        assert (np.diff(share) < 0).all()
        assert (share[:, 0] > 0.95).all()
        assert (share[:, -1] < 0.98).all()


def test_low_growth_lowers_yield(results):
    """The paper's halving in Area 3A is not reproduced: see the manual's evidence."""
    likely, low = (by_area_and_rate(results, model, "yield") for model in (LIKELY, LOW))
    print("Low over density-dependent yield in 3A:", (low / likely)[2].round(2))
    assert (low < likely).all()
    assert (np.diff([likely, low]) > 0).all()


def test_six_year_projections(results):
    found = {key: by_area_and_rate(results, LOW, *key) for key in PROJECTED}
    rows = {key: zip(found[key][:, 1], PROJECTED[key], strict=True) for key in PROJECTED}
    show("Hare and Clark, Figures 2 to 4", rows, AREAS)
    first, last, mean = found.values()
    assert (np.diff(mean) > 0).all()
    assert (last < first)[1:, 1:].all()
    assert (np.diff(last / first) < 0).all()
    assert (by_area_and_rate(results, LOW, "below_threshold", "years 1-6")[:, 1] < 0.05).all()
