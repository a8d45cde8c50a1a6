"""Rules in F, against hand calculations on a stock with closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import brentq

from closedloop.procedures.rules.in_f import OUT_OF_REACH
from closedloop.procedures.settings import ProcedureSettings
from conditioning.models.kinds import KINDS
from tests.closedloop.procedures.builders import make_context, make_data, observe, started
from tests.closedloop.procedures.plain_stock import M, baranov, f_at_spr, per_recruit, truth_of

CONTEXT = make_context()
B100 = 10 * per_recruit(0.0)
ICES = {"kind": "ices", "f_msy": 0.3, "b_trigger": 50, "b_lim": 30}


def decided(rule, biomass, estimator="perfect", context=CONTEXT, **stock):
    """The limit, and the steps by name."""
    procedure = started(context, estimator=estimator, rule=rule)
    decision = procedure.decide(observe(context), truth_of(context, biomass, **stock))
    assert not decision.failed.any()
    steps = {step.name: np.asarray(step.value).item() for step in decision.steps()}
    return decision.limit.item(), steps | {"warning": decision.warning}


def near(value):
    return pytest.approx(value, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(("biomass", "fishing"), [(60, 0.3), (25, 0.15), (10, 0.0)])
def test_f_falls_from_the_threshold_to_the_limit(biomass, fishing):
    ramp = {"status": "static", "threshold": 0.4, "limit": 0.1}
    rule = {"kind": "fishing-mortality", "fishing_mortality": 0.4, "multiplier": 0.75, **ramp}
    assert decided(rule, biomass)[0] == near(baranov(fishing, biomass))


def test_an_f_beyond_the_fleets_gives_what_they_can_take_and_a_warning():
    limit, steps = decided({"kind": "fishing-mortality", "fishing_mortality": 9}, 100)
    assert (limit, steps["warning"]) == (near(baranov(-np.log(0.05), 100)), OUT_OF_REACH)


def test_a_quantile_applies_f_to_the_smaller_stock():
    rule = {"kind": "fishing-mortality", "spr": 0.4, "quantile": 0.35}
    error = {"kind": "simulated-error", "sd": 0.3}
    lower, median = decided(rule, 100, error)[0], decided(rule | {"quantile": 0.5}, 100, error)[0]
    assert lower / median == near(np.exp(-0.38532047 * 0.3))


@pytest.mark.parametrize(
    ("biomass", "below_limit", "fishing"),
    [
        (80, "rebuild", 0.3),
        (40, "rebuild", 0.3 * 40 / 50),
        (29, "rebuild", np.log(29 / 20) - M),  # which leaves 20, and 10 recruit
        (24, "rebuild", 0.0),
        (29, "no-catch", 0.0),
        (24, "proportional", 0.3 * 24 / 50),
    ],
)
def test_the_ices_rule(biomass, below_limit, fishing):
    rule = ICES | {"below_limit": below_limit}
    rule |= {"b_lim": None} if below_limit == "proportional" else {}
    limit, steps = decided(rule, biomass)
    assert (limit, steps["F"]) == (near(baranov(fishing, biomass)), near(fishing))
    assert steps["SSB in the next year"] == near(biomass * np.exp(-M - fishing) + 10)


def test_below_b_lim_a_stock_that_will_rebuild_gets_no_more_than_the_rule_gives():
    assert decided(ICES, 25, recruits=40)[0] == near(baranov(0.15, 25))


def test_ices_points_are_of_both_sexes_where_the_study_shows_them():
    stock = CONTEXT.data.stock.model_copy(update={"spawners_shown": "both-sexes"})
    context = replace(CONTEXT, data=replace(CONTEXT.data, stock=stock))
    assert decided(ICES, 20, context=context)[0] == near(baranov(0.3 * 40 / 50, 20))


@pytest.mark.parametrize(("status", "share"), [(1.3, 1), (0.62, 0.6), (0.04, 0)])
def test_tier_3_a_b_and_c(status, share):
    biomass = status * 0.4 * B100
    limit, steps = decided({"kind": "tier-3"}, biomass)
    assert limit == near(baranov(share * f_at_spr(0.4), biomass))
    assert steps["OFL"] == near(baranov(share * f_at_spr(0.35), biomass))
    assert steps["B40%"] == near(0.4 * B100)


def test_tier_3_closes_at_b20_only_if_asked():
    assert decided({"kind": "tier-3", "closure": 0.2}, 0.199 * B100)[0] == 0
    expected = baranov(f_at_spr(0.4) * (0.201 / 0.4 - 0.05) / 0.95, 0.201 * B100)
    assert decided({"kind": "tier-3", "closure": 0.2}, 0.201 * B100)[0] == near(expected)


def test_b40_has_the_mean_recruitment_of_the_chosen_years():
    years = {"first_recruitment_year": 2020, "recruitments_left_out": 2}
    steps = decided({"kind": "tier-3", **years}, 50, recruits=np.arange(20.0))[1]
    assert steps["B40%"] == near(0.4 * 13.5 * per_recruit(0.0))


def test_tier_3_settles_f_and_ssb_together_where_spawning_is_late():
    def spawning(fishing):
        return np.exp(-0.5 * (M + fishing))

    b100 = B100 * spawning(0)
    f40 = brentq(lambda f: 10 * per_recruit(f) * spawning(f) / b100 - 0.4, 0, 2)
    fishing = brentq(lambda f: f - f40 * (15 * spawning(f) / (0.4 * b100) - 0.05) / 0.95, 0, 2)
    assert decided({"kind": "tier-3"}, 15, spawning_timing=0.5)[0] == near(baranov(fishing, 15))


@pytest.mark.parametrize(
    ("p_star", "sigma", "buffer"),
    [(0.45, 0.36, 0.956), (0.45, 0.5, 0.939), (0.45, 1.0, 0.882), (0.4, 2.0, 0.602)],
)
def test_the_councils_buffers(p_star, sigma, buffer):
    limit, steps = decided({"kind": "40-10", "spr": 0.45, "p_star": p_star, "sigma": sigma}, 60)
    assert steps["OFL"] == near(baranov(f_at_spr(0.45), 60))
    assert round(limit / steps["OFL"], 3) == buffer


@pytest.mark.parametrize(
    ("threshold", "lowest", "biomass"), [(0.4, 0.1, 25), (0.4, 0.1, 9), (0.25, 0.05, 20)]
)
def test_the_40_10_catch_is_a_straight_line_in_biomass(threshold, lowest, biomass):
    rule = {"kind": "40-10", "spr": 0.5, "p_star": 0.5, "threshold": threshold, "limit": lowest}
    at_threshold = baranov(f_at_spr(0.5), 100 * threshold)
    expected = np.interp(biomass / 100, [lowest, threshold], [0, at_threshold])
    assert decided(rule, biomass)[0] == near(expected)


@pytest.mark.parametrize(("error", "sigma"), [(0.2, 0.5), (0.7, 0.7)])
def test_sigma_is_the_estimators_or_the_floor(error, sigma):
    estimator = {"kind": "simulated-error", "sd": error}
    assert decided({"kind": "40-10", "spr": 0.45}, 60, estimator)[1]["Sigma"] == near(sigma)


@pytest.mark.parametrize(
    ("estimator", "rule", "said"),
    [
        ("index", {"kind": "tier-3"}, "set estimator to one of perfect, simulated-error, catch-at"),
        ("perfect", {"kind": "fishing-mortality"}, "either fishing_mortality or spr"),
        ("perfect", {"kind": "tier-3", "overfishing_spr": 0.5}, "cannot exceed the OFL"),
        ("perfect", {"kind": "40-10", "spr": 0.5, "quantile": 0.4}, "remove quantile"),
        ("perfect", ICES | {"simulation": {"advice_sd": 0.3}}, "simulation has no effect"),
        ("perfect", ICES | {"b_pa": 40}, "b_pa has no effect"),
    ],
)
def test_what_cannot_work_is_refused(estimator, rule, said):
    with pytest.raises(ValidationError, match=said):
        ProcedureSettings.model_validate({"estimator": estimator, "rule": rule})


@pytest.mark.parametrize(
    ("rule", "key"),
    [
        (ICES, "kind"),
        ({"kind": "fishing-mortality", "fishing_mortality": 0.2}, "fishing_mortality"),
        ({"kind": "tier-3", "first_recruitment_year": 2030}, "first_recruitment_year"),
        (ICES | {"b_lim": 60}, "b_lim"),
    ],
)
def test_what_the_study_cannot_supply_is_refused(rule, key):
    data = make_data()
    data = replace(data, stock=data.stock.model_copy(update={"mean_fishing_ages": (2, 4)}))
    settings = ProcedureSettings.model_validate({"estimator": "perfect", "rule": rule})
    problems = settings.problems(data, model_kinds=[KINDS["surplus-production"]])
    assert f"procedures.NAME.rule.{key}" in [one.place for one in problems]
