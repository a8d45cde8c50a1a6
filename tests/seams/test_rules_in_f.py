"""With perfect information, the F that a rule asks for is the F that the stock then suffers."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from closedloop.loop import simulate
from closedloop.procedures.settings import ProcedureSettings
from conditioning.reference_points.points import stock_reference_points
from conditioning.support.settings import merge
from tests.closedloop import worlds
from tests.seams.assembled_studies import design_for, random_parts, write_assembled
from tests.seams.in_hand_studies import in_hand
from tests.seams.studies import operating_models, random_design, write_study
from tests.shortcuts import quick_cases

pytestmark = pytest.mark.slow

MEAN_F, SPR = (
    "mean_fishing_mortality",
    "spawning_potential_ratio",
)
QUOTED = {"stock": {"mean_fishing_ages": [3, 6]}}
AT_F = {"kind": "fishing-mortality", "fishing_mortality": 0.2}
STEADY = {
    "operating_models": {"own": {"model": "model", "recruitment": {"kind": "fitted", "sd": 0}}}
}


def run(model, rule, estimator="perfect", **keys):
    settings = ProcedureSettings.model_validate({"estimator": estimator, "rule": rule, **keys})
    future = simulate(model, {"rule": settings})["rule"]
    return future.isel(year=slice(model.horizon)).squeeze("area")


def only_model(study):
    return next(iter(operating_models(study).values()))


@pytest.mark.parametrize("seed", quick_cases(range(8), [1]))
def test_every_rule_gets_its_f_from_any_assembled_stock(tmp_path, seed):
    parts, weights = random_parts(seed), ("equal", "numbers", "biomass")[seed % 3]
    sections = merge(QUOTED, {"stock": {"mean_fishing_weights": weights}})
    model = only_model(write_assembled(tmp_path, design_for(seed, parts), parts, sections))
    assert_allclose(run(model, AT_F)[MEAN_F], 0.2, rtol=1e-6)
    ices = {"kind": "ices", "f_msy": 0.25, "b_trigger": 1e-6, "below_limit": "proportional"}
    assert_allclose(run(model, ices)[MEAN_F], 0.25, rtol=1e-6)
    healthy = {"spr": 0.45, "threshold": 1e-3, "limit": 0, "p_star": 0.5}
    assert_allclose(run(model, {"kind": "40-10", **healthy})[SPR], 0.45, rtol=1e-6)
    assert_allclose(run(model, {"kind": "fishing-mortality", "spr": 0.5})[SPR], 0.5, rtol=1e-6)


@pytest.mark.parametrize(
    "kind", quick_cases(["age-structured", "size-age-structured", "adapt"], [])
)
def test_so_it_does_from_every_other_kind_with_ages(tmp_path, kind):
    model = only_model(write_study(tmp_path, random_design(1, kind=kind, closed=()), QUOTED))
    assert_allclose(run(model, AT_F)[MEAN_F], 0.2, rtol=1e-6)


def test_so_it_does_with_areas_sectors_and_changing_growth():
    data = worlds.tables(areas=("north", "south"))
    data = replace(data, stock=data.stock.model_copy(update=QUOTED["stock"]))
    sectors = {"sport": {"kind": "fixed", "median": 3}, "fishery": {"kind": "remainder"}}
    model = worlds.stated(data=data, growth={"kind": "random-walk"}, sectors=sectors)
    settings = {
        "estimator": "perfect",
        "rule": AT_F | {"fishing_mortality": {"north": 0.1, "south": 0.3}},
    }
    future = simulate(model, {"rule": ProcedureSettings.model_validate(settings)})["rule"]
    suffered = future[MEAN_F].isel(year=slice(-1)).transpose(..., "area")
    assert_allclose(suffered, np.broadcast_to([0.1, 0.3], suffered.shape), rtol=1e-6)


@pytest.mark.parametrize("kind", ["surplus-production", "delay-difference"])
def test_without_ages_f_is_that_of_the_reference_points(kind):
    future = run(worlds.fitted(kind), AT_F)
    expected = 0.2 if kind == "surplus-production" else -np.expm1(-0.2) * np.exp(-0.1)
    assert_allclose(future["removals"] / future["exploitable_biomass"], expected, rtol=1e-6)


@pytest.mark.parametrize("kind", quick_cases(list(worlds.MODELS), ["delay-difference"]))
def test_the_estimated_f_msy_takes_a_steady_stock_to_b_msy(kind):
    steady = {"recruitment": {"kind": "fitted", "sd": 0}} if kind != "surplus-production" else {}
    model = worlds.fitted(kind, years=120 if steady else 2, **steady)
    future = run(model, AT_F | {"fishing_mortality": "msy"}).isel(year=-1)
    points = stock_reference_points(model.chunk(model.replicates).stocks[0])
    rate = future["removals"] / future["exploitable_biomass"]
    assert_allclose(rate, points["harvest_rate_msy"], rtol=1e-3)
    if steady:
        assert_allclose(future["spawning_biomass"], points["msy_spawning_biomass"], rtol=1e-3)


@pytest.mark.parametrize(
    ("lag", "parts"),
    quick_cases(
        [(2, ()), (1, ("continuous", "retention")), (3, ("continuous", "bycatch"))], [(2, ())]
    ),
)
def test_a_late_estimate_is_carried_through_the_limits_already_set(tmp_path, lag, parts):
    """Recruits are as expected, so the forecast is exact. The stale stock would miss by far."""
    design = design_for(3, {*parts}, curve="beverton-holt", closed=())
    model = only_model(write_assembled(tmp_path, design, {*parts}, merge(QUOTED, STEADY)))
    future = run(model, AT_F | {"fishing_mortality": 0.5}, timing={"management_lag": lag})
    assert_allclose(future[MEAN_F], 0.5, rtol=1e-6)
    assert (abs(future["removals"][:, lag] / future["removals"][:, 0] - 1) > 0.1).all()


@pytest.mark.validation
def test_a_year_in_hand_comes_before_the_year_of_the_limit(tmp_path):
    study = in_hand(tmp_path, "continuous", {"multiplier": 1.2}, QUOTED)
    assert_allclose(run(only_model(study), AT_F)[MEAN_F], 0.2, rtol=1e-6)


@pytest.mark.validation
@pytest.mark.parametrize(
    "controls",
    [
        {"size_limit": {"minimum": 60, "discard_mortality": 0.3}},
        {"allocation": {"trawl": 0.7}},
        {"fleet_limits": {"trawl": 2}},
    ],
)
def test_so_it_does_under_controls_and_an_estimator_that_lacks_them_is_warned_of(
    tmp_path, controls
):
    parts, timings = (
        {"continuous", "growth", "retention"},
        {"longline": 0.5, "trawl": 0.5, "survey": 0.5},
    )
    refitted = {"estimator": "catch-at-age", "rule": AT_F, "controls": controls}
    sections = QUOTED | {"procedures": {"refitted": refitted}}
    study = write_assembled(tmp_path, design_for(0, parts, timings=timings), parts, sections)
    assert any("turns F into a catch" in one.message for one in study.warnings)
    assert_allclose(run(only_model(study), AT_F, controls=controls)[MEAN_F], 0.2, rtol=1e-6)


def test_a_stock_thought_twice_as_large_is_given_twice_the_catch():
    model, doubled = worlds.stated(years=1), {"kind": "simulated-error", "sd": 0, "bias": 1}
    exact = run(model, AT_F)["limit"]
    assert_allclose(run(model, AT_F, doubled)["limit"], 2 * exact, rtol=1e-6)
    between = run(model, AT_F, {"kind": "ensemble", "members": ["perfect", doubled]})["limit"]
    assert_allclose(between, np.sqrt(2) * exact, rtol=0.01)
