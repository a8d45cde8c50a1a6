"""How compositions are drawn, whether by age or by size."""

import numpy as np
from matplotlib.axes import Axes

from conditioning.support.arrays import Floats
from reports.samples import Samples
from reports.style import GREY, INTERVAL, Options, band, colour, finish

_SMALLEST_RESIDUAL, _LARGEST_RESIDUAL = 0.05, 5.0  # that a bubble's size tells apart
_LARGEST_AREA = 22.0  # of a residual of 1, in square points


def draw_pooled(ax: Axes, found: Samples) -> None:
    source, total = found.source, found.sizes.sum()
    counts = (found.of(source.counts), found.of(source.expected) * found.sizes, found.replicated)
    observed, expected, replicated = (np.nansum(one, axis=-2) / total for one in counts)
    ax.stairs(
        observed, found.steps, fill=True, color=GREY, alpha=0.3, linewidth=0, label="Observed"
    )
    lower, _, upper = np.quantile(replicated, INTERVAL, axis=0)
    label = "95% predictive interval"
    band(ax, found.middles, lower, upper, color=colour(0), alpha=0.25, label=label)
    ax.plot(found.middles, expected, color=colour(0), linewidth=1.3, label="Expected")
    finish(ax, found.label, "Share of sample (fraction)", found.warning, zero=True)


def draw_years(ax: Axes, found: Samples) -> None:
    """Samples of the same year are pooled by their sizes."""
    years, year_of = np.unique(found.labels("year"), return_inverse=True)
    weights = (year_of == np.arange(years.size)[:, None]) * found.sizes.T
    weights /= weights.sum(axis=1, keepdims=True)
    observed, expected = (
        np.where(weights @ np.isfinite(one) > 0, weights @ np.nan_to_num(one), np.nan)
        for one in map(found.of, (found.source.observed, found.source.expected))
    )
    step = float(np.median(np.diff(years))) if years.size > 1 else 1.0
    tallest = np.quantile(np.nan_to_num(observed).max(axis=1), 0.75)
    scale = 1.3 * step / max(tallest, 1e-9)
    gap = np.full((years.size, 1), np.nan)
    bins, base, observed, expected = (
        np.hstack([np.broadcast_to(values, observed.shape), gap]).ravel()
        for values in (found.middles, years[:, None], observed, expected)
    )
    band(ax, bins, base, base + scale * observed, color=GREY, alpha=0.4, label="Observed")
    ax.plot(bins, base + scale * expected, color=colour(0), linewidth=0.8, label="Expected")
    ax.margins(y=0.01)
    finish(ax, found.label, f"Year (a year high is {1 / scale:.0%} of a sample)", found.warning)
    ax.grid(visible=False)


def draw_residuals(ax: Axes, found: Samples, pearson: bool) -> None:
    source, is_ahead = found.source, found.source.has_one_step_ahead and not pearson
    residuals = found.of(source.one_step_ahead if is_ahead else source.residuals)
    draw_bubbles(ax, found.labels("year")[:, None], found.middles, residuals)
    ax.set_ylim(*(found.steps[[0, -1]] + np.diff(found.steps).min() * np.array([-0.3, 0.3])))
    finish(
        ax,
        f"Year ({'one-step-ahead' if is_ahead else 'Pearson'} residuals)",
        found.label,
        found.warning,
    )
    ax.grid(visible=False)


def draw_bubbles(
    ax: Axes,
    x: Floats,
    y: Floats,
    residuals: Floats,
    words: tuple[str, str] = ("More", "Fewer"),
    two: str = "2 SD",
) -> None:
    """A bubble's area is its residual. Every panel has its own key, as their scales differ,
    and `two` says what a residual of 2 stands for."""
    x, y, residuals = np.broadcast_arrays(x, y, residuals)
    area_of_one = bubble_area(x, y)
    # Sizes come in steps, which keeps the file small.
    steps = np.minimum(np.round(2 * np.abs(residuals)) / 2, _LARGEST_RESIDUAL)
    for sign, name, face in ((1, words[0], colour(0)), (-1, words[1], "none")):
        look: Options = {"color": colour(sign < 0), "mfc": face, "alpha": 0.8}
        look["mew"] = min(0.7, 0.3 * np.sqrt(area_of_one)) * (sign < 0)
        ax.plot([], [], "o", markersize=5, label=f"{name} than expected", **look)
        shown = sign * residuals > _SMALLEST_RESIDUAL
        for size in np.unique(steps[shown]):
            chosen = shown & (steps == size)
            width = np.sqrt(max(size, 0.1) * area_of_one)
            ax.plot(x[chosen], y[chosen], "o", markersize=width, **look)
    ax.update_datalim([(x.min(), y.min()), (x.max(), y.max())])
    if np.ptp(x) < 4:  # a few samples would otherwise lie on the panel's edges
        ax.set_xlim(x.min() - 1, x.max() + 1)
    key = ax.scatter([0.88], [1.05], 2 * area_of_one, GREY, transform=ax.transAxes, linewidths=0)
    key.set_clip_on(False)
    ax.annotate(two, (0.9, 1.05), xycoords="axes fraction", va="center", size=7.5, color=GREY)


def bubble_area(x: Floats, y: Floats) -> float:
    """Of a value of 1, in square points, so that bubbles at these places seldom overlap."""
    return min(_LARGEST_AREA, 9000 / _places(x) / _places(y))


def _places(values: Floats) -> float:
    """How many bubbles would span an axis at their usual spacing."""
    distinct = np.unique(values)
    return 1 + np.ptp(distinct) / np.median(np.diff(distinct)) if distinct.size > 1 else 1.0
