"""The figures of numbers at age."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from reports import plots
from reports.topics import numbers
from tests.reports.test_figures import line, words
from tests.reports.test_lengths import Unsaved
from tests.seams.aged_study import write

pytestmark = pytest.mark.slow


def test_every_chart_is_drawn_from_the_data_and_their_one_step_ahead_residuals(tmp_path):
    study = write(tmp_path, 2012)
    results = Unsaved(study)
    fit = results.fits["model", "all"]
    residuals = results.tables["observation_fits"]["residual"]
    assert sorted(residuals) == sorted(fit["one_step_ahead"]["numbers"].to_numpy())
    for chart in (*numbers.as_read(results, None), *numbers.blocks(results, None)):
        chart.panels[-1].draw(ax := Figure().subplots())
        assert "simulated" in words(ax) and "(" in ax.get_ylabel(), chart.title
    plots.plot_numbers_fit(ax := Figure().subplots(), results, "trawl", 2)
    given = study.data.numbers_at_age.query("series == 'trawl' and age == 2")
    np.testing.assert_allclose(line(ax, "Observed"), given[["year", "value"]].T)
    assert np.isnan(line(ax, "Expected")[1]).sum() == 1
    plots.plot_removals(ax := Figure().subplots(), results)
    assert "Not known" in ax.get_legend_handles_labels()[1]
