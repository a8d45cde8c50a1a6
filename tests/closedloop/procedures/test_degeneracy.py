"""A refit that converges to an absurd stock is counted in the loop and marked in the advice."""

from dataclasses import replace

import numpy as np
import pytest

from closedloop.procedures.estimators.refitting.degeneracy import degeneracy
from reports.topics.advice import FAULTS
from tests.closedloop.advice.test_limits import limits
from tests.closedloop.performance.made_up import assess
from tests.closedloop.procedures.age_stock import AgeWorld
from tests.closedloop.procedures.builders import FIRST_YEAR, make_context, observe, started
from tests.closedloop.worlds import fitted, procedure, simulation

pytestmark = pytest.mark.slow

TIED = {"anchor_sd": 0.01}
REFITS = {
    "delay-difference": {"kind": "delay-difference", **TIED},
    "kalman": {"kind": "kalman", **TIED},
    "surplus-production": {"kind": "surplus-production", **TIED},
    "catch-at-age": {"kind": "catch-at-age", "ages": ["fishery", "survey"], **TIED},
    "ensemble": {"kind": "ensemble", "members": ["index", {"kind": "kalman", **TIED}]},
}


def test_an_emptied_or_rescaled_stock_is_degenerate_and_a_failure_is_not():
    context = make_context(replicates=6)
    history = np.full((6, 1, 21), 100.0)
    history[1, 0, 3], history[2, 0, 3] = 10 / 0.84, 10 / 0.5
    history[3], history[4], history[5] = 500, 300, np.nan
    found, sign = degeneracy(history, observe(context), context)
    assert found[:, 0].tolist() == [False, True, False, True, False, False]
    assert sign == "a harvest rate of 0.84 in 2013"
    history[1] = 100
    assert degeneracy(history, observe(context), context).sign.startswith("5 times")


def test_a_stock_that_the_assessment_also_finds_heavily_fished_is_not_degenerate():
    context = make_context()
    seen = observe(context, removals=70)
    assert not degeneracy(np.full((1, 1, 21), 80.0), seen, context).found.any()


@pytest.mark.parametrize("kind", REFITS)
def test_every_refit_is_screened(kind):
    """Tied to the two ends of an assessment, a refit is far from all that lies between them."""
    world = AgeWorld(ages=6).simulate(1, 12, seed=1)
    sound = world.context(12)
    far = sound.assessed_exploitable_biomass * np.array([1, *[10] * 11, 1])

    def decide(context):
        rule = {"kind": "harvest-rate", "rate": 0.1}
        seen = world.observe(context, FIRST_YEAR)
        return started(context, estimator=REFITS[kind], rule=rule).decide(seen, None)

    assert not decide(sound).degeneracy.found.any()
    decision = decide(replace(sound, assessed_exploitable_biomass=far))
    assert decision.degeneracy.found.all() and not decision.failed.any()


def test_degenerate_refits_reach_the_counts_and_the_advice(monkeypatch):
    model, refitted = fitted("surplus-production", years=3), procedure("surplus-production")
    assert limits([model], refitted)[0].loc["weighted", "warning"] == ""
    assert "degenerate" not in simulation(model).test(procedure("index"))
    monkeypatch.setattr(f"{degeneracy.__module__}.FARTHEST_SCALE", 1.0)
    run = simulation(model).test(refitted)
    assert run.attrs["first_degenerate_year"] == 2012
    assert "from a degenerate refit in 12 of 12 decisions" in " ".join(assess(run).warnings)
    table, notes = limits([model], refitted)
    assert table.loc["weighted", "warning"] == "degenerate refit" in FAULTS
    assert "times the assessment's biomass" in notes[0]
