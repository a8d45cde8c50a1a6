"""Compositions by length or weight beside their expected values."""

from matplotlib.axes import Axes

from reports.figures.compositions import draw_pooled, draw_residuals, draw_years
from reports.results import Results
from reports.samples import Samples


def plot_length_fit(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
    method: str | None = None,
    year: int | None = None,
) -> None:
    """Observed and expected proportions at length or weight, in a year or pooled over all.

    `part` is "all", "retained" or "discarded", and `method` names a set of bins.
    """
    group = series, part, method, sex
    draw_pooled(ax, Samples.read(results, "lengths", model, area, *group, year=year))


def plot_length_years(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
    method: str | None = None,
) -> None:
    """Each year's length composition on its own baseline, observed and expected."""
    draw_years(ax, Samples.read(results, "lengths", model, area, series, part, method, sex))


def plot_length_residuals(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
    method: str | None = None,
    pearson: bool = False,
) -> None:
    """The one-step-ahead residuals of length compositions, as bubbles.

    They are Pearson's if that is asked for, or if the fit has no others.
    """
    found = Samples.read(results, "lengths", model, area, series, part, method, sex)
    draw_residuals(ax, found, pearson)
