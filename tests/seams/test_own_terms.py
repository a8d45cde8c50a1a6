"""A user's own PyMC terms, on each kind of model and each path that builds one."""

import textwrap
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import setline
from conditioning.diagnostics.peels import peeled
from conditioning.diagnostics.trials.own_model import draw_stocks
from conditioning.engine.density import Density
from conditioning.models.kinds import KINDS, build_model
from conditioning.models.parts.own_years import own_terms
from conditioning.sampling.mode import find_mode
from conditioning.sampling.predictive import draw_observations
from setline.stages.fit import assessments
from tests.seams import refits
from tests.seams.state_space_studies import write_state_space
from tests.seams.studies import operating_models, random_design, write_study
from tests.shortcuts import quick_cases

HEAD = "import numpy as np, pandas as pd, pymc as pm, setline\ndef add(model):\n"
EVERY_SORT = """
table = pd.DataFrame({"year": [2005, 2010], "value": [300.0, 250.0]})
rows = setline.known_rows(model, table, "counts")
bias = pm.Normal("bias", 0, 0.1)
logs = np.log(setline.in_years(model, "spawning_biomass", rows["year"]))
pm.LogNormal("counted", logs + bias, 0.2, observed=rows["value"].to_numpy(), dims="counts")
pm.Potential("held", -setline.in_years(model, "depletion", 2001) ** 2)
"""
PRODUCTION = "surplus-production"


def study_with(folder, body, kind=PRODUCTION, sections=None):
    (folder / "mine.py").write_text(HEAD + textwrap.indent(body.strip(), "    "))
    terms = {"models": {"model": {"terms": {"function": "mine.py:add"}}}}
    design = random_design(1, kind=kind, closed=())
    return write_study(folder, design, terms | (sections or {}))


def without(study):
    return study.changed({"models.model.terms": False})


@pytest.mark.parametrize("kind", quick_cases(list(KINDS), [PRODUCTION]))
def test_each_kind_gains_just_those_terms_and_conditions_an_operating_model(tmp_path, kind):
    study = study_with(tmp_path, EVERY_SORT, kind)
    plain, ours = (Density(setline.build_model(one, "model")) for one in (without(study), study))
    point = plain.start + 0.05 * np.cos(np.arange(plain.size))
    series = plain.evaluate(["spawning_biomass", "depletion"], point)
    medians = series["spawning_biomass"][0, [5, 10]] * np.exp(0.07)
    added = stats.lognorm.logpdf([300, 250], 0.2, scale=medians).sum()
    added += stats.norm.logpdf(0.07, 0, 0.1) - series["depletion"][0, 1] ** 2
    value = ours.value_and_gradient(np.r_[point, 0.07])[0]
    assert value - plain.value_and_gradient(point)[0] == pytest.approx(added)
    assert not ours.tape.fallbacks
    (model,) = operating_models(study).values()
    assert np.isfinite(model.stocks[0].exploitable_biomass).all()


@pytest.mark.validation
def test_a_state_space_stock_follows_a_sharp_estimate(tmp_path):
    plain = Density(setline.build_model(write_state_space(tmp_path, "sam"), "model"))
    ssb = plain.evaluate(["spawning_biomass"], find_mode(plain).point)["spawning_biomass"][0, 10]
    line = "pm.LogNormal('counted', np.log(setline.in_years(model, 'spawning_biomass', 2010)), 0.01"
    (tmp_path / "mine.py").write_text(f"{HEAD}    {line}, observed={1.2 * ssb})")
    study = setline.load_study(tmp_path).changed({"models.model.terms.function": "mine.py:add"})
    ours = Density(setline.build_model(study, "model"))
    found = ours.evaluate(["spawning_biomass"], find_mode(ours).point)["spawning_biomass"][0, 10]
    assert found / ssb == pytest.approx(1.2, rel=0.02)


def test_a_model_without_terms_is_saved_as_before(tmp_path):
    study = study_with(tmp_path, EVERY_SORT)
    assert "terms" not in without(study).settings["models"]["model"]["all"]
    assert "known_rows" in study.settings["models"]["model"]["all"]["terms"]["source"]


def test_a_peel_sees_only_its_own_rows(tmp_path):
    (task,) = assessments(study_with(tmp_path, EVERY_SORT))
    for year, seen in ((2009, [300.0]), (2004, None)):
        model = build_model(peeled(task.data, task.settings, year), task.settings)
        density, added = Density(model), own_terms(model)
        assert np.isfinite(density.value_and_gradient(density.start)[0])
        assert (added.observed, added.undated) == (["counted"] * bool(seen), ["held"])
        assert not seen or model.rvs_to_values[model["counted"]].data.tolist() == seen


def test_own_observations_alone_bring_the_penalty_on_removals(tmp_path):
    (task,) = assessments(study_with(tmp_path, EVERY_SORT))
    data = replace(task.data, indices=task.data.indices.iloc[:0])
    plain = task.settings.model_copy(update={"terms": None})
    assert "removal_penalty" not in build_model(data, plain).named_vars
    assert "removal_penalty" in build_model(data, task.settings).named_vars


def test_distributions_that_are_built_from_others_keep_their_parameters(tmp_path):
    body = """
    centre = setline.in_years(model, "depletion", 2005)
    pm.Censored("censored", pm.Normal.dist(centre, 0.2), lower=None, upper=0.6, observed=0.6)
    shifted = lambda centre, size: pm.Exponential.dist(2.0, size=size) + centre
    pm.CustomDist("shifted", centre, dist=shifted, observed=1.5)
    pm.CustomDist("bare", centre, logp=lambda value, centre: -(value - centre) ** 2, observed=0.5)
    """
    model = setline.build_model(study_with(tmp_path, textwrap.dedent(body)), "model")
    density = Density(model)
    points = np.tile(density.start + 0.1, (400, 1))
    centre = density.evaluate(["depletion"], points[0])["depletion"][0, 5]
    found = density.pointwise([model["censored"], model["shifted"]], points[:1])
    assert found["censored"][0] == pytest.approx(stats.norm.logsf(0.6, centre, 0.2))
    assert found["shifted"][0] == pytest.approx(stats.expon.logpdf(1.5, centre, 0.5))
    drawn = draw_observations(density, density.constrain(points), 1)
    assert drawn["shifted"].min() == pytest.approx(centre, abs=0.01)
    assert np.mean(drawn["censored"] == 0.6) == pytest.approx(np.exp(found["censored"][0]), abs=0.1)
    assert np.isnan(drawn["bare"]).all()


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("x = 1\nmodel['nothing']", "mine.py, line 4: .*KeyError"),
        ("setline.in_years(model, 'depletion', 2030)", "line 3: .*has no year 2030"),
        ("pm.Poisson('fish', 3)", "fish is discrete"),
        ("pm.Normal('ages', 0, 1, observed=1.0)", "give ages a meaning"),
        ("pm.Potential('p', model['index'].sum())", "observed variable index"),
        ("pm.Potential('p', pm.Normal.dist())", "random draw"),
        ("pm.Potential('p', np.log(-model['depletion'][0]))", "mine.py, p: It has no finite"),
        ("return pm.Model(model=None)", "another model"),
    ],
)
def test_a_mistake_is_named_before_any_fit(tmp_path, body, said):
    study = study_with(tmp_path, body)
    with pytest.raises(setline.InputError, match=said):
        assessments(study)


def test_check_reads_the_file_and_does_not_run_it(tmp_path):
    study = study_with(tmp_path, "raise SystemExit")
    setline.check(study)
    for change, said in (
        ({"function": "mine.py:other"}, "no function called other"),
        ({"function": "gone.py:add"}, "cannot be read"),
        ({"function": "mine"}, "file.py:name"),
        ({"parameters": {"size": 1}}, "does not take size"),
    ):
        with pytest.raises(setline.InputError, match=said):
            study.changed({"models.model.terms": change})


def test_an_edit_to_a_file_that_it_reads_changes_the_fits_identity(tmp_path):
    body = """
    import helper, pathlib
    name = model.coords["area"][0] + ".txt"
    pm.Normal("extra", float((pathlib.Path(__file__).parent / name).read_text()), helper.SD)
    """
    found = []
    for file, text in (("helper.py", "SD = 1"), ("all.txt", "2"), ("helper.py", "SD = 30")):
        (tmp_path / "all.txt").write_text("2" if found else "1")
        (tmp_path / file).write_text(text)
        found += assessments(study_with(tmp_path, textwrap.dedent(body)))
    assert set(found[0].settings.terms.files) == {"all.txt", "helper.py"}
    assert len({one.inputs for one in found}) == 3
    assert assessments(setline.load_study(tmp_path))[0].inputs == found[-1].inputs


def test_a_series_read_from_its_end_is_warned_of_and_a_potential_stops_prior_trials(tmp_path):
    study = study_with(tmp_path, "pm.Potential('late', -model['depletion'][-1])")
    model = setline.build_model(study, "model")
    assert "reads depletion by its place from the end" in own_terms(model).cautions[0]
    with pytest.raises(setline.InputError, match="potential late"):
        draw_stocks(Density(model), 1, 0)


@pytest.mark.parametrize("kind", quick_cases([PRODUCTION, "age-structured"], [PRODUCTION]))
def test_the_refit_in_the_loop_fits_them(tmp_path, monkeypatch, kind):
    study = study_with(tmp_path, EVERY_SORT, kind, refits.sections(years=2))
    last = refits.run(study, monkeypatch)[1][-1][0]
    assert last.refit.was_fed
    refits.assert_is_a_fresh_fit(last)
    data, settings = last.tables
    plain = refits.fresh_fit(data, settings.model_copy(update={"terms": None}))[0]
    assert abs(np.log(plain[1, -1] / last.refit.status.spawning[-1])) > 0.02
