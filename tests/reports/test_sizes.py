"""The size-at-age figures, on a fit whose numbers are made up."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from conditioning.data.stock_settings import StockSettings
from reports import plots
from reports.topics import sizes
from tests.reports.test_figures import line, words

YEARS, AGES = np.tile([2000, 2001, 2009], 2), np.repeat([5, 6], 3)
EXPECTED = np.array([50.0, 49, 45, 60, 59, 55])
DRAWS = ("chain", "draw")


@pytest.fixture
def results():
    labels = {"series": ["$survey$"] * 6, "year": YEARS, "age": AGES}
    labels = {f"size_observation_{key}": ("size_observation", at) for key, at in labels.items()}
    by_draw, errors = (*DRAWS, "size_observation"), np.array([[[-0.1], [0.1]]])
    detail = {
        "size_expected": (by_draw, EXPECTED + 0 * errors),
        "median_length": ((*DRAWS, "year", "age"), np.full((1, 2, 2, 3), [30.0, 40, 70])),
    }
    groups = {
        "observed_data": xr.Dataset({"size": ("size_observation", EXPECTED * np.exp(0.2))}, labels),
        "posterior_predictive": xr.Dataset({"size": (by_draw, EXPECTED * np.exp(errors))}),
        "detail": xr.Dataset(detail, {"year": [2000, 2001], "age": [4, 5, 6]}),
        "posterior": xr.Dataset(
            {"growth_intercept": ((*DRAWS, "year"), [[[9.0, 7], [11, 9]]])}, {"year": [2000, 2001]}
        ),
    }
    return SimpleNamespace(
        fits={("m", "all"): xr.DataTree.from_dict(groups)},
        manifest={"fits": [{"model": "m", "area": "all", "converged": False}]},
        stock=StockSettings(name="Sizes", unit="t"),
        inputs={},
    )


def test_the_fit_shows_each_age_and_its_warning(results, ax):
    plots.plot_size_fit(ax, results)
    np.testing.assert_allclose(line(ax, "Age 5"), [YEARS[:3], EXPECTED[:3] * np.exp(0.2)])
    assert words(ax) == ["unconverged"]


def test_residuals_are_in_predictive_standard_deviations(results, ax):
    plots.plot_size_residuals(ax, results)
    np.testing.assert_allclose(line(ax, "Mean"), [[5, 6], [2, 2]])


@pytest.mark.parametrize(
    ("quantity", "medians"), [("growth_intercept", [10, 8]), ("plus_length", [70, 70])]
)
def test_growth_shows_medians(results, ax, quantity, medians):
    plots.plot_growth(ax, results, quantity)
    np.testing.assert_allclose(line(ax, "m")[1], medians)


def test_only_models_with_sizes_have_panels(results, plain, ax):
    assert [len(chart.panels) for chart in sizes.blocks(results, None)] == [1, 1, 3]
    assert not any(chart.panels for chart in sizes.blocks(plain, None))
    with pytest.raises(ValueError, match="estimates growth"):
        plots.plot_growth(ax, plain, area="2B")
