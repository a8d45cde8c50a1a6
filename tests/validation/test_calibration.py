"""Simulation-based calibration of the models, on their default priors."""

from dataclasses import replace

import pandas as pd
import pytest

from conditioning.diagnostics.trials.own_model import BATCH, Batch, simulate_and_refit
from conditioning.diagnostics.trials.summary import trial_table
from conditioning.models.kinds import build_model
from tests.conditioning.trial_builders import template

pytestmark = pytest.mark.validation
SHOWN = ["quantity", "replicates", "unconverged", "failed", "redrawn", "coverage", "p_value"]


@pytest.mark.parametrize("kind", ["age-structured", "delay-difference"])
def test_ranks_are_uniform_over_100_stocks(kind):
    batches = [
        Batch(assessment=template(kind), first=first, count=BATCH, draws=200)
        for first in range(0, 100, BATCH)
    ]
    table = trial_table(pd.concat(batch.run() for batch in batches))
    print(f"\n{kind}\n{table[SHOWN].round(3).to_string(index=False)}")
    assert (table["verdict"] == "uniform").all()
    assert (table["failed"] == 0).all()
    assert table["unconverged"].max() <= 5


def test_a_likelihood_that_trusts_the_index_too_much_is_caught():
    right = template("delay-difference", fleets={"survey": {"index": {"extra_sd": 0}}})
    halved = replace(right.data, indices=right.data.indices.assign(cv=0.075))
    simulator, estimator = (build_model(data, right.settings) for data in (right.data, halved))
    rows = pd.concat(simulate_and_refit(simulator, estimator, 1000 * n) for n in range(20))
    table = trial_table(rows.assign(model="wrong", area="all", truth="prior"))
    print(f"\ncv 0.15 fitted as 0.075\n{table[SHOWN].round(3).to_string(index=False)}")
    assert (table["verdict"] == "not uniform").any()
