"""The worked example of docs/guide/importing.md, against the IPHC's 2016 ensemble."""

import re
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import setline
from conditioning.models.age_structured.structure import Structure
from conditioning.sampling.diagnostics import diagnose
from tests.validation.biomass_fits import relative_error
from tests.validation.imported_fits import mean_difference, spawning_biomass

pytestmark = pytest.mark.validation

PAGE = Path(__file__).parents[2] / "docs/guide/importing.md"
MODEL = "age-structured"


@pytest.fixture(scope="module")
def study(reference_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("halibut") / "coastwide"
    source = reference_data / "halibut_ss324"
    setline.import_study("ss3", source, folder, unit="klb", control="halibut2.ctl")
    (additions,) = re.findall(r"```toml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{additions}")
    return setline.load_study(folder)


@pytest.fixture(scope="module")
def fit(study):
    began = time.process_time()
    results = setline.fit(study, out=study.folder / "results", workers=1)
    print(f"\nCoastwide halibut: fitted in {time.process_time() - began:.0f} CPU-seconds")
    return results.fits[MODEL, "all"]


def test_the_traps_in_the_files_are_avoided(study):
    removals = study.data.removals.set_index(["fleet", "year"])
    assert removals["value"]["Discards", 1996] == pytest.approx(800, rel=1e-3)
    fitted = Structure(study.data.for_area("all"), study.model_settings(MODEL, "all")).compositions
    samples = {(one.series, one.year): one for one in fitted}
    oldest = {key: one.bins[one.kept % one.bins.size].max() for key, one in samples.items()}
    assert len(samples) == 85
    assert samples["Commercial", 1996].sample_size == pytest.approx(139.9)
    assert samples["Survey", 1997].sample_size == pytest.approx(277.2)
    assert (oldest["Commercial", 1996], oldest["Survey", 1997]) == (20, 20)
    assert oldest["Survey", 2014] == 25
    assert max(age for (series, _), age in oldest.items() if series == "Bycatch") == 15
    assert "2015 as provisional" in " ".join(study.stock.limits)
    assert not study.warnings


def test_the_fit_converges(fit):
    found = diagnose(fit)
    print(
        f"  R-hat {found.max_rhat:.3f}, bulk ESS {found.min_ess_bulk:.0f}, tail ESS "
        f"{found.min_ess_tail:.0f}, {found.divergences} of {found.draws} draws divergent, "
        f"{fit.attrs['attempts']} run(s)"
    )
    assert found.converged, found.advice


def test_scale_and_trend_agree_with_the_ensemble(fit, reference_data):
    path = reference_data / "halibut_ss324" / "iphc_2016_ensemble_table3.csv"
    ensemble = pd.read_csv(path, index_col="year")["spawning_biomass_Mlb"]
    biomass = fit["posterior"]["spawning_biomass"] / 1000
    mean_difference(
        "Spawning biomass", spawning_biomass(fit["posterior"])["median"] / 1000, ensemble
    )
    decline = biomass.sel(year=2010) / biomass.sel(year=1997)
    relative_error("2010 over 1997", decline, round(ensemble[2010] / ensemble[1997], 3))
    assert relative_error("2014, million lb", biomass.sel(year=2014), 201) < 0.3
    assert 0.25 < decline.median() < 0.55


def test_the_fit_drives_the_closed_loop(study, fit):
    began = time.process_time()
    results = setline.evaluate(study, out=study.folder / "results", workers=1)
    print(f"  Closed loop: {time.process_time() - began:.0f} CPU-seconds")
    fitted = fit["posterior"]["spawning_biomass"].sel(year=2016).values.ravel()
    final = {}
    for (_, procedure), run in results.trajectories.items():
        biomass = run["spawning_biomass"].squeeze("area")
        assert biomass.sel(year=2016).values == pytest.approx(
            fitted[run["draw"].values.ravel()], rel=1e-5
        )
        assert np.isfinite(biomass).all() and not run["failed"].any()
        final[procedure] = float(biomass.isel(year=-1).median())
        removals = float(run["removals"].mean())
        print(
            f"  {procedure}: final biomass {final[procedure]:.0f}, mean removals {removals:.0f} klb"
        )
    assert final["no-fishing"] > final["spr-46"] > final["spr-36"]
