import pytest
from pydantic import ValidationError

from closedloop.procedures.contract import check_procedure, rehearse
from closedloop.procedures.rehearsal import SCENARIOS
from closedloop.procedures.settings import ProcedureSettings
from closedloop.procedures.study_checks import default_procedures
from tests.closedloop.procedures.builders import make_data

DATA = make_data(areas=("A", "B"), years=12)
RAMP = {"threshold": 0.4, "limit": 0.2}
ESTIMATORS = {
    "perfect": "perfect",
    "simulated-error": "simulated-error",
    "index": "index",
    **{
        kind: {"kind": kind, "anchor_sd": 0.3}
        for kind in ("delay-difference", "kalman", "surplus-production", "catch-at-age")
    },
    "ensemble": {"kind": "ensemble", "members": ["index", "surplus-production"]},
}
RULES = [
    {"kind": "constant-catch", "catch": "recent"},
    {"kind": "harvest-rate", "rate": 0.1, "status": "static", "quantile": 0.3, **RAMP},
    {"kind": "harvest-rate", "rate": 0.1, "status": "minimum", "threshold": 1.5, "limit": 1},
    {"kind": "conditional-constant-catch", "catch": 25, "rate": 0.2},
    {"kind": "escapement", "escapement": 60},
    {"kind": "growth-adjusted", "initial_rate": 0.2},
    {"kind": "spawning-per-recruit", "initial_rate": 0.2},
    {"kind": "spr", "spr": 0.46, "status": "dynamic", **RAMP},
    {"kind": "data-based", "inertia": 0.5, "rate": 0.1},
    {"kind": "data-based", "inertia": 0.5, "multiplier": 0.2},
]


def pairings(estimator):
    for rule in RULES:
        try:
            yield ProcedureSettings.model_validate({"estimator": estimator, "rule": rule})
        except ValidationError as error:
            assert "set estimator to one of" in str(error)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_runs_with_every_rule_that_it_can_feed(estimator):
    procedures = list(pairings(ESTIMATORS[estimator]))
    assert len(procedures) >= 7
    for settings in procedures:
        decisions = rehearse(settings, DATA, SCENARIOS[1:3])
        assert not any(decision.failed.any() for decision in decisions), settings.rule
        falling, rising = decisions[-1].limit
        assert settings.rule.kind == "constant-catch" or (falling < rising).all(), settings.rule


@pytest.mark.parametrize("timing", [{}, {"management_lag": 1, "index_lag": 2, "interval": 2}])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_keeps_the_contract(estimator, timing):
    table = {"estimator": ESTIMATORS[estimator], "rule": RULES[1], "timing": timing}
    check_procedure(ProcedureSettings.model_validate(table), DATA)


def test_every_rule_and_default_procedure_keeps_the_contract():
    by_index = list(pairings("index"))[-1]
    for settings in [*pairings("perfect"), by_index, *default_procedures(DATA).values()]:
        check_procedure(settings, DATA)
