from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from closedloop.loop import simulate
from closedloop.operating_model.populations.kinds import make_population
from closedloop.operating_model.spin_up import stated_start
from conditioning.models.age_structured.structure import Structure
from conditioning.models.kinds import condition
from conditioning.models.stocks.stocks import select_draws
from conditioning.support.problems import InputError
from tests.closedloop.worlds import (
    MODELS,
    STEADY,
    YEARS,
    at_rate,
    fitted,
    made_up_fit,
    procedure,
    run,
    simulation,
    stated,
    tables,
)
from tests.conditioning.replays import details

every_kind = pytest.mark.parametrize("kind", MODELS)


def without_noise(kind, years, recruitment):
    if kind != "surplus-production":
        return fitted(kind, years=years, recruitment={"sd": 0} | recruitment)
    model = fitted(kind, years=years)
    return replace(model, stocks=(replace(model.stocks[0], process_sd=np.zeros(4)),))


@every_kind
def test_each_replicate_starts_where_its_draw_ended(kind):
    result, _ = run(fitted(kind, replicates=6), 10.0)
    posterior = made_up_fit(kind)[0]["posterior"].to_dataset().isel(chain=0, year=-1)
    draws = result["draw"].values[:, 0]
    assert sorted(draws[:4]) == [0, 1, 2, 3]
    for name in ("spawning_biomass", "exploitable_biomass", "dynamic_unfished_spawning_biomass"):
        assert_allclose(result[name][:, 0, 0], posterior[name][draws], rtol=1e-10)


def test_a_fit_of_other_data_is_refused():
    fit, _, settings = made_up_fit("age-structured")
    with pytest.raises(InputError, match="Fit the model again"):
        condition(fit, tables(removals=41), settings, np.arange(2))


def test_edge_bias_correction_replaying_an_age_draw_gives_the_fitted_trajectory():
    fit, data, settings = made_up_fit("age-structured")
    model = fitted("age-structured")
    stock, structure = model.stocks[0], Structure(data, settings)
    past = details(fit, data, settings, stock.draws, ["numbers_at_age", "selectivity"])
    first = replace(stock, numbers=past["numbers_at_age"][:, 0])
    population = make_population(first, model.randomness)
    for year, removals in enumerate(data.removals_by_fleet()):
        sizes = (np.array([one[year]] * 4) for one in (structure.weight, structure.fleet_weight))
        population.set_sizes(*sizes, past["selectivity"][:, year])
        spawning = population.fish(np.tile(removals, (4, 1))).spawning_biomass
        assert_allclose(spawning, stock.spawning_biomass[:, year], rtol=1e-9)
        index = stock.indices["survey"].catchability * population.available("survey")
        assert_allclose(index, fit["posterior"]["index_expected"][0, stock.draws, year], rtol=1e-8)
        population.grow(year)
        population.recruit(*[stock.recruitment[:, year + 1]] * 2)
    assert_allclose(population.numbers, stock.numbers.reshape(4, -1), rtol=1e-9)


@pytest.mark.parametrize(
    ("kind", "recruitment"),
    [
        *((kind, {}) for kind in MODELS),
        ("age-structured", {"kind": "ricker", "bycatch": 0.1}),
        ("delay-difference", {"kind": "beverton-holt", "past_bycatch": 0.2}),
    ],
)
def test_edge_timing_the_stock_settles_at_msy(kind, recruitment):
    model = without_noise(kind, 300, recruitment)
    rate = run(replace(model, horizon=1), 0.0)[0]["msy_harvest_rate"].values
    result, _ = run(model, at_rate(rate))
    assert_allclose(result["spawning_biomass"][..., -1], result["msy_spawning_biomass"], 2e-3)
    assert_allclose(result["removals"][..., -2], result["msy"], 2e-3)


def test_schaefer_msy_is_a_quarter_of_r_times_k():
    model = fitted("surplus-production", years=1)
    expected = model.stocks[0].growth_rate * model.stocks[0].carrying_capacity / 4
    assert_allclose(run(model, 0.0)[0]["msy"][:, 0], expected, rtol=1e-7)


@every_kind
def test_edge_year_with_no_fishing(kind):
    limits = dict(enumerate([8.0, 6.0, 0.0, 2.0], start=YEARS[-1] + 1))
    result, _ = run(fitted(kind, years=4), lambda seen, truth: limits[seen.year])
    assert_array_equal(result["removals"][:, 0, :4], [[8, 6, 0, 2]] * 4)
    assert (result["harvest_rate"][..., 2] == 0).all()
    assert np.isfinite(result["spawning_biomass"]).all() and not result["shortfall"].sum()


@every_kind
def test_edge_limit_above_the_stock(kind):
    result, _ = run(fitted(kind, years=60), 1e5, indices=["survey"], growth=True)
    flows = result.isel(year=slice(0, -1))
    assert (flows["shortfall"] > 0).all() and (flows["spawning_biomass"] >= 0).all()
    assert_allclose(flows["removals"] + flows["shortfall"], 1e5)
    assert (flows["harvest_rate"] < (2 if kind == "surplus-production" else 1)).all()  # it grows


def test_a_limit_above_the_stock_spares_fish_that_are_barely_selected():
    model = stated(
        conditioning={"fleets": {"fishery": {"lengths": [0, 70, 71], "values": [0.01, 0.01, 1]}}}
    )
    population = make_population(stated_start(model).stocks[0], model.randomness)
    before = population.numbers.copy()
    population.fish(np.full((4, 1), 1e6))
    assert_allclose(population.numbers[:, 0], before[:, 0] * np.exp(-0.2) * (1 - 0.0095))


def test_edge_near_equal_settings():
    exact, near = (
        run(stated(implementation={"fraction": fraction}), at_rate(0.2))[0]["spawning_biomass"]
        for fraction in (1, 0.99999)
    )
    assert_allclose(near, exact, rtol=1e-4)
    assert (near[..., -1] > exact[..., -1]).all()


def test_edge_cohorts_in_the_forecast():
    model = fitted("age-structured")
    numbers = np.zeros_like(model.stocks[0].numbers)
    numbers[..., 3] = 100
    population = make_population(replace(model.stocks[0], numbers=numbers), model.randomness)
    population.fish(np.zeros((4, 1)))
    population.grow(2012)
    assert_allclose(population.numbers.reshape(numbers.shape), np.roll(numbers, 1) * np.exp(-0.2))


def test_edge_units():
    def depletion(unit, size):
        data = tables(removals=40 * size, unit=unit)
        model = stated(data=data, conditioning={"unfished_spawning_biomass": 1000 * size})
        return simulate(model, {"index": procedure("index")})["index"]["depletion"]

    assert_allclose(depletion("lb", 2204.62), depletion("t", 1), rtol=1e-9)


@every_kind
def test_the_unfished_twin_is_the_stock_when_nothing_is_caught(kind):
    model = fitted(kind, years=20)
    stock = model.stocks[0]
    twin = {"unfished_biomass": stock.exploitable_biomass[:, -1]}
    if kind == "age-structured":
        twin = {"unfished_numbers": stock.numbers}
    elif kind == "delay-difference":
        twin["unfished_mean_weight"] = stock.mean_weight
    if kind != "surplus-production":
        twin["dynamic_unfished_spawning_biomass"] = stock.spawning_biomass
    model = replace(model, stocks=(replace(stock, **twin),))
    rested, fished = run(model, 0.0)[0], run(model, at_rate(0.1))[0]
    assert_allclose(fished["dynamic_unfished_spawning_biomass"], rested["spawning_biomass"], 1e-9)


def test_dynamic_status_follows_the_beverton_holt_formula():
    """At SPR 46% and steepness 0.75 it is (4 h SPR - 1 + h) / (5 h - 1), as in Hicks's Table 2."""
    model = stated(STEADY, recruitment={"steepness": 0.75}, years=120, replicates=2)

    def at_spr(seen, truth):
        unfished = truth.spawning_per_recruit(np.zeros((2, 1)))
        return truth.harvest_rate_for(0.46 * unfished) * truth.exploitable_biomass

    result, _ = run(model, at_spr)
    assert_allclose(result["spawning_potential_ratio"][..., :-1], 0.46, rtol=1e-5)
    status = result["spawning_biomass"] / result["dynamic_unfished_spawning_biomass"]
    assert_allclose(status[..., -1], (3 * 0.46 - 0.25) / 2.75, rtol=1e-4)


@every_kind
def test_harvest_rate_for_inverts_spawning_per_recruit_or_gives_the_nearest_bound(kind):
    truth = run(fitted(kind, years=1), 0.0)[1].truth
    rates = np.array([[0.0], [0.01], [0.05], [0.1]])
    assert_allclose(truth.harvest_rate_for(truth.spawning_per_recruit(rates)), rates, atol=1e-6)
    assert not truth.harvest_rate_for(np.full((4, 1), 1e12)).any()


def test_a_procedure_sees_only_the_past_and_cannot_change_it():
    _, watcher = run(fitted("age-structured", years=3), 5.0, False, indices=["survey"])
    seen = watcher.observations
    assert watcher.truth is None
    assert seen.year == 2014 and seen.years[-1] == 2013
    assert_allclose(seen.indices["survey"][0, 0, :12], np.linspace(10, 6, 12))
    assert_allclose(seen.removals[0, 0, -3:], [40, 5, 5])
    with pytest.raises(ValueError, match="read-only"):
        seen.removals[0] = 0


def test_results_do_not_depend_on_other_procedures_or_the_horizon():
    model = fitted("age-structured", growth={"kind": "random-walk"})
    before = select_draws(model.stocks[0], np.arange(4))
    alone = simulate(replace(model, horizon=5), {"index": procedure("index")})["index"]
    shared = simulation(model)
    shared.test(procedure(rate=0.4))
    after = shared.test(procedure("index"))
    xr.testing.assert_equal(alone["removals"][..., :5], after["removals"][..., :5])
    assert_array_equal(shared.model.stocks[0].numbers, before.numbers)
