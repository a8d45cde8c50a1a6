from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from closedloop.loop import simulate
from closedloop.operating_model.populations.kinds import make_population
from closedloop.procedures.settings import ProcedureSettings
from closedloop.recording.conditioned import past_warnings
from conditioning.models.kinds import condition
from conditioning.models.stocks.fitted import take
from conditioning.operating.build import build_operating_models
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from tests.closedloop.worlds import at_rate, run, simulation
from tests.conditioning.replays import details
from tests.conditioning.size_age_builders import YEARS, made_up_fit

pytestmark = pytest.mark.slow

DRAWS = np.arange(4)


class FittedShocks:
    """Gives a projection the standardised deviations of the fit, in place of random ones."""

    def __init__(self, fit, kind):
        def standardised(name, first_year, measured):
            change = take(fit, f"{name}_change", DRAWS)
            is_seen = np.isin(first_year + np.arange(change.shape[1]), measured)
            return np.where(is_seen, change / take(fit, f"{name}_sd", DRAWS)[:, None], change)

        measured, walks = YEARS[[0, 1, 4]], kind == "random-walk"
        self.shocks = {
            "growth": np.pad(
                standardised("growth", YEARS[0] + walks, measured - 1), ((0, 0), (int(walks), 0))
            ),
            "recruit length": standardised("recruit_length", YEARS[1], measured),
        }

    def normal(self, key):
        return self.shocks[key[0]][:, key[-1] - YEARS[0]]


@pytest.mark.costly_cases
@pytest.mark.parametrize("variant", ["length", "age"])
def test_edge_bias_correction_replaying_a_draw_gives_the_fit(variant):
    """The second variant also has density-dependent growth."""
    fit, data, settings = made_up_fit(variant)
    names = "numbers_at_age", "median_length"
    numbers, lengths = details(fit, data, settings, DRAWS, names).values()
    stock = condition(fit, data, settings, DRAWS)
    start = replace(
        stock,
        numbers=numbers[:, 0],
        mean_log_length=np.log(lengths[:, 0]),
        growth_intercepts=stock.growth_intercepts[:, :1],
    )
    population = make_population(start, FittedShocks(fit, settings.growth.kind))
    for at, removals in enumerate(data.removals_by_fleet()):
        np.testing.assert_allclose(population.spawning_biomass, stock.spawning_biomass[:, at], 1e-9)
        population.fish(np.tile(removals, (4, 1)))
        if YEARS[at] == 2005:
            expected = take(fit, "index_expected", DRAWS)[:, -1]
            seen = stock.indices["survey"].catchability * population.available("survey")
            np.testing.assert_allclose(seen, expected, 1e-9)
        population.grow(YEARS[at])
        population.recruit(*[stock.recruitment[:, at + 1]] * 2)
        np.testing.assert_allclose(np.exp(population.mean_log_length), lengths[:, at + 1], 1e-9)
    np.testing.assert_allclose(population.numbers, stock.numbers[:, 0], 1e-9)
    np.testing.assert_allclose(
        population.exploitable_biomass, stock.exploitable_biomass[:, -1], 1e-9
    )


def test_edge_cohorts_in_the_forecast():
    stock = condition(*made_up_fit("length"), DRAWS)
    strong = replace(stock, numbers=stock.numbers * np.where(stock.ages == 5, 1e3, 1))
    population = make_population(strong, Randomness(1, range(4)))
    population.fish(np.zeros((4, 2)))
    population.grow(2006)
    assert (stock.ages[population.numbers.argmax(axis=1)] == 6).all()


@cache
def _conditioned():
    fit, data, settings = made_up_fit("length")
    grid, evaluation = {"m": OperatingModelSettings(model="m")}, EvaluationSettings(replicates=4)
    fits = {("m", "all"): fit}
    return build_operating_models(grid, fits, data, lambda *_: settings, evaluation, 1)["m"]


def operating_model(**keys):
    settings = OperatingModelSettings.model_validate(
        {"model": "m", "recruitment": {"kind": "fitted"}, **keys}
    )
    return replace(_conditioned(), settings=settings, horizon=12)


def unfished(rate, **growth):
    """The twin has the fished stock's sizes and no fishing, so it shows growth alone."""
    trajectories, _ = run(operating_model(growth=growth), at_rate(rate))
    return trajectories["dynamic_unfished_spawning_biomass"].to_numpy()[:, 0, -1]


def test_growth_hypotheses_and_fishing_move_size():
    constant = unfished(0.0, kind="constant")
    assert (unfished(0.3, kind="constant") < constant).all()
    assert (unfished(0.0, kind="low", multiplier=0.7) < 0.9 * constant).all()
    lowest = unfished(0.0, kind="low")
    assert (lowest <= constant).all() and (lowest < constant).any()
    assert (unfished(0.0, kind="drifting") != constant).all()
    crowded = unfished(0.5, kind="density-dependent", strength=0.5)
    assert (crowded > unfished(0.5, kind="constant")).all()


def test_growth_that_quickens_with_biomass_does_not_run_away():
    model = operating_model()
    stock, each = model.stocks[0], np.ones(len(model.stocks[0].draws))
    quickening = {"growth_kind": "density-dependent", "growth_strength": -2 * each}
    stock = replace(stock, **quickening, growth_sd=0 * each, first_biomass=stock.first_biomass / 9)
    model = replace(model, stocks=(stock,))
    assert np.isfinite(run(model, 0.0)[0]["spawning_biomass"]).all()
    population = make_population(stock, Randomness(1, range(each.size)))
    population.fish(np.zeros((each.size, 2)))
    population.grow(2006)
    np.testing.assert_allclose(population.intercept, stock.growth_intercepts.max(axis=1))
    assert "contradicts crowding" in " ".join(past_warnings(simulation(model).history()))


def test_edge_a_limit_above_the_stock():
    trajectories, _ = run(operating_model(), 1e7)
    assert (trajectories["shortfall"][..., :-1] > 0).all()
    assert (trajectories["spawning_biomass"] >= 0).all()


@pytest.mark.parametrize(
    ("estimator", "rule"),
    [
        ("perfect", {"kind": "spr", "spr": 0.4}),
        ("perfect", {"kind": "spawning-per-recruit", "initial_rate": 0.2}),
        ("perfect", {"kind": "growth-adjusted", "initial_rate": 0.2}),
        ({"kind": "index", "series": "survey"}, {"kind": "harvest-rate", "rate": 0.1}),
    ],
)
def test_procedures_run(estimator, rule):
    procedure = ProcedureSettings.model_validate({"estimator": estimator, "rule": rule})
    found = simulate(operating_model(), {"p": procedure})["p"]
    assert not found["failed"].any() and (found["removals"][..., 0] > 0).any()
