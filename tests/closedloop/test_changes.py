"""Trends, steps and walks, and errors in the reported catch, against hand calculations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from closedloop.operating_model.changes import stretched
from closedloop.operating_model.course import Course
from conditioning.operating.change_settings import ChangeByArea
from conditioning.operating.checks import check_operating_models
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import OperatingModelSettings
from conditioning.support.problems import InputError
from tests.closedloop.advice.test_predictions import predicted, with_later_years
from tests.closedloop.test_observation import index, surveyed
from tests.closedloop.worlds import AGES, STEADY, at_rate, fitted, run, stated, tables

UNIFORM = {"distribution": "uniform", "lower": 1.0, "upper": 2.0}
BY_AGE = {"ages": [4, 6], "values": [0, 1]}
FISHING = pytest.mark.parametrize("fishing", ["pulses", "continuous"])


def course(count=6, replicates=range(3), area="a", **keys):
    """[replicate, year] from 2000"""
    one = Course(ChangeByArea(**keys), ("x",), area, Randomness(1, replicates))
    return np.column_stack([one.step(2000 + year) for year in range(count)])


def unfished(fishing="pulses", **keys):
    """A stock at its unfished equilibrium, whose recruitment is constant."""
    fleets = {name: {"lengths": [], **BY_AGE} for name in ("fishery", "survey")}
    own = {"conditioning": {"fishing": fishing, "fleets": fleets}}
    own["recruitment"] = {"kind": "mean", "sd": 0}
    return stated(own, data=tables(removals=0.0), replicates=2, **keys)


def biomass_at_age():
    """[sex, age] at that equilibrium, where the spawners are 1000."""
    weight = 1e-5 * np.outer([100, 80], 1 - np.exp(-0.25 * (AGES + 0.5))) ** 3
    each = weight * np.exp(-0.2 * AGES) / np.append(np.ones(10), 1 - np.exp(-0.2))
    return 1000 * each / each[0, AGES >= 5].sum()


def series(result, name):
    return result[name].to_numpy()[0, 0]


def test_a_trend_and_a_step_multiply_within_their_years_and_bounds():
    found = course(trend=0.1, years=(2001, 2002), steps={2004: 0.5})[0]
    assert_allclose(found, [1, 1.1, 1.21, 1.21, 0.605, 0.605])
    assert_allclose(course(4, trend=0.1, bounds=(1, 1.25))[0], [1.1, 1.21, 1.25, 1.25])


def test_a_walk_spreads_and_no_replicate_depends_on_its_chunk():
    keys = {"drift_sd": 0.1, "steps": {2005: UNIFORM}}
    whole = course(replicates=range(4000), **keys)
    assert_allclose(np.log(whole[:, :5]).std(axis=0), 0.1 * np.sqrt(np.arange(1, 6)), rtol=0.04)
    assert np.mean(whole[:, 5] / whole[:, 4]) == pytest.approx(1.5 * np.exp(0.005), abs=0.02)
    assert_array_equal(course(replicates=range(7, 10), **keys), whole[7:10])


def test_areas_share_a_walk_unless_they_have_their_own():
    keys = {"drift_sd": 0.1, "areas": {"c": {"drift_sd": 0.1}, "d": {}}}
    a, b, c, d = (course(area=area, **keys) for area in "abcd")
    assert (a == b).all() and (a != c).all() and (d == 1).all()


def test_a_curve_is_stretched_along_the_ages():
    curve, ages = np.array([[[0, 0, 0.5, 1, 1]]]), np.arange(1, 6)
    found = stretched(curve, ages, np.array([1, 0.8, 2]))[:, 0]
    assert_allclose(found, [[0, 0, 0.5, 1, 1], [0, 0.25, 0.875, 1, 1], [0, 0, 0, 0, 0.25]])


@FISHING
def test_a_step_in_m_kills_the_stock_and_its_twin_and_leaves_the_yardsticks(fishing):
    model = unfished(fishing, natural_mortality={"steps": {2013: 1.5}}, years=40)
    result, usual = run(model, 0.0)[0], run(unfished(fishing, years=1), 0.0)[0]
    spawning = series(result, "spawning_biomass")
    assert_allclose(spawning[:3], [1000, 1000, 1000 * np.exp(-0.1)])
    ratio = np.exp(-0.1 * (AGES - 2))
    ratio[-1] *= (1 - np.exp(-0.2)) / (1 - np.exp(-0.3))
    assert spawning[-1] == pytest.approx((biomass_at_age()[0] * ratio)[AGES >= 5].sum(), rel=1e-3)
    assert_allclose(series(result, "dynamic_unfished_spawning_biomass"), spawning)
    assert_allclose(series(result, "spawning_potential_ratio")[:-1], 1)
    for name in ("unfished_spawning_biomass", "msy", "msy_spawning_biomass"):
        assert_array_equal(result[name], usual[name])


def test_m_may_change_at_some_ages_only():
    model = unfished(natural_mortality={"steps": {2012: 2}, "ages": [11, 30]}, years=1)
    lost = biomass_at_age()[0, -1] * (1 - np.exp(-0.2))
    assert series(run(model, 0.0)[0], "spawning_biomass")[1] == pytest.approx(1000 - lost)


def test_m_changes_in_a_delay_difference_stock():
    usual, higher = (
        run(fitted("delay-difference", years=1, natural_mortality=change), 0.0)[0]
        for change in ({}, {"trend": 0.5})
    )
    before, after = (
        (one["exploitable_biomass"] - one["recruitment"]).to_numpy()[..., 1]
        for one in (usual, higher)
    )
    assert_allclose(after / before, np.exp(-0.1))


@FISHING
def test_younger_maturity_adds_spawners_and_changes_are_measured_from_before_it(fishing):
    result = run(unfished(fishing, maturity={"steps": {2012: 0.8}}, years=1), 0.0)[0]
    expected = 1000 + biomass_at_age()[0, AGES == 4].item()  # which is as age 5 was
    for name in ("spawning_biomass", "dynamic_unfished_spawning_biomass"):
        assert_allclose(series(result, name), expected)
    assert_allclose(result["starting_spawning_biomass"], 1000)


@FISHING
def test_selectivity_moves_exploitable_biomass_the_index_and_the_ages(fishing):
    exact = {"indices": {"survey": {"sd": 0}}, "ages": {"survey": {"sd": 0}}}
    changes = {"fishery": {"steps": {2013: 0.5}}, "survey": {"steps": {2013: 1.25}}}
    model = unfished(fishing, selectivity=changes, observation=exact, years=3)
    result, watcher = run(model, 0.0, indices=["survey"], ages=["survey"])
    usual, younger, older = (np.interp(AGES / m, [4, 6], [0, 1]) for m in (1, 0.5, 1.25))
    biomass, seen = biomass_at_age().sum(axis=0), watcher.observations
    assert_allclose(series(result, "exploitable_biomass")[:2], [biomass @ usual, biomass @ younger])
    before, after = seen.indices["survey"][0, 0, -2:]
    assert after / before == pytest.approx(biomass @ older / (biomass @ usual))
    alive = older * np.exp(-0.2 * AGES) / np.append(np.ones(10), 1 - np.exp(-0.2))
    assert_allclose(seen.ages["survey"][0, 0, -1], 100 * alive / alive.sum())


def test_the_plus_group_stays_mature_and_a_curve_that_leaves_the_ages_is_refused():
    result = run(unfished(maturity={"steps": {2012: 4}}, years=1), 0.0)[0]
    assert series(result, "spawning_biomass")[0] == pytest.approx(biomass_at_age()[0, -1])
    dome = {"fleets": {"survey": {"ages": [4, 6, 8], "values": [0, 1, 0]}}}
    with pytest.raises(InputError, match=r"selectivity\.survey\.bounds"):
        run(unfished(conditioning=dome, selectivity={"survey": {"steps": {2013: 0.2}}}), 0.0)


@FISHING
def test_males_mature_younger_too(fishing):
    model = unfished(fishing, maturity={"steps": {2012: 0.8}}, years=1)
    stock = model.data.stock.model_copy(update={"spawners_shown": "both-sexes"})
    result = run(replace(model, data=replace(model.data, stock=stock)), 0.0)[0]
    assert_allclose(result["spawning_biomass_both_sexes"], biomass_at_age()[:, AGES >= 4].sum())


def test_spr_and_perfect_information_have_the_years_own_schedules():
    """After a step, both are those of a stock that always had the new M."""
    stepped = unfished(natural_mortality={"steps": {2012: 1.5}}, years=1)
    always = unfished(conditioning={"natural_mortality": 0.3}, years=1)
    (_, one), (_, other) = (run(model, 0.0) for model in (stepped, always))
    assert_allclose(
        one.truth.unfished_spawning_per_recruit(), other.truth.unfished_spawning_per_recruit()
    )
    assert_allclose(one.context.natural_mortality, 0.2)  # procedures are not told


def test_catchability_steps_in_one_area_and_is_predicted():
    keys = {"areas": {"all": {"steps": {2013: 0.5}, "trend": 0.1, "years": [2012, 2012]}}}
    assert_allclose((index(surveyed(**keys)) / index(surveyed()))[0, :3], [1.1, 0.55, 0.55])
    later = with_later_years(surveyed().data, [40.0, 40.0])
    stepped, usual = (predicted(one, later)[1].centre for one in (surveyed(**keys), surveyed()))
    assert_allclose(stepped - usual, np.log(0.55))


def reported(replicates=4, limit=30.0, **keys):
    """[replicate, area, year] what is taken, and what the procedure sees of it."""
    data = tables(areas=("a", "b"))
    model = stated(STEADY, data=data, replicates=replicates, years=4, implementation=keys)
    result, watcher = run(model, limit)
    return result["removals"].to_numpy()[..., :3], watcher.observations.removals


def test_a_bias_in_reported_catch_builds_on_the_constant_one():
    reporting = {"trend": -0.1, "areas": {"b": {"steps": {2013: 0.5}}}}
    taken, seen = reported(reported=0.8, reporting=reporting)
    assert_allclose(taken, 30)
    assert_allclose(seen[0, :, 12:], 24 * np.array([[0.9, 0.81, 0.729], [1, 0.5, 0.5]]))
    assert_array_equal(seen[..., :12], reported()[1][..., :12])


def test_a_limit_on_reported_catch_lets_more_be_taken():
    reporting = {"steps": {2013: 0.75}, "limit_on": "reported"}
    taken, seen = reported(reporting=reporting)
    assert_allclose(taken[0, 0], [30, 40, 40])
    assert_allclose(seen[..., 12:], 30)


def test_random_errors_in_reported_catch_are_unbiased_and_the_same_for_every_procedure():
    reporting = {"sd": 0.2, "autocorrelation": 0.6}
    taken, seen = reported(1500, reporting=reporting)
    ratio = seen[..., 12:] / taken
    assert ratio.mean() == pytest.approx(1, abs=0.01)
    expected = np.kron(np.eye(2), 0.6 ** abs(np.subtract.outer(range(3), range(3))))
    assert_allclose(np.cov(np.log(ratio).reshape(-1, 6).T) / 0.04, expected, atol=0.1)
    taken, seen = reported(limit=at_rate(0.02), reporting=reporting)
    assert_allclose(seen[..., 12:] / taken, ratio[:4])


def test_predictions_take_the_real_removals_as_reported():
    hidden = {"reported": 0.8, "reporting": {"steps": {2012: 0.5}}}
    model, honest = fitted("delay-difference", implementation=hidden), fitted("delay-difference")
    (one,) = predicted(model, with_later_years(model.data, [20.0]))
    (other,) = predicted(honest, with_later_years(model.data, [50.0]))
    assert_allclose(one.centre, other.centre)


@pytest.mark.parametrize(
    ("kind", "keys", "place"),
    [
        ("surplus-production", {"natural_mortality": {"trend": 0.1}}, "natural_mortality"),
        ("delay-difference", {"maturity": {"drift_sd": 0.1}}, "maturity"),
        ("delay-difference", {"selectivity": {"survey": {"trend": 0.1}}}, "selectivity"),
        ("delay-difference", {"natural_mortality": {"trend": 0.1, "ages": [1, 2]}}, ".ages"),
        ("adapt", {"selectivity": {"surveys": {"trend": 0.1}}}, "selectivity"),
        ("adapt", {"maturity": {"steps": {2011: 2}}}, "steps.2011"),
        ("adapt", {"maturity": {"steps": {2023: 2}}}, "steps.2023"),
        ("adapt", {"maturity": {"years": [2012, 2015]}}, "maturity.years"),
        ("adapt", {"maturity": {"bounds": [1, 2]}}, "maturity.bounds"),
        ("adapt", {"maturity": {"areas": {"east": {"trend": 0.1}}}}, "maturity.areas"),
        ("adapt", {"observation": {"indices": {"survey": {"steps": {2000: 2}}}}}, "steps.2000"),
        ("adapt", {"implementation": {"reporting": {"autocorrelation": 0.5}}}, "autocorrelation"),
        ("adapt", {"implementation": {"reporting": {"sd": 0.1, "fleets": ["x"]}}}, "fleets"),
        ("adapt", {"implementation": {"reporting": {"limit_on": "reported"}}}, "limit_on"),
    ],
)
def test_what_cannot_work_or_would_do_nothing_is_refused(kind, keys, place):
    models = {"one": OperatingModelSettings.model_validate(keys)}
    (problem,) = check_operating_models(models, {}, {"model": kind}, tables(), horizon=10)
    assert problem.place.endswith(place) and problem.remedy


def test_a_study_without_them_keeps_its_saved_settings():
    keys = {"observation": {"indices": {"survey": {"trend": 0}}}}
    saved = OperatingModelSettings.model_validate(keys).model_dump(mode="json")
    assert not {"natural_mortality", "maturity", "selectivity"} & set(saved)
    assert "reporting" not in saved["implementation"]
    index = saved["observation"]["indices"]["survey"]
    assert list(index)[4:] == ["sd", "drift_sd", "trend", "power"] and repr(index["trend"]) == "0.0"
