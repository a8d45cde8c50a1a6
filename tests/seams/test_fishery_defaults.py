"""A fishery's default hyperstability and yearly selectivity, and fits that were saved without."""

import json

import numpy as np
import pandas as pd
import pytest
import tomli_w

import setline
from conditioning.assessment import Assessment, fit_assessment
from conditioning.engine.density import Density
from conditioning.models.choices import choices_made, fitted_choices
from conditioning.models.kinds import build_model, condition, settings_class
from conditioning.settings.choices import EARLIER_DEFAULTS, as_fitted
from conditioning.settings.sampler import SamplerSettings
from tests.conditioning.age_builders import biology, composition, removals
from tests.conditioning.biomass_builders import series, stock_data
from tests.seams.known_stocks import pinned_fit, skip_sampling

YEARS = range(2000, 2012)
POWER, ANNUAL = "fleets.fishery.catchability.power", "fleets.fishery.selectivity.annual_sd"
ADDED = {"index_power_fishery", "selectivity_midpoint_annual_change_fishery"}
WALKS = {"catchability": {"variation": "random-walk"}, "selectivity": {"kind": "logistic"}}
WALKS["selectivity"]["variation"] = "random-walk"
FALLING = np.linspace(9, 5, len(YEARS))
TABLES = {
    "removals": removals([4, 6, 8, 9, 9, 8, 7, 5, 4, 4, 3, 3]),
    "indices": pd.concat(
        [pd.DataFrame(series(FALLING, series=name)) for name in ("survey", "fishery")],
        ignore_index=True,
    ).to_dict("records"),
    "biology": biology(sexes=("combined",)),
    "ages": [row for year in YEARS for row in composition([4, 11, 13, 9, 5, 8], year=year)],
}
DATA = stock_data(**TABLES)


def model(fishery=None, **changes):
    stated = {"natural_mortality": 0.25, "fleets": {"fishery": fishery or {}}}
    return settings_class("age-structured").model_validate(stated | changes)


def free(settings, data=DATA):
    return {variable.name for variable in build_model(data, settings).free_RVs}


def task(settings):
    sampler = SamplerSettings()
    return Assessment(model="m", area="all", data=DATA, settings=settings, sampler=sampler, seed=1)


def test_they_are_all_that_a_silent_fishery_has_beyond_its_two_walks():
    assert free(model()) - free(model(WALKS)) == ADDED
    chosen = choices_made(DATA, model())
    assert chosen[ANNUAL].value == pytest.approx(0.04 * 5)
    assert chosen[POWER].value["median"] == 0.75


def test_what_is_stated_is_kept_and_makes_another_fit():
    stated = model(
        {"catchability": {"power": 1}, "selectivity": {"kind": "logistic", "annual_sd": 0}}
    )
    assert free(stated) == free(model(WALKS))
    assert task(model({"catchability": {"power": 1}})).inputs != task(model()).inputs
    assert POWER not in choices_made(DATA, model({"catchability": {"value": 0.1}}))


def test_catch_rates_alone_are_taken_as_proportional():
    alone = stock_data(**TABLES | {"indices": series(FALLING, series="fishery")})
    assert POWER not in choices_made(alone, model())


def test_yearly_deviations_need_a_walk():
    with pytest.raises(ValueError, match='set variation = "random-walk"'):
        model({"selectivity": {"kind": "logistic", "annual_sd": 0.3}})


@pytest.mark.parametrize("fishing", ["pulses", "continuous"])
def test_the_midpoint_is_the_walk_plus_the_years_deviation_which_does_not_last(fishing):
    curve = {"kind": "logistic", "midpoint": 3.0, "width": 1.5, "variation": "random-walk"}
    curve |= {"sd": 0.1, "annual_sd": 0.3}
    density = Density(build_model(DATA, model({"selectivity": curve}, fishing=fishing)))
    names = [f"selectivity_midpoint_{part}change_fishery" for part in ("", "annual_")]
    point = density.start + 0.5 * np.random.default_rng(1).normal(size=density.size)
    steps, yearly, curves = (
        x[0] for x in density.evaluate([*names, "selectivity"], point[None]).values()
    )
    walk = np.cumsum([0, *steps, 0])
    midpoint = 3 + 0.1 * walk + 0.3 * np.append(yearly, 0)
    expected = 1 / (1 + 19 ** ((midpoint[:, None] - np.arange(1, 7)) / 1.5))
    np.testing.assert_allclose(curves[:, 0, 0], expected, rtol=1e-9)


def as_saved_earlier(record, revision):
    """The settings and choices that those releases saved for the silent study, with its walks."""
    settings = model().model_dump(mode="json")
    settings["fleets"]["fishery"]["catchability"]["power"] = 1.0
    walk = {"value": "random-walk", "fresh": "random-walk", "role": "structure"}
    walks = {f"fleets.fishery.{part}.variation": walk for part in WALKS}
    record.update(settings=json.dumps(settings), revision=revision)
    choices = json.loads(record.pop("choices")) | walks
    record.update({"choices": json.dumps(choices)} if revision > 1 else {})


@pytest.mark.parametrize("revision", [1, 4])
def test_an_earlier_fit_is_still_of_its_study_and_is_rebuilt_as_it_was(monkeypatch, revision):
    monkeypatch.setattr("conditioning.sampling.fit.fit_model", pinned_fit)
    fit = fit_assessment(task(model(WALKS)))
    wanted = condition(fit, DATA, model(WALKS), np.arange(2))
    as_saved_earlier(fit.attrs, revision)
    assert task(model()).is_fitted_by(fit)
    assert task(model({"catchability": {"power": 1}})).is_fitted_by(fit)
    assert not task(model({"catchability": {"power": 0.9}})).is_fitted_by(fit)
    held = fitted_choices(fit, DATA, model())
    assert (held[POWER].value, held[ANNUAL].value) == (1, 0)
    for settings in (as_fitted(model(), fit), model().holding(held)):
        assert free(settings) == free(model(WALKS))
    np.testing.assert_array_equal(
        condition(fit, DATA, model(), np.arange(2)).numbers, wanted.numbers
    )


def test_an_update_moves_to_the_new_defaults_in_a_step_of_its_own(tmp_path, monkeypatch):
    skip_sampling(monkeypatch)

    def write(last_year):
        for name, rows in TABLES.items():
            table = pd.DataFrame(rows).drop(columns="method", errors="ignore")
            table[table["year"] <= last_year].to_csv(tmp_path / f"{name}.csv", index=False)

    document = {
        "stock": {"name": "Small", "unit": "t", "simulated": True},
        "data": {name: f"{name}.csv" for name in TABLES},
        "models": {"m": {"kind": "age-structured", "natural_mortality": 0.25}},
    }
    (tmp_path / "study.toml").write_text(tomli_w.dumps(document))
    options = {"out": tmp_path / "results", "workers": 1, "progress": False}
    write(2010)
    with monkeypatch.context() as earlier:
        earlier.setattr("conditioning.assessment.REVISION", 4)
        earlier.setattr("conditioning.models.parts.defaults._may_be_hyperstable", lambda *_: False)
        earlier.setattr(
            "conditioning.models.age_structured.structure.Structure._annual_sd", lambda *_: 0.0
        )
        setline.fit(tmp_path, **options)
    write(2011)
    results = setline.update(tmp_path, **options)
    assert results.tables["bridge"]["source"].iloc[-1] == "automatic settings"
    said = " ".join(results.manifest["warnings"])
    assert f"To go back, set {POWER} = 1 " in said
    assert f"To go back, set {ANNUAL} = 0 " in said


def test_an_unreported_share_only_scales_the_stock_and_so_is_no_ridge():
    doubt = {"distribution": "beta", "mean": 0.9, "sd": 0.1}
    settings = model({"removals_multiplier": doubt}, fishing="continuous")
    density = Density(build_model(DATA, settings))
    names = ["removals_multiplier_fishery", "spawning_biomass", "index_expected"]
    points = density.start + np.vstack([np.zeros(density.size), -2 * np.eye(density.size)])
    share, spawning, index = density.evaluate(names, points).values()
    (moved,) = np.flatnonzero(share != share[0])
    np.testing.assert_allclose(spawning[moved] * share[moved], spawning[0] * share[0], rtol=1e-8)
    np.testing.assert_allclose(index[moved], index[0], rtol=1e-8)
    assert "unfished_recruits" in free(settings.holding(EARLIER_DEFAULTS))
