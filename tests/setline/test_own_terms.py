"""The manual's close-kin likelihood, as it is printed, from the fit to the advice."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import setline
from scripts.guide_pictures import blocks, write_files
from tests.seams.commands import QUIET
from tests.shortcuts import report_only

pytestmark = pytest.mark.slow

PAGE = "own-terms"
SMALL = """
[sampler]
chains = 2
draws = 600
tune = 200
retries = 0

[evaluation]
replicates = 4
years = 3

[procedures.refit]
estimator = { kind = "refit", model = "production" }
rule = { kind = "harvest-rate", rate = 0.15 }

[advice]
procedure = "refit"
past_limits.2021 = 680
"""
MORE = """
import pytensor.tensor as pt

def more(model, mother_weight):
    close_kin(model, mother_weight * pm.LogNormal("weight_error", 0, 0.05))
    pm.Potential("low_start", -pt.log10(setline.in_years(model, "depletion", 2010)) ** 2)
"""


def append(path, text):
    path.write_text(path.read_text() + text)


@pytest.fixture(scope="module")
def followed(tmp_path_factory, module_patch):
    """The study's folder, the plain fit's draws of SSB, and the results with the terms."""
    folder = tmp_path_factory.mktemp("kin")
    report_only(module_patch, "methods")
    write_files("your-own-stock", folder)
    append(folder / "study.toml", SMALL)
    plain = setline.fit(folder, **QUIET).fits["production", "all"]["posterior"]["spawning_biomass"]
    (folder / "kin.csv").write_text(*blocks(PAGE, "csv"))
    (folder / "kin.py").write_text(*blocks(PAGE, "python"))
    append(folder / "study.toml", *blocks(PAGE, "toml"))
    return folder, plain, setline.advise(folder, **QUIET)


def test_the_posterior_is_the_plain_one_reweighted_by_the_pairs(followed):
    _, plain, results = followed
    rows = pd.read_csv(io.StringIO(*blocks(PAGE, "csv")))
    ssb = plain.sel(year=rows["year"].tolist()).to_numpy().reshape(-1, len(rows))
    expected = rows["comparisons"].to_numpy() * 0.004 / ssb
    weights = special.softmax(stats.poisson.logpmf(rows["pairs"].to_numpy(), expected).sum(axis=1))
    fitted = results.fits["production", "all"]["posterior"]["spawning_biomass"]
    before, after = (np.log(one.sel(year=2022).to_numpy().ravel()) for one in (plain, fitted))
    mean = weights @ before
    sd = np.sqrt(weights @ (before - mean) ** 2)
    assert after.mean() == pytest.approx(mean, abs=0.04)
    assert after.std() == pytest.approx(sd, rel=0.2)
    assert abs(before.mean() - mean) > 0.15

    # The refit's mode is near the posterior's median, and the rule takes 15% of twice the SSB.
    advice = results.tables["advice"].query("chosen and model == 'weighted'")
    assert advice["limit"].item() == pytest.approx(0.15 * 2 * np.exp(mean), rel=0.08)


def test_the_terms_are_in_the_diagnostics_and_the_report(followed):
    *_, results = followed
    assert results.tables["own_term_fits"]["observed"].tolist() == [31, 27, 35]
    assert results.tables["own_term_fits"]["share_below"].between(0.05, 0.95).all()
    assert results.tables["scale"][["source", "rests_on"]].to_numpy().tolist() == [
        ["own terms", "kin_pairs"]
    ]
    checks = setline.check_fit(results.fits["production", "all"])
    assert "kin_pairs" in set(checks["influence"]["table"]) & set(checks["residuals"]["table"])
    assert "It is also fitted to kin_pairs." in results.report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("file", "text"), [("kin.py", "x = 1\n"), ("kin.csv", "2015,2017,1e7,20\n")]
)
def test_an_edit_makes_the_fit_stale(followed, tmp_path, file, text):
    folder = shutil.copytree(followed[0], tmp_path / "copy")
    setline.reference_points(folder, followed[2].fits["production", "all"])  # a copy is the same
    append(folder / file, text)
    with pytest.raises(setline.InputError, match="own terms, and the files that they read"):
        setline.evaluate(folder, **QUIET)
    with pytest.raises(setline.InputError, match=f"{file} changed after"):
        setline.report(folder, **QUIET)


@pytest.mark.validation
def test_every_other_command_takes_parameters_potentials_and_a_fallback(followed, tmp_path):
    folder = shutil.copytree(followed[0], tmp_path / "copy")
    append(folder / "kin.py", MORE)
    append(folder / "kin.csv", "2015,2017,1e7,20\n")
    changes = {
        "models.production.terms.function": "kin.py:more",
        "sensitivities.plain.models.production.terms": False,
        "trial": {"truths": ["posterior"], "replicates": 2, "draws": 100},
    }
    study, options = setline.load_study(folder).changed(changes), QUIET | {"quick": True}
    results = setline.update(study, followed[2].folder, **options)
    assert "own terms" in set(results.tables["bridge"]["source"])
    assert "lacks Log10" in " ".join(results.manifest["warnings"])
    results = setline.fit(study, **options)
    assert {"low_start", "weight_error"} <= {
        *results.tables["influence"][["table", "series"]].to_numpy().ravel()
    }
    assert results.tables["sensitivities"]["change"].abs().max() > 0.1
    results = setline.retro(study, 2, **options | {"workers": 2})
    assert "no years label low_start" in " ".join(results.manifest["warnings"])
    assert "weight_error" in set(setline.trial(study, **options).tables["trial"]["quantity"])
