"""A model of the study as an estimator, on its way to the loop and the advice."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import setline
from closedloop.briefing.briefer import Briefer
from closedloop.loop import simulate
from conditioning.models.kinds import build_model
from conditioning.refitting import recording
from conditioning.refitting.recording import Recording
from conditioning.refitting.refitter import Refitter
from conditioning.sampling.fit import fit_model
from conditioning.sampling.mode import Mode
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.settings import merge
from tests.conditioning import vpa_stocks
from tests.seams import refits
from tests.seams.commands import advised, unsampled  # noqa: F401
from tests.seams.observed_study import write_observed
from tests.seams.studies import (
    YEARS,
    made_up_fits,
    model,
    operating_models,
    random_design,
    write_study,
)

pytestmark = pytest.mark.slow

KEYS = {"timings": {"longline": 0.5, "trawl": 0.5, "survey": 0.4}, "closed": (), "sexes": 1}
AGED = random_design(0, kind="age-structured", curve="beverton-holt", **KEYS)
POOLED = random_design(0, kind="surplus-production", curve="beverton-holt", **KEYS)
LAST = int(YEARS[-1])
AT_MSY = {"kind": "fishing-mortality", "fishing_mortality": "msy"}


def study(folder, design=POOLED, frames=None, **keys):
    return write_study(folder, design, refits.sections(**keys), **frames or {})


def test_no_result_depends_on_the_other_replicates(tmp_path):
    skipping = {"true": {"observation": {"indices": {"survey": {"skip": 0.5}}}}}
    one = study(tmp_path, years=3, replicates=3, rule=AT_MSY, more={"operating_models": skipping})
    (true,) = operating_models(one).values()
    whole = simulate(true, one.procedures)["refit"]
    alone = simulate(true.chunk(range(2, 3)), one.procedures)["refit"]
    assert not whole["failed"].sum()
    assert np.unique(whole["limit"][:, 0, 2]).size == 3
    assert_array_equal(whole["limit"][2:], alone["limit"])


@pytest.mark.validation
def test_nor_does_it_with_ages_and_a_rule_in_f(tmp_path):
    one = study(tmp_path, AGED, replicates=3, rule=AT_MSY)
    (true,) = operating_models(one).values()
    whole = simulate(true, one.procedures)["refit"]
    alone = simulate(true.chunk(range(2, 3)), one.procedures)["refit"]
    assert_array_equal(whole["limit"][2:], alone["limit"])


@pytest.mark.validation
@pytest.mark.parametrize("rule", [AT_MSY, {"kind": "spr", "spr": 0.5}])
@pytest.mark.parametrize("kind", ["age-structured", "size-age-structured", "delay-difference"])
def test_a_fed_model_has_the_reference_points_of_one_built_afresh(
    kind, rule, tmp_path, monkeypatch
):
    one = study(tmp_path, replace(AGED, kind=kind), years=3, rule=rule)
    fed, made = refits.run(one, monkeypatch, 2)
    assert made[-1][0].refit.was_fed
    monkeypatch.setattr(Refitter, "_can_feed", lambda *_: False)
    assert_allclose(fed["limit"], refits.run(one, monkeypatch, 2)[0]["limit"], rtol=2e-3)
    stocks = [year[0].refit.stock for year in made[:3]]
    assert np.unique([stock.unfished_spawning_biomass for stock in stocks]).size == 3


def test_a_lag_hides_real_and_simulated_rows_and_assumes_the_limits(tmp_path, monkeypatch):
    timing = {"index_lag": 3, "removals_lag": 2}
    overshoot = {"operating_models": {"true": {"implementation": {"fraction": 1.2}}}}
    future, made = refits.run(study(tmp_path, years=4, timing=timing, more=overshoot), monkeypatch)
    first, last = (made[at][0].tables[0] for at in (0, -1))
    assert [one.indices["year"].max() for one in (first, last)] == [LAST - 2, LAST + 1]
    limits = future["limit"].to_numpy()[0, 0, :3]
    assert_allclose(last.removals_by_fleet()[-3:].sum(axis=1), limits * [1.2, 1.2, 1], rtol=1e-6)


@pytest.mark.validation
def test_the_continued_tables_are_a_study_that_a_user_could_write(tmp_path, monkeypatch):
    one = setline.load_study(write_observed(tmp_path, refits.sections(3)))
    assert "the discards of trawl" in str(one.warnings)
    last = refits.run(one, monkeypatch)[1][-1][0]
    data = last.tables[0]
    again = one.changed(data=data).data
    assert {name: len(x) for name, x in again.tables.items()} == {
        name: len(x) for name, x in data.tables.items()
    }
    new = data.lengths[data.lengths["year"] > one.data.years[-1]]
    assert set(zip(new["series"], new["part"], new["sample_size"], strict=True)) == {
        ("trawl", "retained", 40),
        ("survey", "all", 80),
    }


@pytest.mark.validation
def test_tabled_weights_follow_the_stocks(tmp_path, monkeypatch):
    growth = {"operating_models": {"true": {"growth": {"kind": "random-walk", "margin": 0.3}}}}
    one = study(tmp_path, AGED, years=3, rule=AT_MSY, more=growth)
    last = refits.run(one, monkeypatch)[1][-1][0]
    tabled, ratios = one.data.biology["weight"].to_numpy(), last.arrivals.weight_ratios[-1, 0]
    assert np.ptp(ratios) > 0
    assert_allclose(last.refit.stock.weight[0, 0], tabled * ratios)


def test_a_number_that_is_not_fed_is_noticed(tmp_path, monkeypatch):
    def with_a_term(data, settings):
        import pymc as pm

        with build_model(data, settings) as built:
            pm.Potential("own", -built["growth_rate"] * data.indices["value"].iloc[-1])
        return built

    monkeypatch.setattr(recording, "build_model", with_a_term)
    future, made = refits.run(study(tmp_path, years=2), monkeypatch)
    assert not (future["failed"].sum() or made[-1][0].refit.was_fed)


def test_a_failure_falls_back_and_is_counted(tmp_path, monkeypatch):
    described = Refitter._described

    def failing(self, recording: Recording, mode: Mode):
        return None if recording.data.years[-1] == LAST + 1 else described(self, recording, mode)

    monkeypatch.setattr(Refitter, "_described", failing)
    future, _ = refits.run(study(tmp_path, years=3, rule=AT_MSY), monkeypatch)
    assert future["failed"].to_numpy()[0, 0, :3].tolist() == [0, 1, 0]
    assert future["limit"][0, 0, 1] == future["limit"][0, 0, 0]
    assert future.attrs["first_failure"] == "the refit of model model failed: it found no mode"


ANOTHER = {
    "models": {"other": model(POOLED, 2.0)},
    "operating_models": {"true": {"model": "model"}},
}


def test_another_model_is_the_estimator_and_part_of_the_fingerprint(tmp_path):
    def briefed(more):
        one = study(tmp_path, more=merge(ANOTHER, more), estimator={"model": "other"})
        (true,) = operating_models(one, fits).values()
        briefing = Briefer([true]).brief("refit", one.procedures["refit"], true)
        return true.fingerprint, briefing.fingerprint(one.procedures["refit"])

    fits = made_up_fits(study(tmp_path, more=ANOTHER))
    before, after = briefed({}), briefed({"models": {"other": {"spawning_fraction": 0.3}}})
    assert (before[0] == after[0], before[1] == after[1]) == (True, False)


@pytest.mark.usefixtures("unsampled")
@pytest.mark.validation
def test_the_advice_of_later_years_is_the_loops_decision_on_those_data(tmp_path, monkeypatch):
    keys = {"more": ANOTHER, "estimator": {"model": "other"}, "constraints": {"max_change": 0.5}}
    keys |= {"years": 3, "replicates": 2}
    fixed = {
        "models": {"other": {"fleets": {"longline": {"catchability": {"variation": "constant"}}}}}
    }
    keys["more"] = merge(ANOTHER, fixed)
    first = study(tmp_path, **keys)
    future, made = refits.run(first, monkeypatch)
    limits, later = future["limit"].to_numpy()[0, 0], [year[0].tables[0] for year in made]
    series, sd = refits.fresh_fit(first.data, first.model_settings("other", "all"))
    wanted = 0.06 * series[0, -1] * np.exp(-0.2533471 * sd[0])
    last = first.data.removals_by_fleet()[-1].sum()
    assert limits[0] == pytest.approx(np.clip(wanted, last / 2, 1.5 * last), rel=1e-3)
    for limit, data in zip(limits, later, strict=False):
        frames = {name: data.tables[name].drop(columns="area") for name in ("removals", "indices")}
        row = advised(study(tmp_path, frames=frames, **keys), "refit")
        assert (row["limit"], row["adopted"]) == (pytest.approx(limit, rel=2e-3), LAST + 1)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"estimator": {"model": "modle"}}, "Did you mean"),
        ({"estimator": {"indices": ["trawl"]}}, "fits no indices of trawl"),
        ({"estimator": {"draws": 100}}, "Draws is for"),
        ({"rule": {"kind": "spr", "spr": 0.4}}, "recruits"),
    ],
)
def test_mistakes_are_refused(keys, said, tmp_path):
    with pytest.raises(setline.InputError, match=said):
        study(tmp_path, **keys)


def test_ages_that_an_operating_model_lacks_are_refused_with_a_remedy_that_works(tmp_path):
    more = {"models": {"pooled": model(POOLED)}}
    with pytest.raises(setline.InputError, match=r"pooled cannot simulate the ages.*ages = \[\]"):
        study(tmp_path, AGED, more=more)
    study(tmp_path, AGED, more=more, estimator={"ages": []})


@pytest.mark.validation
def test_ages_fitted_to_a_stock_without_them(tmp_path, monkeypatch):
    more = {"models": {"pooled": model(POOLED)}, "operating_models": {"true": {"model": "pooled"}}}
    one = study(tmp_path, AGED, years=3, more=more, estimator={"ages": []})
    refits.assert_is_a_fresh_fit(refits.run(one, monkeypatch)[1][-1][0])


def test_a_lag_that_hides_catch_at_age_from_a_vpa_is_refused(tmp_path):
    truth = vpa_stocks.simulate()
    rows = vpa_stocks.at_age(truth.catch, vpa_stocks.survey(truth, sd=0.15))
    with pytest.raises(setline.InputError, match="needs the catch at age of every year"):
        given = refits.sections(estimator={"model": "vpa"}, timing={"management_lag": 1})
        vpa_stocks.write_study(tmp_path, None, given, numbers_at_age=rows)


@pytest.mark.validation
def test_a_short_run_of_nuts_gives_medians_and_a_stock(tmp_path, monkeypatch):
    keys = {"years": 2, "rule": AT_MSY | {"quantile": 0.4}}
    sampled = study(tmp_path, estimator={"method": "nuts"}, **keys)
    future, made = refits.run(sampled, monkeypatch)
    # This posterior is skewed, so the reference is a whole fit and not Laplace's approximation.
    whole = fit_model(build_model(*made[-1][0].tables), SamplerSettings(), seed=1)
    logs = np.log(whole["posterior"]["exploitable_biomass"][..., -1].to_numpy())
    refit = made[-1][0].refit
    assert not future["failed"].sum()
    assert abs(np.log(refit.status.exploitable[-1]) - np.median(logs)) < logs.std() / 4
    assert_allclose(refit.sd, logs.std(), rtol=0.25)
