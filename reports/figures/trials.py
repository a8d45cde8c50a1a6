"""How well the models recover the truth of simulated stocks."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import binom

from conditioning.diagnostics.trials.summary import RANKED_DRAWS
from reports import lookup, marks
from reports.results import Results
from reports.style import INK, Options, colour, finish, marker, reference_line
from reports.units import measure

BINS = 10


def _replicates(
    results: Results, quantity: str, model: str | None, area: str | None, truth: str | None
) -> tuple[pd.DataFrame, str]:
    """The refits of one model and area, and the warning on their summary."""
    table = results.tables["trial"]
    wanted: dict[str, str] = {}
    for column, name in {"area": area, "model": model, "quantity": quantity}.items():
        known = lookup.distinct(lookup.rows(table, truth=truth, **wanted), column)
        wanted[column] = lookup.choose(column, name, known)
    rows = lookup.rows(results.tables["trial_replicates"], truth=truth, **wanted)
    warning = marks.of_rows(results, lookup.rows(table, truth=truth, **wanted))
    return rows.dropna(subset="median"), marks.combine(warning, "simulated")


def plot_ranks(
    ax: Axes,
    results: Results,
    quantity: str = "spawning_biomass",
    model: str | None = None,
    area: str | None = None,
) -> None:
    """Where the truth fell among each refit's draws, and the band that holds 99% of sound bars."""
    rows, warning = _replicates(results, quantity, model, area, "prior")
    ax.axhspan(*binom.ppf([0.005, 0.995], len(rows), 1 / BINS), color=INK, alpha=0.08, linewidth=0)
    places = 100 * (rows["rank"] + 0.5) / (RANKED_DRAWS + 1)
    ax.hist(places, BINS, range=(0, 100), color=colour(0), edgecolor="white")
    reference_line(ax, y=len(rows) / BINS)
    finish(ax, "Draws below the truth (%)", "Stocks (count)", warning)


def plot_recovery(
    ax: Axes,
    results: Results,
    quantity: str = "spawning_biomass",
    model: str | None = None,
    area: str | None = None,
    *,
    unit: str | None = None,
) -> None:
    """Each refit's final estimate and 95% interval, against the truth."""
    known = ("spawning_biomass", "exploitable_biomass", "depletion", "harvest_rate")
    rows, warning = _replicates(
        results, lookup.choose("quantity", quantity, known), model, area, None
    )
    shown = measure(results, quantity, unit)
    for position, truth in enumerate(("posterior", "prior")):
        own = lookup.rows(rows, truth=truth)[["true", "median", "lower", "upper"]] * shown.factor
        if len(own):
            look: Options = {"color": colour(position), "zorder": 3 - position}
            ax.vlines(own["true"], own["lower"], own["upper"], alpha=0.3, linewidth=0.7, **look)
            label = f"Truth from the {truth}"
            ax.plot(own["true"], own["median"], marker(position), ms=2.5, label=label, **look)
    span = np.array([rows["true"].min(), rows["true"].max()]) * shown.factor
    ax.plot(span, span, color=INK, linewidth=0.8, zorder=4)
    if span[1] > 30 * span[0] > 0:
        ax.set(xscale="log", yscale="log")
    finish(ax, f"Truth ({shown.unit})", f"Estimate ({shown.unit})", warning)


def plot_blind_trial(ax: Axes, results: Results, indices: str = "survey") -> None:
    """Mean absolute error in each data set, beside that of like methods in the 1998 trials."""
    table = results.tables["blind_trial"]
    indices = lookup.choose("indices", indices, lookup.distinct(table, "indices"))
    table = lookup.rows(table, indices=indices)
    sets, kinds = lookup.distinct(table, "data_set"), lookup.distinct(table, "kind")
    for position, kind in enumerate(kinds):
        rows = lookup.rows(table, kind=kind)
        places = np.arange(len(sets)) + 0.6 * ((position + 0.5) / len(kinds) - 0.5)
        look: Options = {"color": colour(position), "markersize": 4, "elinewidth": 0.8}
        error, doubt = 100 * rows["absolute_error"], 100 * rows["absolute_error_mcse"].fillna(0)
        ax.errorbar(places, error, doubt, fmt=marker(position), label=kind, **look)
        label = "In 1998" if position == len(kinds) - 1 else None
        ax.plot(places, 100 * rows["published_error"], "_", color=INK, markersize=7, label=label)
    ax.set_xticks(range(len(sets)), sets)
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.tick_params(axis="y", which="minor", labelleft=False)
    ax.set_ylim(min(10, ax.get_ylim()[0]), max(110, ax.get_ylim()[1]))
    finish(ax, "Data set (number)", "Mean absolute error (%)", marks.of_rows(results, table))
