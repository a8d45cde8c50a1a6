"""An adopted procedure goes on as it was tested when the study around it changes."""

import numpy as np
import pandas as pd
import pytest

import setline
from closedloop.briefing.briefer import Briefer
from tests.seams.commands import QUIET, advised, unsampled  # noqa: F401
from tests.seams.studies import YEARS, model, operating_models, random_design, tables, write_study

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unsampled")]

ONE_FLEET = {"closed": (), "timings": {"longline": 0.5, "survey": 0.5}}
IN_BIOMASS, BY_AGE = random_design(0, **ONE_FLEET), random_design(2, **ONE_FLEET)
RATE = {"estimator": "index", "rule": {"kind": "harvest-rate", "rate": 0.1}}


def a_year_on(found):
    """The tables, with last year's rows again."""

    def longer(rows):
        return pd.concat([rows, rows[rows["year"] == YEARS[-1]].assign(year=YEARS[-1] + 1)])

    return {name: longer(rows) if "year" in rows else rows for name, rows in found.items()}


def test_a_default_procedure_adopted_in_a_moratorium_goes_on_when_the_fishery_reopens(tmp_path):
    design = random_design(0, **ONE_FLEET | {"closed": YEARS[-4:]})
    first = advised(write_study(tmp_path, design), "index-40-10")
    found = a_year_on(tables(design))
    found["removals"]["value"] += first["limit"] * (found["removals"]["year"] == 2012)
    row = advised(write_study(tmp_path, design, **found), "index-40-10")
    survey = found["indices"].query("series == 'survey'")["value"].to_numpy()
    assert row["adopted"] == 2012
    assert row["limit"] == pytest.approx(first["limit"] * survey[-3:].sum() / survey[-4:-1].sum())


def test_a_multiplier_stays_with_its_index_when_a_survey_begins(tmp_path):
    rule = {"kind": "data-based", "inertia": 0, "multiplier": 20}
    sections = {"procedures": {"it": {"estimator": {"kind": "index", "years": 1}, "rule": rule}}}
    design, found = random_design(0, closed=(), timings={"longline": 0.5}), tables(IN_BIOMASS)
    rates = found["indices"].query("series == 'longline'")
    advised(write_study(tmp_path, design, sections, indices=rates))
    found = a_year_on(found)
    found["indices"]["value"] *= np.where(found["indices"]["year"] == 2012, 0.5, 1)
    row = advised(write_study(tmp_path, design, sections, **found))
    assert row["limit"] == pytest.approx(20 * 0.5 * rates["value"].iloc[-1])


@pytest.mark.validation
def test_ages_that_begin_after_adoption_are_left_out_in_the_open(tmp_path):
    sections = {"procedures": {"it": RATE | {"estimator": {"kind": "catch-at-age"}}}}
    sections["procedures"]["it"]["estimator"]["anchor_sd"] = 0.1
    found, rows = a_year_on(tables(BY_AGE)), []
    young = found["ages"].query("year > 2008").assign(series="longline")
    young["value"] = np.where(young["age"] < 4, 100, 1)
    for name, ages in {"same": found["ages"], "more": pd.concat([found["ages"], young])}.items():
        advised(write_study(tmp_path / name, BY_AGE, sections))
        later = write_study(tmp_path / name, BY_AGE, sections, **found | {"ages": ages})
        rows.append(advised(later))
    assert rows[1]["limit"] == pytest.approx(rows[0]["limit"])
    assert "leaves out the ages of longline" in rows[1]["warnings"]


@pytest.mark.validation
def test_stating_the_apportioned_limits_that_were_advised_changes_nothing(tmp_path):
    found = tables(IN_BIOMASS)
    for name in ("removals", "indices"):
        found[name] = pd.concat(found[name].assign(area=area) for area in "AB")
    found["removals"]["value"] *= np.where(found["removals"]["area"] == "A", 1.0, 0.5)
    sharing = {"series": "survey", "bottom_area": {"A": 1, "B": 9}}
    rule = {"kind": "harvest-rate", "rate": {"A": 0.1, "B": 0.02}}
    sections = {
        "operating_models": {"it": {"apportionment": sharing}},
        "procedures": {"it": RATE | {"rule": rule, "constraints": {"max_change": 0.1}}},
    }

    def advice(found, **stated):
        study = write_study(tmp_path, IN_BIOMASS, sections | {"advice": stated}, **found)
        table = setline.advise(study, **QUIET).tables["advice"]
        return table.query("model == 'weighted'").set_index("area").loc[["A", "B"]]

    first = advice(found)["limit"]
    unstated = advice(a_year_on(found))
    stated = advice(a_year_on(found), past_limits={"2012": first.to_dict()})
    np.testing.assert_allclose(stated["limit"], unstated["limit"])
    np.testing.assert_allclose([stated["last_limit"], unstated["last_limit"]], [first, first])


def test_an_ensemble_that_reads_the_truth_keeps_its_other_members_in_the_advice(tmp_path):
    both = {"kind": "ensemble", "members": ["simulated-error", "index"]}
    estimators = {"both": both, "perfect": "perfect", "index": "index"}
    procedures = {name: RATE | {"estimator": one} for name, one in estimators.items()}
    fleets = {name: {"catchability": {"power": 1}} for name in IN_BIOMASS.fleets}
    study = write_study(tmp_path, IN_BIOMASS, {"procedures": procedures, "fleets": fleets})
    results = setline.advise(study, **QUIET)
    limits = results.tables["advice"].query("model == 'weighted'").set_index("procedure")["limit"]
    assert limits["perfect"] != pytest.approx(limits["index"], rel=0.03)
    assert limits["both"] == pytest.approx(np.sqrt(limits["perfect"] * limits["index"]), rel=0.005)


@pytest.mark.validation
def test_a_pooled_stock_recruit_curve_is_on_the_pooled_scale(tmp_path):
    sections = {"models": {"large": model(BY_AGE, 3)}, "procedures": {"it": RATE}}
    study = write_study(tmp_path, BY_AGE, sections)
    models = operating_models(study)
    told = Briefer(models.values()).brief("it", study.procedures["it"], models["model"]).assessed
    curve = told.stocks[0].fitted_recruitment
    assert curve.unfished_spawning_biomass == pytest.approx(told.unfished_spawning_biomass)
