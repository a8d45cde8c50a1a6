"""Procedures compared by their metrics."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from reports import evaluation, lookup, marks, scorecard
from reports.blocks import Cell
from reports.figures.procedures import name_rows, number_points, symbols
from reports.results import Results
from reports.style import INK, SIZE, Options, colour, finish, finish_rows, marker, text
from reports.wording import DASH, ENSEMBLE


def plot_tradeoff(
    ax: Axes,
    results: Results,
    metric: str = evaluation.RISK,
    *,
    window: str | None = None,
    operating_model: str | None = None,
    area: str | None = None,
    procedures: Sequence[str] | None = None,
    unit: str | None = None,
) -> None:
    """The study's goal, usually yield, against another metric, with the frontier."""
    model, area = evaluation.place(results, operating_model, area)
    cost = evaluation.metric(results, metric, window, unit)
    goal = evaluation.metric(results, evaluation.goal(results), None, unit)
    table = lookup.rows(results.tables["performance"], operating_model=model, area=area)
    x, y = (
        one.rows(table).set_index("procedure")[["value", "mcse"]] * one.factor
        for one in (cost, goal)
    )
    if "frontier" in results.tables:
        frontier = cost.rows(results.tables["frontier"], operating_model=model, area=area)
        best = lookup.rows(frontier, goal_window=goal.window, on_frontier=True).sort_values("value")
        if len(best):
            line = best["value"] * cost.factor, best["goal_value"] * goal.factor
            ax.plot(*line, "o-", color="#d5dbe1", lw=3, markersize=12, label="Frontier", zorder=1.5)
    points, floor = {}, 0 if (x["value"] >= 0).all() else -np.inf
    for symbol in symbols(results, procedures):
        (across, across_error), (up, up_error) = x.loc[symbol.procedure], y.loc[symbol.procedure]
        with symbol.drawing(ax):
            ax.plot(
                np.clip(across + 2 * across_error * np.array([-1, 1, np.nan, 0, 0]), floor, None),
                up + 2 * up_error * np.array([0, 0, np.nan, -1, 1]),
                color=symbol.colour,
                linewidth=0.9,
            )
            ax.plot(across, up, label=symbol.label, **symbol.point)
        if np.isfinite(across + up):
            points[symbol] = (across, up)
    ax.margins(0.12)
    if (x["value"] == 0).all():  # Matplotlib would centre the axis on 0
        ax.set_xlim(-0.05, 1)
    labels = [f"{one.name} ({one.unit}, {one.years})" for one in (cost, goal)]
    finish(ax, labels[0], labels[1], marks.of_rows(results, table))
    number_points(ax, points)


def plot_boxes(
    ax: Axes,
    results: Results,
    metric: str = "yield",
    *,
    window: str | None = None,
    operating_model: str | None = None,
    area: str | None = None,
    procedures: Sequence[str] | None = None,
    unit: str | None = None,
) -> None:
    """A metric over replicates: the median, the middle half and the middle 90%."""
    model, area = evaluation.place(results, operating_model, area)
    table = results.tables["distributions"]
    key = lookup.choose("metric", metric, table["metric"].unique().tolist())
    shown = evaluation.metric(results, key, window, unit)
    table = shown.rows(table, operating_model=model, area=area)
    values = table.set_index("procedure")[["q05", "q25", "median", "q75", "q95"]] * shown.factor
    for row, symbol in enumerate(rows := symbols(results, procedures)):
        lowest, low, median, high, highest = values.loc[symbol.procedure]
        with symbol.drawing(ax):
            ax.plot(
                [lowest, low, np.nan, high, highest], [row] * 5, color=symbol.colour, linewidth=1
            )
            face = (symbol.colour, 0.0 if symbol.kind else 0.4)
            ax.add_patch(
                Rectangle((low, row - 0.28), high - low, 0.56, fc=face, ec=symbol.colour, zorder=3)
            )
            ax.plot([median, median], [row - 0.28, row + 0.28], color=INK, linewidth=1.4, zorder=4)
    name_rows(ax, rows)
    finish_rows(ax, f"{shown.name} ({shown.unit}, {shown.years})", marks.of_rows(results, table))


def plot_hypotheses(
    ax: Axes,
    results: Results,
    metric: str = "yield",
    *,
    regret: bool = False,
    window: str | None = None,
    area: str | None = None,
    unit: str | None = None,
) -> None:
    """A metric, or its regret, under each operating model and under the ensemble."""
    area = evaluation.place(results, None, area)[1]
    shown = evaluation.metric(results, metric, window, unit)
    table = shown.rows(results.tables["regret" if regret else "performance"], area=area)
    rows = [one for one in symbols(results) if one.procedure in set(table["procedure"])]
    models = [name for name in evaluation.names(results, "operating_model") if name != ENSEMBLE]
    for position, model in enumerate([*models, ENSEMBLE]):
        values = lookup.rows(table, operating_model=model).set_index("procedure")["value"]
        values = values.reindex([symbol.procedure for symbol in rows]) * shown.factor
        if model == ENSEMBLE:
            look: Options = {"color": INK, "markersize": 13, "markeredgewidth": 1.8}
            ax.plot(values, range(len(rows)), "|", label="Weighted ensemble", **look)
        else:
            heights = np.arange(len(rows)) + 0.5 * ((position + 0.5) / len(models) - 0.5)
            look = {"color": colour(position), "markersize": 3.6, "markeredgewidth": 0}
            ax.plot(values, heights, marker(position), label=text(model, 56), **look)
    name_rows(ax, rows)
    in_unit = "% points" if regret and shown.unit == "%" else shown.unit
    label = f"{'Regret: ' * regret}{shown.name} ({in_unit}, {shown.years})"
    finish_rows(ax, label, marks.of_rows(results, table))


def plot_scorecard(
    ax: Axes,
    results: Results,
    *,
    operating_model: str | None = None,
    area: str | None = None,
    unit: str | None = None,
) -> None:
    """The shaded table of procedures by the leading metrics. Darker is better."""
    model, area = evaluation.place(results, operating_model, area)
    (metrics, table), rows = scorecard.leading(results, model, area, unit), symbols(results)
    for column, cells in enumerate(metrics.values()):
        for row, symbol in enumerate(rows):
            cell = cells.get((model, area, symbol.procedure), Cell(DASH))
            look: Options = {"facecolor": (colour(0), 0.35 * cell.shade), "edgecolor": "white"}
            ax.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, **look))
            ax.text(
                column,
                row,
                f"{cell.text}\n{text(cell.note, 14)}",
                ha="center",
                va="center",
                size=SIZE - 2,
            )
    headings = [text(one.replace("\n", ", "), max(10, 92 // len(metrics)), 7) for one in metrics]
    ax.set_xticks(range(len(metrics)), headings)
    ax.set_xlim(-0.5, len(metrics) - 0.5)
    name_rows(ax, rows)
    ax.set_ylim(top=-1)
    finish(ax, "", "", marks.of_rows(results, table))
    ax.grid(visible=False)
    ax.tick_params(labelcolor=INK, length=0)
    ax.tick_params(axis="x", labelsize=SIZE - 2.5)
