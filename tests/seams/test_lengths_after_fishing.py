"""What the size-age model and its projection see after fishing, against fish on a fine grid."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

from closedloop.operating_model.populations.kinds import make_population
from conditioning.dynamics.size_overlap import Limb, overlap
from conditioning.dynamics.size_selectivity import NO_LIMIT
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model, condition
from conditioning.operating.randomness import Randomness
from conditioning.sampling.groups import labelled
from tests.conditioning.biomass_builders import assert_gradient_matches_differences, scattered
from tests.conditioning.size_age_builders import BY_AGE, made_up_fit, settings, tables

pytestmark = pytest.mark.slow

YEAR, SCORES = 4, np.linspace(-8, 8, 200_001)  # 2004 has both indices, ages and sizes
LIMITS = {"fishery": (50, np.inf), "bycatch": (30, 60), "survey": (0, np.inf)}


def chance(log_length, full, width, lower, upper):
    rising = np.exp(-((np.minimum(log_length - full, 0) / width) ** 2) / 2)
    return rising * (lower <= log_length) * (log_length <= upper)


@pytest.mark.parametrize("seed", range(12))
def test_an_overlap_and_its_slopes_match_quadrature(seed):
    random = np.random.default_rng(seed)
    values = np.append(
        random.uniform(0.05, 0.2), random.uniform([4, 4, 0.05], [4.3, 4.4, 0.3], (2, 3))
    )
    limits = [
        (random.choice([-NO_LIMIT, random.uniform(3.9, 4.2)]), random.choice([NO_LIMIT, 4.45]))
        for _ in range(2)
    ]

    def closed(given):
        return overlap(given[0], Limb(*given[1:4], *limits[0]), Limb(*given[4:], *limits[1]))

    def integrand(z):
        one, other = (
            chance(mean + z * values[0], *curve, *ends)
            for (mean, *curve), ends in zip(values[1:].reshape(2, 3), limits, strict=True)
        )
        return one * other * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    corners = [
        (x - values[at]) / values[0]
        for at, ends in zip((1, 4), limits, strict=True)
        for x in (*ends, values[at + 1])
    ]
    found = closed(values)
    assert found.share == pytest.approx(
        quad(integrand, -10, 10, points=np.clip(corners, -9, 9))[0], abs=1e-10
    )
    slopes = [
        (closed(values + h).share - closed(values - h).share) / 2e-7 for h in 1e-7 * np.eye(7)
    ]
    assert [found.by_sd, *found.by_one, *found.by_other] == pytest.approx(slopes, abs=1e-6)


def case(timing, by_age, unit):
    data = tables(landings=(80, 60, 0, 20, 250, 50))
    data.indices.loc[data.indices["year"] == 2003, "year"] = 2004
    fleets = {"survey": {"timing": timing, "index_in": unit}, "fishery": {"index_in": unit}}
    fleets["fishery"]["catchability"] = {"power": 1}
    steady = {"size_selectivity": {"fishery": {"drift_sd": 0}}}
    prior = {"distribution": "lognormal", "median": 60, "sd": 0.1}
    overlays = [BY_AGE] * by_age + [{"fleets": fleets, "recruitment": {"unfished_recruits": prior}}]
    return data, settings(steady, *overlays)


@pytest.mark.costly_cases
@pytest.mark.parametrize(
    ("timing", "by_age", "unit"),
    [
        (0.8, False, "weight"),
        (0.8, True, "numbers"),
        (0.5, True, "weight"),
        (0.5, False, "numbers"),
        (0.2, False, "weight"),
    ],
)
def test_the_fit_and_the_loop_see_the_fish_that_are_left(timing, by_age, unit):
    data, chosen = case(timing, by_age, unit)
    density = Density(model := build_model(data, chosen))
    names = [variable.name for variable in [*model.free_RVs, *model.deterministics]]
    draws = density.evaluate(names, scattered(density, 1, 0.1))
    found = {name: values[0] for name, values in draws.items()}
    numbers, medians = found["numbers_at_age"][YEAR, 0], np.log(found["median_length"])
    logs = medians[YEAR, :, None] + found["length_sd"] * SCORES

    def selected(name):
        at = list(LIMITS).index(name)
        curve = np.log(found["full_length"][YEAR, at]), found["selectivity_width"][YEAR, at]
        slid = (medians[0] - medians[YEAR])[:, None] * (by_age and name == "survey")
        return chance(logs + slid, *curve, *np.log(np.maximum(LIMITS[name], 1e-9)))

    rates = found["fleet_harvest_rate"][YEAR]
    assert 0.3 < rates.sum() < 0.85
    caught = rates[0] * selected("fishery") + rates[1] * selected("bycatch")
    spread = np.exp(-(SCORES**2) / 2)
    seen, index = {}, {}
    for name, when in (("fishery", 0.5), ("survey", timing)):
        left = 1 - caught * {0.2: 0, 0.5: 0.5, 0.8: 1}[when]
        fish = numbers[:, None] * np.exp(-0.2 * when) * spread / spread.sum()
        seen[name] = fish * left * selected(name)
        index[name] = np.sum(seen[name] * (1e-5 * np.exp(3.1 * logs) if unit == "weight" else 1))

    fitted = found["index_expected"][[1, 5]] / found["catchability"][:, YEAR]
    assert fitted == pytest.approx(list(index.values()), rel=2e-5)
    ages = seen["survey"].sum(axis=1)
    assert found["ages_expected"][-1] == pytest.approx(ages / ages.sum(), rel=1e-4)
    mean, square = (np.average(np.exp(k * logs), axis=1, weights=seen["survey"]) for k in (1, 2))
    assert found["size_expected"][-6:] == pytest.approx(mean, rel=1e-5)
    cv = np.sqrt(square / mean**2 - 1) * np.exp(-1 / 58)  # less a sample of 30's bias
    assert found["size_spread_expected"][-6:] == pytest.approx(cv, rel=1e-3)
    landed = np.average(np.exp(logs), axis=1, weights=spread * selected("fishery"))
    assert found["size_expected"][12:18] == pytest.approx(landed, rel=1e-5)

    posterior = labelled(model, draws, {"chain": np.arange(1), "draw": np.arange(1)})
    stock = condition(xr.DataTree.from_dict({"posterior": posterior}), data, chosen, np.arange(1))
    stock = replace(stock, numbers=numbers[None, None], mean_log_length=medians[None, YEAR])
    population = make_population(stock, Randomness(1, range(1)))
    population.fish(data.removals_by_fleet()[None, YEAR])
    assert [population.available(name)[0] for name in index] == pytest.approx(fitted, rel=1e-9)
    assert population.numbers_at_age("survey")[0] == pytest.approx(ages, rel=1e-4)


def test_a_catchability_saved_under_another_formula_is_worked_out_again():
    fit, data, chosen = made_up_fit("length")
    earlier = fit.copy(deep=True)
    earlier["posterior"]["catchability"] = 0.91 * fit["posterior"]["catchability"]
    index = condition(earlier, data, chosen, np.arange(4)).indices["survey"]
    assert index.catchability == pytest.approx(fit["posterior"]["catchability"][0, :, 1, -1].values)


def test_the_gradient_holds_where_the_pulse_is_bounded():
    data, chosen = case(0.8, True, "weight")
    data.removals["value"] *= 3
    assert_gradient_matches_differences(build_model(data, chosen))
