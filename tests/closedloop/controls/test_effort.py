from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from closedloop.loop import simulate
from closedloop.procedures.settings import ProcedureSettings
from tests.closedloop.controls.managed import at_effort, by_fleet, future, managed, two_fleets
from tests.closedloop.worlds import STEADY, fitted, simulation, stated, tables

pytestmark = pytest.mark.slow


def present(model):
    return simulation(model).present()[0].populations[0]


def test_under_baranov_f_is_effort_times_each_fleets_recent_f():
    model = two_fleets(fishing="continuous", years=1)
    stock = present(model)
    recent = np.mean(stock.past_rates[-3:], axis=0)[0]
    selectivity = stock.stock.selectivity[0, :2].reshape(2, -1)
    fishing = (recent * [1.5, 0.75])[:, None] * selectivity
    total = 0.2 + fishing.sum(axis=0)
    biomass = stock.numbers[0] * stock.weight[0].ravel()
    catch = (fishing / total * -np.expm1(-total) * biomass).sum(axis=1)
    found = future(model, managed(at_effort(1.5), effort={"fleets": {"trawl": 0.5}}))
    assert_allclose(by_fleet(found)[0], catch, rtol=1e-8)
    assert_allclose(by_fleet(found, "fleet_effort")[0], [1.5, 0.75], rtol=1e-8)
    assert not found["shortfall"].any()


def test_a_fleet_that_its_limit_stops_leaves_fish_for_one_that_its_effort_stops():
    model = two_fleets(fishing="continuous", years=1)
    stock = present(model)
    selectivity = stock.stock.selectivity[0, :2].reshape(2, -1)
    trawl = 2 * np.mean(stock.past_rates[-3:], axis=0)[0, 1]

    def catch(rate):
        fishing = np.array([[rate], [trawl]]) * selectivity
        total = 0.2 + fishing.sum(axis=0)
        return fishing / total * -np.expm1(-total) @ (stock.numbers[0] * stock.weight[0].ravel())

    expected = catch(brentq(lambda rate: catch(rate)[0] - 240, 0, 3, xtol=1e-14))
    found = future(model, managed(300, effort_cap={"trawl": 2}))
    assert expected[1] < 60
    assert_allclose(by_fleet(found)[0], expected, rtol=1e-8)
    assert not found["shortfall"].any()


@pytest.mark.costly_cases
@pytest.mark.parametrize("kind", ["age-structured", "delay-difference", "surplus-production"])
def test_a_fitted_stocks_harvest_rate_follows_effort(kind):
    model = fitted(kind, years=3)
    stock = model.chunk(model.replicates).stocks[0]
    found = future(model, managed(at_effort(0.5)))["harvest_rate"][:, 0]
    recent = 40 / stock.exploitable_biomass[:, -4:-1]
    is_light = recent.max(axis=1) < 0.6  # the made-up draws include stocks that could not give it
    found, recent = found[is_light], recent[is_light]
    assert is_light.any()
    expected = 0.5 * recent.mean(axis=1)
    if kind != "surplus-production":  # whose catch is a pulse at mid-year, with M = 0.2
        fishing = -np.log1p(-recent * np.exp(0.1)).mean(axis=1)
        expected = -np.expm1(-0.5 * fishing) * np.exp(-0.1)
    assert_allclose(found, np.tile(expected[:, None], 3), rtol=1e-8)


def test_creep_and_error_multiply_f_but_creep_is_no_effort():
    data = tables()
    data = replace(data, stock=data.stock.model_copy(update={"mean_fishing_ages": (10, 12)}))

    def under(**implementation):
        keys = {"conditioning": {"fishing": "continuous"}, "implementation": implementation}
        return future(stated(STEADY, keys, data=data, replicates=200), managed(at_effort()))

    plain, creeping = under(), under(effort_creep=0.03, fraction=0.9)
    ratio = creeping["mean_fishing_mortality"] / plain["mean_fishing_mortality"]
    assert_allclose(ratio[0, 0], 0.9 * 1.03 ** np.arange(1, 11), rtol=1e-8)
    assert_allclose(creeping["fleet_effort"], 0.9, rtol=1e-8)
    effort = under(sd=0.5, effort_sd=0.2)["fleet_effort"]
    assert float(effort.mean()) == pytest.approx(1, abs=0.02)
    assert float(np.log(effort).std()) == pytest.approx(0.2, rel=0.05)


def test_a_rules_harvest_rate_or_catch_moves_effort_within_the_constraints():
    model = two_fleets(years=4)
    biomass = simulation(model).history()["exploitable_biomass"][0, 0, -4:-1]
    rule = {"kind": "harvest-rate", "rate": 2 * float((50 / biomass).mean())}
    slow = managed(rule, estimator="perfect", effort={}, constraints={"max_change": 0.3})
    assert_allclose(by_fleet(future(model, slow), "fleet_effort")[:, 0], [1.3, 1.69, 2, 2], 1e-6)
    held = managed(source="return 0.5 * seen.last_limit", effort={}, timing={"interval": 2})
    assert_allclose(by_fleet(future(model, held), "fleet_effort")[:, 1], [0.5, 0.5, 0.25, 0.25])


@pytest.mark.parametrize("lag", [0, 2])
def test_a_rule_in_f_gets_its_f_through_effort(lag):
    """The recent F is about 0.3, where the harvest rate is not in proportion to it."""
    data = tables(removals=[40.0] * 6 + [200.0] * 6)
    data = replace(data, stock=data.stock.model_copy(update={"mean_fishing_ages": (10, 12)}))
    model = stated(STEADY, {"conditioning": {"fishing": "continuous"}}, data=data, years=8)
    rule = {"kind": "fishing-mortality", "fishing_mortality": 0.15}
    procedure = managed(rule, estimator="perfect", effort={}, timing={"management_lag": lag})
    found = future(model, procedure)
    assert_allclose(found["mean_fishing_mortality"][0, 0], 0.15, rtol=0.01)
    assert_allclose(found["limit"], found["removals"], rtol=0.01)


def test_a_year_not_yet_reported_is_assumed_to_take_the_catch_of_the_effort_allowed():
    """The fishery's 40 is capped at 0.9 of that, and the trawl's 10 is halved."""
    procedure = managed(
        source="return seen.last_limit, seen.removals[-1]",
        effort={"fleets": {"trawl": 0.5}},
        effort_cap=0.9,
        timing={"removals_lag": 2},
    )
    found = future(two_fleets(years=3), procedure)
    assert_allclose(found["estimated_biomass"][0, 0], [50, 41, 41])


def test_a_users_rule_returns_effort_and_falls_back_on_its_last():
    source = "return {'effort': 0.8 * seen.last_effort if seen.year != 2013 else -1}"
    for fallback, expected in (("last-limit", [0.8, 0.8, 0.64]), ("no-fishing", [0.8, 0, 0])):
        found = future(two_fleets(years=3), managed(source=source, fallback=fallback))
        assert_allclose(by_fleet(found, "fleet_effort")[:, 0], expected, atol=1e-9)
        assert_array_equal(found["failed"][0, 0], [False, True, False])
    both = managed(source="return {'limit': 500, 'effort': {'fishery': 1.1}}")
    found = future(two_fleets(years=1), both)
    assert by_fleet(found, "fleet_effort")[0, 0] == pytest.approx(1.1)
    assert by_fleet(found)[0, 1] == pytest.approx(100)


def test_a_fixed_sector_takes_its_amount_at_any_effort():
    sectors = {"sport": {"kind": "fixed", "median": 5.0}, "rest": {"kind": "remainder"}}
    model = stated(STEADY, sectors=sectors, years=1)
    closed, usual = (future(model, managed(at_effort(one))) for one in (0, 1))
    assert_allclose(by_fleet(closed, "fleet_removals")[0], [5, 0])
    whole = float(future(stated(STEADY, years=1), managed(at_effort()))["removals"][0, 0, 0])
    assert_allclose(by_fleet(usual, "fleet_removals")[0], [5, whole - 5])


def test_recording_by_fleet_changes_no_number_and_no_replicate_depends_on_another():
    model = two_fleets({"recruitment": {"sd": 0.5}}, implementation={"sd": 0.2}, replicates=6)
    plain = {"": ProcedureSettings(rule={"kind": "constant-catch", "catch": 70})}
    before, after = simulate(model, plain)[""], simulate(replace(model, by_fleet=True), plain)[""]
    assert "fleet_catch" not in before and after[list(before)].drop_vars("shortfall").equals(
        before.drop_vars("shortfall")
    )
    capped = managed(70, effort_cap={"trawl": 1.3})
    alone = future(replace(model, replicates=range(4, 6)), capped)
    assert_array_equal(future(model, capped)["fleet_catch"][4:], alone["fleet_catch"])
