from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from closedloop.recording.conditioned import past_warnings
from conditioning.operating.stated import stated_stocks
from tests.closedloop.worlds import STEADY, run, simulation, stated, tables

pytestmark = pytest.mark.slow

UNCERTAIN = {"distribution": "uniform", "lower": 0.2, "upper": 0.5}


@pytest.mark.parametrize("plus_age", [10, 30])
def test_edge_plus_group(plus_age):
    model = stated(data=tables(ages=np.arange(plus_age + 1)))
    settings = model.settings
    stock = stated_stocks(
        model.data, settings.conditioning, settings.recruitment, model.randomness, np.ones(4)
    )[0]
    numbers = stock.numbers[0].sum(axis=0) / stock.recruitment[0, 0]
    assert_allclose([numbers[10:].sum(), numbers.sum()], [0.7466, 5.5167], atol=5e-5)


@pytest.mark.parametrize("ages", [np.arange(13), np.arange(3, 13)])
def test_an_unfished_stock_stays_at_its_stated_size(ages):
    data = tables(("a", "b"), ages, removals=0)
    model = stated(STEADY, data=data, conditioning={"male_natural_mortality": UNCERTAIN})
    assert_allclose(run(model, 0.0)[0]["spawning_biomass"].sum("area"), 1000, rtol=1e-10)


def test_one_sex_can_count_every_mature_fish():
    data = tables()
    females = data.biology[data.biology["sex"] == "female"].assign(sex="combined")
    data = replace(data, biology=females)
    half, whole = (
        simulation(stated(data=data, conditioning={"female_fraction": fraction})).history()
        for fraction in (0.5, 1)
    )
    assert_allclose(half["recruitment"][..., 0], 2 * whole["recruitment"][..., 0])


def test_the_removals_are_rescaled_to_reach_the_depletion():
    model = stated(data=tables(("a", "b")), conditioning={"depletion": UNCERTAIN}, replicates=20)
    past = simulation(model).history()
    target = model.randomness.parameter("depletion", model.settings.conditioning.depletion)
    assert_allclose(past["spawning_biomass"][..., -1].sum("area"), 1000 * target, rtol=1e-4)
    assert_allclose(past["removals"][:, 0, 0], 40 * past["removals_scale"])
    assert not list(past_warnings(past))


def test_the_stock_is_rescaled_when_only_depletion_is_stated():
    sized = stated(STEADY)
    depletion = float(run(sized, 0.0)[0]["depletion"][0, 0, 0])
    model = stated(STEADY, conditioning={"unfished_spawning_biomass": None, "depletion": depletion})
    assert_allclose(run(model, 0.0)[0]["unfished_spawning_biomass"], 1000, rtol=1e-4)


def test_depletions_that_are_hard_to_reach_are_reported():
    past = simulation(stated(conditioning={"depletion": 0.95}, replicates=20)).history()
    assert_allclose(past["spawning_biomass"][..., -1], 950, rtol=1e-4)
    assert "mean recruitment" in next(past_warnings(past))
    long_ago = tables(removals=[40] + [0] * 11)
    past = simulation(stated(data=long_ago, conditioning={"depletion": 0.01})).history()
    assert "4 of 4 replicates do not start" in next(past_warnings(past))


def test_procedures_see_a_simulated_past_and_the_same_summary_in_any_chunk():
    keys = {"observation": {"indices": {"survey": {"first_year": 2004, "sd": 0}}}}
    model = stated(keys, conditioning={"fleets": {"survey": {"catchability": 0.01, "timing": 0}}})
    watcher = run(model, 10.0, indices=["survey"])[1]
    index = watcher.observations.indices["survey"][..., :12]
    biomass = simulation(model).history()["exploitable_biomass"]
    assert np.isnan(index[..., :4]).all()
    assert_allclose(index[..., 4:], 0.01 * biomass[..., 4:12])
    other = run(replace(model, replicates=range(7, 9)), 10.0)[1].context
    assert_array_equal(other.assessed_spawning_biomass, watcher.context.assessed_spawning_biomass)
