"""Ages within each bin of length beside their expected values."""

import numpy as np
from matplotlib.axes import Axes

from conditioning.support.arrays import Floats
from reports import lookup
from reports.figures.compositions import draw_bubbles
from reports.results import Results
from reports.samples import Samples
from reports.style import INK, INTERVAL, band, colour, finish

LENGTH = "Length (cm)"


def _lengths(found: Samples) -> Floats:
    """[sample] the middle of its range. One that is open or very wide is drawn near its start."""
    lower, upper = (found.labels(f"{end}_length").astype(float) for end in ("lower", "upper"))
    widths = upper - lower
    usual = np.median(widths[np.isfinite(widths)]) if np.isfinite(widths).any() else 0.0
    return lower + np.where(widths <= 5 * usual, widths, usual) / 2


def _by_length(found: Samples, *counts: Floats) -> list[Floats]:
    """The distinct lengths, and then each of `counts` [..., sample, age] summed at each."""
    lengths, place = np.unique(_lengths(found), return_inverse=True)
    member = (place == np.arange(lengths.size)[:, None]).astype(float)
    return [lengths, *(member @ np.nan_to_num(one) for one in counts)]


def _moments(counts: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """The mean and SD of age, which are NaN without fish."""
    total = counts.sum(axis=-1)
    total = np.where(total > 0, total, np.nan)
    mean = counts @ ages / total
    return mean, np.sqrt(np.maximum(counts @ ages**2 / total - mean**2, 0))


def plot_age_at_length(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
    year: int | None = None,
    statistic: str = "mean",
) -> None:
    """The "mean" or "sd" of the ages read at each length, in a year or pooled over all."""
    labels = {"mean": "Mean age (years)", "sd": "SD of age (years)"}
    which = list(labels).index(lookup.choose("statistic", statistic, labels))
    group = series, part, None, sex
    found = Samples.read(results, "conditional_ages", model, area, *group, year=year)
    counts = found.of(found.source.counts), found.of(found.source.expected) * found.sizes
    lengths, *pooled = _by_length(found, *counts, found.replicated)
    observed, expected, replicated = (_moments(one, found.middles)[which] for one in pooled)
    drawn = np.isfinite(replicated).any(axis=0)
    lower, _, upper = np.nanquantile(replicated[:, drawn], INTERVAL, axis=0)
    label = "95% predictive interval"
    band(ax, lengths[drawn], lower, upper, color=colour(0), alpha=0.25, label=label)
    ax.plot(lengths, expected, color=colour(0), linewidth=1.3, label="Expected")
    ax.plot(lengths, observed, "o", color=INK, markersize=2.8, label="Observed")
    finish(ax, LENGTH, labels[statistic], found.warning, zero=True)


def plot_conditional_residuals(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
    year: int | None = None,
    pearson: bool = False,
) -> None:
    """The one-step-ahead residuals of ages at each length as bubbles, in a year or over all.

    They are Pearson's if that is asked for, or if the fit has no others.
    """
    group = series, part, None, sex
    found = Samples.read(results, "conditional_ages", model, area, *group, year=year)
    source, sizes = found.source, found.sizes
    if source.has_one_step_ahead and not pearson:
        excess = found.of(source.one_step_ahead)
        variance = np.isfinite(excess).astype(float)
    else:
        excess = found.of(source.observed - source.expected) * sizes
        variance = found.of(source.variance) * sizes**2
    lengths, excess, variance = _by_length(found, excess, variance)
    residuals = excess / np.sqrt(np.where(variance > 0, variance, np.nan))
    draw_bubbles(ax, found.middles, lengths[:, None], residuals)
    finish(ax, found.label, LENGTH, found.warning)
    ax.grid(visible=False)


def plot_conditional_years(
    ax: Axes,
    results: Results,
    series: str | None = None,
    model: str | None = None,
    area: str | None = None,
    *,
    sex: str | None = None,
    part: str | None = None,
) -> None:
    """The residual of mean age in every sample of a year and length, as bubbles.

    It is one step ahead, if the fit has such residuals.
    """
    found = Samples.read(results, "conditional_ages", model, area, series, part, None, sex)
    source = found.source
    residuals = source.means_ahead[found.rows] if source.has_one_step_ahead else _of_means(found)
    draw_bubbles(ax, found.labels("year"), _lengths(found), residuals, ("Older", "Younger"))
    finish(ax, "Year", LENGTH, found.warning)
    ax.grid(visible=False)


def _of_means(found: Samples) -> Floats:
    """[sample] Pearson's residual of its mean age."""
    source = found.source
    observed, expected = (np.nan_to_num(found.of(one)) for one in (source.counts, source.expected))
    mean, sd = _moments(expected, found.middles)
    effective = source.effective_sizes[found.rows]
    fish = np.where(np.isnan(effective), found.sizes[:, 0], effective) * expected.sum(axis=1)
    return (_moments(observed, found.middles)[0] - mean) * np.sqrt(fish) / np.maximum(sd, 1e-6)
