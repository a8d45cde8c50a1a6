"""Changes, errors in reported catch and the check of new samples, with every kind of stock."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import setline
from closedloop.advice.sample_checks import sample_table
from closedloop.advice.sample_predictions import predict_samples
from closedloop.briefing.briefer import Briefer
from closedloop.interface import Needs
from closedloop.loop import Simulation
from closedloop.observation.numbers import SimulatedNumbers
from closedloop.observation.simulated import Observer
from closedloop.operating_model.world import Start, World
from closedloop.procedures.settings import ProcedureSettings
from conditioning.operating.process_settings import IndexObservation
from conditioning.operating.settings import OperatingModelSettings
from conditioning.support.settings import merge
from setline import plots
from setline.cli import app
from tests.closedloop.worlds import CURVE, procedure, simulation, stated, tables
from tests.seams import assembled_studies, in_hand_studies, state_space_studies, studies
from tests.seams.commands import QUIET, unsampled  # noqa: F401
from tests.shortcuts import normal_draws, pickled_trees, quick_cases, report_only

pytestmark = pytest.mark.slow

WALK = {"drift_sd": 0.03, "trend": -0.01, "steps": {"2013": 0.9}}
HARDER = {
    "natural_mortality": WALK | {"trend": 0.05},
    "maturity": WALK,
    "selectivity": {"longline": WALK, "survey": WALK},
    "observation": {"indices": {"survey": WALK | {"autocorrelation": 0.5}}},
    "implementation": {"reporting": WALK | {"sd": 0.1, "autocorrelation": 0.3}},
}
LENGTHS = {"continuous", "growth", "retention", "by length", "bycatch"}
TABLED = {"retention", "tabled years", "age 0", "continuous", "numbers", "unreported"}
CASES = ["lengths", "tabled", "pulses", "size-age", "adapt", "sam", "effects", "in hand"]


def written(folder, case, sections=None, **replaced):
    if case in ("sam", "effects"):
        return state_space_studies.write_state_space(folder, case, sections, **replaced)
    if case == "in hand":
        return in_hand_studies.in_hand(folder, "continuous", sections=sections, **replaced)
    if case in ("lengths", "tabled"):
        parts = LENGTHS if case == "lengths" else TABLED
        design = assembled_studies.design_for(0, parts, sexes=2, closed=())
        return assembled_studies.write_assembled(folder, design, parts, sections, **replaced)
    kind = {"pulses": "age-structured", "size-age": "size-age-structured"}.get(case, case)
    return studies.write_study(folder, studies.random_design(2, kind=kind), sections, **replaced)


def conditioned(study, replicates=4):
    (model,) = studies.operating_models(study).values()
    return replace(model, replicates=range(replicates))


def under(model, **keys):
    settings = OperatingModelSettings.model_validate({"model": "model", **keys})
    return replace(model, settings=settings)


def fished(model, catch=10.0):
    """The world after its first year's fishing."""
    model = model.chunk(model.replicates)
    world = World(model, Start.of(model, model.stocks))
    world.start_projection()
    world.fish([catch * one.stock.removal_shares for one in world.populations])
    return world


@pytest.mark.parametrize("case", quick_cases(CASES, ["lengths"]))
def test_changes_leave_no_trace_at_1_and_do_not_depend_on_chunks(tmp_path, case):
    model = conditioned(written(tmp_path, case))
    rule, nothing = procedure("index", rate=0.05), {"steps": {2012: 1.0}}
    growth = {"growth": {"kind": "drifting"}}

    def outcome(replicates=range(4), **keys):
        return Simulation(under(model, **keys).chunk(replicates)).test(rule)

    still = dict.fromkeys(("natural_mortality", "maturity"), nothing)
    still |= {"selectivity": dict.fromkeys(("longline", "survey"), nothing)}
    usual, same, harder = outcome(), outcome(**still), outcome(**HARDER, **growth)
    part = outcome(range(2, 4), **HARDER, **growth)
    for name in ("spawning_biomass", "dynamic_unfished_spawning_biomass", "limit"):
        assert_allclose(same[name], usual[name], rtol=1e-9)
        assert_allclose(part[name], harder[name][2:], rtol=1e-9)
        assert np.isfinite(harder[name][..., :-1]).all()
    for key in ("natural_mortality", "maturity", "selectivity"):
        alone = outcome(**{key: HARDER[key]})["spawning_biomass"][..., -1]
        assert (abs(alone / usual["spawning_biomass"][..., -1] - 1) > 1e-6).all()
    if case in ("lengths", "tabled"):
        samples_follow_the_catch(model)


@pytest.mark.validation
@pytest.mark.parametrize("case", ["lengths", "pulses", "size-age"])
def test_changes_reach_size_limits_and_rules_in_f(tmp_path, case):
    """A limit that no fish reaches changes nothing, and a rule that knows the truth gets its F."""
    model = under(
        conditioned(written(tmp_path, case, {"stock": {"mean_fishing_ages": [4, 6]}})), **HARDER
    )
    rule = {"estimator": "perfect", "rule": {"kind": "fishing-mortality", "fishing_mortality": 0.1}}
    size = {"maximum": 900, "discard_mortality": 0.4} | (
        {"length_cv": 0.1} if case == "pulses" else {}
    )
    free, wide, narrow = (
        Simulation(model.chunk(range(4))).test(ProcedureSettings(**rule, controls=controls))
        for controls in ({}, {"size_limit": size}, {"size_limit": size | {"minimum": 65}})
    )
    assert_allclose(wide["spawning_biomass"], free["spawning_biomass"], rtol=1e-4)
    assert (narrow["exploitable_biomass"] < free["exploitable_biomass"])[..., 0].all()
    for one in (free, narrow):
        assert_allclose(one["mean_fishing_mortality"][..., :-1], 0.1, rtol=1e-3)


@pytest.mark.parametrize("controls", [{}, {"carry_over": {"bank": 0.1}}])
def test_one_fleets_hidden_catch_comes_on_top_of_its_limit(controls):
    removals = tables().removals
    fleets = pd.concat([removals.assign(fleet=name) for name in ("fishery", "trawl")])
    hidden = {"steps": {2012: 0.5}, "fleets": ["trawl"], "limit_on": "reported"}
    sectors = {"trawl": {"kind": "share", "share": 0.5}, "fishery": {"kind": "remainder"}}
    model = stated(
        {"conditioning": {"fleets": {"trawl": CURVE}}, "sectors": sectors},
        data=replace(tables(), removals=fleets.reset_index(drop=True).assign(value=10.0)),
        implementation={"reporting": hidden},
        years=2,
    )
    rule = ProcedureSettings(rule={"kind": "constant-catch", "catch": 20}, controls=controls)
    result = simulation(model).test(rule).isel(year=[0, 1])
    assert_allclose(result["removals"], 30)
    assert_allclose(result["fleet_removals"].sel(fleet="trawl"), 20)
    assert_allclose(result.get("carried_quota", 0), 0, atol=1e-9)


def samples_follow_the_catch(model):
    """A fleet's ages and lengths are those of its landings, even at ages that it used to miss."""
    usual, younger = (
        fished(under(model, selectivity={"longline": {"steps": {2012: step}}})).populations[0]
        for step in (1.0, 0.5)
    )
    now, ages = younger.current(), younger.stock.ages
    counted = [one.numbers_at_age("longline") for one in (usual, younger)]
    before, after = (one @ ages / one.sum(axis=1) for one in counted)
    assert (after < before).all()
    assert_allclose(now.age_view("longline").counts, now.landings("longline")[0], atol=1e-9)
    if now.key is not None:
        assert_allclose(younger.numbers_at_length("longline").sum(axis=1), counted[1].sum(1), 1e-3)


@pytest.mark.validation
def test_numbers_at_age_follow_selectivity_reporting_and_their_last_errors(tmp_path):
    study = written(tmp_path, "sam")
    fits = studies.made_up_fits(study)
    model = studies.operating_models(study, fits)["model"]
    worlds = [fished(under(model, selectivity={"survey": {"steps": {2012: x}}})) for x in (1, 2)]
    usual, older = (one.populations[0].in_cells("survey") for one in worlds)
    view = worlds[0].populations[0].stock.numbers_views["survey"]
    assert_allclose((view.catchability * older / usual)[:, [2, 4]], view.catchability[:, [0, 1]])

    population, posterior = worlds[0].populations[0], fits["model", "all"]["posterior"]
    labels = (posterior[f"numbers_observation_{name}"] for name in ("series", "year"))
    is_last = ((next(labels) == "survey") & (next(labels) == 2011)).to_numpy()
    observed = state_space_studies.numbers_table(1).query("series == 'survey' and year == 2011")
    expected = posterior["numbers_expected"].to_numpy()[0][population.stock.draws][:, is_last]
    errors = {}
    for kept in (0.0, 0.6):
        series = SimulatedNumbers("survey", population, IndexObservation(autocorrelation=kept), 0.0)
        errors[kept] = np.log(series.observe(2012, population.randomness) / view.expected(usual))
    last = np.log(observed["value"].to_numpy() / expected)
    assert_allclose(errors[0.6], 0.6 * last + 0.8 * errors[0.0], atol=1e-9)

    def catch_at_age(**keys):
        world = fished(under(model, **keys))
        rule = {"function": "own.py:rule", "numbers_at_age": ["longline"]}
        real = Briefer([model]).brief("", ProcedureSettings(rule=rule), model).real
        observer = Observer(world, Needs(numbers_at_age=frozenset({"longline"})), real)
        observer.after_fishing(*np.ones((2, 4, 1)), [np.ones((4, 1))])
        world.advance()
        return observer.observations(np.ones((4, 1))).numbers_at_age["longline"][:, 0, -1]

    hidden = catch_at_age(implementation={"reported": 0.8, "reporting": {"steps": {2012: 0.5}}})
    assert_allclose(hidden, 0.4 * catch_at_age())


@pytest.mark.parametrize("case", quick_cases(["pulses", "sam", "in hand", "size-age"], ["pulses"]))
@pytest.mark.usefixtures("unsampled")
def test_a_hypothesis_reaches_the_decision_table(tmp_path, case):
    rule = {"estimator": "perfect", "rule": {"kind": "harvest-rate", "rate": 0.05}}
    deadly = merge(HARDER, {"natural_mortality": {"steps": {"2012": 3.0}}})
    sections = {"hypotheses": {"future": {"usual": {}, "harder": deadly}}}
    study = written(tmp_path, case, sections | {"procedures": {"rate": rule}})
    table = setline.advise(study, **QUIET).tables["decision_table"]
    rows = table.query("metric == 'depletion' and years == 3 and action == 'no fishing'")
    found = rows.groupby("operating_model")["value"].first()
    assert found["model/harder"] < 0.6 * found["model/usual"]
    assert found["weighted"] == pytest.approx((found["model/harder"] + found["model/usual"]) / 2)


def a_year_earlier(frames):
    return {name: one.query("year < 2011") for name, one in frames.items() if name != "biology"}


@pytest.mark.validation
@pytest.mark.parametrize("case", ["sam", "in hand"])
def test_numbers_at_age_and_samples_that_were_late_are_checked(tmp_path, case):
    if case == "sam":
        earlier = a_year_earlier({"numbers_at_age": state_space_studies.numbers_table(1)})
        before, later = written(tmp_path / "a", case, **earlier), written(tmp_path / "b", case)
        expected = {("longline", 2011), ("survey", 2011), ("young", 2011)}
    else:
        ages = studies.tables(in_hand_studies.design_of("continuous"))["ages"]

        def known(year):
            caught = ages.query("year < @year").assign(series="longline")
            return {"year": year, "ages": pd.concat([ages[ages["year"] <= year], caught])}

        before, later = (written(tmp_path / str(x), case, **known(x)) for x in (2010, 2011))
        expected = {("longline", 2010), ("survey", 2011)}
    model, fleets = conditioned(before, 40), {"all": later.model_settings("model", "all").fleets}
    table = sample_table([predict_samples(model, later.data, fleets, model.stocks)], [1.0])
    assert {*zip(table["series"], table["year"], strict=True)} == expected
    assert (table["lower"] < table["upper"]).all()


@pytest.mark.validation
def test_an_update_reports_new_lengths_that_were_not_foreseen(tmp_path, monkeypatch):
    normal_draws(monkeypatch)
    pickled_trees(monkeypatch)
    report_only(monkeypatch, "advice", "methods")
    design = assembled_studies.design_for(0, LENGTHS, sexes=2, closed=())
    frames = assembled_studies.tables_with(design, LENGTHS)
    rule = {"estimator": "index", "rule": {"kind": "harvest-rate", "rate": 0.05}}
    sections = {"sampler": {"chains": 2, "draws": 40, "retries": 0}, "procedures": {"rate": rule}}
    monkeypatch.setattr("setline.stages.advise.LIMIT_DRAWS", 8)
    setline.fit(written(tmp_path, "lengths", sections, **a_year_earlier(frames)), **QUIET)
    lengths = frames["lengths"]
    lengths.loc[lengths["year"] == 2011, "value"] = [0, 0, 0, 5, 15, 80]
    written(tmp_path, "lengths", sections, lengths=lengths)
    said = CliRunner().invoke(
        app, ["advise", str(tmp_path), "--workers", "1"], catch_exceptions=False
    )
    results, output = setline.Results(tmp_path / "results"), " ".join(said.output.split())
    rows = results.tables["new_compositions"].query("operating_model == 'weighted'")
    assert list(rows["table"]) == ["ages"] * 2 + ["lengths"] * 2
    assert rows["outside"].iloc[2:].all() and rows["observed"].iloc[2] == pytest.approx(82.5)
    assert "of 4 checks of new ages and lengths are within" in output
    assert "the lengths of longline in 2011 (a mean length of 82.5" in output
    assert "Were the new ages and lengths foreseen?" in results.report.read_text(encoding="utf-8")
    plots.plot_new_compositions(ax := Figure().subplots(), results, "shape")
    assert len(ax.get_yticklabels()) == 2
    assert "observation.indices.survey.autocorrelation" in set(results.tables["choices"]["key"])
