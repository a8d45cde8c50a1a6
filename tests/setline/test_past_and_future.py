"""From a study to its warnings, its page and its fans."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import setline
from setline import plots
from tests import shortcuts
from tests.setline.small_study import STUDY, write_small_study

pytestmark = pytest.mark.slow
MORE = """
[fleets.survey]
index.extra_sd = 0

[operating_models.base]

[operating_models."<creep>"]
observation.indices.survey = { trend = 0.03 }

[advice]
reference_points = { b_lim = 120 }
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory, module_patch):
    """The survey is said to be four times as precise as it is."""
    shortcuts.normal_draws(module_patch)
    shortcuts.pickled_trees(module_patch)
    shortcuts.report_only(module_patch, "operating-models")
    folder = tmp_path_factory.mktemp("study")
    study = write_small_study(folder, STUDY.replace("process_sd = 0.05", "process_sd = 0") + MORE)
    indices = folder / "indices.csv"
    indices.write_text(indices.read_text().replace(",0.1\n", ",0.025\n"))
    setline.run(study, workers=1, quick=True)
    return setline.advise(study, workers=1, quick=True)


def levels(ax):
    return {one.get_label(): one.get_ydata()[0] for one in ax.lines if one.get_label()[0] != "_"}


def test_a_surprise_heads_the_page_and_a_hypothesis_does_not(results):
    surprise, asked = (text for text in results.manifest["warnings"] if "unlike the past" in text)
    assert "base and <creep>" in surprise and "errors of survey is 0.02, where the past" in surprise
    assert "asked for by observation.indices.survey.trend" in asked and "+3.0%" in asked
    head = results.report.read_text().split('<aside class="limits">')[0]
    assert "no hypothesis asks for that" in head and "as asked for" not in head
    assert "<creep>" not in results.report.read_text()


def test_a_fan_starts_with_the_past_and_has_the_reference_points(results):
    spawning, catch = Figure().subplots(2)
    plots.plot_fan(spawning, results, unit="kg")
    plots.plot_fan(catch, results, quantity="yield")
    assert spawning.get_xlim() == catch.get_xlim() == (2000, 2028)
    past = next(one for one in catch.lines if one.get_xdata()[0] == 2000)
    assert past.get_ydata()[:-1].tolist() == [150] * 8 + [50] * 8
    posterior = results.fits["production", "north"]["posterior"]
    capacity = float(posterior["carrying_capacity"].median())
    expected = {"Unfished": 500 * capacity, "At MSY": 250 * capacity, "The study's limit": 120_000}
    expected["Lowest in the past"] = 1000 * float(
        posterior["spawning_biomass"].min("year").median()
    )
    assert levels(spawning) == pytest.approx(expected, rel=0.03)
    most = np.median(posterior["growth_rate"] * posterior["carrying_capacity"] / 4)
    assert levels(catch) == pytest.approx({"At MSY": most}, rel=0.03)


def test_the_decision_tables_figure_does_too(results):
    plots.plot_decision_fan(ax := Figure().subplots(), results, years=10)
    lines = {one.get_label(): one.get_xydata() for one in ax.lines}
    assert lines["Past"][:, 0].tolist() == list(range(2006, 2017))
    np.testing.assert_allclose(lines["Past"][-1], lines["No fishing"][0])
    assert lines["The study's limit"][0, 1] == 120 and "At MSY" in lines
