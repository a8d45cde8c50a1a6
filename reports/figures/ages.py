"""Age compositions beside their expected values, and selectivity."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from conditioning.support.arrays import Floats, Integers
from reports import lookup, marks
from reports.results import Results
from reports.style import GREY, INTERVAL, LINES, Options, band, colour, finish, text
from reports.wording import words

_LARGEST_RESIDUAL = 5.0  # that a bubble's size tells apart


@dataclass(frozen=True)
class _Ages:
    """One series and sex. Arrays are [composition, age], and NaN at ages that a sample pools."""

    years: Integers
    ages: Integers
    sizes: Floats  # [composition, 1]
    observed: Floats  # proportions, of both sexes together
    expected: Floats
    replicated: Floats  # with a leading draw axis
    warning: str


def age_groups(fit: xr.DataTree) -> list[tuple[str, str]]:
    """Each series and sex that has compositions."""
    if not lookup.has(fit, "observed_data", "ages"):
        return []
    observed = lookup.variable(fit, "observed_data", "ages")
    pairs = zip(
        observed["composition_series"].values, observed["composition_sexes"].values, strict=True
    )
    return list(
        dict.fromkeys((str(series), sex) for series, sexes in pairs for sex in sexes.split())
    )


def _read(
    results: Results, series: str | None, sex: str | None, model: str | None, area: str | None
) -> _Ages:
    key = lookup.fit_key(results, model, area)
    fit, groups = results.fits[key], age_groups(results.fits[key])
    series = lookup.choose("series", series, dict.fromkeys(name for name, _ in groups))
    sex = lookup.choose("sex", sex, [one for name, one in groups if name == series])
    counts = lookup.variable(fit, "observed_data", "ages")

    def label(name: str) -> np.ndarray:
        return counts[name].to_numpy()

    has_sex = np.array([sex in sexes.split() for sexes in label("composition_sexes")])
    rows = np.flatnonzero((label("composition_series") == series) & has_sex)[:, None]
    first, last = (label(f"composition_{end}_age")[rows] for end in ("first", "last"))
    ages = label("age_bin_age")
    bins = np.flatnonzero(
        (label("age_bin_sex") == sex) & (ages >= first.min()) & (ages <= last.max())
    )
    sizes = counts.to_numpy().sum(axis=1)[rows]
    present = np.where((ages[bins] >= first) & (ages[bins] <= last), 1.0, np.nan)
    return _Ages(
        label("composition_year")[rows[:, 0]],
        ages[bins],
        sizes,
        present * counts.to_numpy()[rows, bins] / sizes,
        present
        * lookup.draws(lookup.variable(fit, "detail", "ages_expected"))[:, rows, bins].mean(axis=0),
        present
        * lookup.draws(lookup.variable(fit, "posterior_predictive", "ages"))[:, rows, bins]
        / sizes,
        marks.of_fit(results, *key),
    )


def plot_age_fit(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    year: int | None = None,
) -> None:
    """Observed and expected proportions at age, in a year or pooled by sample size over all."""
    found = _read(results, series, sex, model, area)
    if year is not None:
        lookup.choose("year", str(year), [str(one) for one in found.years])
    weights = found.sizes * (1.0 if year is None else found.years[:, None] == year)
    observed, expected, replicated = (
        np.nansum(values * weights, axis=-2) / weights.sum()
        for values in (found.observed, found.expected, found.replicated)
    )
    edges = np.append(found.ages, found.ages[-1] + 1) - 0.5
    ax.stairs(observed, edges, fill=True, color=GREY, alpha=0.3, linewidth=0, label="Observed")
    lower, _, upper = np.quantile(replicated, INTERVAL, axis=0)
    band(ax, found.ages, lower, upper, color=colour(0), alpha=0.25, label="95% predictive interval")
    ax.plot(found.ages, expected, color=colour(0), linewidth=1.3, label="Expected")
    finish(ax, "Age (years)", "Share of sample (fraction)", found.warning, zero=True)


def plot_age_years(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
) -> None:
    """Every composition on its own year's baseline, observed and expected."""
    found = _read(results, series, sex, model, area)
    step = float(np.median(np.diff(np.unique(found.years)))) if np.ptp(found.years) else 1.0
    scale = 1.3 * step / max(np.quantile(np.nanmax(found.observed, axis=1), 0.75), 1e-9)
    gap = np.full((len(found.years), 1), np.nan)
    ages, base, observed, expected = (
        np.hstack([np.broadcast_to(values, found.observed.shape), gap]).ravel()
        for values in (found.ages, found.years[:, None], found.observed, found.expected)
    )
    band(ax, ages, base, base + scale * observed, color=GREY, alpha=0.4, label="Observed")
    ax.plot(ages, base + scale * expected, color=colour(0), linewidth=0.8, label="Expected")
    ax.margins(y=0.01)
    finish(ax, "Age (years)", f"Year (a year high is {1 / scale:.0%} of a sample)", found.warning)
    ax.grid(visible=False)


def plot_age_residuals(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
) -> None:
    """Observed less expected proportions, in predictive standard deviations, as bubbles."""
    found = _read(results, series, sex, model, area)
    spread = found.replicated.std(axis=0)
    # So rare an age that no simulated sample had it falls back on the multinomial.
    spread = np.where(spread > 0, spread, np.sqrt((found.expected + 1e-12) / found.sizes))
    residuals = (found.observed - found.expected) / spread
    years, ages = np.meshgrid(found.years, found.ages, indexing="ij")
    area_of_one = min(22.0, 9000 / (np.ptp(found.years) + 1) / len(found.ages))
    # Sizes come in steps, which keeps the file small.
    steps = np.minimum(np.round(2 * np.abs(residuals)) / 2, _LARGEST_RESIDUAL)
    for sign, name, face in ((1, "More", colour(0)), (-1, "Fewer", "none")):
        look: Options = {
            "color": colour(sign < 0),
            "mfc": face,
            "mew": 0.7 * (sign < 0),
            "alpha": 0.8,
        }
        label = f"{name} than expected (this size: 2 SD)"
        ax.plot([], [], "o", markersize=np.sqrt(2 * area_of_one), label=label, **look)
        for size in np.unique(steps[sign * residuals > 0]):
            chosen = (sign * residuals > 0) & (steps == size)
            width = np.sqrt(max(size, 0.1) * area_of_one)
            ax.plot(years[chosen], ages[chosen], "o", markersize=width, **look)
    ax.set_ylim(found.ages[0] - 0.8, found.ages[-1] + 0.8)
    finish(ax, "Year", "Age (years)", found.warning)
    ax.grid(visible=False)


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
