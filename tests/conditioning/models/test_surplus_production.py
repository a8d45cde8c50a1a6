import numpy as np
import pytest
from scipy import stats

from conditioning.dynamics.production import step
from conditioning.engine.density import Density
from conditioning.models.kinds import find_problems
from conditioning.models.surplus_production.kernel import KERNEL
from conditioning.models.surplus_production.model import build
from conditioning.models.surplus_production.settings import ModelSettings
from conditioning.sampling.mode import find_mode
from conditioning.sampling.predictive import draw_prior
from tests.conditioning.biomass_builders import (
    assert_adjoint_matches_differences,
    assert_gradient_matches_differences,
    fit_at_random_points,
    series,
    stock_data,
)

REMOVALS = np.array([8.0, 6, 0, 2, 5, 7])
FIXED = {"growth_rate": 0.3, "carrying_capacity": 100, "initial_depletion": 0.6, "process_sd": 0.6}


def small_stock(scale=1.0, unit="t"):
    indices = series([9, 8, 6, 7, 8, 7], series="survey")
    return stock_data(unit, removals=series(scale * REMOVALS), indices=indices)


@pytest.mark.parametrize("shape", [2.0, 1.0, 0.6])
@pytest.mark.parametrize("chained", [0, 1])
def test_the_adjoint_matches_finite_differences(shape, chained):
    inputs = np.array([0.8, shape, 1.5, -0.3, -0.6, 0.1, 0.1, 0.05, 0.9, 0.02])
    integers = np.array([4, chained])
    assert assert_adjoint_matches_differences(KERNEL, integers, np.zeros(0), inputs, 8)[6] > 0


@pytest.mark.parametrize("stated", [{"curve": "pella-tomlinson"}, {"process_sd": 0}])
def test_the_models_gradient_matches_finite_differences(stated):
    assert_gradient_matches_differences(build(small_stock(), ModelSettings(**stated)))


def test_without_removals_the_dynamic_unfished_stock_is_the_stock():
    settings = ModelSettings(**FIXED | {"initial_depletion": 1})
    posterior = fit_at_random_points(build(small_stock(0), settings))["posterior"]
    expected = posterior["spawning_biomass"].to_numpy()
    assert posterior["dynamic_unfished_spawning_biomass"].to_numpy() == pytest.approx(expected)


def test_edge_constraints_under_mcmc():
    """With no observations, the density is that of the stated process."""
    density = Density(build(stock_data(removals=series([8.0])), ModelSettings(**FIXED)))
    states = np.log([0.5, 0.7])
    means = np.log([0.6, 0.5 + 0.3 * 0.25 - 0.08]) - 0.18
    assert density.values(states[None])[0] == pytest.approx(
        stats.norm.logpdf(states, means, 0.6).sum()
    )


def test_edge_bias_correction():
    density = Density(build(stock_data(removals=series([0.0])), ModelSettings(**FIXED)))
    first, second = np.exp(draw_prior(density, 3000, seed=1)[0]).T
    expected = [step(depletion, 0.0, 0.3, 1.0, 2.0)[0] for depletion in first]
    assert (np.mean(first / 0.6), np.mean(second / expected)) == pytest.approx((1, 1), abs=0.04)


def test_edge_units():
    stocks = small_stock(), small_stock(2204.6, "lb")
    densities = [Density(build(data, ModelSettings())) for data in stocks]
    first, second = (one.evaluate(["depletion"], find_mode(one).point) for one in densities)
    assert first["depletion"] == pytest.approx(second["depletion"], rel=2e-3)


def test_the_mode_recovers_a_simulated_stock_on_the_defaults():
    generator = np.random.default_rng(4)
    removals, biomass = np.r_[np.linspace(20, 135, 20), np.linspace(80, 20, 20)], [1000.0]
    for removed in removals[:-1]:
        biomass.append(step(biomass[-1], removed, 0.4, 1000.0, 2.0)[0])
    index = np.array(biomass) * generator.lognormal(-5, 0.05, 40)
    data = stock_data(removals=series(removals), indices=series(index, series="survey", cv=0.05))
    density = Density(build(data, ModelSettings(fleets={"survey": {"timing": 0}})))
    found = density.evaluate(["growth_rate", "carrying_capacity"], find_mode(density).point)
    assert np.ravel(list(found.values())) == pytest.approx([0.4, 1000], rel=0.2)


def test_series_in_numbers_are_refused():
    fleets = {"fishery": {"removals_in": "numbers"}, "survey": {"index_in": "numbers"}}
    problems = find_problems(small_stock(), ModelSettings(fleets=fleets))
    assert [one.place for one in problems] == [
        "fleets.fishery.removals_in",
        "fleets.survey.index_in",
    ]
