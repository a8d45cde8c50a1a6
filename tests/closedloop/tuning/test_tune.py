"""Tuning on a stock at equilibrium, where the answers have closed forms."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from closedloop.performance.checks import check_criteria
from closedloop.performance.outcomes import Hypothesis
from closedloop.performance.settings import TuningSettings
from closedloop.procedures.settings import ProcedureSettings
from closedloop.tuning.trials import Judge
from closedloop.tuning.tune import tune_procedure
from conditioning.support.own_code.source import load_function
from conditioning.support.problems import InputError
from tests.closedloop.performance.made_up import criteria, trajectories

pytestmark = pytest.mark.slow

PROCEDURE = ProcedureSettings.model_validate(
    {"estimator": "perfect", "rule": {"kind": "harvest-rate", "rate": 0.1}}
)
GROWTH = {"usual": 0.6, "slow": 0.3}
HYPOTHESES = [Hypothesis("usual", "model"), Hypothesis("slow", "model", 0, reference=False)]
SAFE = {"metric": "risk_below_minimum_at_least_once", "at_most": 0.1}


def simulate(procedure, model, seed=1, median=50):
    """Biomass is lognormal about median * (1 - rate / growth), and its minimum is 30."""
    luck = np.random.default_rng(seed).lognormal(0, 0.2, (1000, 1))
    biomass = luck * median * max(1 - procedure.rule.rate / GROWTH[model], 0)
    return trajectories(procedure.rule.rate * biomass, biomass)


def safe_rate(model):
    return GROWTH[model] * (1 - 30 / (50 * np.exp(0.2 * stats.norm.ppf(0.1))))


def tune(afresh=partial(simulate, seed=2), low=0.02, high=0.5, options=None, **keys):  # noqa: B008
    tuning = TuningSettings(procedure="rate", ranges={"rule": {"rate": (low, high)}}, **keys)
    judge = Judge(tuning, criteria(objectives={"safe": SAFE}), HYPOTHESES, {}, horizon=1)
    return tune_procedure(PROCEDURE, judge, simulate, afresh, **options or {})


@pytest.mark.parametrize("keys", [{"meet": "safe"}, {}])
def test_the_tuned_rate_has_the_stated_risk(keys):
    result = tune(**keys)
    assert result.values["rule.rate"] == approx(safe_rate("usual"), abs=0.012)
    assert result.outcome == "too close to call"
    rows = result.tables["tuning_results"].query("objective == 'safe'")
    risks = rows.set_index(["stage", "operating_model"])["value"]
    assert 0.095 < risks["search", "weighted"] <= 0.1
    assert risks["confirmation", "weighted"] != risks["search", "weighted"]
    assert risks["confirmation", "slow"] > 0.5


def test_without_objectives_the_rate_is_that_of_msy():
    assert tune(subject_to=()).values["rule.rate"] == approx(0.3, abs=0.002)


def test_objectives_can_be_required_in_a_robustness_trial():
    result = tune(operating_models=("weighted", "slow"))
    assert result.values["rule.rate"] == approx(safe_rate("slow"), abs=0.006)


def test_a_margin_gives_a_setting_that_is_confirmed():
    result = tune(meet="safe", margin=4)
    assert result.outcome == "confirmed"
    assert result.values["rule.rate"] < safe_rate("usual") - 0.01


def test_fresh_numbers_can_overturn_the_search():
    result = tune(partial(simulate, median=45), meet="safe")
    assert result.outcome == "not confirmed"
    assert "do NOT confirm" in result.finding


def test_nothing_feasible_is_said_plainly():
    result = tune(low=0.25)
    assert result.outcome == "infeasible"
    assert result.values["rule.rate"] == approx(0.25, abs=0.002)
    assert result.finding.startswith("None of the")
    assert "not a solution" in result.finding


def test_a_range_that_never_reaches_the_bound():
    assert "its bound is not reached" in tune(high=0.08, meet="safe").finding
    assert "end of the range" in tune(high=0.08).finding


def test_settings_that_the_study_refuses_are_never_chosen():
    options = {"allows": lambda procedure: procedure.rule.rate < 0.1}
    assert 0.08 < tune(options=options).values["rule.rate"] < 0.1
    with pytest.raises(InputError, match="No setting"):
        tune(low=0.2, options=options)


def test_mistakes_are_reported_together():
    ranges = {"rule.rat": (0, 1), "rule.rate": (0.1, 2), "timing.interval": (1.5, 3)}
    tuning = TuningSettings(procedure="rate", ranges=ranges, subject_to=("saef",))
    judged = criteria(
        {
            "shortfalls": {"quantity": "yield", "fleets": ["sport"], "windows": [(2005, 2010)]},
            "own": {"function": "absent.py:metric"},
            "low": {"quantity": "depletion", "below": {"a": 0.2}, "risk": "per-year"},
        },
        {
            "safe": {**SAFE, "at_most": 5, "areas": ["c"]},
            "rich": {"metric": "yeild", "at_least": 1},
        },
        baseline="perfect",
        goal="harvest_rate",
    )
    study = {"horizon": 50, "areas": ["a", "b"], "fleets": ["trawl"], "operating_models": ["m"]}
    check = partial(check_criteria, file="", folder=Path(), procedures={"rate": PROCEDURE}, **study)
    assert check(criteria(objectives={"safe": SAFE})) == []
    problems = check(replace(judged, tuning=tuning))
    assert {problem.place or problem.file for problem in problems} == {
        *("performance.goal", "performance.baseline", "absent.py", "metrics.low.below"),
        *("metrics.shortfalls", "metrics.shortfalls.windows", "metrics.shortfalls.fleets"),
        *("objectives.safe", "objectives.safe.areas", "objectives.rich.metric"),
        *("tuning.subject_to", *(f"tuning.ranges.{path}" for path in ranges)),
    }
    assert 'Did you mean "yield"?' in {problem.remedy for problem in problems}


def tune_own(arguments, body, ends):
    """The user's function gives a harvest rate. The best is 0.3."""
    source = f"def rule(seen, {arguments}):\n    return {body}\n"
    rule = {"kind": "own", "function": "own.py:rule", "source": source, "parameters": {"x": 1}}
    function = load_function(source, "own.py", "rule")

    def run(procedure, model):
        try:
            rate, failed = function(None, **procedure.rule.parameters), False
        except TypeError:
            rate, failed = 0.0, True
        found = simulate(PROCEDURE.with_number("rule.rate", rate), model)
        return found.assign(failed=found["failed"] + failed)

    procedure = ProcedureSettings.model_validate({"rule": rule})
    tuning = TuningSettings(procedure="own", ranges={"rule.parameters.x": ends})
    return tune_procedure(procedure, Judge(tuning, criteria(), HYPOTHESES, {}, 1), run, run)


@pytest.mark.parametrize(
    ("arguments", "body", "ends", "best"),
    [
        ("x", "0.125 * x", (1, 4), 2.4),
        ("x", "0.125 * x", (0.5, 3.5), 2.4),
        ("x: int", "0.125 * x", (1, 4), 2),
        ("x", "sum([0.11] * x)", (0.5, 5), 3),
    ],
)
def test_a_users_parameter_is_whole_only_if_the_rule_needs_it(arguments, body, ends, best):
    result = tune_own(arguments, body, ends)
    assert result.values["rule.parameters.x"] == approx(best, abs=0.02)
    assert ("Only whole numbers" in result.finding) == isinstance(best, int)
