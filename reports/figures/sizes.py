"""Size at age in a size- and age-structured model: its fit, and the growth behind it."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from conditioning.support.arrays import Floats
from reports import lookup, marks
from reports.results import Results
from reports.style import INTERVAL, LINES, band, colour, finish, marker, reference_line, text

LENGTH = "the tables' unit"
SHOWN_AGES = 4


def size_series(fit: xr.DataTree) -> list[str]:
    """The series whose mean lengths a fit has predictions for."""
    if not lookup.has(fit, "detail", "size_expected"):
        return []
    labels = fit["observed_data"].to_dataset()["size_observation_series"]
    return list(dict.fromkeys(labels.to_numpy().tolist()))


def _observations(fit: xr.DataTree, series: str | None) -> tuple[Floats, ...]:
    """Years, ages and mean lengths; then the expected and the simulated ones by draw."""
    chosen = lookup.choose("series with sizes", series, size_series(fit))
    observed = fit["observed_data"]["size"]
    at = observed["size_observation_series"].to_numpy() == chosen
    labels = (observed[f"size_observation_{name}"].to_numpy() for name in ("year", "age"))
    by_draw = fit["detail"].dataset["size_expected"], fit["posterior_predictive"].dataset["size"]
    return tuple(x[..., at] for x in (*labels, observed.to_numpy(), *map(lookup.draws, by_draw)))


def _spaced(ages: Floats) -> Floats:
    distinct = np.unique(ages)
    return distinct[np.unique(np.linspace(0, distinct.size - 1, SHOWN_AGES).round().astype(int))]


def plot_size_fit(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
) -> None:
    """Mean length by year at a few ages, with its expected value and 95% predictive interval."""
    key = lookup.fit_key(results, model, area)
    years, ages, observed, expected, simulated = _observations(results.fits[key], series)
    model_ages = results.fits[key]["detail"]["age"].to_numpy()
    shown = _spaced(model_ages[1:-1])  # the ends have few fish, or many ages
    for position, age in enumerate(shown if np.isin(shown, ages).all() else _spaced(ages)):
        at = np.flatnonzero(ages == age)
        look: dict[str, Any] = {"color": colour(position)}
        for run in np.split(at, np.flatnonzero(np.diff(years[at]) > 3) + 1):
            lower, _, upper = np.quantile(simulated[:, run], INTERVAL, axis=0)
            band(ax, years[run], lower, upper, **look)
            if run.size == 1:  # which a band would not show
                ax.vlines(years[run], lower, upper, linewidth=3, alpha=0.2, **look)
            ax.plot(years[run], np.median(expected[:, run], axis=0), linewidth=1.2, **look)
        ax.plot(years[at], observed[at], marker(position), markersize=3, label=f"Age {age}", **look)
    finish(ax, "Year", f"Mean length ({LENGTH})", marks.of_fit(results, *key))


def plot_size_residuals(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
) -> None:
    """Every mean length's log residual against its age, in predictive standard deviations."""
    key = lookup.fit_key(results, model, area)
    _, ages, observed, expected, simulated = _observations(results.fits[key], series)
    residuals = np.log(observed / np.median(expected, axis=0)) / np.log(simulated).std(axis=0)
    reference_line(ax, y=0)
    ax.plot(ages, residuals, "o", markersize=2.5, alpha=0.4, color=colour(0), label="One year")
    distinct = np.unique(ages)
    means = [residuals[ages == age].mean() for age in distinct]
    ax.plot(distinct, means, color=colour(1), label="Mean")
    finish(ax, "Age (years)", "Residual (SD)", marks.of_fit(results, *key))


def growth_models(results: Results, area: str) -> list[str]:
    fits = {model: results.fits[model, area] for model in lookup.models(results, area)}
    return [model for model, fit in fits.items() if lookup.has(fit, "detail", "median_length")]


def plot_growth(
    ax: Axes, results: Results, quantity: str = "growth_intercept", area: str | None = None
) -> None:
    """Each model's "growth_intercept", "recruit_length" or "plus_length", with 95% intervals."""
    labels = {
        "growth_intercept": "Intercept",
        "recruit_length": "Median length",
        "plus_length": "Median length",
    }
    quantity = lookup.choose("quantity", quantity, labels)
    area = lookup.choose("area", area, lookup.areas(results))
    if not (models := growth_models(results, area)):
        raise ValueError("No model of these results estimates growth.")
    for model in models:
        fit, position = results.fits[model, area], lookup.models(results).index(model)
        plus = fit["detail"].dataset["median_length"].isel(age=-1)
        variable = plus if quantity == "plus_length" else fit["posterior"].dataset[quantity]
        years = variable[variable.dims[-1]].to_numpy()
        lower, median, upper = np.quantile(lookup.draws(variable), INTERVAL, axis=0)
        band(ax, years, lower, upper, color=colour(position))
        ax.plot(
            years, median, linestyle=LINES[position % 4], color=colour(position), label=text(model)
        )
    warning = marks.combine(*(marks.of_fit(results, model, area) for model in models))
    finish(ax, "Year", f"{labels[quantity]} ({LENGTH})", warning)
