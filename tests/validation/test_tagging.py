"""Clark and Chen's simulations, and what tags add to an assessment."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import setline
from conditioning.assessment import estimates, fit_assessment
from conditioning.experiments.design import Estimator, design_table, try_design
from conditioning.experiments.mark_recapture import build
from conditioning.experiments.simulator import make_world
from conditioning.sampling.fit import fit_model
from conditioning.settings.sampler import SamplerSettings
from setline.stages.experiments import linked
from setline.stages.fit import assessments
from setline.study.examples import example_folder
from tests.conditioning.experiments.builders import as_observed, evenly_fished, paper_design

pytestmark = pytest.mark.validation

SCRIPT = Path(__file__).parents[2] / "scripts" / "tagging_study.py"
PAPER_CV = {
    "2A": 0.522,
    "2B": 0.166,
    "2C": 0.186,
    "3A": 0.085,
    "3B": 0.120,
    "4A": 0.216,
    "4B": 0.190,
}


def sampled_rates(design, world, counts):
    """[median and 95% limits, area]"""
    fit = fit_model(build(as_observed(design, world, counts)), SamplerSettings(), seed=1)
    assert fit.attrs["converged"]
    return np.quantile(fit["posterior"]["harvest_rate"][..., 0], [0.5, 0.025, 0.975], axis=(0, 1))


def test_sampling_expected_recoveries_returns_the_true_rates():
    design = evenly_fished(paper_design(**{"truth.diffusion": 0}))
    world = make_world(design)
    medians = sampled_rates(design, world, world.expected())[0]
    print("medians for a true 0.2:", medians.round(4))
    assert medians == pytest.approx(0.2, rel=0.03)


def test_precision_is_as_in_the_papers_table_1():
    table = design_table(try_design(paper_design(), seed=1)).set_index("area")
    print(table.assign(paper_cv=table.index.map(PAPER_CV)).round(3).to_string())
    many = table["released"] >= 8000
    assert table["released"].sum() == 29_000
    assert table.loc[many, "sampling_cv"].between(0.06, 0.14).all()
    assert table.loc[~many, "sampling_cv"].min() > table.loc[many, "sampling_cv"].max()
    assert table["sampling_cv"].idxmax() == "2A"
    assert table["bias"].abs().max() < 0.15  # the paper's largest


def test_the_designs_shortcut_agrees_with_sampling():
    design = paper_design()
    world = make_world(design)
    counts = world.draw(np.random.default_rng(1))
    sampled, (quick, _) = (
        sampled_rates(design, world, counts),
        Estimator(world.tags, design.settings)(counts),
    )
    widths = np.log(quick[2] / quick[1]) / np.log(sampled[2] / sampled[1])
    print("mode over median:", (quick[0] / sampled[0]).round(3), "widths:", widths.round(2))
    assert quick[0] == pytest.approx(sampled[0], rel=0.04)
    assert widths == pytest.approx(1, abs=0.15)


def biomass(study):
    """Exploitable biomass by area and year, beside the truth."""
    truth = study.data.comparisons.query("quantity == 'exploitable_biomass'")
    for task in assessments(study):
        fit = fit_assessment(task)
        rows = estimates(fit, study.stock).merge(
            truth, on=["area", "quantity", "year"], suffixes=("", "_true")
        )
        covered = rows["median_true"].between(rows["lower"], rows["upper"])
        yield rows.assign(covered=covered, converged=fit.attrs["converged"])


def test_tags_narrow_the_biomass_interval_and_it_covers_the_truth():
    study = linked(setline.load_study(example_folder("tagging")))
    without = study.changed({"experiments.pit.harvest_rate_of": None})
    for tagged, untagged in zip(biomass(study), biomass(without), strict=True):
        for label, rows in (("with tags", tagged), ("without", untagged)):
            last = rows.iloc[-1][["area", "median", "lower", "upper", "median_true", "converged"]]
            print(label, last.to_dict(), f"covers {rows['covered'].sum()} of {len(rows)} years")
        widths = [(rows["upper"] - rows["lower"]).iloc[-1] for rows in (tagged, untagged)]
        assert tagged["converged"].all()
        assert widths[0] < 0.5 * widths[1]
        assert tagged["covered"].iloc[-1] and tagged["covered"].mean() >= 0.9


def test_the_interval_covers_the_truth_under_other_seeds(tmp_path):
    script, covered = runpy.run_path(str(SCRIPT)), []
    path = setline.init(tmp_path, "tagging")
    for seed in range(2, 8):
        script["write"](tmp_path, script["simulate"](seed))
        study = setline.load_study(path).changed(
            {"sampler": {"chains": 2, "draws": 400, "retries": 0}}
        )
        for rows in biomass(study):
            last = rows.iloc[-1]
            covered.append(last["covered"])
            print(
                seed, last["area"], f"{last['median'] / last['median_true']:.2f}", last["covered"]
            )
    assert sum(covered) >= 10  # of 12, which true 95% intervals miss one time in fifty
