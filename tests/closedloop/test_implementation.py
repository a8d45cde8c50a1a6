from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from closedloop.implementation.sectors import no_noise, split
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import OperatingModelSettings
from tests.closedloop.worlds import run, stated, tables

HICKS = {
    "personal": {"kind": "fixed", "median": 1.2, "cv": 0.15, "minimum": 0.5, "largest_share": 0.5},
    "bycatch": {"kind": "fixed", "median": 7, "cv": 0.2},
    "sport": {"kind": "share", "share": 0.2698, "slope": -0.002369, "up_to": 57, "median": 7.682},
    "discards": {"kind": "discards", "share": 0.05, "log_slope": 0.005, "weight_slope": -0.005},
    "commercial": {"kind": "remainder"},
}
SECTORS = OperatingModelSettings(sectors=HICKS).sectors


def shared(totals, random=False):
    randomness = Randomness(1, range(len(totals)))
    noise = (lambda *key: randomness.normal(key)) if random else no_noise
    parts = split(np.array(totals, float), SECTORS, noise, lambda age: 6.0)
    return pd.DataFrame(parts, columns=list(HICKS))


def test_sport_mortality_is_continuous_at_57():
    sport = shared([57 - 1e-9, 57 + 1e-9, 100, 20])["sport"]
    assert_allclose(sport, [7.682, 7.682, 7.682, 20 * (0.2698 - 0.04738)], atol=5e-4)


def test_personal_use_and_bycatch_have_hickss_quantiles():
    quantiles = shared([60] * 100_000, random=True).quantile([0.05, 0.95])
    print(quantiles[["personal", "bycatch"]])
    assert_allclose(quantiles["personal"], [0.9, 1.5], atol=0.05)  # printed to one decimal
    assert_allclose(quantiles["bycatch"], [5, 9.7], atol=0.1)


def test_sectors_sum_to_the_total_unless_fixed_ones_exceed_it():
    totals = np.linspace(20, 120, 500)
    assert_allclose(shared(totals, random=True).sum(axis=1), totals)
    low = shared([0, 2, 5])
    assert_allclose(low["personal"], [0.5, 1, 1.2])
    assert (low.sum(axis=1) > [0, 2, 5]).all() and not low[["discards", "commercial"]].any(
        axis=None
    )


def test_discards_are_a_share_of_directed_fishing():
    parts = shared([60]).iloc[0]
    directed = 60 - 1.2 - 7 - 7.682
    assert parts["discards"] == pytest.approx(directed * (0.02 + 0.005 * np.log(directed)))


@pytest.mark.parametrize("limit", [30.0, 1e4])
def test_sectors_sum_to_the_removals_in_the_loop(limit):
    data = tables(("a", "b"), removals=np.repeat([10, 30], 12))
    steady = {"bycatch": {"cv": 0}}
    result, _ = run(stated({"sectors": HICKS}, sectors=steady, data=data), limit)
    flows = result.isel(year=slice(0, -1))
    assert_allclose(flows["fleet_removals"].sum("fleet"), flows["removals"])
    assert_allclose(flows["removals"] + flows["shortfall"], limit)
    if limit == 30:
        assert_allclose(flows["fleet_removals"].sel(fleet="bycatch")[0, :, 0], [1.75, 5.25])


def test_a_sector_fishes_with_its_fleets_selectivity():
    data = tables()
    trawl = data.removals.assign(fleet="trawl", value=1.0)
    data = replace(data, removals=pd.concat([data.removals, trawl], ignore_index=True))
    young = {"fleets": {"trawl": {"ages": [3, 4], "values": [1, 0]}}}

    def spawning(**sector):
        sectors = {
            "trawl": {"kind": "fixed", "median": 10, **sector},
            "rest": {"kind": "remainder"},
        }
        return run(stated(conditioning=young, sectors=sectors, data=data), 10.0)[0]["depletion"]

    juveniles, adults = spawning(), spawning(fleet="fishery")
    assert (juveniles[..., 1] > adults[..., 1]).all()
    assert (juveniles[..., -1] < adults[..., -1]).all()


def test_implementation_error_is_biased_autocorrelated_and_under_reported():
    keys = {"fraction": 1.2, "sd": 0.3, "autocorrelation": 0.6, "reported": 0.8}
    result, watcher = run(stated(implementation=keys, replicates=600, years=20), 10.0)
    taken = result["removals"].values[:, 0, :-1]
    logs = np.log(taken)
    assert taken.mean() == pytest.approx(12, rel=0.02)
    assert logs.std() == pytest.approx(0.3, rel=0.04)
    assert np.corrcoef(logs[:, 1:].flat, logs[:, :-1].flat)[0, 1] == pytest.approx(0.6, abs=0.03)
    assert_allclose(watcher.observations.removals[:, 0, 12:], 0.8 * taken[:, :-1])
