"""What is drawn is checked against the numbers that the made-up results were built from."""

import numpy as np
import pytest
from matplotlib import rcParams
from matplotlib.figure import Figure
from scipy import stats

from conditioning.support import storage
from conditioning.support.problems import InputError
from reports import lookup, plots
from reports.predictions import Prediction
from reports.results import Results
from tests.reports import made_up
from tests.reports.made_up import YEARS


def line(ax, label):
    (found,) = [one for one in ax.lines if one.get_label().startswith(label)]
    return np.asarray(found.get_xdata(), float), np.asarray(found.get_ydata(), float)


def topic(name):
    return getattr(plots, name).__module__.rpartition(".")[2]


def words(ax):
    return [label.get_text() for label in ax.texts]


CHOICES = {
    "plot_prior_posterior": {"parameter": "steepness"},
    "plot_conditioning": {"operating_model": "low"},
    "plot_refits": {"procedure": "second"},
    "plot_fan": {"procedure": "second"},
    "plot_estimate_beside_truth": {"procedure": "second"},
}
TOPICS = (
    *("ages", "conditioning", "data", "dynamics", "estimates", "observations", "performance"),
    *("refits", "sampling", "trajectories"),
)
OF_DATA = ("plot_biology", "plot_coverage", "plot_index", "plot_removals")


@pytest.mark.parametrize("name", [name for name in plots.__all__ if topic(name) in TOPICS])
def test_each_figure_labels_its_axes_and_carries_its_own_warning(plain, ax, name):
    settings = dict(rcParams)
    getattr(plots, name)(ax, plain, area="2C", **CHOICES.get(name, {}))
    assert ("unconverged" in words(ax)) == (name not in OF_DATA)
    for label in (ax.get_xlabel(), ax.get_ylabel()):
        assert label in ("", "Year", "Density") or "(" in label
    assert ax.figure.axes == [ax]
    assert dict(rcParams) == settings


def test_a_converged_fit_is_not_marked_for_its_neighbour(plain, ax):
    plots.plot_estimate(ax, plain, area="2B")
    assert words(ax) == []


def test_edge_units(plain):
    tonnes, pounds, ratio, recruits = Figure().subplots(4)
    plots.plot_estimate(tonnes, plain, area="2B")
    plots.plot_estimate(pounds, plain, area="2B", unit="klb")
    plots.plot_estimate(ratio, plain, "depletion", "2B", unit="klb")
    plots.plot_estimate(recruits, plain, "recruitment", "2B", unit="klb")
    assert line(tonnes, "model")[1][0] == pytest.approx(100, rel=0.02)
    assert line(pounds, "model")[1] == pytest.approx(2.2046226 * line(tonnes, "model")[1])
    assert "thousand lb" in pounds.get_ylabel()
    assert line(ratio, "model")[1] == pytest.approx(line(tonnes, "model")[1] / 200)
    assert line(recruits, "model")[1][0] == pytest.approx(9, rel=0.02)
    assert "thousand fish" in recruits.get_ylabel()


def test_a_wrong_choice_lists_the_right_ones(plain, ax):
    with pytest.raises(ValueError, match=r"Name the area\. These results have: 2B, 2C"):
        plots.plot_estimate(ax, plain)
    with pytest.raises(ValueError, match=r"'best' is no saved procedure.*ideal, second, third"):
        plots.plot_fan(ax, plain, "best")
    with pytest.raises(InputError, match="'stone' is not a unit"):
        plots.plot_estimate(ax, plain, area="2B", unit="stone")


def test_comparison_lines_follow_the_unit(tmp_path, ax):
    folder = made_up.results(tmp_path).folder
    table = lookup.data(Results(folder), "removals").drop(columns=["fleet", "value"])
    table = table.assign(label="Old", quantity="spawning_biomass", median=7, lower=np.nan, upper=8)
    storage.write_table(folder / "inputs" / "comparisons.csv", table)
    plots.plot_estimate(ax, Results(folder), unit="kg")
    assert line(ax, "Old")[1] == pytest.approx(np.full(YEARS.size, 7000))


def test_index_residuals_are_in_standard_deviations(plain, ax):
    plots.plot_residuals(ax, plain, area="2B")
    assert line(ax, "model")[1] == pytest.approx((-1.0) ** YEARS, rel=0.1)


def test_the_one_odd_age_sample_is_the_largest_bubble(plain, ax):
    plots.plot_age_residuals(ax, plain, area="2B")
    large = [one for one in ax.lines if len(one.get_xdata()) and one.get_markersize() > 4]
    found = {(*one.get_xydata()[0], one.get_markerfacecolor() != "none") for one in large}
    assert found == {(2000, 3, True), (2000, 2, False)}


def test_recruits_are_paired_with_their_parents(plain, ax):
    plots.plot_stock_recruit(ax, plain, area="2B")
    parents, recruits = line(ax, "One year's")
    born = np.arange(1991, 2002)  # the first age is 2
    assert recruits == pytest.approx(born - 1980, rel=0.03)
    assert parents == pytest.approx(made_up.biomass(born - 2), rel=0.015)
    # Steepness is the share of unfished recruitment at a fifth of unfished biomass.
    assert np.interp(40, *line(ax, "Fitted mean")) == pytest.approx(0.75 * 15, rel=0.03)


def test_the_posterior_curve_is_the_density_of_the_draws(plain, ax):
    plots.plot_prior_posterior(ax, plain, "unfished_recruits", area="2B")
    x, density = line(ax, "Posterior")
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.03)
    assert np.abs(density - stats.lognorm(0.1, scale=15).pdf(x)).max() < 0.05


def test_the_trade_off_shows_weighted_yield_and_labels_perfect_information(plain, ax):
    plots.plot_tradeoff(ax, plain, "catch_variability", area="2B", unit="kg")
    mean = 1 + 0.1 / 15  # eight high years and seven low ones
    assert line(ax, "3. third")[1] == pytest.approx(3000 * mean * (1 + 1.5) / 2)
    assert line(ax, "1. ideal (perfect information)")[1] == pytest.approx(1000 * mean * 1.25)


def test_a_fan_is_of_the_chosen_operating_model_and_area(plain, ax):
    plots.plot_fan(ax, plain, "second", "yield", operating_model="high", area="2B")
    assert ax.lines[-1].get_ydata()[:2] == pytest.approx([2 * 1.5 * 1.1, 2 * 1.5 * 0.9])


def test_estimates_stand_beside_the_truth_of_the_same_year(plain):
    beside, error = Figure().subplots(2)
    plots.plot_estimate_beside_truth(beside, plain, "second")
    truth, estimates = (one.get_ydata()[:-1] for one in beside.lines)
    assert estimates == pytest.approx(1.1 * truth)
    plots.plot_fan(error, plain, "second", "estimation_error")
    assert error.lines[-1].get_ydata()[:-1] == pytest.approx(10, abs=1e-3)


def test_each_refit_ends_in_its_own_year_over_the_summed_truth(plain, ax):
    plots.plot_refits(ax, plain, "second")
    years, truth = line(ax, "Truth")
    assert years.tolist() == list(range(1989, 2017))
    ends = np.array([refit.get_xydata()[-1] for refit in ax.lines[1:]])
    assert (len(ends), ends[0, 0], ends[-1, 0]) == (10, 2001, 2015)
    assert ends[:, 1] == pytest.approx(1.1 * np.interp(ends[:, 0], years, truth))


def test_kobe_points_are_relative_to_msy(plain, ax):
    plots.plot_kobe(ax, plain, operating_model="low", area="2B")
    last = plain.trajectories["low", "ideal"].sel(area="2B").isel(year=-2)
    x, y = line(ax, "1. ideal")
    assert x == pytest.approx(last["spawning_biomass"].median().item() / 40, rel=1e-3)
    rate = last["removals"] / last["exploitable_biomass"]
    assert y == pytest.approx(rate.median().item() / 0.2, rel=1e-3)


def test_predictive_checks_pass_true_data_and_catch_scatter_and_runs():
    random = np.random.default_rng(3)
    replicated = np.exp(0.2 * random.standard_normal((1000, 200)))

    def check(errors):
        expected = np.ones_like(replicated)
        return Prediction("index", "a", np.arange(200), [], np.exp(errors), expected, replicated)

    errors = 0.2 * random.standard_normal(200)
    assert all(0.025 < value < 0.975 for value in check(errors).p_values())
    assert check(errors).inside(0.95) == pytest.approx(0.95, abs=0.04)
    assert check(1.5 * errors).p_values()[0] < 0.01
    spread, runs = check(np.sort(errors)).p_values()
    assert runs < 0.01 < spread
