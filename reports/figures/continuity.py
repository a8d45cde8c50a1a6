"""Each operating model's future beside its own past."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from closedloop.evaluation.continuity.check import ASKED, LIKE, SURPRISE, UNCHECKED
from reports import lookup, marks
from reports.continuity import CHECKS, check_name
from reports.results import Results
from reports.style import ALERT, GREY, INK, Options, band, colour, finish, finish_rows, text
from reports.units import Measure, measure

FARTHEST = 3.0  # that is drawn
_POINTS: dict[str, Options] = {
    LIKE: {"marker": "o", "color": colour(0), "ms": 3, "label": "Like the past"},
    ASKED: {"marker": "s", "color": INK, "mfc": "white", "ms": 4.5, "label": "Unlike it, as asked"},
    SURPRISE: {"marker": "D", "color": ALERT, "ms": 4.5, "label": "Unlike it, and not asked for"},
}


def _table(results: Results, name: str) -> pd.DataFrame:
    if name not in results.tables:
        raise ValueError("These results have no check of futures against the past. Run evaluate.")
    return results.tables[name]


def plot_continuity(ax: Axes, results: Results, area: str | None = None) -> None:
    """How far each operating model's future is from its past, in each check.

    The grey strip holds what is like the past. Points are drawn no further than 3 times that far.
    """
    table = _table(results, "continuity")
    table = table[table["verdict"] != UNCHECKED]
    area = lookup.choose("area", area, lookup.distinct(table, "area"))
    names = sorted(
        lookup.distinct(table, "check", "series"), key=lambda x: list(CHECKS).index(x[0])
    )
    models, rows = lookup.distinct(table, "operating_model"), lookup.rows(table, area=area)
    change = rows["future"] - rows["past"]
    room = np.where(change > 0, rows["upper"] - rows["past"], rows["past"] - rows["lower"])
    across = np.clip(change / np.maximum(room, 1e-12), -FARTHEST, FARTHEST)
    offsets = (rows["operating_model"].map(models.index) + 0.5) / len(models) - 0.5
    down = [
        names.index(one) for one in zip(rows["check"], rows["series"], strict=True)
    ] + offsets / 2
    ax.axvspan(-1, 1, color=GREY, alpha=0.13, linewidth=0)
    for verdict, look in _POINTS.items():
        if (own := rows["verdict"] == verdict).any():
            ax.plot(across[own], down[own], linestyle="none", **look)
    ax.set_yticks(range(len(names)), [text(check_name(*one), 38) for one in names])
    ax.set(xlim=(-1.08 * FARTHEST, 1.08 * FARTHEST), ylim=(len(names) - 0.5, -1.0))
    finish_rows(ax, "Future less past (in allowed differences)", marks.of_rows(results, rows))


def plot_past_and_future(
    ax: Axes,
    results: Results,
    quantity: str = "recruitment",
    *,
    operating_model: str | None = None,
    area: str | None = None,
    series: str | None = None,
    unit: str | None = None,
) -> None:
    """The mean and middle 90% of an operating model's past, and of its future with no procedure.

    The others are "growth", the "index_error" of a `series`, and "exploitable_biomass". That has
    the recent removals, and the rest have the past's harvest rate.
    """
    rows = _table(results, "continuity_series")
    chosen = {
        "operating_model": operating_model,
        "area": area,
        "quantity": quantity,
        "series": series,
    }
    for column, name in chosen.items():
        chosen[column] = lookup.choose(
            column.replace("_", " "), name, lookup.distinct(rows, column)
        )
        rows = lookup.rows(rows, **{column: chosen[column]})
    shown = _measure(results, quantity, str(chosen["operating_model"]), unit)
    past, joined = rows[~rows["projected"]], quantity != "index_error"
    for is_future, own in enumerate([past, rows.iloc[len(past) - joined :]]):
        lower, mean, upper = (own[name] * shown.factor for name in ("lower", "mean", "upper"))
        look: Options = {"color": colour(0) if is_future else INK}
        band(ax, own["year"], lower, upper, **look)
        is_seen = not (joined or is_future)
        look |= {"label": "Future" if is_future else "Past", "linewidth": 1.5, "ms": 2.5}
        ax.plot(own["year"], mean, "o" if is_seen else "-", **look)
    usual = past["mean"].mean() * shown.factor
    ax.axhline(usual, color=GREY, linewidth=0.9, linestyle="--", label="The past's mean")
    finish(ax, "Year", shown.label, marks.of_rows(results, rows), zero=joined)


def _measure(results: Results, quantity: str, operating_model: str, unit: str | None) -> Measure:
    if quantity == "growth":
        return Measure("Growth", "relative to today")
    if quantity == "index_error":
        return Measure("Error of the index", "log scale, unless normal")
    saved = None
    if quantity == "recruitment":
        saved = results.stock.number_unit
        if model := results.operating_models[operating_model]["model"]:
            rows = lookup.rows(results.tables["estimates"], model=model, quantity=quantity)
            saved = rows["unit"].iloc[0]
    return measure(results, quantity, unit, saved)
