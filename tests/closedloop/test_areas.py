from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from closedloop.operating_model.movement import move, movement_matrix
from closedloop.operating_model.populations.kinds import make_population
from conditioning.models.kinds import build_model
from conditioning.models.stocks.stocks import select_draws
from conditioning.operating.build import build_operating_models
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from conditioning.settings.priors import Prior
from tests.closedloop.worlds import (
    MODELS,
    STEADY,
    fitted,
    made_up_fit,
    run,
    simulation,
    stated,
    tables,
)
from tests.conditioning.biomass_builders import fit_at_random_points

pytestmark = pytest.mark.slow

RANDOMNESS = Randomness(1, range(4))


@pytest.mark.parametrize("kind", MODELS)
def test_movement_conserves_fish(kind):
    stock = fitted(kind).stocks[0]
    stocks = [select_draws(stock, np.roll(np.arange(4), shift)) for shift in range(3)]
    populations = [make_population(one, RANDOMNESS) for one in stocks]
    before = np.array([one.movable() for one in populations])
    uncertain = Prior(distribution="uniform", lower=0.3, upper=0.9)
    rates = {"a": {"b": 0.25}, "c": {"a": uncertain, "b": uncertain}}
    matrix = movement_matrix(rates, "abc", RANDOMNESS)
    move(matrix, [one.movable() for one in populations])
    after = np.array([one.movable() for one in populations])
    assert (matrix >= 0).all()
    assert_allclose(after.sum(axis=0), before.sum(axis=0), rtol=1e-13)
    assert_allclose(after[0], 0.75 * before[0] + matrix[:, 2, :1] * before[2])


def test_movement_shifts_biomass_and_keeps_the_total():
    model = stated(STEADY, recruitment={"pooled": True}, data=tables(("a", "b"), removals=0))
    moving = replace(
        model, settings=model.settings.model_copy(update={"movement": {"a": {"b": 0.1}}})
    )
    still, moved = (run(one, 0.0)[0]["spawning_biomass"] for one in (model, moving))
    assert_allclose(moved.sum("area"), still.sum("area"), rtol=1e-12)
    assert (moved.sel(area="a") < 0.6 * still.sel(area="a")).all()


def test_areas_whose_histories_start_in_different_years_can_be_pooled():
    data, settings = tables(("a", "b")), made_up_fit("delay-difference")[2]
    later = {
        name: data.tables[name].query("area == 'a' or year > 2002")
        for name in ("removals", "indices")
    }
    data = replace(data, **later)
    fits = {
        ("m", area): fit_at_random_points(build_model(data.for_area(area), settings))
        for area in "ab"
    }
    cell = OperatingModelSettings(model="m", recruitment={"kind": "ricker", "pooled": True})
    evaluation = EvaluationSettings(replicates=4, years=5)
    model = build_operating_models({"m": cell}, fits, data, lambda *_: settings, evaluation, 1)["m"]
    result, watcher = run(model, 5.0, indices=["survey"])
    past = simulation(model).history()["spawning_biomass"]
    assert past.isnull().sum("year").values.tolist() == [[0, 3]] * 4
    assert_allclose(result["total_minimum_spawning_biomass"], past[..., 3:].sum("area").min("year"))
    assert_allclose(result["spawning_biomass"][..., 0], past[..., -1])
    assert np.isfinite(result["spawning_biomass"]).all()
    assert_allclose(watcher.observations.indices["survey"][0, 1, 3:12], np.linspace(10, 6, 12)[3:])


def test_each_area_has_its_own_limit():
    result, _ = run(stated(data=tables(("a", "b"), removals=10)), np.array([5.0, 20.0]))
    assert_allclose(result["removals"][..., 0], [[5, 20]] * 4)


def test_apportionment_follows_survey_density_times_bottom_area():
    keys = {"series": "survey", "bottom_area": {"a": 1, "b": 3}, "years": 2}
    observation = {"indices": {"survey": {"every": 2}}}
    model = stated(
        data=tables(("a", "b"), removals=10), apportionment=keys, observation=observation
    )
    result, watcher = run(model, np.array([5.0, 20.0]))
    biomass = np.nanmean(watcher.observations.indices["survey"][..., -4:], axis=-1) * [1, 3]
    assert_allclose(result["limit"][..., -2], 25 * biomass / biomass.sum(axis=1, keepdims=True))
