import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from closedloop.procedures.contract import check_procedure
from closedloop.procedures.procedure import start
from closedloop.procedures.settings import ProcedureSettings
from conditioning.support.problems import InputError
from tests.closedloop.procedures.builders import FIRST_YEAR, make_context, make_data, observe


@pytest.fixture
def own(tmp_path):
    def make(source, parameters=None, **table):
        (tmp_path / "rule.py").write_text(source, encoding="utf-8-sig")
        rule = {"function": "rule.py:limit", "parameters": parameters or {}}
        return ProcedureSettings.model_validate({"rule": rule, **table}).with_source(tmp_path)

    return make


def test_the_manuals_example_keeps_the_contract_and_follows_the_index(own):
    page = (Path(__file__).parents[3] / "docs/guide/own-procedure.md").read_text(encoding="utf-8")
    source = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]
    settings = own(source.replace("follow_trend", "limit"), {"gain": 2})
    check_procedure(settings, make_data())
    context = make_context()
    seen = observe(context, indices={"survey": np.exp(0.05 * np.arange(20))})
    assert start(settings, context).decide(seen, None).limit[0, 0] == pytest.approx(11)


@pytest.mark.parametrize("fallback", ["last-limit", "no-fishing"])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("return 1 / 0", "rule.py, line 3: ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
        ("return float('nan')", "limit of nan"),
        ("return float('inf')", "limit of inf"),
        ("return -1", "limit of -1"),
        ("return", "returned NoneType"),
        ("return '5'", "returned str"),
    ],
)
def test_edge_a_procedure_fails(own, fault, reason, fallback):
    condition = "seen.last_limit == 2 and seen.year == 2031"
    source = f"def limit(seen):\n  if {condition}:\n    {fault}\n  return 7"
    context = make_context(3)
    procedure = start(own(source, fallback=fallback), context)
    first, second, third = (
        procedure.decide(observe(context, year, last_limit=[[1], [2], [3]]), None)
        for year in (2030, 2031, 2032)
    )
    assert second.limit[:, 0].tolist() == [7, 2 if fallback == "last-limit" else 0, 7]
    assert second.failed[:, 0].tolist() == [False, True, False] and reason in second.reason
    assert not first.failed.any() and not third.failed.any()


def test_a_rule_has_an_estimate_a_memory_and_the_other_areas(own):
    source = """
def limit(seen):
    seen.memory["calls"] = seen.memory.get("calls", 0) + 1
    seen.removals[:] = 0
    return seen.memory["calls"] * seen.in_area("B").removals[-1], 2 * seen.biomass
"""
    context = make_context(2, areas=("A", "B"))
    procedure = start(own(source, estimator="index"), context)
    for year in (FIRST_YEAR, FIRST_YEAR + 1):
        seen = observe(context, year, removals=np.array([[1], [3]]) * np.ones(21))
        decision = procedure.decide(seen, None)
    assert decision.limit.tolist() == [[6, 6]] * 2
    assert decision.estimated_biomass == pytest.approx(200)


def test_checking_runs_no_code_and_the_source_travels_with_the_settings(own, tmp_path):
    marker = tmp_path / "ran"
    settings = own(f"open({str(marker)!r}, 'w').close()\ndef limit(seen): return 3")
    assert settings.problems(make_data()) == [] and not marker.exists()
    assert settings.fingerprint() != own("def limit(seen): return 4").fingerprint()
    (tmp_path / "rule.py").unlink()
    context = make_context()
    procedure = start(pickle.loads(pickle.dumps(settings)), context)
    assert procedure.decide(observe(context), None).limit == 3 and marker.exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def limit(seen:\n", "rule.py, line 1: This is not valid Python"),
        ("def limits(seen): return 1", "Name one of limits"),
        ("def limit(seen, gain): return 1", "needs gain"),
        ("import no_such_module\ndef limit(seen): return 1", "ModuleNotFoundError"),
        ("def limit(seen): return seen.indices['surve'][-1]", "line 1: KeyError"),
        ("def limit(seen): return seen.indices['survey'][-1]", "without a survey"),
        ("def limit(seen): return 100 / seen.last_limit", "three years of closure"),
        ("def limit(seen): return seen.biomass", "names no estimator"),
        ("import random\ndef limit(seen): return random.random()", "from run to run"),
        ("n = []\ndef limit(seen):\n  n.append(1)\n  return len(n)", "other replicates"),
    ],
)
def test_the_contract_catches_a_faulty_rule(own, source, message):
    with pytest.raises(InputError, match=message):
        check_procedure(own(source), make_data())


def test_a_missing_file_is_named(tmp_path):
    settings = ProcedureSettings.model_validate({"rule": {"function": "gone.py:limit"}})
    with pytest.raises(InputError, match=r"gone\.py"):
        settings.with_source(tmp_path)
