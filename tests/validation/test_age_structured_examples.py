"""The age-structured model on simulated stocks."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from conditioning.models.kinds import build_model
from conditioning.sampling.diagnostics import diagnose
from conditioning.sampling.fit import fit_model
from conditioning.settings.sampler import SamplerSettings
from scripts import simulated_stock
from setline.study.loading import load_study
from tests.validation.biomass_fits import converged_fit

pytestmark = pytest.mark.validation

EXAMPLES = Path(__file__).parents[2] / "data"


def one_area(folder):
    study = load_study(folder)
    return study.data.for_area("all"), study.model_settings("age-structured", "all")


def recovery(fit, data):
    """By year, the median's relative error and whether the 95% interval holds the truth."""
    truth = data.comparisons.query("quantity == 'spawning_biomass'")["median"].to_numpy()
    draws = fit["posterior"]["spawning_biomass"]
    lower, median, upper = draws.quantile([0.025, 0.5, 0.975], ["chain", "draw"]).to_numpy()
    return median / truth - 1, (lower < truth) & (truth < upper)


def test_the_simulated_example_recovers_its_spawning_biomass():
    data, settings = one_area(EXAMPLES / "simulated")
    errors, covered = recovery(converged_fit("Simulated example", data, settings), data)
    print(f"  mean absolute error {np.abs(errors).mean():.1%}, last year {errors[-1]:+.1%}")
    print(f"  the interval holds the truth in {covered.sum()} of {covered.size} years")
    assert np.abs(errors).mean() < 0.1 and covered.mean() >= 0.8


def test_intervals_cover_the_truth_over_other_seeds(tmp_path):
    """Short runs, which are enough for an interval but not for the convergence checks."""
    shutil.copy(EXAMPLES / "simulated" / "study.toml", tmp_path)
    sampler, results, rhats = SamplerSettings(chains=2, draws=300, tune=300, retries=0), [], []
    for seed in range(2, 22):
        simulated_stock.write(tmp_path, seed)
        data, settings = one_area(tmp_path)
        fit = fit_model(build_model(data, settings), sampler, seed)
        results.append(recovery(fit, data))
        rhats.append(diagnose(fit).max_rhat)
    errors, covered = np.array(results).transpose(1, 0, 2)
    print(f"\n20 simulated stocks (largest R-hat {max(rhats):.2f}): coverage {covered.mean():.0%}")
    print(f"  bias {errors.mean():+.1%}, mean absolute error {np.abs(errors).mean():.1%}")
    print(f"  last year: bias {errors[:, -1].mean():+.1%}, covered in {covered[:, -1].sum():.0f}")
    assert covered.mean() > 0.85 and abs(errors.mean()) < 0.05
