"""The sablefish example beside Cox and Kronlund (2008), Tables 4 and 5."""

import numpy as np
import pytest
from pytest import approx

from closedloop.evaluation.saved import Evaluation
from tests.validation.published import evaluated, lookup, show

pytestmark = pytest.mark.validation

AT_MSY = {  # harvest rate, depletion and yield
    "S1": (0.046, 0.402, 2946),
    "S2": (0.046, 0.402, 3088),
    "S3": (0.083, 0.346, 4340),
    "S4": (0.083, 0.346, 4575),
}
COLUMNS = [
    (metric, window)
    for window in ("years 6-10", "years 21-40")
    for metric in ("median_catch", "catch_variability", "median_depletion")
]
RELATIVE = {
    ("S1", "data-based-150"): (0.18, -0.42, -0.02, 0.13, 0.79, -0.23),
    ("S1", "catch-at-age"): (0.35, -0.56, -0.02, 0.11, 0.32, -0.31),
    ("S2", "data-based-150"): (-0.01, 1.33, -0.01, -0.04, 0.98, -0.02),
    ("S2", "catch-at-age"): (0.37, 1.54, -0.04, 0.14, 0.53, -0.22),
    ("S3", "data-based-150"): (-0.21, 0.49, 0.02, -0.09, 0.45, 0.18),
    ("S3", "catch-at-age"): (-0.15, 0.56, 0.02, -0.14, 0.08, 0.19),
    ("S4", "data-based-150"): (-0.41, 1.38, 0.12, -0.25, 0.61, 0.41),
    ("S4", "catch-at-age"): (-0.23, 1.41, 0.10, -0.10, 0.23, 0.22),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return evaluated("sablefish", tmp_path_factory.mktemp("sablefish"))


def test_the_harvest_rate_at_msy(results):
    evaluation, rows = Evaluation(results.folder / "evaluation"), {}
    for scenario, published in AT_MSY.items():
        stock = evaluation.load(scenario, "perfect-040").isel(replicate=0, area=0)
        depletion = stock["msy_spawning_biomass"] / stock["unfished_spawning_biomass"]
        found = [stock["msy_harvest_rate"].item(), depletion.item(), stock["msy"].item()]
        rows[scenario] = list(zip(found, published, strict=True))
    show("Cox and Kronlund, Table 4", rows, ["harvest rate", "depletion", "yield"])
    assert all(row[0][0] == approx(row[0][1], abs=0.0015) for row in rows.values())


def test_the_signs_of_long_term_differences_from_perfect_information(results):
    tables = [lookup(results, *column, table="relative") for column in COLUMNS]
    rows = {
        key: [(table[*key, "all"], one) for table, one in zip(tables, published, strict=True)]
        for key, published in RELATIVE.items()
    }
    show("Cox and Kronlund, Table 5", rows, COLUMNS)
    found, published = np.array(list(rows.values()))[:, 3:].transpose(2, 0, 1)
    print(f"{(found * published > 0).sum()} of {found.size} long-term signs agree")
    # The paper's smallest differences are within the error of its 50 replicates.
    clear = np.abs(published) > 0.05
    assert (found * published > 0)[clear].all()


def test_catch_varies_by_less_than_15_percent(results):
    assert set(results.tables["objectives"]["verdict"]) == {"met"}
