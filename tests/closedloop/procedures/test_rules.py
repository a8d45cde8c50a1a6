import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import lognorm

from tests.closedloop.procedures.builders import (
    FIRST_YEAR,
    make_context,
    make_truth,
    observe,
    started,
)

RAMP = {"kind": "harvest-rate", "rate": 0.2}
CONDITIONAL = {"kind": "conditional-constant-catch", "catch": 15, "rate": 0.2}
HICKS = {"kind": "spr", "spr": 0.4, "threshold": 0.3, "limit": 0.2}


@pytest.mark.parametrize(
    ("rule", "stock", "expected"),
    [
        ({"kind": "constant-catch", "catch": 7}, {}, 7),
        ({"kind": "constant-catch", "catch": "recent"}, {}, 10),
        ({"kind": "harvest-rate", "rate": 0.2}, {}, 20),
        ({"kind": "harvest-rate", "rate": "recent"}, {"biomass": 50}, 5),
        ({"kind": "escapement", "escapement": 70}, {}, 30),
        ({"kind": "escapement", "escapement": 170}, {}, 0),
        (RAMP | {"status": "spawning-biomass", "threshold": 60, "limit": 35}, {}, 4),
        (RAMP | {"status": "minimum", "threshold": 1.5, "limit": 1}, {"spawning": 25}, 10),
        (RAMP | {"status": "minimum", "threshold": 1.5, "limit": 1}, {"spawning": 19}, 0),
        (RAMP | {"status": "static", "threshold": 0.4, "limit": 0.4}, {}, 20),
        (RAMP | {"status": "static", "threshold": 0.4, "limit": 0.4}, {"spawning": 39}, 0),
        (CONDITIONAL, {}, 15),
        (CONDITIONAL, {"biomass": 50}, 10),
        # SPR is 0.2 / (0.2 + rate): 40% at a rate of 0.3, and 70% half-way down the ramp.
        (HICKS | {"status": "dynamic"}, {}, 30),
        (HICKS | {"status": "dynamic"}, {"spawning": 20}, 100 * (0.2 / 0.7 - 0.2)),
        (HICKS | {"status": "static"}, {"spawning": 20}, 0),
        ({"kind": "spawning-per-recruit", "target": 2.5}, {}, 20),
        ({"kind": "spawning-per-recruit", "target": 6}, {}, 0),
        ({"kind": "data-based", "inertia": 0.8, "rate": 0.3}, {}, 0.8 * 10 + 0.2 * 30),
    ],
)
def test_a_rule_gives_the_limit_worked_by_hand(rule, stock, expected):
    context = make_context()
    procedure = started(context, estimator="perfect", rule=rule)
    decision = procedure.decide(observe(context), make_truth(context, **stock))
    assert decision.limit[0, 0] == pytest.approx(expected, abs=1e-12)
    assert not decision.failed.any()


def test_settings_can_differ_by_area():
    context = make_context(2, areas=("B", "A"))
    rule = {"kind": "harvest-rate", "rate": {"A": 0.1, "B": 0.3}}
    procedure = started(context, estimator="perfect", rule=rule)
    assert procedure.decide(observe(context), make_truth(context)).limit.tolist() == [[30, 10]] * 2


def test_the_data_based_rule_averages_three_years_of_the_index():
    context = make_context()
    rule = {"kind": "data-based", "inertia": 0.5, "multiplier": 180}
    seen = observe(context, last_limit=4000, indices={"survey": [99] * 17 + [10, 20, 60]})
    decision = started(context, estimator="index", rule=rule).decide(seen, None)
    assert decision.limit[0, 0] == pytest.approx(0.5 * 4000 + 0.5 * 180 * 30)


def test_spawning_per_recruit_is_held_when_growth_falls():
    context = make_context()
    rule = {"kind": "spawning-per-recruit", "initial_rate": 0.2}
    procedure = started(context, estimator="perfect", rule=rule)
    first = procedure.decide(observe(context), make_truth(context))
    later = procedure.decide(
        observe(context, FIRST_YEAR + 1), make_truth(context, productivity=0.75)
    )
    assert [first.limit[0, 0], later.limit[0, 0]] == pytest.approx([20, 10])


def growth_adjusted_rates(gains, **keys):
    context = make_context()
    rule = {"kind": "growth-adjusted", "initial_rate": 0.2} | keys
    procedure = started(context, estimator="perfect", rule=rule)
    return [
        procedure.decide(
            observe(context, FIRST_YEAR + year, growth_slope=gain * np.exp(0.2) - 0.15),
            make_truth(context, biomass=1.0),
        ).limit[0, 0]
        for year, gain in enumerate(gains)
    ]


def test_the_growth_adjusted_rate_maximises_equilibrium_yield():
    slope = (1 / 0.8 - 0.85) ** 2 / 0.15

    def best_rate(gain):
        def biomass(escapement):
            return gain * escapement + slope * escapement / (1 + escapement)

        best = minimize_scalar(lambda s: s - biomass(s), bounds=(0, 50), options={"xatol": 1e-9}).x
        return 1 - best / biomass(best)

    gains = [0.85, 0.6, 0.75, 0.93]
    assert growth_adjusted_rates(gains) == pytest.approx([best_rate(g) for g in gains], abs=1e-6)


@pytest.mark.parametrize("first", [0.6, 0.85, 0.97, 1.015])
def test_the_growth_adjusted_rate_moves_as_the_optimum_does_at_any_growth(first):
    """The optimum has one peak, beyond which faster growth makes fish worth leaving."""
    gains = np.linspace(0.3, 1.2, 181)
    start, *rates = growth_adjusted_rates([first, *gains])
    steps, peak = np.diff(rates), np.argmax(rates)
    assert start == pytest.approx(0.2) and min(rates[peak:]) > 0
    assert gains[peak] < 0.9 and (steps[:peak] >= 0).all() and (steps[peak:] < 0).all()
    assert np.abs(steps).max() < 0.012


def test_a_small_minimum_loss_keeps_parmas_formula_close_to_its_end():
    gains = np.array([0.97, 0.96, 0.99])
    printed = 1 - 1 / (gains + np.sqrt((1.25 - 0.97) ** 2 / 0.03 * (1 - gains)))
    assert growth_adjusted_rates(gains, minimum_loss=0.005) == pytest.approx(printed)


def test_a_limit_at_a_quantile_of_the_uncertainty():
    context = make_context()
    estimator = {"kind": "index", "years": 4, "sd": 0.6}
    procedure = started(context, estimator=estimator, rule=RAMP | {"quantile": 0.25})
    decision = procedure.decide(observe(context), None)
    assert decision.limit[0, 0] == pytest.approx(lognorm(0.3, scale=20).ppf(0.25))
    assert decision.estimated_biomass[0, 0] == pytest.approx(100)
