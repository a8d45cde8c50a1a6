"""The age-structured model's defaults, on stocks that played no part in choosing them.

They were chosen on seed 101 of the committee's simulator.
"""

from itertools import product

import pandas as pd
import pytest

import setline
from conditioning.diagnostics.trials.blind import Case
from conditioning.diagnostics.trials.summary import accuracy

pytestmark = pytest.mark.validation

KIND, SEED = "age-structured", 2
LEAST_COVERAGE, LARGEST_ERROR = 0.85, 0.25


def test_intervals_hold_the_truth_in_the_committees_trials(tmp_path):
    results = setline.blind_trial(
        kinds=[KIND], replicates=32, seed=SEED, out=tmp_path, progress=False
    )
    table = results.tables["blind_trial"].query("data_set == 'all'").set_index("indices")
    print(f"\n{table.round(3).to_string()}")
    assert (table["replicates"] == 160).all() and (table["failed"] == 0).all()
    for row in table.loc[["survey", "both"]].itertuples():
        assert row.coverage >= LEAST_COVERAGE
        assert row.absolute_error <= LARGEST_ERROR


@pytest.fixture(scope="module")
def long_lived():
    grid = product(("survey", "both"), range(1, 6), range(1, 12))
    rows = pd.concat(Case(KIND, *one, SEED, simulator="long-lived").run() for one in grid)
    table = accuracy(rows, ["kind", "indices"])
    print(f"\n{table.round(3).to_string()}")
    assert (table["failed"] == 0).all()
    return table


@pytest.mark.xfail(strict=True, reason="71% with the survey, and 80% with both")
def test_intervals_hold_the_truth_for_a_long_lived_fish(long_lived):
    assert (long_lived["coverage"] >= LEAST_COVERAGE).all()


@pytest.mark.xfail(strict=True, reason="37% with the survey")
def test_errors_are_small_for_a_long_lived_fish(long_lived):
    assert (long_lived["absolute_error"] <= LARGEST_ERROR).all()
