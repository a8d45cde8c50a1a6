from functools import cache

import numpy as np
import pytest
from scipy import linalg, stats

from conditioning.dynamics.delay_difference import recruit, step
from conditioning.dynamics.stock_recruit import curve_named, expected_recruits
from conditioning.engine.density import Density
from conditioning.models.delay_difference.biology import known_biology
from conditioning.models.delay_difference.condition import condition
from conditioning.models.delay_difference.kernel import KERNEL
from conditioning.models.delay_difference.model import build
from conditioning.models.delay_difference.settings import ModelSettings
from conditioning.models.stocks.fitted import take
from conditioning.sampling.mode import find_mode
from conditioning.sampling.predictive import draw_prior
from tests.conditioning.biomass_builders import (
    assert_adjoint_matches_differences,
    assert_gradient_matches_differences,
    fit_at_random_points,
    series,
    stock_data,
)

pytestmark = pytest.mark.slow

REMOVALS = np.array([8.0, 6, 0, 2, 5, 7])
SHARED = {"growth": {"intercept": 1.5, "slope": 0.9}, "recruitment_age": 2}
FORMS = {"parma": SHARED, "deriso-schnute": SHARED | {"recruit_weight": 2.0}}
DRAWS = np.arange(4)


def settings_for(form, **changes):
    return ModelSettings(form=form, **FORMS[form] | changes)


def small_stock(scale=1.0, unit="t", body=1.0):
    return stock_data(
        unit,
        removals=series(scale * REMOVALS),
        indices=series([9, 8, 6, 7, 8, 7], series="survey"),
        mean_weights=series(body * np.array([6, 5.5, 5, 5.2]), series="fishery"),
    )


@cache
def conditioned(form):
    data, settings = small_stock(), settings_for(form)
    fit = fit_at_random_points(build(data, settings))
    return fit, condition(fit, data, settings, DRAWS)


@pytest.mark.parametrize("options", [(0, 1, 0), (1, 0, 0), (1, 0, 1), (2, 0, 1)])
def test_the_adjoint_matches_finite_differences(options):
    curve, weight_known, feedback = options
    removals = [8, 0, 80, 1, 60], [1, 0, 0, 0.5, 0]
    constants = np.r_[*removals, np.linspace(1, 2, 5), [0.9] * 5, np.linspace(5, 4, 5), 2]
    inputs = np.array([0.2, 70, 5, 120, 0.7, 10, 14, 9, 12, 11])
    integers = np.array([5, curve, 2, weight_known, feedback])
    outputs = assert_adjoint_matches_differences(KERNEL, integers, constants, inputs, 37)
    assert list(outputs[-10:-5] > 0) == [False, False, True, False, True]


def test_the_gradient_of_parmas_form_matches_finite_differences():
    assert_gradient_matches_differences(build(small_stock(), settings_for("parma")))


@pytest.mark.parametrize("form", FORMS)
def test_edge_bias_correction_replaying_a_draw_gives_the_fitted_trajectory(form):
    fit, stock = conditioned(form)
    curve, known = stock.fitted_recruitment, known_biology(small_stock(), settings_for(form))
    deviations = take(fit, "recruitment_deviation", DRAWS) - curve.sd[:, None] ** 2 / 2
    for draw in DRAWS:
        biomass = [stock.exploitable_biomass[draw, 0]]
        weight = take(fit, "recruited_mean_weight", DRAWS)[draw, 0]
        for year, removals in enumerate(REMOVALS):
            survivors = step(biomass[-1], weight, removals, stock.natural_mortality[draw], 1.5, 0.9)
            recruits = np.exp(deviations[draw, year + 1]) * expected_recruits(
                curve_named(curve.kind).code,
                stock.spawning_fraction[draw] * biomass[max(year - 1, 0)],
                curve.unfished_recruits[draw],
                curve.unfished_spawning_biomass[draw],
                curve.steepness[draw],
            )
            following, weight = recruit(*survivors[:2], recruits, stock.recruit_weight[draw])
            biomass.append(following)
            weight = known.mean_weight[year + 1] if form == "parma" else weight
        assert biomass == pytest.approx(stock.exploitable_biomass[draw], rel=1e-12)
        assert (weight, recruits) == pytest.approx(
            (stock.mean_weight[draw], stock.recruitment[draw, -1])
        )


def test_a_stock_without_deviations_is_on_its_curve():
    data, settings = small_stock(), settings_for("deriso-schnute", recruitment={"sd": 0})
    stock = condition(fit_at_random_points(build(data, settings)), data, settings, DRAWS)
    curve = stock.fitted_recruitment
    given = curve.unfished_recruits[0], curve.unfished_spawning_biomass[0], curve.steepness[0]
    expected = [expected_recruits(1, parents, *given) for parents in stock.spawning_biomass[0, :-2]]
    assert stock.recruitment[0, 2:] == pytest.approx(expected)


def test_deviations_from_the_curve_have_their_prior_in_density_and_in_draws():
    fixed = {"sd": 0.6, "autocorrelation": 0.5, "steepness": 0.4, "unfished_recruits": 8}
    stated = {"natural_mortality": 0.2, "initial_depletion": 1, "recruitment": fixed}
    data = stock_data(removals=series(3 * REMOVALS))
    density = Density(build(data, settings_for("deriso-schnute", **stated)))

    def deviations(points):
        return density.evaluate(["recruitment_deviation"], points)["recruitment_deviation"]

    normal = stats.multivariate_normal(cov=0.36 * linalg.toeplitz(0.5 ** np.arange(7)))
    draws = draw_prior(density, 1500, seed=1)[0]
    np.testing.assert_allclose(deviations(draws).mean(axis=0), 0, atol=0.05)
    np.testing.assert_allclose(np.cov(deviations(draws).T), normal.cov, atol=0.05)
    point, steps = draws[0], 1e-6 * np.eye(7)
    jacobian = (deviations(point + steps) - deviations(point - steps)) / 2e-6
    expected = normal.logpdf(deviations(point)[0]) + np.linalg.slogdet(jacobian)[1]
    assert density.value_and_gradient(point)[0] == pytest.approx(expected)


def test_edge_bias_correction_the_mean_multiplier_is_one():
    recruitment = {"sd": 0.6, "autocorrelation": 0.3}
    model = build(small_stock(), settings_for("parma", mean_recruitment=1, recruitment=recruitment))
    density = Density(model)
    recruits = density.from_free([model["recruitment"]], draw_prior(density, 1000, seed=1))[0]
    assert recruits.mean() == pytest.approx(1, abs=0.035)


@pytest.mark.parametrize("form", FORMS)
def test_edge_a_year_with_no_fishing(form):
    posterior = conditioned(form)[0]["posterior"]
    assert (posterior["harvest_rate"].sel(fishing_year=2002) == 0).all()
    assert all(np.isfinite(variable).all() for variable in posterior.data_vars.values())


def test_edge_a_limit_above_the_stock():
    data = stock_data(
        removals=series([500, 1]),
        indices=series([9, 8], series="survey"),
        mean_weights=series([5.0]),
    )
    model = build(data, settings_for("parma", initial_biomass=100, natural_mortality=0.2))
    density = Density(model)
    names = ["removal_shortfall", "exploitable_biomass", "removal_penalty"]
    shortfall, biomass, penalty = density.evaluate(names, density.start).values()
    assert shortfall == pytest.approx(1 - 95 * np.exp(-0.1) / 500)
    assert (biomass > 0).all() and penalty < -100


@pytest.mark.parametrize("form", FORMS)
def test_edge_units(form):
    pounds = 1 / 0.45359237
    changes = {"growth": {"intercept": 1.5 * pounds, "slope": 0.9}}
    changes |= {} if form == "parma" else {"recruit_weight": 2 * pounds}
    studies = [(small_stock(), {}), (small_stock(1000 * pounds, "lb", pounds), changes)]
    densities = [Density(build(data, settings_for(form, **keys))) for data, keys in studies]
    first, second = (one.evaluate(["depletion"], find_mode(one).point) for one in densities)
    assert first["depletion"] == pytest.approx(second["depletion"], rel=2e-3)


def test_edge_constraints_under_mcmc():
    """With no observations, the density is the priors' alone, whatever the removals."""
    data = stock_data(removals=series([500, 1]))
    recruitment = {"sd": 0, "steepness": 0.7, "unfished_recruits": 1}
    settings = settings_for("deriso-schnute", recruitment=recruitment, initial_depletion=1)
    density = Density(build(data, settings))
    logs = np.array([[-2.0], [-1.0]])
    assert density.values(logs) == pytest.approx(stats.norm.logpdf(logs[:, 0], np.log(0.2), 0.4))


def test_dynamic_unfished_biomass_is_a_replay_from_an_unfished_start():
    _, stock = conditioned("deriso-schnute")
    biomass = stock.unfished_spawning_biomass[0] / stock.spawning_fraction[0]
    numbers = (
        stock.fitted_recruitment.unfished_recruits[0] / 2 / -np.expm1(-stock.natural_mortality[0])
    )
    state = biomass, biomass / numbers
    twin, steepness = [biomass], stock.fitted_recruitment.steepness[0]
    for year, recruits in enumerate(stock.recruitment[0, 1:], start=1):
        spawned = max(year - stock.recruitment_lag, 0)
        unfished, fished = (
            parents / ((1 - steepness) * biomass + (5 * steepness - 1) * parents)
            for parents in (twin[spawned], stock.exploitable_biomass[0, spawned])
        )
        survivors = step(*state, 0.0, stock.natural_mortality[0], 1.5, 0.9)[:2]
        state = recruit(*survivors, recruits * unfished / fished, 2.0)
        twin.append(state[0])
    assert state == pytest.approx((stock.unfished_biomass[0], stock.unfished_mean_weight[0]))


@pytest.mark.parametrize("form", FORMS)
def test_an_unfished_projection_settles_at_unfished_spawning_biomass(form):
    _, stock = conditioned(form)
    state = stock.exploitable_biomass[0, -1], stock.mean_weight[0]
    recruits = stock.fitted_recruitment.unfished_recruits[0], stock.recruit_weight[0]
    for _ in range(300):
        state = recruit(*step(*state, 0.0, stock.natural_mortality[0], 1.5, 0.9)[:2], *recruits)
    assert stock.spawning_fraction[0] * state[0] == pytest.approx(
        stock.unfished_spawning_biomass[0]
    )


def test_the_recruit_weight_of_a_steady_stock_is_recovered():
    state = 100.0, 5.0
    for _ in range(200):
        state = recruit(*step(*state, 10.0, 0.2, 1.5, 0.9)[:2], 12.0, 2.0)
    data = stock_data(removals=series([10] * 4), mean_weights=series([state[1]]))
    fixed = {"natural_mortality": 0.2, "mean_recruitment": 12.0, "recruitment": {"sd": 0}}
    density = Density(build(data, settings_for("parma", **fixed)))
    point = np.where(np.array(density.labels) == "initial_biomass", np.log(state[0]), density.start)
    assert density.evaluate(["recruit_weight"], point)["recruit_weight"] == pytest.approx(2.0)


def test_removals_and_indices_in_numbers():
    fleets = {"fishery": {"removals_in": "numbers"}}
    fleets["survey"] = {"index_in": "numbers", "timing": 0, "catchability": {"value": 1}}
    fit = fit_at_random_points(build(small_stock(), settings_for("deriso-schnute", fleets=fleets)))
    biomass, weight, rate, index = (
        take(fit, name, DRAWS)[:, :3]
        for name in (
            "exploitable_biomass",
            "recruited_mean_weight",
            "harvest_rate",
            "index_expected",
        )
    )
    assert index == pytest.approx(biomass / weight)
    assert (rate * biomass / weight)[0] == pytest.approx(REMOVALS[:3])


def test_the_mode_recovers_a_simulated_stock():
    generator = np.random.default_rng(3)
    removals = np.r_[np.linspace(2, 26, 20), np.linspace(26, 4, 20)]
    each = (2 + 1.5 / np.expm1(0.2)) / (1 - 0.9 * np.exp(-0.2))
    states = [(10 * each, each * -np.expm1(-0.2))]
    for year, removed in enumerate(removals):
        recruits = expected_recruits(1, states[max(year - 1, 0)][0], 20.0, 10 * each, 0.75)
        recruits *= generator.lognormal(-0.02, 0.2)
        states.append(recruit(*step(*states[-1], removed, 0.2, 1.5, 0.9)[:2], recruits, 2.0))
    biomass, weight = np.transpose(states[:-1])
    index, weight = np.array([0.01 * biomass, weight]) * generator.lognormal(0, 0.03, (2, 40))
    data = stock_data(
        removals=series(removals),
        indices=series(index, series="survey", cv=0.03),
        mean_weights=series(weight, cv=0.03),
    )
    stated = {"fleets": {"survey": {"timing": 0}}, "recruitment": {"sd": 0.2}}
    density = Density(build(data, settings_for("deriso-schnute", initial_depletion=1, **stated)))
    found = density.evaluate(["exploitable_biomass", "natural_mortality"], find_mode(density).point)
    assert found["exploitable_biomass"][0, :-1] == pytest.approx(biomass, rel=0.15)
    assert found["natural_mortality"] == pytest.approx(0.2, rel=0.1)
