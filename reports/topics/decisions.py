"""Decision tables, and whether the new observations were foreseen."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from reports import lookup, marks, scale
from reports.blocks import Block, Cell, Chart, Panel, Table
from reports.figures.advice import (
    plot_decision_fan,
    plot_new_compositions,
    plot_new_observations,
    plot_risks,
    risk_name,
)
from reports.results import Results
from reports.units import Measure, dead_discards, measure, quoted, worded
from reports.wording import ENSEMBLE, TOTAL, at_most_points, count, number, percent, within, words


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "decision_table" not in results.tables:
        return
    table = lookup.rows(results.tables["decision_table"], operating_model=ENSEMBLE)
    shown = measure(results, "removals", unit)
    first, *others = sorted(lookup.distinct(table, "area"), key=lambda area: area != TOTAL)
    yield _risks(results, lookup.rows(table, area=first), shown, folded=False)
    draw = partial(plot_risks, results=results, area=first, unit=unit)
    yield Chart(
        "risks",
        within(first, "Risks of each level of removals"),
        "Of spawning biomass, unless named. A dashed line marks any advised limit.",
        [
            Panel(f"After {count(years, 'year')}", partial(draw, years=years))
            for years in lookup.distinct(table, "years")
        ],
        columns=2,
    )
    if "decision_projections" in results.tables:
        yield Chart(
            "decision-fan",
            worded(results, within(first, "Spawning biomass under each level of removals")),
            "The last 20 years, and then medians for the decision table's columns. Bands are 95% "
            "intervals, and the later one goes with the thick line. Level lines are reference "
            "points, which are left out if they lie far above.",
            [Panel("", partial(plot_decision_fan, results=results, area=first, unit=unit))],
            wide=True,
        )
    for area in others:
        yield _risks(results, lookup.rows(table, area=area), shown, folded=True)
    crossed = lookup.rows(results.tables["actions_by_hypotheses"], area=first)
    for factor, rows in crossed.groupby("factor", sort=False):
        if rows["hypothesis"].nunique() > 2:
            yield _hypotheses(results, factor, rows, unit)
    if "new_observations" in results.tables:
        yield _new_observations(results)
    if "new_compositions" in results.tables:
        yield _new_compositions(results)


def _heading(action: str, removals: float, shown: Measure) -> str:
    return f"{number(removals * shown.factor)}\n{action}"


def _risks(results: Results, rows: pd.DataFrame, shown: Measure, folded: bool) -> Table:
    area, records, metrics = rows["area"].iloc[0], [], set(rows["metric"])
    for (metric, years), own in rows.groupby(["metric", "years"], sort=False):
        if metric == "depletion" or quoted(metric, metrics) != metric or own["value"].isna().all():
            continue
        is_weight = "biomass" in metric or metric.startswith("dead")
        is_risk, factor = metric.startswith("risk"), shown.factor if is_weight else 1
        name = risk_name(metric) if is_risk else f"Median {words(metric).lower()}"
        if metric == "dead_discards":
            name = f"Median {dead_discards(results)}"
        if metric == "spawning_biomass" and results.stock.spawning_unit:
            name, factor = f"Median spawning output ({results.stock.spawning_unit})", 1
        record: dict[str, object] = {f"Removals\n{shown.unit} a year": name, "Years": years}
        for row in own.itertuples():
            risk = Cell(percent(row.value), shade=0.6 * row.value if row.value > 0 else 0)
            is_share = metric == "harvest_rate"
            cell = risk if is_risk else (percent if is_share else number)(row.value * factor)
            record[_heading(row.action, row.removals, shown)] = cell
        records.append(record)
    error = rows.loc[rows["metric"].str.startswith("risk"), "mcse"].max()
    caption = (
        "Each column takes the same removals for one year or for three, in the weighted operating "
        "models. A risk is the chance that spawning biomass then ends as its row says, or that the "
        "last year's fishing does. Its Monte Carlo standard error is "
        f"{at_most_points(error)}. Weights are in {shown.unit}."
    )
    if rows["metric"].str.startswith("dead").any():
        caption += " Removals are landings under the limit, and other deaths come on top of them."
    if lookup.models_without_curve(results):
        caption += (
            " Where a model has no stock-recruit curve, the unfished level and the MSY rate are "
            "those of its operating model's curve. A segmented regression's rate is not safe."
        )
    caption = f"{caption} {scale.beside_advice(results, rows)}".strip()
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    file, title = ("decision-table", area), within(area, "Decision table")
    return Table(file, title, caption, frame, warning, values=rows, folded=folded)


def _hypotheses(results: Results, factor: str, rows: pd.DataFrame, unit: str | None) -> Table:
    shown, spawning = (measure(results, name, unit) for name in ("removals", "spawning_biomass"))
    area, records = rows["area"].iloc[0], []
    for name, own in rows.groupby("hypothesis", sort=False):
        first = own.iloc[0]
        size = f"unfished {number(first['unfished_spawning_biomass'] * spawning.factor)}"
        size += f" {spawning.unit}" * (spawning.unit != shown.unit)
        size += ", female" * results.stock.shows_both_sexes
        record = {"Hypothesis": Cell(name, size), "Probability": percent(first["probability"])}
        for row in own.itertuples():
            record[_heading(row.action, row.removals, shown)] = f"{row.depletion:.2f}"
        records.append(record)
    caption = (
        "Mean spawning biomass after three years, as a fraction of its unfished level. Columns are "
        f"yearly removals, and weights are in {shown.unit}. The last row weights each hypothesis "
        "by its probability. After Table 4.2 of National Research Council (1998)."
    )
    title = within(area, f"Actions by hypotheses: {factor}")
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    name = ("actions-by", factor.replace(" ", "-"))
    return Table(name, title, caption, frame, warning, values=rows)


def _new_compositions(results: Results) -> Chart:
    rows = lookup.rows(results.tables["new_compositions"], operating_model=ENSEMBLE)
    caption = (
        "Each new sample of ages or lengths is checked twice: by its mean, and by how far its "
        f"whole shape lies from the predicted one. {rows['outside'].sum()} of "
        f"{count(len(rows), 'check')} fell outside what the previous assessment's operating models "
        "predicted, where 1 in 20 does so by chance."
    )
    draw = partial(plot_new_compositions, results=results)
    panels = [Panel(name.capitalize(), partial(draw, statistic=name)) for name in ("mean", "shape")]
    title = "Were the new ages and lengths foreseen?"
    return Chart("new-compositions", title, caption, panels, height=0.12 * len(rows) + 0.2)


def _new_observations(results: Results) -> Chart:
    rows = lookup.rows(results.tables["new_observations"], operating_model=ENSEMBLE)
    caption = (
        f"{rows['outside'].sum()} of {count(len(rows), 'new index value')} fell outside what the "
        "previous assessment's operating models predicted, given the real removals. One in 20 does "
        "so by chance. More than that, or one far outside, is a reason to review the procedure."
    )
    caption += " Earlier values of a series were revised too." * bool(rows["series_revised"].any())
    panels = [Panel("", partial(plot_new_observations, results=results))]
    title = "Were the new observations foreseen?"
    return Chart("new-observations", title, caption, panels, height=0.24 * len(rows) + 0.2)
