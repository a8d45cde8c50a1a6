"""The risks of each level of removals, and new observations beside their predictions."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from closedloop.advice.projections import PAST, REFERENCE
from reports import lookup, marks
from reports.figures.trajectories import draw_references
from reports.reference_lines import reference_lines, within_reach
from reports.results import Results
from reports.style import (
    ALERT,
    GREY,
    INK,
    Options,
    band,
    colour,
    finish,
    line,
    marker,
    reference_line,
    text,
)
from reports.units import measure
from reports.wording import ENSEMBLE, within, words

MAIN_ACTIONS = ("the limit", "last year's removals", "last year's assumed removals")


def risk_name(metric: str) -> str:
    """One of the decision table's metrics, as what has the chance."""
    names = {
        "risk_of_decline": "Lower than now",
        "risk_of_decline_over_5%": "Over 5% lower",
        "risk_below_minimum": "Below its lowest",
        "risk_above_msy_rate": "Fished above MSY rate",
        "risk_of_shortfall": "Removals fall short",
    }
    return names.get(metric, metric.removeprefix("risk_").replace("_", " ").capitalize())


def plot_risks(
    ax: Axes,
    results: Results,
    area: str | None = None,
    years: int = 3,
    *,
    operating_model: str = ENSEMBLE,
    unit: str | None = None,
) -> None:
    """Each risk after 1 or 3 years against yearly removals. A line marks the advised limit."""
    table = results.tables["decision_table"]
    area = lookup.choose("area", area, lookup.distinct(table, "area"))
    known = lookup.distinct(table, "operating_model")
    name = lookup.choose("operating model", operating_model, known)
    span = lookup.choose("years", str(years), [*map(str, lookup.distinct(table, "years"))])
    table = lookup.rows(table, area=area, years=int(span), operating_model=name)
    shown = measure(results, "removals", unit)
    risks = [metric for metric in lookup.distinct(table, "metric") if metric.startswith("risk")]
    for position, metric in enumerate(risks):
        rows = lookup.rows(table, metric=metric).sort_values("removals")
        if rows["value"].notna().any():
            look: Options = line(position) | {"marker": marker(position), "ms": 3, "clip_on": False}
            ax.plot(rows["removals"] * shown.factor, rows["value"], label=risk_name(metric), **look)
    for limit in lookup.rows(results.tables["advice"], model=ENSEMBLE, area=area).itertuples():
        if limit.chosen:
            reference_line(ax, x=limit.limit * shown.factor)
    finish(ax, shown.label, "Probability", marks.of_rows(results, table))
    ax.set_ylim(0, 1)


def plot_decision_fan(
    ax: Axes, results: Results, area: str | None = None, years: int = 20, *, unit: str | None = None
) -> None:
    """Spawning biomass in the last `years`, and then its median under each level of removals.

    The bands are 95% intervals, of the past and of the advised limit or else last year's removals.
    """
    if "decision_projections" not in results.tables:
        raise ValueError("These results have no projections for a decision table. Run advise.")
    table = results.tables["decision_projections"]
    area = lookup.choose("area", area, lookup.distinct(table, "area"))
    parts = dict(list(lookup.rows(table, area=area).groupby("action", sort=False)))
    past, points = parts.pop(PAST).tail(years + 1), parts.pop(REFERENCE)
    quantity = past["quantity"].iloc[0]
    shown, tints = measure(results, quantity, unit), np.linspace(0.05, 0.85, len(parts))
    main = next((name for name in MAIN_ACTIONS if name in parts), None)
    for (name, rows), tint in zip({PAST: past, **parts}.items(), [0, *tints], strict=True):
        look: Options = {"color": GREY if name == PAST else colormaps["viridis"](tint)}
        if name in (PAST, main):
            band(
                ax, rows["year"], rows["lower"] * shown.factor, rows["upper"] * shown.factor, **look
            )
        look |= {"linewidth": 2.2 if name in (PAST, main) else 1.1, "label": name.capitalize()}
        ax.plot(rows["year"], rows["median"] * shown.factor, **look)
    medians = {row.quantity.partition("_")[0]: row.median for row in points.itertuples()}
    lines = reference_lines(results, quantity, ENSEMBLE, area, medians)
    draw_references(ax, within_reach(lines, ax.dataLim.y1, shown.factor))
    finish(ax, "Year", shown.label, marks.of_rows(results, past), zero=True)


def plot_new_observations(ax: Axes, results: Results, operating_model: str = ENSEMBLE) -> None:
    """Each new index value over its prediction by the previous operating models."""
    rows = _of_model(results.tables["new_observations"], operating_model)
    labels = [within(row.area, f"{row.series} {row.gear} {row.year}") for row in rows.itertuples()]
    _beside_predictions(ax, rows, labels)
    finish(ax, "Index (relative to the median prediction)", "", marks.of_rows(results, rows))


def plot_new_compositions(
    ax: Axes, results: Results, statistic: str = "mean", operating_model: str = ENSEMBLE
) -> None:
    """Each new sample of ages or lengths over its prediction by the previous operating models.

    `statistic` is its "mean" age or length, or its distance from the predicted "shape".
    """
    rows = _of_model(results.tables["new_compositions"], operating_model)
    statistic = lookup.choose("statistic", statistic, lookup.distinct(rows, "statistic"))
    rows = lookup.rows(rows, statistic=statistic)
    labels = [
        within(row.area, f"{row.series} {words(row.table).lower()} {row.year} {row.method}".strip())
        for row in rows.itertuples()
    ]
    _beside_predictions(ax, rows, labels)
    name = "Mean age or length" if statistic == "mean" else "Misfit of the shape"
    finish(ax, f"{name} (relative to the median prediction)", "", marks.of_rows(results, rows))


def _of_model(table: pd.DataFrame, name: str) -> pd.DataFrame:
    known = lookup.distinct(table, "operating_model")
    return lookup.rows(table, operating_model=lookup.choose("operating model", name, known))


def _beside_predictions(ax: Axes, rows: pd.DataFrame, labels: list[str]) -> None:
    places, outside = np.arange(len(rows)), rows["outside"].to_numpy(bool)
    lower, seen, upper = (rows[name] / rows["median"] for name in ("lower", "observed", "upper"))
    reference_line(ax, x=1)
    ax.hlines(places, lower, upper, colour(0), linewidth=6, alpha=0.3, label="95% prediction")
    ax.plot(seen[~outside], places[~outside], "o", color=INK, ms=4, label="Observed")
    if outside.any():
        ax.plot(seen[outside], places[outside], "D", color=ALERT, ms=5, label="Observed, outside")
    ax.set_yticks(places, [text(label, 34) for label in labels])
    ax.set_ylim(len(rows) - 0.5, -0.5)
