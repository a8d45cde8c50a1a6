"""The size- and age-structured model on simulated stocks and on the IPHC's 2011 inputs."""

import shutil

import numpy as np
import pytest

from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.sampling.mode import find_mode
from scripts import size_age_stock
from setline.study.loading import load_study
from tests.validation import halibut_2011
from tests.validation.biomass_fits import converged_fit, relative_error

pytestmark = pytest.mark.validation

HYPOTHESES = ("length", "age")
QUANTITIES = ("spawning_biomass", "exploitable_biomass", "recruitment")
PUBLISHED = {"2011 model": {1996: 365, 2012: 319}, "2016 ensemble": {1996: 474, 2012: 187}}
TRUE_PARAMETERS = {
    "growth_slope": size_age_stock.GROWTH_SLOPE,
    "length_sd": size_age_stock.LENGTH_SD,
}


def simulated(folder, seed, constant_at, changes=None):
    """A stock whose survey is as the model assumes."""
    shutil.copy(size_age_stock.FOLDER / "study.toml", folder)
    size_age_stock.write(folder, seed, constant_at)
    study = load_study(folder).changed(changes or {})
    return study.data.for_area("all"), study.model_settings(f"survey-by-{constant_at}", "all")


def recovery(draws, data, quantity):
    """By year, the median's relative error and whether the 95% interval holds the truth."""
    truth = data.comparisons.loc[data.comparisons["quantity"] == quantity, "median"].to_numpy()
    lower, median, upper = np.quantile(draws.reshape(-1, truth.size), [0.025, 0.5, 0.975], axis=0)
    return median / truth - 1, (lower < truth) & (truth < upper)


def assert_recovers(fit, data):
    for quantity in QUANTITIES:
        errors, covered = recovery(fit["posterior"][quantity].to_numpy(), data, quantity)
        print(
            f"  {quantity}: mean absolute error {np.abs(errors).mean():.1%}, last year "
            f"{errors[-1]:+.1%}, covered in {covered.sum()} of {covered.size} years"
        )
        assert np.abs(errors).mean() < (0.25 if quantity == "recruitment" else 0.1)
        assert covered.mean() >= 0.8
    for name, truth in TRUE_PARAMETERS.items():
        assert relative_error(name, fit["posterior"][name], truth) < 0.05


@pytest.mark.parametrize("constant_at", HYPOTHESES)
def test_a_simulated_truth_is_recovered(constant_at, tmp_path):
    data, settings = simulated(tmp_path, size_age_stock.SEED, constant_at)
    assert_recovers(converged_fit(f"Simulated, constant at {constant_at}", data, settings), data)


def test_density_dependent_growth_converges(tmp_path):
    """The simulated growth slows with time and not with density, so this model is wrong."""
    changes = {"models.survey-by-length.growth.kind": "density-dependent"}
    data, settings = simulated(tmp_path, size_age_stock.SEED, "length", changes)
    assert_recovers(converged_fit("Simulated, density-dependent", data, settings), data)


@pytest.mark.parametrize("constant_at", HYPOTHESES)
def test_intervals_cover_the_truth_over_other_seeds(constant_at, tmp_path):
    """With the normal approximation at the mode, which is far quicker than sampling."""
    results = []
    for seed in range(2, 12):
        data, settings = simulated(tmp_path, seed, constant_at)
        density = Density(build_model(data, settings))
        mode = find_mode(density)
        assert mode.converged
        points = np.random.default_rng(seed).multivariate_normal(mode.point, mode.covariance, 500)
        draws = density.evaluate(["spawning_biomass"], points)["spawning_biomass"]
        results.append(recovery(draws, data, "spawning_biomass"))
    errors, covered = np.array(results).transpose(1, 0, 2)
    print(f"\n10 stocks, constant at {constant_at}: coverage {covered.mean():.0%}")
    print(f"  bias {errors.mean():+.1%}, mean absolute error {np.abs(errors).mean():.1%}")
    assert covered.mean() > 0.85 and abs(errors.mean()) < 0.05


@pytest.mark.parametrize("constant_at", HYPOTHESES)
def test_the_2011_halibut_data_converge(constant_at, reference_data, tmp_path):
    """The published figures are of two-sex models, so they are shown and are no target."""
    blocks = halibut_2011.read_blocks(reference_data)
    halibut_2011.write_study(blocks, tmp_path)
    study = load_study(tmp_path)
    settings = study.model_settings(constant_at, "all")
    fit = converged_fit(f"Halibut, constant at {constant_at}", study.data.for_area("all"), settings)
    posterior, detail = fit["posterior"], fit["detail"]
    as_females = halibut_2011.spawners_at_female_weight(blocks, detail["numbers_at_age"])
    for label, published in PUBLISHED.items():
        for year, figure in published.items():
            spawning = posterior["spawning_biomass"].sel(year=year)
            relative_error(f"spawning biomass {year}, {label}", spawning, figure)
            relative_error("  at females' weights", as_females.sel(year=year), figure)
    for name in ("exploitable_biomass", "recruit_length"):
        ends = (
            posterior[name].sel(year=[1996, 2012]).quantile([0.5, 0.025, 0.975], ["chain", "draw"])
        )
        print(f"  {name} in 1996 and 2012: {ends.to_numpy().T.round().tolist()}")

    # The fit saw the weight landed and the proportions at age, and never the number of fish.
    landings = detail.to_dataset().sel(fleet="commercial").isel(year=slice(-1), sex=0)
    caught = landings["numbers_at_age"] * landings["selectivity"]
    weight = (caught * landings["fleet_weight"]).sum("age") / caught.sum("age")
    counted = blocks["CatchWt"] / np.nansum(blocks["Catch_T"], axis=1)
    errors = weight.median(["chain", "draw"]).to_numpy() / counted - 1
    print(f"  mean weight landed: error from {errors.min():+.1%} to {errors.max():+.1%}")
    assert np.abs(errors).max() < 0.15 and posterior["removal_shortfall"].max() == 0
