"""The biology and the fleets of a model assembled from parts, and its parameters that vary."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from reports import lookup
from reports.blocks import Block, Chart, Panel
from reports.figures import schedules as figures
from reports.figures.yearly import plot_fleets, plot_varying_parameter
from reports.results import Results
from reports.style import Options
from reports.units import dead_discards
from reports.wording import within, words

_READING = (
    "Lines are medians and bands are 95% intervals; a line without a band is fixed. A curve that "
    "changes has a line for each period, from pale in the first to dark in the last."
)
_BIOLOGY = ("maturity", "fecundity", "weight", "natural_mortality")


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    for model, area in results.fits:
        fit: Options = {"results": results, "model": model, "area": area}
        for name, charts in _CHARTS.items():
            if name in results.tables:
                rows = lookup.rows(results.tables[name], model=model, area=area)
                yield from charts(rows, fit, unit) if len(rows) else ()


def _chart(
    name: str, title: str, fit: Options, caption: str, panels: list[Panel], **look: Any
) -> Chart:
    where = within(fit["area"], fit["model"])
    return Chart((name, fit["model"], fit["area"]), f"{title}, {where}", caption, panels, **look)


def _growth(rows: pd.DataFrame, fit: Options) -> Iterator[Chart]:
    lengths = lookup.rows(rows, quantity="mean_length")
    if lengths.empty:
        return
    spread = partial(figures.plot_schedule, quantity="length_sd", **fit)
    yield _chart(
        "growth-curve",
        "Growth",
        fit,
        "Length at the start of the year, among all fish in the sea. The curve is the last year's, "
        "with its 95% interval. Dotted lines are two standard deviations (SD) from it, and hold "
        "about 19 in 20 fish. The oldest age includes all older fish.",
        [Panel("", partial(figures.plot_growth_curve, **fit)), Panel("", spread)],
        height=2.3,
    )
    over_time = partial(figures.plot_length_over_time, **fit)
    yield _chart(
        "length-over-time",
        "Length at age over time",
        fit,
        "Medians and 95% intervals of mean length at the start of each year.",
        [
            Panel(words(sex), partial(over_time, sex=sex))
            for sex in lookup.distinct(lengths, "sex")
            if len(figures.periods(lengths)) > 1
        ],
    )


def _curves(rows: pd.DataFrame, fit: Options, unit: str | None) -> Iterator[Chart]:
    yield from _growth(rows, fit)
    draw, known = partial(figures.plot_schedule, **fit), lookup.distinct(rows, "quantity", "by")
    yield _chart(
        "life-history",
        "Maturity, spawning output, weight and natural mortality",
        fit,
        f"Spawning output includes maturity. Weight is at the start of the year. {_READING}",
        [
            Panel("", partial(draw, quantity=quantity, by=by))
            for by in ("length", "age")
            for quantity in _BIOLOGY
            if (quantity, by) in known
        ],
        columns=4,
        height=1.6,
        folded=True,
    )

    def by_fleet(*quantities: str) -> list[Panel]:
        own = rows[rows["quantity"].isin(quantities)]
        return [
            Panel(fleet, partial(draw, quantity=quantity, fleet=fleet))
            for fleet, quantity in lookup.distinct(own, "fleet", "quantity")
        ]

    caption = f"Any selectivity by age multiplies these curves. {_READING}"
    yield _chart(
        "length-selectivity", "Selectivity at length", fit, caption, by_fleet("selectivity")
    )
    yield _chart(
        "retention",
        "Retention and discard mortality",
        fit,
        "Retention is the share of the caught fish that are kept, and discard mortality is the "
        f"share of the rest that die. {_READING}",
        by_fleet("retention", "discard_mortality"),
        columns=2,
    )


def _fleets(rows: pd.DataFrame, fit: Options, unit: str | None) -> Iterator[Chart]:
    draw, others = partial(plot_fleets, unit=unit, **fit), dead_discards(fit["results"])
    has_others = "dead_discards" in lookup.distinct(rows, "quantity")
    yield _chart(
        "fleets",
        "Fishing by fleet",
        fit,
        "Medians and 95% intervals. Fishing mortality (F) and harvest rate are those of a fish "
        "whose selectivity is 1, if it is kept."
        + f" The removals leave out the {others}."
        * has_others,
        [
            Panel("", partial(draw, quantity=quantity))
            for quantity in lookup.distinct(rows, "quantity")
            if quantity != "removals"
        ],
        height=2.1,
    )


def _varying(rows: pd.DataFrame, fit: Options, unit: str | None) -> Iterator[Chart]:
    draw = partial(plot_varying_parameter, **fit)
    yield _chart(
        "varying-parameters",
        "Parameters that vary in time",
        fit,
        "Medians and 95% intervals, on the scale that the study gives each parameter.",
        [Panel("", partial(draw, parameter=name)) for name in lookup.distinct(rows, "parameter")],
        folded=True,
    )


_CHARTS = {"schedules": _curves, "fleet_estimates": _fleets, "varying_parameters": _varying}
