"""The cohort plot and the peels, from a made-up table."""

import numpy as np
import pandas as pd
import pytest

from conditioning.support.storage import write_table
from reports import plots
from tests.reports import made_up


@pytest.fixture(scope="module")
def peeled(tmp_path_factory):
    """Each peel is 10% higher than the one after it."""
    results = made_up.results(tmp_path_factory.mktemp("peeled"))
    rows = [
        {"quantity": quantity, "peel": peel, "last_year": 2000 - peel, "year": year}
        for quantity in ("recruitment", "spawning_biomass")
        for peel in range(3)
        for year in range(1990, 2002 - peel)
    ]
    table = pd.DataFrame(rows).assign(model="model", area="all", unit="t", lower=0, upper=9999)
    table["median"] = table["year"] * 1.1 ** table["peel"]
    write_table(results.folder / "tables/peels.csv", table.assign(warning="scale lost"))
    return type(results)(results.folder)


def test_a_cohort_is_followed_from_its_first_forecast_to_the_full_fit(peeled, ax):
    plots.plot_cohorts(ax, peeled)
    (line,) = [line for line in ax.lines if line.get_label() == "1999"]
    np.testing.assert_allclose(line.get_xydata(), [[0, 1.21], [1, 1.1], [2, 1]])
    assert ax.texts[-1].get_text() == "scale lost"


def test_a_peel_ends_in_its_last_year_of_data_in_the_readers_unit(peeled, ax):
    plots.plot_peels(ax, peeled, unit="kg")
    assert ax.lines[-1].get_xydata()[-1] == pytest.approx([1998, 1998 * 1.21 * 1000])
