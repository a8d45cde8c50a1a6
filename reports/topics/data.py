"""What went into the study."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from conditioning.data.tables.removals import is_worked_out
from reports import lookup, marks
from reports.blocks import Block, Chart, Note, Panel, Table
from reports.figures import data as figures
from reports.results import Results
from reports.units import dead_discards, measure
from reports.wording import area_name, within


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    areas = [
        area for area in lookup.areas(results) if len(lookup.data(results, "removals", area=area))
    ]
    if results.stock.source:
        yield Note(f"Source: {results.stock.source}")
    if not areas:
        return
    yield from _removals(results, areas, unit)
    pairs = lookup.distinct(lookup.data(results, "indices"), "series", "area")
    pairs = sorted((pair for pair in pairs if pair[1] in areas), key=lambda pair: pair[0])
    yield Chart(
        "indices",
        "Indices of abundance",
        "Each index as it was read. Different gears are not on one scale. Bars, where there are "
        "any, are 95% intervals from the stated CV.",
        [
            Panel(
                within(area, series),
                partial(figures.plot_index, results=results, series=series, area=area),
            )
            for series, area in pairs
        ],
    )
    yield Chart(
        "data-coverage",
        "Years with data",
        "A square is a year with data. Estimates are least certain where the rows are empty.",
        [
            Panel(area_name(area), partial(figures.plot_coverage, results=results, area=area))
            for area in areas
        ],
        height=0.2 * len(figures.coverage(results)) + 0.2,
        shared_rows=True,
        wide=True,
        folded=True,
    )
    yield _biology(results, areas)
    yield from _outside_estimates(results, unit)


def _removals(results: Results, areas: list[str], unit: str | None) -> Iterator[Block]:
    panels = []
    for area in areas:
        counted = lookup.fleets_in_numbers(results, area)
        if len(counted) < lookup.data(results, "removals", area=area)["fleet"].nunique():
            draw = partial(figures.plot_removals, results=results, area=area, unit=unit)
            panels.append(Panel(area_name(area), draw))
        if counted:
            draw = partial(figures.plot_removals, results=results, area=area, in_numbers=True)
            panels.append(Panel(within(area, "fleets that count fish"), draw))
    caption = "All that the study counts as taken from the stock, stacked by fleet."
    if "dead_discards" in set(results.tables.get("fleet_estimates", {}).get("quantity", ())):
        caption = f"Landings, stacked by fleet. For the {dead_discards(results)}, see Fits."
    if is_worked_out(lookup.data(results, "removals")).any():
        caption += " Where none were given, they are the catch at age times its weight, summed."
    yield Chart("removals", "Removals", caption, panels)


def _biology(results: Results, areas: list[str]) -> Chart:
    panels = [
        Panel(
            area_name(area),
            partial(figures.plot_biology, results=results, quantity=quantity, area=area),
        )
        for quantity in ("weight", "maturity")
        for area in areas
        if lookup.data(results, "biology", area=area, series="")[quantity].notna().any()
    ]
    caption = "Where they change over time, solid lines are the last year and dashed the first."
    return Chart("biology", "Weight and maturity at age", caption, panels, folded=True)


def _outside_estimates(results: Results, unit: str | None) -> Iterator[Block]:
    records = []
    for row in lookup.data(results, "outside_estimates").itertuples():
        saved = "as the model counts it" if row.quantity == "recruitment" else None
        shown = measure(results, row.quantity, unit, saved)
        records.append(
            {"Area": area_name(row.area), "Quantity": shown.name, "Year": str(row.year)}
            | {"Value": row.value * shown.factor, "Unit": shown.unit, "CV": row.cv}
            | {"Source": row.source}
        )
    caption = "These were fitted like observations. They can set the scale of the whole assessment."
    frame = pd.DataFrame(records)
    yield Table("outside-estimates", "Outside estimates", caption, frame, marks.of_data(results))
