"""The worked update of docs/evidence/annual-cycle.md: the bundled halibut from 2003 to 2004."""

import time

import numpy as np
import pandas as pd
import pytest

import setline
from tests.setline.small_study import contents

pytestmark = pytest.mark.validation

# Exploitable biomass at the start of 2004, by the IPHC's assessments (Clark and Hare 2005).
IPHC_2003 = {"2B": 65, "2C": 80, "3A": 146}
IPHC_2004 = {"2B": 61, "2C": 65, "3A": 154}
OPTIONS = {"workers": 1, "progress": False}


def test_the_update_finds_why_the_estimates_changed(tmp_path):
    began = time.process_time()
    study = setline.load_study(setline.init(tmp_path / "halibut"))
    study = study.changed(
        {
            "models.age-structured": None,
            "evaluation.years": 3,
            "advice": {"procedure": "rate-20", "harvest_rate": 0.225},
        }
    )
    earlier = study.data.outside_estimates.assign(value=[*IPHC_2003.values()])
    last_year = study.changed({"stock.last_year": 2003}, {"outside_estimates": earlier})
    setline.fit(last_year, **OPTIONS)
    first = setline.evaluate(last_year, **OPTIONS)
    fits = contents(first.folder / "fits")

    results = setline.update(study, **OPTIONS)
    tables = results.tables
    bridge = tables["bridge"].query("quantity == 'exploitable_biomass' and year == 2004")
    steps = bridge.pivot(index=["step", "source"], columns="area", values="median")
    new = tables["new_observations"].query("operating_model == 'weighted'")
    advice = tables["advice"].query("model == 'weighted'")
    print(f"\nHalibut from 2003 to 2004, in {time.process_time() - began:.0f} CPU-seconds")
    for table in (steps.reset_index(), tables["advice_changes"], new, advice):
        print(table.round(2).to_string(index=False))
    print(f"Largest Monte Carlo error: {(bridge['mcse'] / bridge['median']).max():.1%}")

    assert results.manifest["converged"]
    assert contents(results.folder / "past/2003/fits") == fits
    changes = tables["data_changes"]
    assert set(changes.loc[changes["change"] == "added", "year"]) == {2004}
    assert set(changes.loc[changes["change"] == "revised", "table"]) == {"outside_estimates"}
    # The outside estimate sets the scale, so its step must carry most of the IPHC's revision.
    assert [source for _, source in steps.index[-2:]] == ["outside estimates", "automatic settings"]
    revision = np.log(pd.Series(IPHC_2004) / pd.Series(IPHC_2003))
    assert (np.log(steps.iloc[-2] / steps.iloc[-3]) / revision).between(0.5, 1.2).all()
    parts = tables["advice_changes"].query("area == '2C'").set_index("cause")["change"]
    assert parts.idxmin() == "outside estimates"
    assert len(new) == 6
