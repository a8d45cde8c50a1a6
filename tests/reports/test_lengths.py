"""The figures and tables of an assembled model, against its study's tables and closed forms."""

import base64
from copy import copy
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import setline
from conditioning.diagnostics.influence.composition_tests import composition_tests
from conditioning.diagnostics.influence.residuals import index_residuals, leave_one_out
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.sampling.groups import core_groups, other_groups
from conditioning.sampling.nuts import Chain
from conditioning.sampling.one_step_ahead import one_step_ahead_group
from reports import lookup, plots
from reports.blocks import Chart, Panel
from reports.fit_tables import tidy_tables
from reports.rendering import render
from reports.topics import ages, description, lengths, observations, schedules, sizes
from tests.reports.test_figures import line, words
from tests.seams.observed_study import write_observed

pytestmark = pytest.mark.slow


class Unsaved:
    """Results whose draws all lie at the priors' medians."""

    def __init__(self, study):
        density = Density(build_model(study.data, study.model_settings("model", "all")))
        points = density.start + 1e-7 * np.random.default_rng(1).normal(size=(40, density.size))
        chains = [Chain(points, {"diverging": np.zeros(40, bool)})]
        mode = SimpleNamespace(point=density.start, covariance=np.eye(density.size), converged=1)
        groups = core_groups(density, chains) | other_groups(density, chains, mode, 1)
        fit = xr.DataTree.from_dict(groups | one_step_ahead_group(density, chains, 1))
        fit.attrs = {"model": "model", "area": "all"}
        self.fits, self.stock, self.inputs = {("model", "all"): fit}, study.stock, study.data.tables
        self.tables = tidy_tables(fit, study.stock)
        self.manifest = {"settings": study.settings}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return Unsaved(setline.load_study(write_observed(tmp_path_factory.mktemp("observed"))))


def test_every_chart_is_drawn_with_its_units_and_its_warning(results):
    topics = (observations.blocks, lengths.blocks, ages.blocks, sizes.at_age, schedules.blocks)
    charts = [chart for topic in topics for chart in topic(results, None)]
    for chart in charts:
        for panel in chart.panels[-1:]:
            panel.draw(ax := Figure().subplots())
            assert "simulated" in words(ax) and "(" in ax.get_ylabel(), chart.title
    empty = {chart.name for chart in charts if not chart.panels}
    assert empty == {"catchability"}
    titles = [panel.title for panel in next(lengths.blocks(results, None)).panels]
    assert titles == [
        *("survey, female", "survey, male"),
        *("trawl, discarded", "trawl, retained", "trawl, retained, weights"),
    ]


def test_no_observed_fish_is_lost_from_the_table(results):
    table = results.tables["composition_fits"]
    fish = (table["observed"] * table["sample_size"]).groupby(table["table"]).sum()
    for name, count in fish.items():
        assert count == pytest.approx(results.inputs[name]["value"].sum(), rel=1e-4)


def test_residuals_are_pearsons_at_the_effective_size(results):
    table = results.tables["composition_fits"].query("expected > 0.01")
    # A multinomial keeps its size, and a Dirichlet-multinomial with theta of 1 has (n + 1) / 2.
    size = table["sample_size"].where(
        table["table"] == "conditional_ages", table["sample_size"] / 2 + 0.5
    )
    sd = np.sqrt(table["expected"] * (1 - table["expected"]) / size)
    np.testing.assert_allclose(
        table["residual"], (table["observed"] - table["expected"]) / sd, atol=5e-3
    )


@pytest.mark.parametrize(
    ("kind", "column", "middles"),
    [
        ("lengths", "length", {10: 15, 20: 25, 30: 35, 40: 45, 50: 55}),
        ("ages", "age", {1: 1, 2: 2, 3: 3.5, 5: 5}),
        ("conditional_ages", "age", {1: 1, 2: 2, 3: 3, 4: 4}),
    ],
)
def test_yearly_means_pool_the_sexes_at_the_bins_middles(results, ax, kind, column, middles):
    rows = lookup.data(results, kind, series="survey")
    summed = (rows[column].map(middles) * rows["value"]).groupby(rows["year"]).sum()
    means = summed / rows.groupby("year")["value"].sum()
    plots.plot_fit(ax, results, "survey", kind=kind)
    np.testing.assert_allclose(line(ax, "Observed"), [means.index, means])


def test_age_at_length_is_that_of_the_counts(results):
    rows = lookup.data(results, "conditional_ages", sex="male", year=2003)
    read = [
        np.repeat(own["age"], own["value"].astype(int)) for _, own in rows.groupby("lower_length")
    ]
    for statistic, function in (("mean", np.mean), ("sd", np.std)):
        ax = Figure().subplots()
        plots.plot_age_at_length(ax, results, sex="male", year=2003, statistic=statistic)
        np.testing.assert_allclose(
            line(ax, "Observed"), [[25, 35, 45], [*map(function, read)]], atol=1e-6
        )


def test_curves_are_their_closed_forms_by_period(results, ax):
    rows = lookup.rows(results.tables["schedules"], quantity="retention", sex="male")
    assert lookup.distinct(rows, "first_year", "last_year") == [(2000, 2003), (2004, 2007)]
    np.testing.assert_allclose(rows["median"], 1 / (1 + 19 ** ((38 - rows["at"]) / 10)), atol=1e-5)
    plots.plot_growth_curve(ax, results, year=2000)
    age, length = line(ax, "Female")
    np.testing.assert_allclose(length[:-1], 60 - 40 * np.exp(-0.3 * (age[:-1] - 1)), rtol=1e-5)
    with pytest.raises(ValueError, match=r"Name the by.*age, length"):
        plots.plot_schedule(ax, results, "maturity")


def test_discards_follow_the_readers_unit(results, ax):
    plots.plot_fit(ax, results, kind="discards", unit="kg")
    assert line(ax, "Observed")[1] == pytest.approx(1000 * results.inputs["discards"]["value"])


def test_every_observation_has_a_residual_even_below_zero(results):
    assert (results.inputs["indices"]["value"] < 0).any()
    for table in (results.tables["observation_fits"], leave_one_out(results.fits["model", "all"])):
        assert table["table"].nunique() == 11 and np.isfinite(table["residual"]).all()
        assert len(lookup.rows(table, table="indices")) == len(results.inputs["indices"])


def test_every_kind_of_observation_is_predicted_one_step_ahead(results):
    fit = results.fits["model", "all"]
    rows = leave_one_out(fit)
    assert set(rows.query("method != 'one-step-ahead'")["table"]) <= {"removals"}
    ahead = results.tables["observation_fits"].query("table == 'indices'")["one_step_ahead"]
    assert sorted(ahead) == sorted(index_residuals(fit)["residual"])
    cells, tested = results.tables["composition_fits"], composition_tests(fit)
    counts = cells.groupby(["table", "series"])["one_step_ahead"].count()
    assert tested.set_index(["table", "series"])["residuals"].to_dict() == counts.to_dict()


def test_a_fit_without_one_step_ahead_residuals_says_so(results):
    earlier = copy(results)
    fit = results.fits["model", "all"].drop_nodes("one_step_ahead")
    earlier.fits = {("model", "all"): fit}
    assert set(leave_one_out(fit)["method"]) == {"leave-one-out"}
    assert composition_tests(fit).empty and index_residuals(fit).empty
    assert tidy_tables(fit, results.stock)["composition_fits"]["one_step_ahead"].isna().all()
    for one, kind in ((results, "one-step-ahead"), (earlier, "Pearson")):
        plots.plot_length_residuals(ax := Figure().subplots(), one, "survey", sex="female")
        assert kind in ax.get_xlabel()
    assert "has no one-step-ahead" in list(lengths.blocks(earlier, None))[1].caption


def test_the_methods_name_the_catch_equation_and_the_discards(results):
    (note,) = description.blocks(results, None)
    text = " ".join(note.items)
    assert all(word in text for word in ("Baranov", "von Bertalanffy", "trawl is discarded"))


def test_a_crowded_chart_is_shown_as_pixels_and_still_saved_as_vectors():
    def draw(ax):
        ax.plot(np.arange(2500), "o")

    (shown,) = render(Chart("crowd", "Crowd", "", [Panel("", draw)]), ["svg"])
    kind, image = shown.view["image"].split(";base64,")
    assert kind == "data:image/png" and base64.b64decode(image).startswith(b"\x89PNG")
    assert list(shown.files) == ["figures/crowd.svg"]
