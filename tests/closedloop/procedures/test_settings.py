import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import ValidationError

from closedloop.interface import Needs
from closedloop.procedures.settings import ProcedureSettings
from closedloop.procedures.study_checks import default_procedures
from conditioning.models.kinds import KINDS
from conditioning.support.problems import InputError
from tests.closedloop.procedures.builders import make_data

RATE = {"kind": "harvest-rate", "rate": 0.2}
DATA_BASED = {"kind": "data-based", "inertia": 0.5, "multiplier": 2}


def settings(estimator="perfect", rule=RATE, **table):
    return ProcedureSettings.model_validate({"estimator": estimator, "rule": rule, **table})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"estimator": None}, "needs biomass, and no estimator is named"),
        (
            {"estimator": "kalman", "rule": {"kind": "spr", "spr": 0.4}},
            "one of perfect, simulated-error, catch-at-age",
        ),
        (
            {
                "estimator": {"kind": "ensemble", "members": ["perfect", "index"]},
                "rule": RATE | {"status": "dynamic", "threshold": 0.3, "limit": 0.2},
            },
            "needs dynamic stock status",
        ),
        ({"rule": DATA_BASED}, "one of index"),
        ({"rule": RATE | {"threshold": 0.3}}, "threshold, limit and status together"),
        ({"rule": RATE | {"rate": 20}}, "less than 1"),
        ({"rule": {"function": "rule.py"}}, "file.py:name"),
        ({"constraints": {"capped_years": 5}}, "needs max_change"),
    ],
)
def test_impossible_settings_are_refused(table, message):
    with pytest.raises(ValidationError, match=message):
        settings(**table)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ({"rule": RATE | {"rate": {"A": 0.1}}}, ["rule.rate"]),
        ({"rule": RATE | {"status": "static", "threshold": 30, "limit": 20}}, ["rule.threshold"]),
        ({"rule": RATE | {"status": "minimum", "threshold": 1, "limit": 2}}, ["rule.limit"]),
        ({"constraints": {"floor": 5, "ceiling": {"A": 9, "B": 4}}}, ["constraints.floor"]),
        ({"estimator": {"kind": "index", "series": "surve"}}, ["estimator.series"]),
        ({"estimator": "index", "rule": DATA_BASED}, ["estimator.series"]),
        ({"estimator": "kalman"}, ["estimator.natural_mortality", "estimator.growth_factor"]),
        (
            {"estimator": {"kind": "ensemble", "members": ["index", "catch-at-age"]}},
            ["estimator.members.1.kind"],
        ),
    ],
)
def test_problems_with_the_data_or_the_operating_model_name_their_keys(table, keys):
    data = make_data(areas=("A", "B"), series=("survey", "trawl"))
    problems = settings(**table).problems(data, "mine", [KINDS["surplus-production"]])
    assert [problem.place for problem in problems] == [f"procedures.mine.{key}" for key in keys]


def test_a_procedure_asks_only_for_what_it_reads():
    data = make_data(series=("fishery", "survey"))
    survey = frozenset({"survey"})
    assert settings().needs(data) == Needs()
    assert settings("kalman").needs(data) == Needs(survey, absolute_biomass=True, growth=True)
    assert settings("catch-at-age").needs(data) == Needs(survey, ages=survey)
    assert settings("index").needs(make_data(series=("fishery",))).indices == {"fishery"}


def test_numbers_are_changed_by_dotted_path():
    members = {"kind": "ensemble", "members": ["index", "kalman"]}
    before = settings(members, RATE | {"rate": {"2.B": 0.1}})
    for path, value in before.numbers().items():
        assert before.with_number(path, value) == before
    after = before.with_number("rule.rate.2.B", 0.3).with_number("estimator.members.0.sd", 0.4)
    assert after.rule.rate == {"2.B": 0.3} and after.estimator.members[0].sd == 0.4
    assert after.fingerprint() != before.fingerprint()
    assert before.with_number("constraints.ceiling", 9).constraints.ceiling == 9
    with pytest.raises(InputError, match=r"rule\.rate\.2\.B"):
        before.with_number("rule.rat", 0.3)
    with pytest.raises(InputError, match="less than 1"):
        before.with_number("rule.rate.2.B", 3)


def test_default_procedures_that_need_an_index_are_offered_only_with_one():
    without, complete = default_procedures(make_data(series=())), default_procedures(make_data())
    assert set(complete) - set(without) == {"index-recent-rate", "index-40-10"}


@pytest.mark.slow
def test_settings_import_no_compiler():
    code = "import sys, closedloop.procedures.settings; sys.exit('numba' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3]).returncode == 0
    )
