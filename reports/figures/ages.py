"""Age compositions beside their expected values, and selectivity."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from reports import lookup, marks
from reports.figures.compositions import draw_pooled, draw_residuals, draw_years
from reports.results import Results
from reports.samples import Samples
from reports.style import INTERVAL, LINES, band, colour, finish, text
from reports.wording import words


def plot_age_fit(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    year: int | None = None,
    part: str | None = None,
) -> None:
    """Observed and expected proportions at age, in a year or pooled by sample size over all."""
    draw_pooled(ax, Samples.read(results, "ages", model, area, series, part, None, sex, year=year))


def plot_age_years(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
) -> None:
    """Each year's age composition on its own baseline, observed and expected."""
    draw_years(ax, Samples.read(results, "ages", model, area, series, part, None, sex))


def plot_age_residuals(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
    pearson: bool = False,
) -> None:
    """The one-step-ahead residuals of age compositions, as bubbles.

    They are Pearson's if that is asked for, or if the fit has no others.
    """
    draw_residuals(ax, Samples.read(results, "ages", model, area, series, part, None, sex), pearson)


def _selectivity(results: Results, key: tuple[str, str], fleet: str | None) -> xr.DataArray:
    if not lookup.has(results.fits[key], "detail", "selectivity"):
        raise ValueError(f"The model {key[0]} has no selectivity at age.")
    variable = lookup.variable(results.fits[key], "detail", "selectivity")
    return variable.sel(fleet=lookup.choose("fleet", fleet, variable["fleet"].values.tolist()))


def plot_selectivity(
    ax: Axes,
    results: Results,
    fleet: str | None = None,
    model: str | None = None,
    area: str | None = None,
) -> None:
    """Selectivity at age in the last year of fishing, by sex, with 95% intervals."""
    key = lookup.fit_key(results, model, area)
    last = _selectivity(results, key, fleet).isel(year=-2)
    for position, sex in enumerate(last["sex"].values):
        lower, median, upper = np.quantile(lookup.draws(last.sel(sex=sex)), INTERVAL, axis=0)
        band(ax, last["age"], lower, upper, color=colour(position))
        ax.plot(
            last["age"], median, LINES[position], color=colour(position), label=text(words(sex))
        )
    finish(ax, "Age (years)", "Selectivity (relative)", marks.of_fit(results, *key), zero=True)


def plot_selectivity_over_time(
    ax: Axes,
    results: Results,
    fleet: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
) -> None:
    """Median selectivity at age in each year, from pale in the first to dark in the last."""
    key = lookup.fit_key(results, model, area)
    variable = _selectivity(results, key, fleet).isel(year=slice(-1))
    variable = variable.sel(sex=lookup.choose("sex", sex, variable["sex"].values.tolist()))
    medians, years = np.median(lookup.draws(variable), axis=0), variable["year"].to_numpy()
    named = np.linspace(0, len(years) - 1, 5).round()
    for at, shade in enumerate(colormaps["viridis"](np.linspace(0.9, 0, len(years)))):
        label = str(years[at]) if at in named else None
        ax.plot(variable["age"], medians[at], color=shade, linewidth=0.9, label=label)
    finish(ax, "Age (years)", "Selectivity (relative)", marks.of_fit(results, *key), zero=True)
