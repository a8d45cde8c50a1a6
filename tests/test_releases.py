"""What earlier releases saved still opens, and a frozen study keeps its answer."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import setline
from closedloop.procedures.growth import Growth
from closedloop.procedures.rules.growth_adjusted import HIGHEST_RATE, GrowthAdjustedSettings
from conditioning.sampling.versions import effective_size
from tests.shortcuts import parse_once

pytestmark = pytest.mark.slow

SAMPLES = Path(__file__).parent / "samples"
OPTIONS = {"workers": 1, "progress": False}
GROUPS = {"posterior", "sample_stats", "log_likelihood", "posterior_predictive", "prior"}


@pytest.fixture(scope="module", autouse=True)
def shortcuts(module_patch):
    parse_once(module_patch)


def answers(results):
    """Posterior means and performance, each with its Monte Carlo standard error."""
    rows = []
    for (model, _), fit in results.fits.items():
        for quantity in ("spawning_biomass", "depletion"):
            for year in (1974, 1990, 2005):
                draws = np.log(fit["posterior"][quantity].sel(year=year).to_numpy())
                error = draws.std() / np.sqrt(effective_size(draws[..., None], "mean")[0])
                rows.append((f"{model} log {quantity} {year}", draws.mean(), error))
    chosen = "operating_model != 'weighted' and metric in ('yield', 'spawning_biomass_change')"
    for row in results.tables["performance"].query(chosen).itertuples():
        name = f"{row.operating_model} {row.procedure} {row.metric} {row.window}"
        rows.append((name, row.value, row.mcse))
    return pd.DataFrame(rows, columns=["answer", "value", "mcse"]).set_index("answer")


# What the first release took by default, where the changelog lists a correction since.
AS_FIRST_RELEASED = """
[hypotheses.recruitment.ricker.recruitment]
kind = "ricker"
steepness = { distribution = "lognormal", median = 0.75, sd = 0.5, lower = 0.25, upper = 3.0 }

[hypotheses.recruitment.ricker.observation]
indices.survey.autocorrelation = 0
"""


def first_released_rate(settings, rule, seen, estimate):
    """The growth-adjusted rate with its fault, which bounded only one of its two terms."""
    growth = Growth(settings, rule.context)
    gain = np.exp(-growth.natural_mortality) * growth.factor(seen)[..., -1]
    root = np.sqrt(np.maximum(1 - gain, 0.05))
    constant = rule.fixed.setdefault("A", (1 / (1 - settings.initial_rate) - gain) / root)
    return np.minimum(1 - 1 / np.maximum(gain + constant * root, 1.0), HIGHEST_RATE)


def test_edge_drift_between_versions(tmp_path, monkeypatch):
    """With the listed corrections undone, nothing else has moved."""
    monkeypatch.setattr(GrowthAdjustedSettings, "harvest_rate", first_released_rate)
    study = shutil.copytree(SAMPLES / "frozen", tmp_path / "study") / "study.toml"
    silent = '[hypotheses.recruitment.ricker]\nrecruitment = { kind = "ricker" }\n'
    study.write_text(study.read_text("utf-8").replace(silent, AS_FIRST_RELEASED), "utf-8")
    setline.fit(study, seed=2, **OPTIONS)
    found = answers(setline.evaluate(study, seed=2, **OPTIONS))
    # From a longer run with seed 1.
    expected = pd.read_csv(SAMPLES / "frozen/expected.csv", index_col="answer")
    assert list(found.index) == list(expected.index)
    errors = (found["value"] - expected["value"]) / np.hypot(found["mcse"], expected["mcse"])
    assert errors.abs().max() < 4, errors.to_string()


@pytest.mark.parametrize("name", ["halibut", "simulated", "size-age"])
def test_format_1_opens_whole_and_its_fits_still_drive_the_loop(name, tmp_path):
    with zipfile.ZipFile(SAMPLES / "format-1.zip") as archive:
        archive.extractall(tmp_path)
    saved = setline.Results(tmp_path / name / "results")
    estimates, performance = saved.tables["estimates"], saved.tables["performance"]
    assert saved.manifest["format_version"] == 1
    assert saved.fits and saved.trajectories and len(saved.inputs["removals"])
    for (model, _), fit in saved.fits.items():
        assert set(fit.children) >= GROUPS
        rows = estimates[(estimates["model"] == model) & (estimates["quantity"] == "depletion")]
        median = fit["posterior"]["depletion"].median(("chain", "draw"))
        np.testing.assert_allclose(median, rows["median"])
    starts = {key: one["spawning_biomass"][..., 0] for key, one in saved.trajectories.items()}
    again = setline.evaluate(tmp_path / name, **OPTIONS)
    for key, start in starts.items():
        np.testing.assert_allclose(again.trajectories[key]["spawning_biomass"][..., 0], start, 1e-5)
    assert again.tables["choices"]["key"].str.endswith(".autocorrelation").any()
    assert set(performance["metric"]) <= set(again.tables["performance"]["metric"])
