"""Controls from the study file to the check, the metrics, the advice and the report."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import setline
from closedloop.loop import simulate
from conditioning.support.settings import merge
from reports.topics import advice, controls
from reports.units import dead_discards
from tests.conditioning import vpa_stocks
from tests.seams.assembled_studies import design_for, random_parts, write_assembled
from tests.seams.commands import QUIET, advised, unsampled  # noqa: F401
from tests.seams.state_space_studies import write_state_space
from tests.seams.studies import made_up_fits, operating_models, random_design, tables, write_study

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unsampled")]

TIMINGS = {"longline": 0.5, "trawl": 0.5, "survey": 0.5}
POOLED, AGED = (
    random_design(0, kind=kind, closed=(), timings=TIMINGS, spawning_timing=0.0)
    for kind in ("surplus-production", "age-structured")
)
CATCH = {"kind": "constant-catch", "catch": 60}
SIZE = {"minimum": 65, "discard_mortality": 0.2, "length_cv": 0.1}


def study(folder, design=POOLED, rule=CATCH, sections=None, frames=None, **keys):
    own = {"procedures": {"own": {"rule": rule, "controls": keys}}, "evaluation": {"years": 3}}
    return write_study(folder, design, merge(own, sections or {}), **(frames or {}))


@pytest.mark.parametrize(
    ("design", "keys", "said"),
    [
        (POOLED, {"size_limit": SIZE}, "has no sizes of fish"),
        (AGED, {"size_limit": {"minimum": 65, "discard_mortality": 0.2}}, "Give length_cv"),
        (AGED, {"size_limit": SIZE | {"current": 70}}, "landed no fish below 70 cm"),
        (AGED, {"size_limit": SIZE | {"fleets": ["survey"]}}, "no fishing fleet"),
        (POOLED, {"allocation": {"trawl": 30}}, "Write 30% as 0.3"),
        (POOLED, {"allocation": {"trawl": 0.3, "longline": 0.6}}, "no other fleet"),
        (POOLED, {"fleet_limits": {"trawl": 5}, "fleet_caps": {"trawl": 9}}, "Keep one"),
        (POOLED, {"effort": {}, "carry_over": {"bank": 0.1}}, "no quota"),
    ],
)
def test_check_refuses_what_cannot_work(design, keys, said, tmp_path):
    with pytest.raises(setline.InputError, match=said):
        study(tmp_path, design, **keys)


def test_check_refuses_a_range_of_tuning_that_cannot_work(tmp_path):
    tuning = {"procedure": "own", "ranges": {"controls.size_limit.minimum": [50, 80]}}
    with pytest.raises(setline.InputError, match=r"At 50: .* no fish below 60 cm"):
        study(tmp_path, AGED, sections={"tuning": tuning}, size_limit=SIZE | {"current": 60})


def test_the_report_names_uncounted_ages_for_what_they_are():
    def name(**fleet):
        models = {"model": {"all": {"fleets": {"trawl": fleet}}}}
        return dead_discards(SimpleNamespace(manifest={"settings": {"models": models}}))

    assert name(size_limit=30) == "dead discards"
    assert name(counted_ages=[1, 9]) == "catch of uncounted ages"
    assert name(counted_ages=[1, 9], size_limit=30) == "dead discards and catch of uncounted ages"


@pytest.mark.validation
def test_a_size_limit_is_tuned_to_an_objective_on_its_discards(tmp_path):
    ranges = {"controls.size_limit.minimum": [40, 75]}
    sections = {"objectives": {"waste": {"metric": "dead_discards", "at_most": 1.0}}}
    sections["tuning"] = {"procedure": "own", "meet": "waste", "ranges": ranges}
    results = setline.tune(study(tmp_path, AGED, CATCH, sections, size_limit=SIZE), **QUIET)
    tuned = SIZE | {"minimum": float(results.tables["tuning"]["value"].iloc[0])}
    again = study(tmp_path, AGED, size_limit=tuned)
    found = simulate(operating_models(again)["model"], again.procedures)["own"]
    assert float(found["dead_discards"].mean()) == pytest.approx(1.0, rel=0.03)


@pytest.mark.validation
@pytest.mark.parametrize("case", ["adapt", "sam", "two sexes and a fleet driven by its catch"])
def test_an_effort_of_one_keeps_the_recent_mean_f(case, tmp_path):
    sections = {"procedures": {"own": {"rule": {"kind": "constant-effort"}}}}
    sections["stock"] = {"mean_fishing_ages": [4, 6]}
    if case == "adapt":
        truth = vpa_stocks.simulate()
        rows = vpa_stocks.at_age(truth.catch, vpa_stocks.survey(truth, sd=0.15, in_hand=True))
        one = vpa_stocks.write_study(tmp_path, None, sections, numbers_at_age=rows)
    else:
        one = write_state_space(tmp_path, case, sections)
    (fit,) = (fits := made_up_fits(one)).values()
    (model,) = operating_models(one, fits).values()
    found = simulate(model, one.procedures)["own"]["mean_fishing_mortality"][:, 0, 0]
    recent = fit["posterior"]["mean_fishing_mortality"][0, model.stocks[0].draws, -3:]
    assert_allclose(found, recent.to_numpy().mean(axis=1), rtol=1e-6)


def fleet_advice(results):
    return results.tables["fleet_advice"].query("chosen").set_index("fleet")


def test_quota_is_carried_from_one_years_advice_to_the_next(tmp_path):
    keys = {"allocation": {"trawl": 0.25}, "carry_over": {"bank": 0.1, "borrow": 0.1}}
    frames, errors = (
        tables(POOLED),
        {"operating_models": {"model": {"implementation": {"sd": 0.1}}}},
    )
    frames["removals"].loc[frames["removals"]["year"] == 2011, "value"] = [58.0, 23.0]
    assert (
        "carries no quota"
        in advised(study(tmp_path, POOLED, CATCH, errors, frames, **keys))["warnings"]
    )

    sections = errors | {"advice": {"past_limits": {"2011": 80}}}
    first = study(tmp_path, POOLED, CATCH, sections, frames, **keys)
    results = setline.advise(first, **QUIET)
    assert_allclose(
        fleet_advice(results)[["limit", "carried", "quota"]], [[45, 2, 47], [15, -2, 13]]
    )
    future = setline.evaluate(first, **QUIET).trajectories["model", "own"]
    assert_allclose(future["carried_quota"][..., 0], np.tile([2, -2], (4, 1, 1)))

    caught = pd.DataFrame({"fleet": ["longline", "trawl"], "year": 2012, "value": [40.0, 12.5]})
    frames["removals"] = pd.concat([frames["removals"], caught])
    results = setline.advise(study(tmp_path, POOLED, CATCH, sections, frames, **keys), **QUIET)
    assert_allclose(fleet_advice(results)["carried"], [4.5, 0.5])
    options = results.tables["catch_options"].query("operating_model == 'weighted'")
    assert options.set_index("option")["catch"].filter(like="controls").item() == pytest.approx(65)
    sections["advice"]["carried_quota"] = {"2013": {"trawl": -1.0}}
    advised(study(tmp_path, POOLED, CATCH, sections, frames, **keys))
    assert_allclose(fleet_advice(setline.Results(tmp_path / "results"))["quota"], [45, 14])


def test_the_advice_under_effort_and_a_size_limit_is_the_loops_first_year(tmp_path):
    plain = {"procedures": {"plain": {"rule": CATCH}}}
    keys = {"effort": {"fleets": {"trawl": 0.5}}, "size_limit": SIZE | {"fleets": ["longline"]}}
    one = study(tmp_path, AGED, {"kind": "constant-effort", "effort": 0.8}, plain, **keys)
    evaluated = setline.evaluate(one, **QUIET)
    first = evaluated.trajectories["model", "own"].isel(area=0, year=0)
    scores = evaluated.tables["performance"].query("operating_model == 'model'")
    scores = scores.pivot_table("value", "procedure", "metric")
    assert_allclose(scores["yield_longline"] + scores["yield_trawl"], scores["yield"], rtol=1e-5)
    assert 0.4 < scores["effort"]["own"] < 0.8 and scores["effort"]["plain"] > 0
    assert scores["dead_discards"]["own"] > 0 == scores["dead_discards"]["plain"]

    results = setline.advise(one, "own", **QUIET)
    row = results.tables["advice"].query("chosen and model == 'weighted'").iloc[0]
    expected = first[["removals", "dead_discards"]].median()
    assert row["managed_by"] == "effort"
    assert_allclose(row[["limit", "dead_discards"]].astype(float), [*expected.values()], rtol=1e-5)
    assert_allclose(fleet_advice(results)[["effort_limit", "expected_effort"]].T, [[0.8, 0.4]] * 2)
    options = results.tables["catch_options"].query("operating_model == 'weighted'").iloc[0]
    table = results.tables["decision_table"].query("operating_model == 'weighted' and years == 1")
    table = table.query("action == 'the limit' and metric == 'dead_discards'")
    assert options["dead_discards"] == pytest.approx(table["value"].item(), rel=1e-6)
    assert options["dead_discards"] == pytest.approx(row["dead_discards"], rel=0.05)
    assert "sets effort for 2012" in next(advice.blocks(results, None)).text
    assert "longline release fish below 65 cm" in next(controls.advice(results, None)).text


@pytest.mark.validation
def test_an_adopted_effort_keeps_the_years_that_it_was_measured_against(tmp_path):
    frames, rule = tables(POOLED), {"kind": "constant-effort", "effort": 0.5}
    advised(study(tmp_path, POOLED, rule))
    closed = pd.DataFrame({"fleet": ["longline", "trawl"], "year": 2012, "value": 2.0})
    frames["removals"] = pd.concat([frames["removals"], closed])
    later = study(tmp_path, POOLED, rule, frames=frames)
    biomass = operating_models(later)["model"].stocks[0].exploitable_biomass
    recent = (later.data.removals_by_fleet().sum(axis=1) / biomass[:, :-1])[:, -4:-1].mean(axis=1)
    assert advised(later)["limit"] == pytest.approx(np.median(0.5 * recent * biomass[:, -1]))


@pytest.mark.validation
@pytest.mark.parametrize("seed", range(6))
def test_every_control_crossed_with_the_assembled_parts(seed, tmp_path):
    parts = random_parts(seed)
    design = design_for(seed, parts)
    size = SIZE | {"fleets": ["longline"]}
    same = {"maximum": 900, "discard_mortality": 0.4, "length_cv": 0.1, "fleets": ["longline"]}
    rate = {"estimator": "index", "rule": {"kind": "harvest-rate", "rate": 0.1}}
    rate["timing"] = design.timing
    every = {"size_limit": size, "effort_cap": 1.5, "fleet_caps": {"longline": 40}}
    procedures = {
        "plain": rate,
        "same": rate | {"controls": {"size_limit": same}},
        "effort": {"rule": {"kind": "constant-effort"}, "controls": {"size_limit": size}},
        "all": rate | {"controls": every | {"carry_over": {"bank": 0.1, "use": "alternate"}}},
    }
    one = write_assembled(tmp_path, design, parts, {"procedures": procedures})
    found = simulate(operating_models(one)["model"], one.procedures)
    for name in ("removals", "spawning_biomass", "exploitable_biomass"):
        assert_allclose(found["same"][name], found["plain"][name], rtol=1e-6)
    assert_allclose(found["effort"]["fleet_effort"][:, :, 0, :-1], 1, rtol=1e-6)
    row = setline.advise(one, "all", **QUIET).tables["fleet_advice"].query("chosen").iloc[0]
    if not design.timing["management_lag"]:
        first = found["all"]["fleet_catch"][:, 0, 0, 0]
        assert row["expected_catch"] == pytest.approx(float(first.median()), rel=0.02)
