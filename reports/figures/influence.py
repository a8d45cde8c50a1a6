"""What drives the estimates: priors, sources of data and named sensitivity runs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports import lookup, marks
from reports.results import Results
from reports.style import (
    INK,
    Options,
    band,
    colour,
    finish,
    finish_rows,
    line,
    marker,
    reference_line,
    text,
)
from reports.units import measure
from reports.wording import words

NOTABLE = 0.05  # a power-scaling sensitivity (Kallioinen and others, 2024)
_KINDS = {"indices": "Index", "outside_estimates": "Outside estimate", "priors": "Prior"}


def source_name(table: str, series: str) -> str:
    if not series:
        return {"priors": "All priors", "data": "All data"}.get(table, words(table))
    if table in ("priors", "outside_estimates"):
        series = series.split("__")[0].replace("_", " ")  # a hash may follow a user's name
    return f"{_KINDS.get(table, words(table))}: {series}"


def plot_by_source(
    ax: Axes, results: Results, model: str | None, area: str | None, column: str
) -> pd.DataFrame:
    """Draw a column of a fit's residuals against the year, and return their rows."""
    model, area = lookup.fit_key(results, model, area)
    table = results.tables["residuals"]
    rows, sources = (
        lookup.rows(table, model=model, area=area),
        lookup.distinct(table, "table", "series"),
    )
    for source, own in rows.groupby(["table", "series"], sort=False):
        position = sources.index(source)
        look: Options = {"color": colour(position), "markersize": 3.2, "markeredgewidth": 0}
        values = own[column].replace(np.inf, 1.5)  # where the tail could not be fitted
        ax.plot(own["year"], values, marker(position), label=text(source_name(*source)), **look)
    return rows


def plot_predictive_residuals(
    ax: Axes, results: Results, model: str | None = None, area: str | None = None
) -> None:
    """Each observation less its prediction, in standard deviations, as the runs tests use them."""
    rows = plot_by_source(ax, results, model, area, "residual")
    ax.axhspan(-2, 2, color=INK, alpha=0.05, linewidth=0)
    reference_line(ax, y=0)
    finish(ax, "Year", "Residual (SD)", marks.of_rows(results, rows))


def plot_influence(
    ax: Axes,
    results: Results,
    quantity: str = "exploitable_biomass",
    area: str | None = None,
) -> None:
    """The power-scaling sensitivity of a final estimate to the priors and each source of data."""
    area = lookup.choose("area", area, lookup.areas(results))
    table = results.tables["influence"]
    quantity = lookup.choose("quantity", quantity, lookup.distinct(table, "quantity"))
    table = table[(table["table"] != "priors") | (table["series"] == "")]
    sources = lookup.distinct(table, "table", "series")
    table, models = lookup.rows(table, area=area, quantity=quantity), lookup.models(results)
    for model in lookup.distinct(table, "model"):
        rows, position = lookup.rows(table, model=model), models.index(model)
        places = [sources.index(one) for one in zip(rows["table"], rows["series"], strict=True)]
        heights = np.array(places) + 0.7 * ((position + 0.5) / len(models) - 0.5)
        look: Options = {"color": colour(position), "hatch": ("", "///", "xxx")[position % 3]}
        look |= {"edgecolor": "white", "linewidth": 0}
        ax.barh(heights, rows["sensitivity"], 0.7 / len(models), label=text(model), **look)
    reference_line(ax, x=NOTABLE)
    ax.set_yticks(range(len(sources)), [text(source_name(*one), 38) for one in sources])
    ax.set_ylim(len(sources) - 0.4, -0.7)
    finish_rows(ax, "Sensitivity (no unit)", marks.of_rows(results, table))


def plot_sensitivities(
    ax: Axes,
    results: Results,
    quantity: str = "spawning_biomass",
    model: str | None = None,
    area: str | None = None,
    *,
    unit: str | None = None,
) -> None:
    """Each sensitivity run's median, over the study's own median and 95% interval."""
    table = results.tables["sensitivities"]
    runs = lookup.distinct(table, "sensitivity_run")
    area = lookup.choose("area", area, lookup.distinct(table, "area"))
    model = lookup.choose("model", model, lookup.distinct(lookup.rows(table, area=area), "model"))
    table = lookup.rows(table, model=model, area=area)
    quantity = lookup.choose("quantity", quantity, lookup.distinct(table, "quantity"))
    table = lookup.rows(table, quantity=quantity)
    base = lookup.rows(results.tables["estimates"], model=model, area=area, quantity=quantity)
    shown = measure(results, quantity, unit, table["unit"].iloc[0])
    lower, median, upper = (base[edge] * shown.factor for edge in ("lower", "median", "upper"))
    band(ax, base["year"], lower, upper, color=INK, alpha=0.1)
    ax.plot(base["year"], median, color=INK, linewidth=2, label="The study")
    for run in lookup.distinct(table, "sensitivity_run"):
        rows = lookup.rows(table, sensitivity_run=run)
        label = text(run) + " (unconverged)" * (marks.UNCONVERGED in marks.of_rows(results, rows))
        ax.plot(rows["year"], rows["median"] * shown.factor, label=label, **line(runs.index(run)))
    finish(ax, "Year", shown.label, marks.of_rows(results, table), zero=True)
