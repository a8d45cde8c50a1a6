"""The estimators track the operating models' truth, and seldom fail."""

from pathlib import Path

import numpy as np
import pytest

from closedloop.loop import simulate
from closedloop.procedures.settings import ProcedureSettings
from conditioning.assessment import fit_assessment
from conditioning.operating.build import build_operating_models
from conditioning.operating.grid import cross
from conditioning.operating.settings import EvaluationSettings
from setline.stages.fit import assessments
from setline.study.loading import load_study

pytestmark = pytest.mark.validation
EXAMPLES = Path(__file__).parents[2] / "data"
ANCHORED = {
    kind: {"kind": kind, "anchor_sd": 0.2}
    for kind in ("delay-difference", "kalman", "surplus-production")
}


def operating_model(study, grid, fits, years):
    evaluation = EvaluationSettings(replicates=100, years=years)
    built = build_operating_models(grid, fits, study.data, study.model_settings, evaluation, 1)
    return next(iter(built.values()))


def tracking(label, results):
    """By area, the median of estimate over truth; and the share of decisions that failed."""
    ratio = results["estimated_biomass"] / results["exploitable_biomass"]
    medians = ratio.median(["replicate", "year"]).to_numpy()
    spread, failed = np.nanquantile(ratio, [0.05, 0.95]), results["failed"][..., :-1]
    print(f"{label}: {medians.round(2)}, 90% in {spread.round(2)}", end=", ")
    if "degenerate" in results:
        print(f"{float(results['degenerate'][..., :-1].mean()):.1%} degenerate", end=", ")
    print(f"{int(failed.sum())} of {failed.size} failed")
    return medians, float(failed.mean())


@pytest.mark.parametrize("model", ["delay-difference", "age-structured"])
def test_on_the_bundled_halibut(model):
    study = load_study(EXAMPLES / "halibut" / "study.toml")
    tasks = [task for task in assessments(study) if task.model == model]
    fits = {(model, task.area): fit_assessment(task) for task in tasks}
    estimators = {"index": "index", **ANCHORED, "unanchored": "delay-difference"}
    table = {
        "rule": {"kind": "growth-adjusted", "initial_rate": 0.2},
        "constraints": {"max_change": 0.1},
    }
    procedures = {
        name: ProcedureSettings.model_validate({"estimator": estimator, **table})
        for name, estimator in estimators.items()
    }
    truth = operating_model(study, cross({}, {}, [model]), fits, years=50)
    for name, results in simulate(truth, procedures).items():
        medians, failed = tracking(f"Halibut, {model} truth, {name}", results)
        assert failed < 0.01
        assert name == "unanchored" or np.abs(np.log(medians)).max() < np.log(1.5)


@pytest.mark.parametrize("scenario", ["S1", "S4"])
def test_catch_at_age_on_the_sablefish(scenario):
    study = load_study(EXAMPLES / "sablefish" / "study.toml")
    truth = operating_model(study, {scenario: study.grid[scenario]}, {}, years=40)
    results = simulate(truth, {"refit": study.procedures["catch-at-age"]})["refit"]
    medians, failed = tracking(f"Sablefish {scenario}, catch-at-age", results)
    assert failed < 0.01 and medians == pytest.approx(1, abs=0.2)
