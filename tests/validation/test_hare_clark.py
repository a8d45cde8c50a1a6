"""The hare-clark example beside Hare and Clark (2005), Table 1 and Figures 2 to 4."""

import numpy as np
import pytest

from tests.validation.published import evaluated, lookup, show

pytestmark = pytest.mark.validation

RATES, AREAS = np.array([0.2, 0.225, 0.25, 0.275, 0.3]), ["2B", "2C", "3A"]
PROCEDURES = [f"rate-{rate * 1000:.0f}" for rate in RATES]
LIKELY, LOW, LONG = "halibut/density-dependent", "halibut/low-growth", "years 151-250"
TABLE = {  # by area, at each rate
    (LIKELY, "yield"): [
        [15.3, 16.0, 16.6, 17.1, 17.5],
        [16.2, 17.1, 17.8, 18.3, 18.8],
        [45.0, 49.2, 52.9, 56.1, 58.9],
    ],
    (LOW, "yield"): [
        [11.5, 11.9, 12.2, 12.5, 12.7],
        [11.5, 11.9, 12.2, 12.4, 12.6],
        [23.5, 24.4, 25.2, 25.8, 26.4],
    ],
    (LIKELY, "below_threshold"): [
        [0.00, 0.07, 0.21, 0.34, 0.42],
        [0.02, 0.12, 0.27, 0.37, 0.43],
        [0.04, 0.15, 0.29, 0.39, 0.46],
    ],
    (LOW, "below_threshold"): [
        [0.06, 0.19, 0.31, 0.39, 0.45],
        [0.10, 0.21, 0.32, 0.39, 0.44],
        [0.22, 0.31, 0.37, 0.41, 0.45],
    ],
    (LIKELY, "harvest_rate"): [
        [0.200, 0.224, 0.244, 0.261, 0.276],
        [0.200, 0.222, 0.242, 0.258, 0.273],
        [0.199, 0.222, 0.240, 0.256, 0.270],
    ],
    (LOW, "harvest_rate"): [
        [0.199, 0.220, 0.238, 0.253, 0.268],
        [0.198, 0.218, 0.236, 0.252, 0.267],
        [0.193, 0.211, 0.228, 0.244, 0.258],
    ],
    (LIKELY, "spawning_biomass"): [  # over that without fishing
        [0.24, 0.20, 0.18, 0.16, 0.15],
        [0.27, 0.24, 0.22, 0.20, 0.18],
        [0.36, 0.32, 0.30, 0.28, 0.26],
    ],
    (LOW, "spawning_biomass"): [
        [0.22, 0.20, 0.18, 0.17, 0.15],
        [0.27, 0.24, 0.22, 0.21, 0.19],
        [0.36, 0.34, 0.32, 0.30, 0.29],
    ],
}
UNFISHED = {LIKELY: [105.0, 122.6, 268.0], LOW: [100.4, 117.3, 250.7]}
SHARES = [0.2, 0.2, 0.6]  # of recruits
PROJECTED = {  # yield at a rate of 0.225, by area
    ("yearly_yield", "years 1-1"): [12.9, 14.8, 32.9],
    ("yearly_yield", "years 6-6"): [13.2, 14.4, 28.8],
    ("yield", "years 1-6"): [13.1, 14.6, 30.3],
}

# These were set before the first run. With low growth only size at age is a stand-in. With
# density-dependent growth its response is one too, so those tolerances are wider.
TOLERANCES = {
    (LOW, "yield"): {"rel": 0.15},
    (LOW, "below_threshold"): {"abs": 0.10},
    (LOW, "harvest_rate"): {"abs": 0.010},
    (LOW, "spawning_biomass"): {"abs": 0.05},
    (LIKELY, "yield"): {"rel": 0.25},
    (LIKELY, "below_threshold"): {"abs": 0.15},
    (LIKELY, "harvest_rate"): {"abs": 0.015},
    (LIKELY, "spawning_biomass"): {"abs": 0.08},
}
UNFISHED_TOLERANCES = {LOW: 0.03, LIKELY: 0.10}  # the first is an input
SHARE_TOLERANCE = 0.05
PROJECTED_TOLERANCES = {"years 1-1": 0.05, "years 6-6": 0.15, "years 1-6": 0.10}  # likewise

# The areas that miss. docs/evidence/hare-clark.md measures each cause.
SIZES, RESPONSE = "the stand-in's size at age", "the stand-in's sizes and response of growth"
MISSES = {
    (LOW, "yield"): (AREAS, SIZES),
    (LOW, "below_threshold"): (["2B", "3A"], SIZES),
    (LOW, "harvest_rate"): (["2B", "3A"], SIZES),
    (LOW, "spawning_biomass"): (["2B"], SIZES),
    (LIKELY, "yield"): (AREAS, RESPONSE),
    (LIKELY, "below_threshold"): (["2B", "3A"], RESPONSE),
    (LIKELY, "harvest_rate"): (["2B"], RESPONSE),
    ("yearly_yield", "years 6-6"): (["2C"], f"{SIZES}, or its young fish"),
    ("yield", "years 1-6"): (["2C"], f"{SIZES}, or its young fish"),
    "shares": (["2B", "3A"], SIZES),
}


def missed(key, area):
    areas, cause = MISSES.get(key, ([], ""))
    return pytest.mark.xfail(area in areas, reason=cause, raises=AssertionError, strict=True)


def in_each_area(keys):
    return [pytest.param(*key, area, marks=missed(key, area)) for key in keys for area in AREAS]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return evaluated("hare-clark", tmp_path_factory.mktemp("hare-clark"))


def by_area(results, model, metric, window=LONG, procedures=PROCEDURES):
    """[area, procedure]"""
    return lookup(results, metric, window)[model].unstack("procedure").loc[AREAS, procedures].values


def unfished(results, model):
    return by_area(results, model, "spawning_biomass", procedures=["unfished"])


@pytest.mark.parametrize(("model", "metric", "area"), in_each_area(TABLE))
def test_the_levels_of_table_1(results, model, metric, area):
    found = by_area(results, model, metric)
    if metric == "spawning_biomass":
        found = found / unfished(results, model)
    found, published = found[AREAS.index(area)], TABLE[model, metric][AREAS.index(area)]
    show(f"{model}, {metric}", {area: zip(found, published, strict=True)}, RATES)
    assert found == pytest.approx(published, **TOLERANCES[model, metric])


@pytest.mark.parametrize("model", UNFISHED)
def test_unfished_spawning_biomass(results, model):
    found = unfished(results, model)[:, 0]
    show("Unfished", {model: zip(found, UNFISHED[model], strict=True)}, AREAS)
    assert found == pytest.approx(UNFISHED[model], rel=UNFISHED_TOLERANCES[model])


@pytest.mark.parametrize("area", [pytest.param(x, marks=missed("shares", x)) for x in AREAS])
def test_the_areas_share_recruits_as_published(results, area):
    """The shares follow from the stated unfished biomass and the stand-in sizes."""
    recruits = results.trajectories[LOW, "unfished"]["recruitment"].isel(year=-1).mean("replicate")
    found, published = float(recruits.sel(area=area) / recruits.sum()), SHARES[AREAS.index(area)]
    show("Recruits", {area: [(found, published)]}, ["share"])
    assert found == pytest.approx(published, abs=SHARE_TOLERANCE)


@pytest.mark.parametrize(("metric", "window", "area"), in_each_area(PROJECTED))
def test_the_six_year_projections(results, metric, window, area):
    found = by_area(results, LOW, metric, window)[AREAS.index(area), 1]
    published = PROJECTED[metric, window][AREAS.index(area)]
    show("Yield", {area: [(found, published)]}, [window])
    assert found == pytest.approx(published, rel=PROJECTED_TOLERANCES[window])


def test_the_papers_orderings(results):
    yields, below, rates = (
        np.array([by_area(results, model, metric) for model in (LOW, LIKELY)])
        for metric in ("yield", "below_threshold", "harvest_rate")
    )
    assert (np.diff([yields, below]) > 0).all()
    assert (np.diff(rates / RATES) < 0).all()
    assert (yields[0] < yields[1]).all()
    assert (below[0] > below[1])[:, :3].all()
