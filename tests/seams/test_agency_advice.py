"""The agencies' and empirical rules, from the study file to the loop, tuning and the advice."""

from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import setline
from closedloop.briefing import briefer
from closedloop.loop import simulate
from conditioning.support.problems import InputError
from conditioning.support.settings import merge
from reports.topics import rules
from reports.topics.options import options
from setline.cli.annual import _advice
from tests.closedloop.worlds import CURVE, STATED
from tests.seams.assembled_studies import design_for, write_assembled
from tests.seams.commands import QUIET, advised, unsampled  # noqa: F401
from tests.seams.state_space_studies import CASES, write_state_space
from tests.seams.studies import model, operating_models, random_design, tables, write_study

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unsampled")]

PLAIN = {"closed": (), "timings": {"longline": 0.5, "survey": 0.5}, "curve": "beverton-holt"}
DESIGN = random_design(0, kind="age-structured", sexes=2, spawning_timing=0.75, **PLAIN)
QUOTED = {"stock": {"mean_fishing_ages": [3, 6], "spawners_shown": "both-sexes"}}
AT_AGE = {"kind": "catch-at-age", "anchor_sd": 0.1}
ICES = {"estimator": "perfect", "rule": {"kind": "ices"}}


@pytest.fixture
def searches(monkeypatch):
    """Each time that points are found, from a simulation that is cut short."""
    calls, find = [], briefer.find_points
    monkeypatch.setattr("closedloop.briefing.ices.long_term.YEARS", 30)
    monkeypatch.setattr("closedloop.briefing.ices.long_term.KEPT", 10)
    monkeypatch.setattr(briefer, "find_points", lambda *given: calls.append(1) or find(*given))
    return calls


def points(table):
    return table.set_index("quantity")["value"]


def test_found_points_are_saved_used_and_held_on_adoption(tmp_path, searches, monkeypatch, capsys):
    monkeypatch.setattr("setline.stages.advise.decision_tables", lambda *_: {})
    sections = QUOTED | {"procedures": {"ices": ICES}, "evaluation": {"years": 2}}
    study = write_study(tmp_path, DESIGN, sections)
    results = setline.advise(study, **QUIET)
    found = points(results.tables["advice_reference_points"])
    steps = results.tables["advice_steps"].set_index("step")["value"]
    assert len(searches) == 1
    assert (steps["F_MSY"], steps["MSY B_trigger"]) == (found["f_msy"], found["b_trigger"])
    assert steps.iloc[-1] == results.tables["advice"]["limit"].iloc[-1]
    assert (results.tables["catch_options"]["limit_reference"] == found["b_lim"]).all()
    titles = [table.title for table in rules.of_advice(results, "kt")]
    assert titles == ["How ices reached its limit", "Reference points of ices"]
    assert "0.0 points" not in options(results, "all", None).caption
    monkeypatch.setattr("setline.cli.annual._risks", lambda *_: None)
    _advice(results)
    assert "F_p.05" in capsys.readouterr().out

    later = tables(DESIGN)["removals"]
    later = pd.concat([later, later.tail(1).assign(year=2012, value=90.0)])
    study = write_study(tmp_path, DESIGN, sections, removals=later)
    monkeypatch.setattr("setline.stages.advise.look_back", lambda *_: ({}, []))
    assert advised(study)["adopted"] == 2012
    held = setline.evaluate(study, **QUIET).tables["rule_reference_points"]
    assert_allclose(points(held), found)
    assert len(searches) == 1


@pytest.mark.validation
def test_points_are_those_of_the_told_assessment_whichever_model_is_true(tmp_path, searches):
    rule = {"kind": "ices", "b_lim": 1e-3, "b_trigger": 1e-2}
    told = {
        name: ICES | {"rule": rule, "assessment": name} for name in ("model", "weighted", "other")
    }
    other = merge(model(DESIGN, 2.5), {"natural_mortality": 0.15})
    sections = {"models": {"other": other}, "weights": {"models": {"model": 3, "other": 1}}}
    results = setline.evaluate(
        write_study(tmp_path, DESIGN, QUOTED | sections | {"procedures": told}), **QUIET
    )
    table = results.tables["rule_reference_points"].query("quantity == 'f_msy'")
    first, pooled, second = rates = table["value"].to_numpy()
    assert pooled == pytest.approx(0.75 * first + 0.25 * second) and first != second
    for (_, name), future in results.trajectories.items():
        suffered = future["mean_fishing_mortality"][..., 0]
        assert_allclose(suffered, rates[[*told].index(name)], rtol=1e-5)


@pytest.mark.validation
def test_tuning_finds_the_points_once(tmp_path, searches, monkeypatch):
    monkeypatch.setattr("setline.stages.tune.load_fits", setline.stages.fit.load_fits)
    tuning = {"procedure": "ices", "ranges": {"rule.multiplier": [0.1, 0.3]}}
    sections = {"procedures": {"ices": ICES}, "tuning": tuning, "evaluation": {"years": 2}}
    results = setline.tune(write_study(tmp_path, DESIGN, sections), **QUIET)
    assert results.tables["tuning"]["value"].iloc[0] == pytest.approx(0.3, abs=0.01)
    assert len(searches) == 1


def test_the_rule_takes_the_advices_points_and_a_stated_stock_needs_them(tmp_path):
    agreed = {"f_msy": 0.2, "b_trigger": 300.0, "b_lim": 200.0, "b_pa": 280.0}
    sections = QUOTED | {"procedures": {"ices": ICES}}
    study = write_study(tmp_path, DESIGN, sections | {"advice": {"reference_points": agreed}})
    rule = study.procedures["ices"].rule
    assert (rule.f_msy, rule.b_trigger, rule.b_lim, rule.finds_points) == (0.2, 300, 200, False)
    curves = {"longline": CURVE, "survey": CURVE}
    stated = STATED | {"conditioning": STATED["conditioning"] | {"fleets": curves}}
    with pytest.raises(InputError, match="State f_msy, b_trigger and b_lim"):
        write_study(tmp_path, DESIGN, sections | {"operating_models": {"stated": stated}}, False)
    sections |= {"advice": {"reference_points": agreed}}
    creeping = {"stated": stated | {"implementation": {"effort_creep": 0.02}}}
    study = write_study(tmp_path, DESIGN, sections | {"operating_models": creeping}, False)
    assert "effort_creep changes no catch" in str(study.warnings)
    simulating = merge(ICES, {"rule": {"simulation": {"recruitment": "ricker"}}})
    with pytest.raises(InputError, match=r"no effect beside the points in advice\.reference"):
        write_study(tmp_path, DESIGN, sections | {"procedures": {"ices": simulating}}, False)


def test_a_starting_catch_goes_to_the_first_limit_that_is_still_open(tmp_path):
    """The gain is 0, so the rule leaves the catch that it multiplies as it is."""
    rule = {"kind": "index-slope", "index": "survey", "gain": 0, "catch": 30}
    sections = {
        "procedures": {"slope": {"rule": rule, "timing": {"management_lag": 1}}},
        "advice": {"past_limits": {"2012": 70.0}},
        "evaluation": {"years": 3},
    }
    study = write_study(tmp_path, DESIGN, sections)
    future = setline.evaluate(study, **QUIET).trajectories["model", "slope"]
    assert_allclose(future["limit"][0, 0, :3], [70, 30, 30])
    row = advised(study)
    assert row["limit"] == 30 and "its rule sets none" not in row["warnings"]
    sections["procedures"]["slope"]["timing"]["interval"] = 2
    row = advised(write_study(tmp_path / "biennial", DESIGN, sections))
    assert row["limit"] == 70 and "its rule sets none until 2014" in row["warnings"]


@pytest.mark.validation
@pytest.mark.parametrize("lag", [0, 1])
def test_every_rules_advice_is_the_limit_that_the_loop_sets(tmp_path, searches, lag):
    on_stock = {
        "f": {
            "kind": "fishing-mortality",
            "fishing_mortality": "msy",
            "status": "msy",
            "threshold": 1,
            "limit": 0,
        },
        "ices": {"kind": "ices"},
        "tier": {"kind": "tier-3"},
        "pacific": {"kind": "40-10", "spr": 0.45, "minimum_sigma": 0},
    }
    on_data = {
        "slope": {"kind": "index-slope", "index": "survey"},
        "target": {"kind": "index-target", "index": "survey", "catch": "recent"},
        "length": {"kind": "length-target", "lengths": "longline", "catch": 40},
        "rfb": {
            "kind": "rfb",
            "index": "survey",
            "lengths": "longline",
            "multiplier": 0.95,
            "asymptotic_length": 90,
        },
    }
    procedures = {name: {"estimator": AT_AGE, "rule": rule} for name, rule in on_stock.items()}
    procedures |= {name: {"rule": rule} for name, rule in on_data.items()}
    procedures = {
        name: one | {"timing": {"management_lag": lag}} for name, one in procedures.items()
    }
    parts = {"continuous", "growth", "retention"}
    sections = QUOTED | {"procedures": procedures, "evaluation": {"years": 4}}
    study = write_assembled(tmp_path, design_for(0, parts, **PLAIN), parts, sections)
    advised(study, "tier")
    results = setline.evaluate(study, **QUIET)
    advice = results.tables["advice"].query("model == 'weighted'").set_index("procedure")
    steps = results.tables["advice_steps"].groupby("procedure")["value"]
    assert np.isfinite(results.tables["advice_steps"]["value"]).all()
    for (_, name), future in results.trajectories.items():
        assert not future["failed"].any() and advice["limit"][name] > 0, name
        assert_allclose(future["limit"][..., lag], advice["limit"][name], rtol=1e-5, err_msg=name)
        assert steps.last()[name] == advice["limit"][name]
        assert future["limit"][..., lag + 2].std() > 0, name  # it reads the simulated data


@pytest.mark.validation
def test_a_refit_to_exact_data_nearly_gets_its_f(tmp_path):
    """The catch-at-age estimator is anchored to the assessment, whose one draw is the truth."""
    rule = {"kind": "fishing-mortality", "fishing_mortality": 0.2}
    sections = QUOTED | {
        "procedures": {"f": {"estimator": AT_AGE | {"anchor_sd": 0.001}, "rule": rule}}
    }
    future = setline.evaluate(write_study(tmp_path, DESIGN, sections), **QUIET).trajectories[
        "model", "f"
    ]
    assert float(future["mean_fishing_mortality"][..., 0].median()) == pytest.approx(0.2, rel=0.15)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("case", "curve"),
    [
        *zip(CASES, cycle(["segmented-at-b-lim", "segmented", "fitted"])),
        ("adapt", "ricker"),
        ("size-age-structured", "beverton-holt"),
        ("delay-difference", "ricker"),
        ("surplus-production", "segmented-at-b-lim"),
    ],
)
def test_points_are_found_for_every_kind_and_curve(tmp_path, searches, case, curve):
    sections = {
        "procedures": {"ices": merge(ICES, {"rule": {"simulation": {"recruitment": curve}}})}
    }
    if case in CASES:
        study = write_state_space(tmp_path, case, sections)
    else:
        study = write_study(tmp_path, random_design(1, kind=case, closed=()), sections)
    truth = next(iter(operating_models(study).values()))
    found = briefer.Briefer([truth]).brief("ices", study.procedures["ices"], truth).assessed.points
    assert 0 < found["b_lim"] < found["b_trigger"] and found["f_msy"] < 3
    if 0 < found.get("f_p05", 0) == found["f_msy"]:
        assert found["risk"] == pytest.approx(0.05, abs=0.005)
    future = simulate(truth, study.procedures)["ices"]
    assert not future["failed"].any()
    if case in CASES:  # whose random effects the truth knows
        status = future["spawning_biomass_both_sexes"][..., :-1] / found["b_trigger"]
        suffered = future["mean_fishing_mortality"][..., :-1]
        assert (suffered <= found["f_msy"] * (1 + 1e-6)).all()
        assert_allclose(suffered.to_numpy()[status > 1.3], found["f_msy"][0], rtol=1e-6)
