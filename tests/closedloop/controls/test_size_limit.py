"""Each kind of stock under a size limit, against a fine grid of lengths."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from closedloop.operating_model.changes import Changes
from closedloop.operating_model.populations.kinds import make_limitable
from conditioning.models.kinds import condition
from conditioning.operating.randomness import Randomness
from conditioning.operating.size_limit import SizeLimitSettings
from tests.closedloop.controls.managed import at_effort, future, managed
from tests.closedloop.worlds import AGES, STEADY, fitted, simulation, stated
from tests.conditioning import size_age_builders
from tests.seams.assembled_studies import design_for, write_assembled
from tests.seams.studies import made_up_fits, operating_models

pytestmark = pytest.mark.slow

GRID = np.arange(0.005, 250, 0.01)
GEAR = {"lengths": [30, 70], "values": [0, 1]}


def limited(stock, **keys):
    population = make_limitable(stock, Randomness(1, range(len(stock.draws))))
    population.impose(SizeLimitSettings(discard_mortality=0.25, **keys))
    return population


def normal(mean, sd):
    """[..., length] with the tails left out, since the grid holds all that matters."""
    density = norm.pdf(GRID, mean[..., None], sd[..., None])
    return density / density.sum(axis=-1, keepdims=True)


def tabled(stock, legal, current=0.0, gear=None):
    """[sex, age] dead fish, landed weight and dead discards' weight, per fish and unit rate."""
    fish = normal(stock.length[0], 0.1 * stock.length[0])
    shape = np.interp(GRID, *gear.values()) if gear else 1.0
    above = fish * shape * (current < GRID)
    above *= (stock.selectivity[0, 0] / above.sum(axis=-1))[..., None]
    below = fish * shape * (current > GRID) * bool(gear)
    mean = stock.weight[0][..., None]
    known = above * GRID**3 * mean * stock.selectivity[0, 0][..., None]
    weight = known / np.maximum((above * GRID**3).sum(axis=-1, keepdims=True), 1e-300)
    weight += below * GRID**3 * mean / (fish * GRID**3).sum(axis=-1, keepdims=True)
    kept = (legal[0] < GRID) & (legal[1] > GRID)
    return (above + below) @ (kept + 0.25 * ~kept), weight @ kept, 0.25 * weight @ ~kept


@pytest.mark.parametrize(
    "keys",
    [
        {"minimum": 60},
        {"minimum": 55, "maximum": 80},
        {"minimum": 62, "current": 50},
        {"minimum": 41, "current": 50, "gear_selectivity": GEAR},
        {"minimum": 0, "current": 50, "gear_selectivity": GEAR},
    ],
)
def test_tabled_lengths(keys):
    model = fitted("age-structured")
    stock = model.chunk(model.replicates).stocks[0]
    legal = keys["minimum"], keys.get("maximum", np.inf)
    dead, landed, wasted = tabled(
        stock, legal, keys.get("current", 0), keys.get("gear_selectivity")
    )
    population, numbers = limited(stock, length_cv=0.1, **keys), stock.numbers[0]
    assert population.exploitable_biomass[0] == pytest.approx((numbers * landed).sum(), rel=1e-4)
    population.fish(np.full((4, 1), 30.0))
    rate = 30 / (numbers * np.exp(-0.1) * landed).sum()
    assert_allclose(
        population.numbers[0], (numbers * np.exp(-0.2) * (1 - rate * dead)).ravel(), 1e-4
    )
    discards = population.outside_limit()["dead_discards"][0]
    assert discards == pytest.approx(rate * np.exp(-0.1) * (numbers * wasted).sum(), rel=1e-3)


def test_the_equilibrium_is_that_of_per_recruit_theory():
    keys = {"conditioning": {"fishing": "continuous"}, "recruitment": {"kind": "mean"}}
    model = stated(STEADY, {"recruitment": {"kind": "mean", "sd": 0}}, keys, years=90, replicates=2)
    before = simulation(model).present()[0].populations[0]
    limit = {"minimum": 65, "discard_mortality": 0.25, "length_cv": 0.1}
    found = future(model, managed(at_effort(4), size_limit=limit)).isel(
        replicate=0, area=0, year=-1
    )
    dead, landed, wasted = tabled(before.stock, (65, np.inf))
    fishing = 4 * np.mean(before.past_rates[-3:])

    def per_recruit(total):
        alive = 0.5 * np.exp(total - np.cumsum(total, axis=1))
        alive[:, -1] /= -np.expm1(-total[:, -1])
        return alive, (alive * before.weight[0] * (AGES >= 5))[0].sum()

    total = 0.2 + fishing * dead
    alive, spawning = per_recruit(total)
    exposed = float(found["recruitment"]) * alive * -np.expm1(-total) / total
    expected = {
        "removals": fishing * (exposed * landed).sum(),
        "dead_discards": fishing * (exposed * wasted).sum(),
        "exploitable_biomass": float(found["recruitment"]) * (alive * landed).sum(),
        "spawning_potential_ratio": spawning / per_recruit(0.2 + 0 * dead)[1],
    }
    assert {name: float(found[name]) for name in expected} == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("growth", [{}, {"growth": {"kind": "density-dependent", "strength": 0.4}}])
def test_a_limit_that_releases_nothing_changes_nothing(growth):
    model = fitted("age-structured", years=4, **growth)
    rule = {"rule": {"kind": "harvest-rate", "rate": 0.1}, "estimator": "index"}
    limit = {"minimum": 50, "current": 50, "discard_mortality": 1, "length_cv": 0.1}
    plain, same = (future(model, managed(**rule, **keys)) for keys in ({}, {"size_limit": limit}))
    for name in ("removals", "spawning_biomass", "exploitable_biomass", "msy"):
        assert_allclose(same[name], plain[name], rtol=1e-7)
    assert_allclose(same["dead_discards"], 0, atol=1e-9)


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """With a growth curve, selectivity and retention by length, and a size limit of 45 cm."""
    parts = {"growth", "continuous", "retention", "by length"}
    design = design_for(3, parts, sexes=2, closed=(), timings={"longline": 0.5, "survey": 0.4})
    own = {"models": {"model": {"fleets": {"longline": {"size_limit": 45.0}}}}}
    study = write_assembled(tmp_path_factory.mktemp("grown"), design, parts, own)
    fits = made_up_fits(study)
    model = operating_models(study, fits)["model"]
    return model.chunk(model.replicates).stocks[0], fits["model", "all"]["posterior"]


@pytest.mark.parametrize(
    "keys", [{"minimum": 60, "maximum": 85}, {"minimum": 35}, {"minimum": 40, "keeps_all": True}]
)
def test_estimated_growth_and_retention(grown, keys):
    stock, posterior = grown
    draw = posterior.to_dataset().isel(chain=0, draw=stock.draws[0])
    selected, retained = (
        next(float(draw[x]) for x in draw if part in x and "longline" in x and "midpoint" in x)
        for part in ("selectivity", "retention")
    )
    lengths = np.arange(7.5, 135, 5)
    cuts = (lengths[:-1] + 2.5 - stock.key.mean[0.5][0][..., None]) / stock.key.sd[0.5][0][
        ..., None
    ]
    caught = np.diff(norm.cdf(cuts), prepend=0, append=1) / (1 + 19 ** ((selected - lengths) / 15))
    wanted = 1.0 if "keeps_all" in keys else 1 / (1 + 19 ** ((retained - lengths) / 10))
    legal = (lengths > keys["minimum"]) & (lengths < keys.get("maximum", np.inf))
    kept, weight = legal * wanted, 1e-5 * lengths**3
    killed = kept + 0.4 * legal * (1 - wanted) + 0.25 * ~legal

    population = limited(stock, **keys)
    taken = population.fish(np.full((4, 1), 20.0)).taken
    rate = population.rates_of(taken, taken)[0, 0]
    total = stock.natural_mortality[0] + rate * caught @ killed
    met = (stock.numbers[0] * -np.expm1(-total) / total)[..., None] * caught
    assert rate * (met @ (kept * weight)).sum() == pytest.approx(20)
    discards = rate * (met @ ((killed - kept) * weight)).sum()
    assert population.outside_limit()["dead_discards"][0] == pytest.approx(discards)
    assert population.available("longline")[0] == pytest.approx(20 / rate)
    assert_allclose(population.numbers_at_age("longline")[0], (met @ kept).sum(axis=0), atol=1e-9)
    assert_allclose(population.numbers_at_length("longline")[0], met.sum((0, 1)) * kept, atol=1e-9)


def test_young_fish_that_a_fleet_comes_to_select_are_released_too(grown):
    stock = grown[0]
    stock = replace(stock, selectivity=stock.selectivity * (stock.ages > 2))
    keeping = stock.keeping["longline"]
    keeping = replace(keeping, by_age=keeping.by_age * (stock.ages > 2))
    population = limited(replace(stock, keeping={"longline": keeping}), minimum=75)
    population.change(Changes(selectivity={"longline": np.full(4, 0.5)}))
    now = population.current()
    assert (now.selectivity[:, 0, :, 0] > 0.05).all()
    assert (now.landings("longline")[0][..., 0] < 1e-3).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"minimum": 62, "maximum": 85},
        {"minimum": 43, "current": 50, "gear_selectivity": GEAR},
    ],
)
def test_the_size_and_age_structured_model(keys):
    stock = condition(*size_age_builders.made_up_fit("length"), np.arange(4))
    stock = replace(stock, growth_sd=0 * stock.growth_sd)
    logs, weight = np.log(GRID), 1e-5 * GRID**3.1
    fish = norm.pdf(logs, stock.mean_log_length[0, :, None], stock.length_sd[0, :, None]) / GRID
    fish /= fish.sum(axis=1, keepdims=True)

    def curve(name):
        full, width, lower, upper = stock.curves[0, stock.fleets.index(name)]
        rising = np.exp(-(np.minimum(logs - max(full, lower), 0) ** 2) / 2 / width**2)
        return rising * (logs > lower) * (logs < upper)

    caught = curve("fishery") + ("current" in keys) * np.interp(GRID, *GEAR.values()) * (GRID < 50)
    legal = (keys["minimum"] < GRID) & (keys.get("maximum", np.inf) > GRID)
    landed, dead = caught * legal, caught * (legal + 0.25 * ~legal)
    population = limited(stock, fleets=["fishery"], **keys)
    present = stock.numbers[0, 0][:, None] * fish * np.exp(-0.1)
    rate = 0.3
    population.fish(np.array([[rate * (present @ (landed * weight)).sum(), 0]] * 4))
    left = present * (1 - rate * dead)
    assert_allclose(population.numbers[0], left.sum(axis=1) * np.exp(-0.1), rtol=2e-4)
    discards = rate * (present @ ((dead - landed) * weight)).sum()
    assert population.outside_limit()["dead_discards"][0] == pytest.approx(discards, rel=5e-3)
    assert_allclose(population.numbers_at_age("fishery")[0], present @ landed, rtol=2e-3)
    catch_rate = ((present + left) / 2 @ (landed * weight)).sum()
    assert population.available("fishery")[0] == pytest.approx(catch_rate, rel=2e-4)
    surveyed = np.exp(-0.04) * (left @ (curve("survey") * weight)).sum()
    assert population.available("survey")[0] == pytest.approx(surveyed, rel=2e-4)
    mean = (present @ (landed * weight)).sum() / (present @ landed).sum()
    assert population.mean_weight()[0] == pytest.approx(mean, rel=2e-4)
    population.grow(2006)
    grown = population.intercept[0] + stock.growth_slope[0] * np.exp(left @ logs / left.sum(axis=1))
    assert_allclose(np.exp(population.mean_log_length[0, 1:-1]), grown[:-2], rtol=1e-4)
