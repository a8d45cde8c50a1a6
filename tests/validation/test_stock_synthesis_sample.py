"""A Stock Synthesis 3.30 model with parametric growth, against what Stock Synthesis wrote."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from conditioning.engine.density import Density
from conditioning.importers.draws import read_draws
from conditioning.models.kinds import build_model
from conditioning.support.problems import InputError
from tests.conditioning.importers.builders import load_import
from tests.validation.imported_fits import comparison, fit_import, mean_difference, spawning_biomass

pytestmark = pytest.mark.validation


@pytest.fixture
def folder(reference_data):
    return reference_data / "ss330_sample"


@pytest.fixture
def sample(folder, tmp_path):
    return load_import("ss3", folder, tmp_path)


def test_weights_and_fecundity_are_those_that_stock_synthesis_calculated(folder, sample):
    rows = np.loadtxt(folder / "wtatage.ss_new", skiprows=8)
    written = {row[5]: row[6:] for row in rows if row[0] == 2011 and row[2] == 1}
    females = sample.data.biology.query("sex == 'female'").set_index("series")
    ours = {0: females["weight"][""], -2: females["weight"][""] * females["maturity"][""]}
    ours |= {1: females["weight"]["FISHERY"], 2: females["weight"]["SURVEY1"]}
    for fleet, values in ours.items():
        assert values.to_numpy() == pytest.approx(written[fleet], rel=1e-4)


def test_its_estimates_give_its_trajectory(folder, sample):
    """With nothing estimated, only mid-year catch and selectivity at mean length differ."""
    words = [line.split() for line in (folder / "Report.sso").read_text().splitlines()]
    reported = {row[1]: row[2] for row in words if len(row) > 8 and row[0].isdigit()}
    deviations = [float(reported[f"Main_RecrDev_{year}"]) for year in range(2011, 2023)]
    without_ages = load_without_ages(folder, sample)
    recruits = float(np.exp(float(reported["SR_LN(R0)"])))
    study = sample.changed(
        {
            "models.age-structured.recruitment.unfished_recruits": recruits,
            "fleets.FISHERY.selectivity": without_ages.fleets["FISHERY"].selectivity,
        }
    )
    density = Density(build_model(study.data, study.model_settings("age-structured", "all")))
    # This run corrects no bias, and Setline always does.
    wanted = np.array(deviations) + 0.6**2 / 2

    def miss(point):
        found = density.evaluate(["recruitment_deviation"], point[None])
        return np.append(found["recruitment_deviation"][0] - wanted, 1e-6 * (point - density.start))

    point = least_squares(miss, density.start).x
    assert abs(miss(point)).max() < 1e-4
    ours = density.evaluate(["spawning_biomass"], point[None])["spawning_biomass"][0]
    published = comparison(sample, "Stock Synthesis")["median"]
    assert (
        mean_difference("\n3.30 sample at its own estimates", 0 * published + ours, published)
        < 0.02
    )


def load_without_ages(folder, sample):
    """Settings in which selectivity is fixed at the report's estimates, as no ages inform it."""
    copy = sample.folder / "without-ages"
    copy.mkdir()
    for path in folder.iterdir():
        text = path.read_text().replace("-9999  1  1  1  1", "5 1 1 0 1\n-9999  1  1  1  1")
        (copy / path.name).write_text(text)
    return load_import("ss3", copy, copy / "study").model_settings("age-structured", "all")


def test_the_fit_agrees_with_the_report(sample):
    """The import leaves out lengths and equilibrium catch, so it is held to its own intervals."""
    ours = spawning_biomass(fit_import("3.30 sample", sample)["posterior"])
    published = comparison(sample, "Stock Synthesis")["median"]
    mean_difference("Spawning biomass", ours["median"], published)
    assert published.between(ours["lower"], ours["upper"]).all()


def test_the_ragged_draws_are_refused(reference_data):
    with pytest.raises(InputError, match="line 3: 12 of 109 rows do not match"):
        read_draws(reference_data / "ss330_ragged" / "derived_posteriors.sso", r"SSB_(\d+)")
