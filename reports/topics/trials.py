"""Simulation trials: bias, coverage and calibration, and the blind trials."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from reports import lookup, marks
from reports.blocks import Block, Cell, Chart, Note, Panel, Table
from reports.figures.trials import plot_blind_trial, plot_ranks, plot_recovery
from reports.results import Results
from reports.wording import DASH, number, percent, within, words

STATUS = ("spawning_biomass", "depletion")
INDICES = {"fishery": "Fishery index", "survey": "Survey index", "both": "Both indices"}


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "trial" in results.tables:
        yield from _own(results, unit)
    if "blind_trial" in results.tables:
        yield from _blind(results)


def _with_error(value: float, error: float) -> Cell:
    return Cell(percent(value), "" if pd.isna(error) else f"±{percent(error)}")


def _accuracy(row: pd.Series) -> dict[str, object]:
    counts = {"unconverged": row.unconverged, "failed": row.failed}
    faults = ", ".join(f"{count} {fault}" for fault, count in counts.items() if count)
    scored = (
        {"Interval score": number(row.interval_score, 2)} if "interval_score" in row._fields else {}
    )
    return {
        "Stocks": Cell(str(row.replicates), faults, tone="unsure" * bool(faults)),
        "Median error": percent(row.median_error),
        "Mean error": _with_error(row.bias, row.bias_mcse),
        "Mean absolute error": _with_error(row.absolute_error, row.absolute_error_mcse),
        "95% coverage": _with_error(row.coverage, row.coverage_mcse),
    } | scored


def _own(results: Results, unit: str | None) -> Iterator[Block]:
    table = results.tables["trial"]
    yield Note(
        "Each model was refitted to data simulated from itself, with this study's removals, "
        "sampling and priors. Truths from the posterior show how well a stock like this one is "
        "estimated. Truths from the prior test the computation: 95% intervals should hold 95% of "
        "them, and their ranks should be uniform. Neither shows that a model suits the real stock."
    )
    leading = table["quantity"].isin(STATUS) | (table["verdict"] == "not uniform")
    yield _table(results, "trial", "Recovery of the last year's status", table[leading], False)
    yield _table(results, "trial-parameters", "Recovery of other quantities", table[~leading], True)
    draw = partial(plot_recovery, results=results, unit=unit)
    yield Chart(
        "trial-recovery",
        "Final spawning biomass in the simulated stocks",
        "Medians and 95% intervals. On the black line, the estimate is the truth.",
        [
            Panel(within(area, model), partial(draw, model=model, area=area))
            for model, area in lookup.distinct(
                table[table["failed"] < table["replicates"]], "model", "area"
            )
        ],
    )
    ranked = table[table["p_value"].notna() & (leading | (table["quantity"] == "log_likelihood"))]
    yield Chart(
        "trial-ranks",
        "Calibration ranks",
        "Level bars in the grey band are sound. A bowl means that intervals are too narrow, a dome "
        "that they are too wide, and a slope that estimates are biased.",
        [
            Panel(
                f"{within(area, model)}: {_name(quantity).lower()}",
                partial(plot_ranks, results=results, quantity=quantity, model=model, area=area),
            )
            for model, area, quantity in lookup.distinct(ranked, "model", "area", "quantity")
        ],
    )


def _name(quantity: str) -> str:
    return words(quantity.split("__")[0])


def _table(results: Results, name: str, title: str, rows: pd.DataFrame, folded: bool) -> Table:
    tones = {"uniform": "good", "not uniform": "bad"}
    records = [
        {
            "Fit": within(row.area, row.model),
            "Truth from": row.truth,
            "Quantity": _name(row.quantity),
            **_accuracy(row),
            "Ranks": Cell(row.verdict, f"p = {number(row.p_value, 2)}", tone=tones[row.verdict])
            if row.verdict
            else DASH,
        }
        for row in rows.itertuples()
    ]
    caption = "Errors are of the median, relative to the truth. Small print is one standard error."
    warning = marks.combine(marks.of_rows(results, rows), "simulated")
    return Table(name, title, caption, pd.DataFrame(records), warning, values=rows, folded=folded)


def _blind(results: Results) -> Iterator[Block]:
    table = results.tables["blind_trial"]
    yield Note(
        "The five stocks of National Research Council (1998), Appendix E, break the models' "
        "assumptions on purpose. Each model has its defaults and what the analysts were told. The "
        "1998 figures for a model with ages are from Table 5.15, for the method that did best with "
        "those indices. For a model without ages they are the report's own runs of that kind. They "
        "rest on one stock for each data set, and these on many."
    )
    yield Chart(
        "blind-trial",
        "Error in terminal exploitable biomass",
        "Over terminal years 15 to 30. Bars are one standard error.",
        [
            Panel(title, partial(plot_blind_trial, results=results, indices=indices))
            for indices, title in INDICES.items()
        ],
    )
    overall, has_adapt = table["data_set"] == "all", "published_adapt_error" in table
    for name, title, rows in (
        ("blind-trial", "Over all five data sets", table[overall]),
        ("blind-trial-sets", "By data set", table[~overall]),
    ):
        records = [
            {"Model": row.kind, "Indices": row.indices, "Data set": row.data_set}
            | _accuracy(row)
            | {"In 1998": Cell(percent(row.published_error), row.published_method)}
            | ({"ADAPT in 1998": percent(row.published_adapt_error)} if has_adapt else {})
            for row in rows.itertuples()
        ]
        caption = (
            "Errors are relative to the truth. Small print is one standard error. The interval "
            "score is the interval's width in logs plus 40 times any miss, so lower is better."
        )
        frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
        yield Table(name, title, caption, frame, warning, values=rows, folded=len(rows) > 9)
