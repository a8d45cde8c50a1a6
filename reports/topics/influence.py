"""What drives the answer: priors and data, named sensitivity runs, and patterns in residuals."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from conditioning.data.stock_settings import MEAN_F
from conditioning.diagnostics.influence.residuals import AHEAD, LEFT_OUT
from conditioning.diagnostics.influence.sources import SOURCE
from reports import lookup, marks
from reports.blocks import Block, Cell, Chart, Note, Panel, Table
from reports.figures.influence import (
    NOTABLE,
    plot_influence,
    plot_predictive_residuals,
    plot_sensitivities,
    source_name,
)
from reports.results import Results
from reports.topics.methods import in_line
from reports.topics.panels import each_fit
from reports.units import each_quoted, measure
from reports.wording import DASH, area_name, listing, number, percent, within, words

STATUS = ("spawning_biomass", MEAN_F, "depletion", "harvest_rate", "exploitable_biomass")
ADVICE = "exploitable_biomass"  # a limit at a fixed harvest rate is in proportion to it


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    tables = results.tables
    if "influence" in tables and len(tables["influence"]):
        yield from _power_scaling(results)
    if "sensitivities" in tables:
        yield from _named_runs(results, unit)
    if "runs_tests" in tables and len(tables["runs_tests"]):
        yield from _residuals(results)
    if "composition_tests" in tables:
        yield _composition_tests(results)


def _signed(change: float) -> str:
    rounded = round(change, 3) or 0.0
    return f"{'+' * (rounded > 0)}{percent(rounded)}"


def _power_scaling(results: Results) -> Iterator[Block]:
    table = results.tables["influence"]
    advice = lookup.rows(table, quantity=ADVICE)
    areas = lookup.distinct(advice, "area")
    yield Chart(
        "influence",
        "What next year's exploitable biomass rests on",
        "How far the estimate's distribution moves when the priors, or a source of data, count for "
        "a little more or less. Beyond the dashed line it is sensitive. A limit set at a fixed "
        "harvest rate moves with it. Sensitivity to both priors and data suggests a conflict.",
        [Panel(area_name(a), partial(plot_influence, results=results, area=a)) for a in areas],
        height=0.3 * len(lookup.distinct(advice[advice["table"] != "priors"], "table", "series"))
        + 0.5,
        shared_rows=True,
    )
    single = table[(table["table"] == "priors") & (table["series"] != "")]
    strongest = single[single["sensitivity"] >= NOTABLE].sort_values("sensitivity", ascending=False)
    items = [
        f"{within(area, model)}: "
        + listing(source_name("priors", one).partition(": ")[2] for one in rows["series"].unique())
        for (area, model), rows in strongest.groupby(["area", "model"])
    ]
    if items:
        yield Note("Some measure of status is sensitive to the priors on:", items)
    records = [
        {"Area": area_name(area), "Model": model, "Source": source_name(*source)}
        | {words(row.quantity): _sensitivity(row) for row in rows.itertuples()}
        for (area, model, *source), rows in table.groupby(
            ["area", "model", "table", "series"], sort=False
        )
    ]
    caption = (
        f"Power-scaling sensitivity of the last year's estimates, shaded from {NOTABLE}. Small "
        "print is the change in the estimate when the source counts 25% more. A question mark "
        "means that Pareto k is too high to trust that change: make a sensitivity run instead."
    )
    frame, title = (
        pd.DataFrame(records).fillna(DASH),
        "Sensitivity to each prior and source of data",
    )
    warning = marks.of_rows(results, table)
    yield Table("influence", title, caption, frame, warning, values=table, folded=True)


def _sensitivity(row: pd.Series) -> Cell:
    shade = min(1.0, row.sensitivity / (6 * NOTABLE)) if row.sensitivity >= NOTABLE else 0.0
    return Cell(f"{row.sensitivity:.2f}", _signed(row.stronger) + "?" * (not row.reliable), shade)


def _named_runs(results: Results, unit: str | None) -> Iterator[Block]:
    table = results.tables["sensitivities"]
    stated = results.manifest["settings"].get("sensitivities", {})
    yield Note(
        "Each sensitivity run refits the models that it changes.",
        [
            f"{name}: {run['description']} ({in_line(run | {'description': ''})})".replace(
                ":  (", ": ("
            )
            for name, run in stated.items()
        ],
    )
    for quantity in each_quoted(("spawning_biomass", MEAN_F, "depletion"), table["quantity"]):
        draw = partial(plot_sensitivities, results=results, quantity=quantity, unit=unit)
        yield Chart(
            ("sensitivities", quantity.replace("_", "-")),
            f"Sensitivity runs: {words(quantity)[0].lower()}{words(quantity)[1:]}",
            "Lines are medians. The band is the study's own 95% interval.",
            [
                Panel(within(area, model), partial(draw, model=model, area=area))
                for model, area in lookup.distinct(table, "model", "area")
            ],
            folded=quantity == "depletion",
        )
    keys = ["sensitivity_run", "area", "model"]
    status = table[table["quantity"].isin(each_quoted(STATUS, table["quantity"]))]
    last = status.groupby([*keys, "quantity"], sort=False).tail(1)
    records = [
        {"Run": _run_name(results, run, rows), "Area": area_name(area), "Model": model}
        | dict(_estimate(results, row, unit) for row in rows.itertuples())
        for (run, area, model), rows in last.groupby(keys, sort=False)
    ]
    caption = "Medians in each run's last year. Small print is the change from the study's own."
    frame, warning = pd.DataFrame(records).fillna(DASH), marks.of_rows(results, last)
    yield Table("sensitivities", "Status in each run", caption, frame, warning, values=last)


def _run_name(results: Results, run: str, rows: pd.DataFrame) -> Cell:
    failed = marks.UNCONVERGED in marks.of_rows(results, rows)
    return Cell(run, marks.UNCONVERGED * failed, tone="bad" * failed)


def _estimate(results: Results, row: pd.Series, unit: str | None) -> tuple[str, Cell]:
    shown = measure(results, row.quantity, unit, row.unit)
    change = "" if pd.isna(row.change) else f"{_signed(row.change)} "
    cell = Cell(number(row.median * shown.factor), f"{change}in {row.year}")
    return f"{shown.name}\n{shown.unit}", cell


def _residuals(results: Results) -> Iterator[Block]:
    rows = results.tables["runs_tests"].sort_values(["area", "table", "series"], kind="stable")
    if "method" not in rows:  # as an earlier release saved them
        rows = rows.assign(method=np.where(rows["table"] == "numbers_at_age", AHEAD, LEFT_OUT))
    tones = {"passed": "good", "too few runs": "bad"}
    records = [
        {
            "Area": area_name(row.area),
            "Data": source_name(row.table, row.series),
            "Model": row.model,
            "Years": str(row.years),
            "Size of residuals\nSD": f"{row.root_mean_square:.2f}",
            "Runs": Cell(str(row.runs), f"{row.expected_runs:.1f} expected"),
            "p-value": number(row.p_value, 2),
            "Verdict": Cell(
                row.verdict, LEFT_OUT * (row.method == LEFT_OUT), tone=tones.get(row.verdict, "")
            ),
        }
        for row in rows.itertuples()
    ]
    failed, tested = (rows["verdict"] == "too few runs").sum(), rows["p_value"].count()
    caption = (
        "Too few runs of one sign mean that a model misses a trend in those data. About one sound "
        "series in 20 fails by chance. Residuals should have a size of about 1."
    )
    if is_mixed := (rows["method"] == LEFT_OUT).any():
        caption += (
            f" Series marked {LEFT_OUT} have no one-step-ahead residuals, and their test seldom "
            "finds a fault."
        )
    title = f"Runs tests: {tested - failed} of {tested} passed" if tested else "Runs tests"
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    yield Table("runs-tests", title, caption, frame, warning, values=rows, folded=not failed)
    caption = (
        "Each observation less its prediction from the earlier ones. A composition is judged by "
        "its mean age or size. About 19 in 20 should lie in the grey strip."
    )
    if is_mixed:
        caption += f" Series that the runs tests mark {LEFT_OUT} are predicted from all the others."
    panels = each_fit(results, plot_predictive_residuals)
    yield Chart("predictive-residuals", "Predictive residuals", caption, panels, folded=True)


def _composition_tests(results: Results) -> Table:
    rows = results.tables["composition_tests"].sort_values(["area", *SOURCE], kind="stable")
    tones = {"passed": "good", "too short": ""}
    records = [
        {
            "Area": area_name(row.area),
            "Data": source_name(row.table, row.series),
            "Model": row.model,
            "Residuals": f"{row.residuals:,}",
            "Size of residuals\nSD": f"{row.root_mean_square:.2f}",
            "Size\np-value": _p_value(row.spread_p_value),
            "Pattern by bin\np-value": _p_value(row.bins_p_value),
            "Verdict": Cell(row.verdict, tone=tones.get(row.verdict, "bad")),
        }
        for row in rows.itertuples()
    ]
    caption = (
        "Of the one-step-ahead residuals of every bin. A size above 1 means that the samples count "
        "for too much. One below 1 is usual under Francis weighting, and is no reason to raise "
        "them. A pattern by bin points to selectivity, growth or ageing error. With thousands of "
        "residuals a slight fault fails, so look at their size and their bubbles too."
    )
    passed, tested = (rows["verdict"] == "passed").sum(), rows["spread_p_value"].count()
    title = "Tests of compositions" + f": {passed} of {tested} passed" * bool(tested)
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    folded = bool(passed == tested)
    return Table("composition-tests", title, caption, frame, warning, values=rows, folded=folded)


def _p_value(value: float) -> str:
    return "under 0.001" if value < 0.001 else number(value, 2)
