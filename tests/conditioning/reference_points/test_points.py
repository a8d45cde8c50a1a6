from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from scipy.optimize import brentq

from conditioning.dynamics import ageing, catch, delay_difference, production, stock_recruit
from conditioning.models.stocks.stocks import AgeStock, FittedRecruitment, ProductionStock
from conditioning.reference_points.equilibrium import (
    RecruitedEquilibrium,
    curve_recruits,
    maximum_yield,
)
from conditioning.reference_points.per_recruit import DelayDifferencePerRecruit, per_recruit_of
from conditioning.reference_points.points import stock_reference_points, tenth_slope_level
from conditioning.settings.recruitment import CurveWithSteepness

ONE = np.ones(1)
HISTORY = {"area": "all", "draws": np.zeros(1, int), "years": np.arange(2000, 2005), "indices": {}}
HISTORY |= dict.fromkeys(["spawning_biomass", "exploitable_biomass"], np.ones((1, 5)))


def age_stock(
    mortality, weight, maturity, selectivity, timing, shares=(1,), curve=("mean", 1), **keys
):
    """One draw with one recruit when unfished. Arrays are [sex, age], and [fleet, sex, age]."""
    weight = np.atleast_2d(weight)[None].astype(float)
    selectivity = np.reshape(selectivity, (1, len(shares), *weight.shape[1:])).astype(float)
    fleets = tuple(map(str, range(len(shares))))
    stock = AgeStock(
        **HISTORY,
        unfished_spawning_biomass=ONE,
        fishing_fleets=fleets,
        removal_shares=np.array([shares], float),
        recruitment=np.ones((1, 5)),
        recruitment_lag=1,
        fitted_recruitment=None,
        ages=np.arange(weight.shape[-1]) + 1,
        numbers=weight,
        unfished_numbers=weight,
        sex_shares=np.full(weight.shape[:2], 1 / weight.shape[1]),
        natural_mortality=mortality + 0 * weight,
        weight=weight,
        spawning_fraction=maturity + 0 * weight,
        length=None,
        fleets=fleets,
        timing=np.array([timing], float),
        selectivity=selectivity,
        fleet_weight=weight[:, None] + 0 * selectivity,
        reference_fleet="0",
        selectivity_at_length={},
        **keys,
    )
    unfished = per_recruit_of(stock).at(0.0).spawning
    recruitment = FittedRecruitment(
        kind=curve[0],
        unfished_recruits=ONE,
        unfished_spawning_biomass=unfished,
        steepness=curve[1] * ONE,
        **dict.fromkeys(["sd", "autocorrelation", "last_deviation"], 0 * ONE),
    )
    return replace(stock, fitted_recruitment=recruitment, unfished_spawning_biomass=unfished)


@pytest.mark.parametrize("plus_age", [10, 30])
def test_edge_plus_group(plus_age):
    ones = np.ones(plus_age + 1)
    state = per_recruit_of(age_stock(0.2, ones, np.arange(plus_age + 1) >= 10, ones, [0.5])).at(0.0)
    assert (state.spawning[0], state.exploitable[0]) == pytest.approx((0.7466, 5.5167), abs=5e-5)


def test_points_of_fish_that_do_not_grow_match_closed_forms():
    stock = age_stock(0.2, np.ones(4), 1.0, np.ones(4), [0.0])
    stock = replace(stock, recruitment=np.array([[9, 0.3, 0.5, 0.4, 9]]))
    points = {name: value[0] for name, value in stock_reference_points(stock).items()}

    def slope(f):  # of yield per recruit, (1 - exp(-F)) / (1 - exp(-M - F))
        return np.exp(-f) * (1 - np.exp(-0.2)) / (1 - np.exp(-0.2 - f)) ** 2

    assert points["f_0.1"] == pytest.approx(brentq(lambda f: slope(f) - slope(0) / 10, 0, 2), 1e-4)
    assert points["f_spr40"] == pytest.approx(-np.log(1 + np.expm1(-0.2) / 0.4) - 0.2)
    assert points["f_med"] == pytest.approx(-np.log(1 - 0.4) - 0.2)
    assert np.isnan([points["f_max"], points["msy"], points["yield_per_recruit_max"]]).all()


def test_fmax_matches_a_fine_search():
    curve = DelayDifferencePerRecruit(np.array([[0.2, 1.5, 0.9, w, 0.5] for w in (0.5, 2, 4, 4.3)]))
    levels = np.linspace(0, 2.99, 30_000)
    best = [levels[curve.at(levels, np.full(levels.size, row)).catch.argmax()] for row in range(4)]
    expected = np.where(np.array(best) < 2.99, best, np.nan)
    np.testing.assert_allclose(maximum_yield(curve).fishing_mortality, expected, atol=2e-4)
    assert (curve.at(tenth_slope_level(curve)).catch[:2] < maximum_yield(curve).catch[:2]).all()


def test_f40_of_the_national_research_councils_five_stocks():
    """Appendix E has continuous fishing, which is the limit of many small pulses."""
    ages, pulses = np.arange(1, 16), 24
    weight, found = (1 - np.exp(-0.3 * ages)) ** 3, []
    shifted = 1 / (1 + np.exp(-(ages - 5 + 2 * (1 - np.exp(-4.5)))))
    steady = 1 / (1 + np.exp(-0.8 * (ages - 5)))
    for mature, selectivity in zip([7, 8, 9, 8, 7], [shifted] * 3 + [steady] * 2, strict=True):
        maturity = 1 / (1 + np.exp(-1.65 * (ages - mature)))
        timing, shares = (np.arange(pulses) + 0.5) / pulses, [1 / pulses] * pulses
        stock = age_stock(0.225, weight, maturity, [selectivity] * pulses, timing, shares)
        curve = per_recruit_of(stock)
        level = curve.level_for("spawning", 0.4 * curve.at(0.0).spawning)
        found.append(curve.at(level).fishing_mortality[0])
    print("F40%:", np.round(found, 4))
    assert found == pytest.approx([0.130, 0.115, 0.102, 0.156, 0.186], abs=6e-4)


@pytest.mark.parametrize(
    ("steepness", "rate", "status"), [(0.45, 0.0457, 0.367), (0.65, 0.084, 0.288)]
)
def test_cox_and_kronlunds_sablefish_with_knife_edged_selection(steepness, rate, status):
    ages = np.arange(1.0, 26)
    length = 68.2 + (40.7 - 68.2) * np.exp(-0.37 * (ages - 1))
    maturity, curve = ages**8 / (ages**8 + 5**8), ("beverton-holt", steepness)
    stock = age_stock(0.08, length**3.1, maturity, length >= 55, [0.0], curve=curve)
    points = stock_reference_points(stock)
    print("U_MSY and depletion:", points["harvest_rate_msy"], points["msy_depletion"])
    assert points["harvest_rate_msy"] == pytest.approx(rate, abs=3e-4)
    assert points["msy_depletion"] == pytest.approx(status, abs=2e-3)


@pytest.mark.parametrize("kind", get_args(CurveWithSteepness))
def test_edge_timing_at_age(kind):
    """Two sexes and three fleets, with spawning between their pulses."""
    ages = np.arange(1.0, 9)
    weight = np.array([ages**1.5, ages])
    selectivity = [weight / weight.max(), 1.3 * np.exp(-weight / 3), weight > 4]
    timing, shares = [0.5, 0.2, 0.5], np.array([0.6, 0.1, 0.3])
    maturity = np.array([ages > 3, 0 * ages])
    stock = age_stock(
        0.2, weight, maturity, selectivity, timing, shares, (kind, 0.7), spawning_timing=0.3
    )
    points, table = stock_reference_points(stock), catch.timetable(timing, 0.3)
    curves, weights = (array.reshape(3, 16) for array in (stock.selectivity, stock.fleet_weight))

    def settle(harvest_rate):
        numbers, survival = np.full(16, 0.1), table.survival(np.full(16, 0.2))
        work = np.empty((3, 16)), np.empty((3, 16)), np.empty(3), np.empty(3)
        for _ in range(400):
            removals = shares * harvest_rate * (numbers @ (curves[0] * weights[0]))
            catch.fish_year(
                numbers, survival, table.stage, curves, np.arange(3), weights, removals, *work
            )
            spawning = work[0][table.spawning_stage] @ (weight * maturity).ravel()
            ageing.grow_older(numbers, 8)
            numbers[::8] = 0.5 * stock_recruit.expected_recruits(
                stock_recruit.curve_named(kind).code,
                spawning,
                1.0,
                stock.unfished_spawning_biomass[0],
                0.7,
            )
        return work[3].sum(), spawning

    rate = points["harvest_rate_msy"][0]
    assert settle(rate) == pytest.approx((points["msy"][0], points["msy_spawning_biomass"][0]))
    assert max(settle(0.99 * rate)[0], settle(1.01 * rate)[0]) < points["msy"][0]


def test_edge_timing_in_the_delay_difference_model():
    curve = DelayDifferencePerRecruit(np.array([[0.2, 1.5, 0.9, 2.0, 0.5]]))
    unfished = 10 * curve.at(0.0).spawning
    recruits = curve_recruits("beverton-holt", 10 * ONE, unfished, 0.7 * ONE)
    best, state = maximum_yield(RecruitedEquilibrium(curve, recruits)), (100.0, 5.0)
    for _ in range(400):
        *survivors, taken, _ = delay_difference.step(
            *state, best.harvest_rate[0] * state[0], 0.2, 1.5, 0.9
        )
        joining = stock_recruit.expected_recruits(
            stock_recruit.BEVERTON_HOLT, state[0] / 2, 20.0, unfished[0], 0.7
        )
        state = delay_difference.recruit(*survivors, joining, 2.0)
    assert (taken, state[0] / 2) == pytest.approx((best.catch[0], best.spawning[0]))


@pytest.mark.parametrize(("shape", "status"), [(2.0, 0.5), (1.0, np.exp(-1)), (3.0, 3**-0.5)])
def test_edge_timing_in_the_production_model(shape, status):
    stock = ProductionStock(
        **HISTORY,
        fishing_fleets=("fishery",),
        removal_shares=ONE[None],
        growth_rate=0.3 * ONE,
        shape=shape * ONE,
        process_sd=0 * ONE,
        spawning_fraction=0.5 * ONE,
        unfished_spawning_biomass=50 * ONE,
        **dict.fromkeys(["carrying_capacity", "unfished_biomass"], 100 * ONE),
    )
    points, biomass = stock_reference_points(stock), 100.0
    assert (*points["f_msy"], *points["msy_depletion"]) == pytest.approx(
        (0.3 / shape, status), 1e-4
    )
    for _ in range(400):
        biomass, taken = production.step(biomass, points["f_msy"][0] * biomass, 0.3, 100.0, shape)
    assert (taken, biomass) == pytest.approx((*points["msy"], *points["msy_exploitable_biomass"]))


def test_harvest_rate_and_spawning_per_recruit_are_inverses_up_to_the_bounds():
    curve = DelayDifferencePerRecruit(np.tile([0.2, 1.5, 0.9, 2.0, 0.5], (3, 1)))
    rates = curve.harvest_rate_for(curve.spawning_per_recruit(np.array([0, 0.2, 5])))
    assert rates == pytest.approx([0, 0.2, 0.95 * np.exp(-0.1)], abs=1e-3)
    assert curve.harvest_rate_for(np.full(3, 1e9)) == pytest.approx(0)
