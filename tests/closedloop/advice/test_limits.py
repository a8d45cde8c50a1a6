"""Real advice is the first decision of the loop that tested it."""

from dataclasses import replace

import numpy as np
import pytest

from closedloop.advice.limits import advised_limits, decisions
from closedloop.briefing.briefer import Briefer
from closedloop.procedures.settings import ProcedureSettings
from conditioning.support.tasks import Runner
from tests.closedloop.worlds import fitted, procedure, simulation

CAPPED = ProcedureSettings.model_validate(
    {
        "estimator": "index",
        "rule": {"kind": "harvest-rate", "rate": 0.9},
        "constraints": {"max_change": 0.1},
    }
)
PROCEDURES = {
    "reference": procedure(),
    "ramped": procedure(threshold=3.0, limit=0.1, status="minimum"),
    "index": procedure("index"),
    "capped": CAPPED,
}


def limits(models, settings, last_limit=None):
    briefer = Briefer(models, {} if last_limit is None else {2011: last_limit})
    table, notes, *_ = advised_limits(models, {"p": settings}, briefer, Runner())
    return table.set_index("model"), notes


@pytest.mark.parametrize("name", PROCEDURES)
@pytest.mark.parametrize("kind", ["surplus-production", "delay-difference"])
def test_the_limit_is_the_one_that_the_loop_sets_first(kind, name):
    model = fitted(kind, years=1)
    tested = simulation(model).test(PROCEDURES[name])["limit"].isel(year=0).values
    briefing = Briefer([model]).brief(name, PROCEDURES[name], model)
    ((decision, _),) = decisions(model.chunk(model.replicates), PROCEDURES[name], briefing)
    np.testing.assert_array_equal(decision.limit, tested)
    table, _ = limits([model], PROCEDURES[name])
    assert table.loc["weighted", "limit"] == pytest.approx(np.median(tested))


def test_a_reference_is_applied_to_the_posterior_without_simulated_error():
    model = fitted("surplus-production")
    biomass = model.stocks[0].exploitable_biomass[:, -1]
    noisy = {"kind": "simulated-error", "sd": 0.5, "bias": 1.0}
    row = limits([model], procedure(noisy))[0].loc["weighted"]
    assert row["limit"] == pytest.approx(0.15 * np.median(biomass))
    assert row["basis"] == "assessment posterior" and row["lower"] < row["limit"] < row["upper"]
    cautious = limits([model], procedure(noisy, quantile=0.3))[0].loc["weighted", "limit"]
    assert cautious == pytest.approx(0.15 * np.quantile(biomass, 0.3))


def test_a_cap_on_change_starts_from_the_adopted_limit_or_the_last_removals():
    model = fitted("surplus-production")
    assert limits([model], CAPPED)[0].loc["weighted", "limit"] == pytest.approx(44)
    assert limits([model], CAPPED, np.array([20.0]))[0].loc["weighted", "limit"] == pytest.approx(
        22
    )


def test_the_models_weights_reach_a_references_limit():
    models = [fitted("surplus-production", weight=0.8), fitted("delay-difference", weight=0.2)]
    found = limits(models, procedure())[0]["limit"]
    assert found.iloc[0] != pytest.approx(found.iloc[1], rel=0.01)
    assert found["weighted"] == pytest.approx(0.8 * found.iloc[0] + 0.2 * found.iloc[1])


def test_edge_a_procedure_fails_on_the_real_data():
    model = fitted("surplus-production")
    (assessment,) = model.assessments
    blind = replace(assessment, indices={"survey": np.nan * assessment.indices["survey"]})
    table, notes = limits([replace(model, assessments=(blind,))], procedure("index"))
    assert table.loc["weighted", ["limit", "warning"]].tolist() == [40, "fallback"]
    assert "no index" in notes[0]
