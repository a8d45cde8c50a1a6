"""Controls beside a catch limit: what they give each fleet next year, and how they perform."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reports import evaluation, lookup, marks, scorecard
from reports.blocks import Block, Cell, Note, Table
from reports.results import Results
from reports.units import measure
from reports.wording import DASH, MINUS, TOTAL, area_name, listing, number

HEADINGS = {
    "limit": "Limit",
    "carried": "Carried\nin",
    "quota": "Quota",
    "effort_limit": "Effort\nallowed",
    "expected_catch": "Expected\ncatch",
    "expected_effort": "Expected\neffort",
}
_QUANTITIES = ("effort", "dead_discards", "carried_quota")


def advice(results: Results, unit: str | None) -> Iterator[Block]:
    if "fleet_advice" not in results.tables:
        return
    table = results.tables["fleet_advice"]
    if table["chosen"].any():
        if said := size_limit(results, table.loc[table["chosen"], "procedure"].iloc[0]):
            yield Note(said)
        yield by_fleet(results, table[table["chosen"]], unit)
    if not table["chosen"].all():
        yield by_fleet(results, table[~table["chosen"]], unit)


def size_limit(results: Results, procedure: str) -> str:
    """A procedure's, in a sentence, or nothing."""
    settings = (results.manifest["settings"].get("procedures") or {}).get(procedure, {})
    if not (limit := (settings.get("controls") or {}).get("size_limit")):
        return ""
    sides = (("below", limit["minimum"]), ("above", limit["maximum"]))
    released = " or ".join(f"{side} {length:g} cm" for side, length in sides if length)
    who = listing(limit["fleets"]) if limit["fleets"] else "the fleets"
    if not released:
        return f"Procedure {procedure} lifts the size limit of {who}."
    return (
        f"Procedure {procedure} has {who} release fish {released}, of which "
        f"{100 * limit['discard_mortality']:g}% are taken to die."
    )


def by_fleet(results: Results, rows: pd.DataFrame, unit: str | None) -> Table:
    """Of the chosen procedure, or of the others."""
    shown, is_chosen = measure(results, "limit", unit), bool(rows["chosen"].all())
    columns = [key for key in HEADINGS if rows[key].notna().any()]
    records = []
    for row in rows.to_dict("records"):
        record = {} if is_chosen else {"Procedure": row["procedure"], "Year": str(row["year"])}
        record |= {"Area": area_name(row["area"])} if rows["area"].nunique() > 1 else {}
        record["Fleet"] = row["fleet"]
        for key in columns:
            record[HEADINGS[key]] = _amount(row[key] * (1 if "effort" in key else shown.factor))
        records.append(record)
    caption = (
        f"Weights are in {shown.unit}, and effort is relative to that of the last three years of "
        "fishing before the procedure was adopted. What is expected is the median if the controls "
        "are kept exactly."
    )
    if "carried" in columns:
        caption += " A quota is the limit with what was banked last year, or less what is owed."
    title = f"Controls by fleet for {rows['year'].iloc[0]}"
    title = title if is_chosen else "Controls by fleet, under procedures that are not chosen"
    name = "controls-by-fleet" + "-others" * (not is_chosen)
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    return Table(name, title, caption, frame, warning, values=rows, folded=not is_chosen)


def _amount(value: float) -> Cell:
    return Cell(DASH if pd.isna(value) else MINUS * (value < 0) + number(abs(value)))


def _is_of_controls(metric: Mapping[str, Any]) -> bool:
    return metric.get("quantity") in _QUANTITIES or bool(metric.get("fleets"))


def performance(results: Results, unit: str | None) -> Iterator[Block]:
    """Where the main table has no room for them all."""
    if "performance" not in results.tables:
        return
    own = results.manifest["settings"].get("metrics") or {}
    metrics = [evaluation.metric(results, x, None, unit) for x in own if _is_of_controls(own[x])]
    if set(metrics) <= set(scorecard.leading_metrics(results, unit)):
        return
    model, area = evaluation.place(results, None, None)
    table = lookup.rows(results.tables["performance"], operating_model=model, area=area)
    columns, values = scorecard.scores(metrics, table)
    title = "Effort, discards and yield by fleet" + ", all areas together" * (area == TOTAL)
    caption = "Small print is the Monte Carlo standard error."
    frame, warning = scorecard.grid(results, columns, False), marks.of_rows(results, values)
    yield Table("controls", title, caption, frame, warning, values=values)
