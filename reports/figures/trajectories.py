"""The simulated futures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from reports import evaluation, futures, lookup, marks
from reports.figures.procedures import number_points, symbols
from reports.reference_lines import Line
from reports.results import Results
from reports.style import GREY, INK, band, colour, finish, reference_line
from reports.units import measure


def plot_fan(
    ax: Axes,
    results: Results,
    procedure: str | None = None,
    quantity: str = "spawning_biomass",
    *,
    operating_model: str | None = None,
    area: str | None = None,
    unit: str | None = None,
) -> None:
    """The median, the middle half and the middle 90% of replicates, with three of them.

    It starts with the past, in grey. Level lines are the reference points' medians.
    Other quantities are "exploitable_biomass", "depletion", "dynamic_depletion", "yield",
    "harvest_rate" and "estimation_error", which is cut off at 200%.
    """
    model, area = evaluation.place(results, operating_model, area)
    procedure = lookup.choose("procedure", procedure, evaluation.procedures(results))
    (symbol,) = symbols(results, [procedure])
    future = futures.future(results, quantity, model, area, unit)
    _draw(ax, future, symbol.position, symbol.colour)
    if future.past:
        _draw(ax, future.past, 0, GREY)
        ax.axvline(future.years[0], color=GREY, linewidth=0.6)
    draw_references(ax, future.references)
    if future.limits[0] < 0:
        reference_line(ax, y=0)
    ax.set_ylim(future.limits)
    ax.set_xlim(future.first_year, future.years[-1])
    finish(ax, "Year", future.measure.label, marks.of_evaluation(results, model))


def _draw(ax: Axes, future: futures.Future, procedure: int, tint: str) -> None:
    years, lines = future.years, future.lines[procedure]
    if future.fan.size:
        lowest, low, median, high, highest = future.fan[procedure]
        band(ax, years, lowest, highest, color=tint, alpha=0.15)
        band(ax, years, low, high, color=tint, alpha=0.25)
        ax.plot(years, lines.T, color=INK, linewidth=0.5, alpha=0.55)
        ax.plot(years, median, color=tint, linewidth=1.8)
    else:
        ax.plot(years, lines[0], color=INK, linewidth=1.2)
        ax.plot(years, future.dots[procedure, 0], "o", color=tint, markersize=2.6)


def draw_references(ax: Axes, lines: Sequence[Line]) -> None:
    for look, level in lines:
        ax.axhline(level, color=look.colour, linewidth=0.9, dashes=look.dashes, label=look.label)


def plot_estimate_beside_truth(
    ax: Axes,
    results: Results,
    procedure: str | None = None,
    *,
    operating_model: str | None = None,
    area: str | None = None,
    unit: str | None = None,
) -> None:
    """One replicate's exploitable biomass as a line, and each year's estimate of it as a dot."""
    where = {"operating_model": operating_model, "area": area, "unit": unit}
    plot_fan(ax, results, procedure, futures.BESIDE_TRUTH, **where)


def knows_msy(results: Results, operating_model: str, area: str) -> bool:
    final = evaluation.summary(results)["final"].sel(operating_model=operating_model, area=area)
    return bool(np.isfinite(final.sel(quantity=["biomass_over_msy", "harvest_over_msy"])).all())


def plot_kobe(
    ax: Axes,
    results: Results,
    *,
    operating_model: str | None = None,
    area: str | None = None,
    procedures: Sequence[str] | None = None,
) -> None:
    """Biomass and harvest rate in the last year, relative to MSY where every replicate has one."""
    model, area = evaluation.place(results, operating_model, area)
    relative = knows_msy(results, model, area)
    axes = ["biomass_over_msy", "harvest_over_msy"] if relative else ["depletion", "harvest_rate"]
    fan = evaluation.summary(results)["fan"].sel(operating_model=model, area=area, quantity=axes)
    points = {}
    for symbol in symbols(results, procedures):
        x, y = fan.to_numpy()[symbol.position, :, -2]  # the last year with fishing
        with symbol.drawing(ax):
            for (low, high), width in (((0, 4), 0.7), ((1, 3), 2.2)):
                across = [x[low], x[high], np.nan, x[2], x[2]]
                up = [y[2], y[2], np.nan, y[low], y[high]]
                ax.plot(across, up, color=symbol.colour, linewidth=width, alpha=0.6)
            ax.plot(x[2], y[2], label=symbol.label, **symbol.point)
        if np.isfinite(x[2] + y[2]):
            points[symbol] = (x[2], y[2])
    labels = [measure(results, quantity).label for quantity in axes]
    finish(ax, labels[0], labels[1], marks.of_evaluation(results, model), zero=True)
    ax.set_xlim(left=0)
    if relative:
        shade_quadrants(ax)
    ax.set_ylim(bottom=-0.04 * ax.get_ylim()[1])
    number_points(ax, points)


def shade_quadrants(ax: Axes) -> None:
    """Blue where biomass and fishing are both on the safe side of MSY, orange where neither is."""
    right, top = max(ax.get_xlim()[1], 1.5), max(ax.get_ylim()[1], 1.5)
    band(ax, [1, right], [0, 0], [1, 1], color=colour(0), alpha=0.07, zorder=0)
    band(ax, [0, 1], [1, 1], [top, top], color=colour(1), alpha=0.1, zorder=0)
    reference_line(ax, x=1, y=1)
    ax.grid(visible=False)
    ax.set(xlim=(0, right), ylim=(0, top))
