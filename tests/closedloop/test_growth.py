import numpy as np
import pytest
from numpy.testing import assert_allclose

from closedloop.operating_model.growth import WeightWalk
from closedloop.operating_model.spin_up import stated_start
from closedloop.operating_model.world import World
from conditioning.dynamics.selectivity_kernels import piecewise_linear_rows
from conditioning.operating.growth_record import density_dependence
from conditioning.operating.process_settings import RandomWalkGrowth
from conditioning.operating.randomness import Randomness
from tests.closedloop.worlds import STEADY, at_rate, fitted, run, stated

pytestmark = pytest.mark.slow

RECRUITED = pytest.mark.parametrize("kind", ["age-structured", "delay-difference"])


def grown(growth, years, removals=0.0):
    model = stated(STEADY, growth=growth)
    world = World(model, stated_start(model))
    world.start_projection()
    for _ in range(years):
        world.fish([np.full((4, 1), removals)])
        world.advance()
    return world.populations[0]


def test_low_growth_scales_every_gain_and_selectivity_follows_length():
    population = grown({"kind": "low", "multiplier": 0.6}, 12)
    today = population.stock.weight
    assert_allclose(population.weight, today[..., :1] + 0.6 * (today - today[..., :1]))
    selectivity = np.interp((population.weight / 1e-5) ** (1 / 3), [40, 70], [0, 1])
    selected = population.numbers.reshape(today.shape) * selectivity * population.weight
    assert_allclose(population.exploitable_biomass, selected.sum(axis=(1, 2)))


@pytest.mark.parametrize(
    ("keys", "counts"),
    [
        ({}, lambda stock: stock.weight),
        ({"density": "biomass", "from_age": 6}, lambda stock: stock.weight * (stock.ages >= 6)),
        ({"from_age": 6}, lambda stock: np.ones_like(stock.weight) * (stock.ages >= 6)),
        ({"density": "spawning-biomass"}, lambda stock: stock.weight * stock.spawning_fraction),
    ],
)
def test_growth_responds_to_its_measure_of_density(keys, counts):
    growth = {"kind": "density-dependent", "strength": 0.5} | keys
    first, second, third = (grown(growth, years, removals=100) for years in range(3))
    old = [(one.numbers * counts(one.stock).reshape(4, -1)).sum(axis=1) for one in (first, second)]
    assert_allclose(second.weight, first.weight)
    gain = (third.weight[..., 1:] - second.weight[..., :-1]) / np.diff(first.weight)
    assert_allclose(gain[:, 0, 0], (old[1] / old[0]) ** -0.5)


@RECRUITED
@pytest.mark.parametrize("rate", [0.0, 0.6])
def test_density_dependent_growth_damps_changes_in_biomass(kind, rate):
    def change(**growth):
        model = fitted(kind, years=8, growth=growth, recruitment={"sd": 0})
        spawning = run(model, at_rate(rate))[0]["spawning_biomass"].values
        return abs(np.log(spawning[..., -1] / spawning[..., 0]))

    assert (change(kind="density-dependent", strength=0.3) < change(kind="constant")).all()


@RECRUITED
def test_low_growth_cuts_yield_and_walks_change_it(kind):
    def last_yield(**growth):
        return run(fitted(kind, years=40, growth=growth), at_rate(0.2))[0]["removals"][..., -2]

    constant = last_yield(kind="constant")
    assert (last_yield(kind="low", multiplier=0.7) < constant).all()
    assert_allclose(last_yield(kind="low"), constant)  # today's is the lowest on record
    assert_allclose(last_yield(kind="drifting", sd=0), constant)
    assert (last_yield(kind="drifting") != constant).all()
    assert (last_yield(kind="random-walk") != constant).all()


@RECRUITED
def test_procedures_see_growth_slow(kind):
    model = fitted(kind, years=16, growth={"kind": "low", "multiplier": 0.5})
    seen = run(model, 10.0, growth=True)[1].observations
    steady = run(fitted(kind, years=16), 10.0, growth=True)[1].observations
    assert (seen.mean_weight[..., -1] < steady.mean_weight[..., -1]).all()
    gains = [one.growth_intercept + (one.growth_slope - 1) * 2 for one in (seen, steady)]
    assert (gains[0][..., -1] < 0.7 * gains[1][..., -1]).all()


def test_the_strength_of_density_dependence_is_recovered():
    density = np.linspace(1, 3, 20)
    assert_allclose(
        density_dependence(density**-0.4, np.array([5 * density, density**2])), [0.4, 0.2]
    )


def walk(record, years, **keys):
    settings = RandomWalkGrowth(kind="random-walk", **keys)
    own_steps = np.array([False, True])
    process = WeightWalk(
        settings, np.full((400, 2), 10.0), record, own_steps, Randomness(1, range(400))
    )
    return np.array([process.step(year, "a") for year in range(years)])


def test_the_weight_walk_has_hickss_steps():
    weights = walk(np.array([[1e-3, 1e-3], [39.999, 39.999]]), 8)
    steps = np.diff(np.log(weights[..., 0]), axis=0)
    assert steps.std() == pytest.approx(0.05, rel=0.05)
    assert np.corrcoef(steps[1:].flat, steps[:-1].flat)[0, 1] == pytest.approx(0.5, abs=0.06)
    own = weights[1:, :, 1] - weights[:-1, :, 1] * np.exp(steps)
    assert own.std() == pytest.approx(0.01 * 20, rel=0.05)


def test_the_weight_walk_fills_its_bounds_and_stays_within_them():
    weights = walk(np.array([[8.0, 8.0], [12.0, 12.0]]), 100)
    assert 7.6 <= weights.min() < 7.61 and 12.59 < weights.max() <= 12.6 + 1e-12


def test_interpolation_matches_numpy():
    random = np.random.default_rng(1)
    length, values = random.uniform(0, 10, (1, 1, 50)), random.random((1, 1, 4))
    knots = np.array([2.0, 3.0, 7.0, 8.0])
    expected = np.interp(length, knots, values[0, 0])
    assert_allclose(piecewise_linear_rows(length, knots, values), expected)
