"""Procedures by metrics, shaded from the worst to the best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reports import evaluation, lookup
from reports.blocks import Cell
from reports.evaluation import Metric
from reports.results import Results
from reports.wording import DASH, TOTAL, area_name, operating_model_name

Key = tuple[str, str, str]  # operating model, area, procedure
Columns = dict[str, dict[Key, Cell]]  # by heading
_LEADING = 7  # columns at most, before any faults


def leading_metrics(results: Results, unit: str | None) -> list[Metric]:
    """The goal in the short and long term, its costs, the study's own metrics, and any faults."""
    goal, table = evaluation.goal(results), results.tables["performance"]
    windows = evaluation.windows(results, goal)
    found = [evaluation.metric(results, goal, window, unit) for window in (windows[0], windows[-1])]
    found += evaluation.costs(results, unit)
    own = results.manifest["settings"].get("metrics") or {}
    found += [evaluation.metric(results, key, None, unit) for key in own]
    saved = [key for key in evaluation.FAULTS if key in evaluation.names(results, "metric")]
    faults = [evaluation.metric(results, key, None, unit) for key in saved]
    faults = [fault for fault in faults if (fault.rows(table)["value"] > 0).any()]
    return list(dict.fromkeys(list(dict.fromkeys(found))[:_LEADING] + faults))


def cells(metric: Metric, rows: pd.DataFrame) -> dict[Key, Cell]:
    """Shades compare the procedures within an operating model and area.

    The scale spans at least four standard errors, so that noise alone shades little.
    """
    gain = rows["value"] * {"higher": 1, "lower": -1}.get(metric.better, 0)
    groups = [rows["operating_model"], rows["area"]]
    worst, best = (gain.groupby(groups).transform(end) for end in ("min", "max"))
    span = np.fmax(best - worst, 4 * rows["mcse"].groupby(groups).transform("max"))
    shades = ((gain - worst) / span).fillna(0.0)
    return {
        key: Cell(metric.text(value), metric.error(error) if np.isfinite(error) else "", shade)
        for key, value, error, shade in zip(
            keys(rows), rows["value"], rows["mcse"], shades, strict=True
        )
    }


def keys(rows: pd.DataFrame) -> list[Key]:
    return list(zip(rows["operating_model"], rows["area"], rows["procedure"], strict=True))


def grid(results: Results, columns: Columns, filtered: bool) -> pd.DataFrame:
    """A row for each procedure, and for each operating model and area if the reader can choose."""
    numbers = {name: at for at, name in enumerate(evaluation.procedures(results), start=1)}
    kinds = {name: evaluation.reference_kind(results, name) for name in numbers}
    models = evaluation.operating_models(results)
    found = dict.fromkeys(key for column in columns.values() for key in column if key[0] in models)
    records = []
    for key in sorted(found, key=lambda key: (models.index(key[0]), key[1], numbers[key[2]])):
        model, area, procedure = key
        where = {"Operating model": operating_model_name(model), "Area": area_name(area)}
        records.append(
            (where if filtered else {})
            | {"Procedure": Cell(f"{numbers[procedure]}. {procedure}", kinds[procedure])}
            | {heading: column.get(key, Cell(DASH)) for heading, column in columns.items()}
        )
    return pd.DataFrame(records)


def scaled(metric: Metric, rows: pd.DataFrame) -> pd.DataFrame:
    """Saved rows in the unit that the page shows."""
    values = {name: rows[name] * metric.factor for name in ("value", "mcse")}
    return rows.assign(**values, unit=metric.unit)


def scores(metrics: Sequence[Metric], table: pd.DataFrame) -> tuple[Columns, pd.DataFrame]:
    """The cells for the page, and their numbers in tidy form for a file."""
    columns, tidy = {}, []
    for metric in metrics:
        rows = metric.rows(table)
        heading = metric.heading + f" ({metric.key})" * (metric.heading in columns)
        columns[heading] = cells(metric, rows)
        tidy.append(scaled(metric, rows))
    return columns, pd.concat(tidy)


def leading(
    results: Results, model: str, area: str, unit: str | None
) -> tuple[Columns, pd.DataFrame]:
    """`scores` of the leading metrics.

    A small risk to the total can hide a large one to a single area, so the total has both.
    """
    table = lookup.rows(results.tables["performance"], operating_model=model)
    columns, tidy = scores(leading_metrics(results, unit), lookup.rows(table, area=area))
    risk = evaluation.costs(results, unit)[0]
    parts = risk.rows(table[table["area"] != TOTAL]).dropna(subset="value")
    if area != TOTAL or risk.better != "lower" or parts.empty:
        return columns, tidy
    worst = parts.loc[parts.groupby("procedure", sort=False)["value"].idxmax()]
    found = cells(risk, worst.assign(area=TOTAL))
    for (key, cell), row in zip(found.items(), worst.itertuples(), strict=True):
        found[key] = replace(cell, note=cell.note + f" in {row.area}" * (row.value > 0))
    ordered = list(columns.items())
    ordered.insert(
        list(columns).index(risk.heading) + 1, (f"The same in the worst area\n{risk.years}", found)
    )
    return dict(ordered), pd.concat([tidy, scaled(risk, worst)])
