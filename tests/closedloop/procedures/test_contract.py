from dataclasses import replace
from typing import get_args

import pandas as pd
import pytest
from pydantic import ValidationError

from closedloop.procedures.contract import check_procedure, rehearse
from closedloop.procedures.estimators.settings import EstimatorSettings
from closedloop.procedures.rehearsal import SCENARIOS
from closedloop.procedures.rules.base import Formula
from closedloop.procedures.rules.kinds import RuleSettings
from closedloop.procedures.settings import ProcedureSettings
from closedloop.procedures.study_checks import default_procedures
from tests.closedloop.procedures.builders import make_data

pytestmark = pytest.mark.slow

DATA = make_data(areas=("A", "B"), years=12)
DATA = replace(
    DATA,
    lengths=pd.DataFrame(
        [(area, "fishery", 2029, length, 10.0) for area in DATA.areas for length in (30, 40, 50)],
        columns=["area", "series", "year", "length", "value"],
    ).reindex(columns=DATA.lengths.columns),
)
RAMP = {"threshold": 0.4, "limit": 0.2}


def kinds(annotated):
    """The settings classes of a study key, by their kind."""
    classes = get_args(get_args(annotated)[0])
    return {get_args(one.model_fields["kind"].annotation)[0]: one for one in classes}


def case(kind, settings):
    """The kind with a value for each key that it requires, and for an anchor."""
    keys = [key for key, field in settings.model_fields.items() if field.is_required()]
    keys += set(settings.model_fields) & {"anchor_sd", *ONE_OF_TWO.get(kind, ())}
    return {key: kind if key == "kind" else VALUES[key] for key in keys}


# A new estimator or rule is tested as soon as the keys that it requires have values here.
VALUES = {"catch": 25, "rate": 0.2, "initial_rate": 0.2, "spr": 0.46, "escapement": 60}
VALUES |= {"inertia": 0.5, "anchor_sd": 0.3, "members": ["index", "surplus-production"]}
VALUES |= {"fishing_mortality": 0.2, "index": "survey", "lengths": "fishery", "multiplier": 0.95}
VALUES |= {"asymptotic_length": 80}
ONE_OF_TWO = {"fishing-mortality": ["fishing_mortality"], "rfb": ["asymptotic_length"]}
ONE_OF_TWO |= {"spawning-per-recruit": ["initial_rate"], "data-based": ["rate"]}
# A refit needs a study with a model, so tests/seams has its tests.
ESTIMATORS = {x: case(x, one) for x, one in kinds(EstimatorSettings).items() if x != "refit"}
CAUTIOUS = {"kind": "harvest-rate", "rate": 0.1, "status": "static", "quantile": 0.3, **RAMP}
RULES = [
    *(case(kind, one) for kind, one in kinds(RuleSettings).items() if issubclass(one, Formula)),
    CAUTIOUS,
    {"kind": "constant-catch", "catch": "recent"},
    {"kind": "harvest-rate", "rate": "usual", "status": "minimum", "threshold": 1.5, "limit": 1},
    {"kind": "spr", "spr": 0.46, "status": "dynamic", **RAMP},
    {"kind": "data-based", "inertia": 0.5, "multiplier": 0.2},
]


def pairings(estimator):
    for rule in RULES:
        if estimator != "perfect" and {"index", "lengths"} & {*rule}:
            continue  # it reads no estimate
        try:
            yield ProcedureSettings.model_validate({"estimator": estimator, "rule": rule})
        except ValidationError as error:
            assert "set estimator to one of" in str(error)


@pytest.mark.costly_cases
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_runs_with_every_rule_that_it_can_feed(estimator):
    procedures = list(pairings(ESTIMATORS[estimator]))
    assert len(procedures) >= 7
    for settings in procedures:
        decisions = rehearse(settings, DATA, SCENARIOS[1:3])
        assert not any(decision.failed.any() for decision in decisions), settings.rule
        falling, rising = decisions[-1].limit
        # The lengths stay the same.
        is_blind = settings.rule.kind in ("constant-catch", "constant-effort", "length-target")
        assert is_blind or (falling < rising).all(), settings.rule


@pytest.mark.parametrize("timing", [{}, {"management_lag": 1, "index_lag": 2, "interval": 2}])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_keeps_the_contract(estimator, timing):
    table = {"estimator": ESTIMATORS[estimator], "rule": CAUTIOUS, "timing": timing}
    check_procedure(ProcedureSettings.model_validate(table), DATA)


def test_every_rule_and_default_procedure_keeps_the_contract():
    by_index = list(pairings("index"))[-1]
    for settings in [*pairings("perfect"), by_index, *default_procedures(DATA).values()]:
        check_procedure(settings, DATA)
