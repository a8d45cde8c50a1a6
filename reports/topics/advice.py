"""Next year's limit, why it changed, and the checks that go with it."""

from collections.abc import Iterator

import pandas as pd

from reports import lookup, marks, scale
from reports.blocks import Block, Cell, Note, Table
from reports.results import Results
from reports.units import Measure, measure, name_of
from reports.wording import ENSEMBLE, MINUS, area_name, listing, number, percent

REFERENCE = (
    "In the closed loop it is a reference that reads the true stock. Here it is applied to each "
    "draw of the assessment's posterior, whose real errors its tested performance leaves out."
)
FAULTS = {  # by a limit's mark
    "fallback": "The procedure failed, and its fallback set some or all of that limit.",
    "degenerate refit": "Some or all of that limit rests on a degenerate refit, which puts the "
    "stock at a size that cannot be believed. Do not use it.",
}
EACH_MODEL = (
    "In the closed loop it is a reference that knows which model is true. This mean of the models' "
    "limits was never tested."
)
OUTSIDE = ("dead_discards", "dead_bycatch")
BY_EFFORT = "expected under effort"
UNTESTED = "No procedure has been tested on these fits yet. Use setline evaluate or setline run."


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "advice" not in results.tables:
        return
    table, shown = results.tables["advice"], measure(results, "limit", unit)
    ensemble = lookup.rows(table, model=ENSEMBLE)
    yield _headline(results, ensemble, shown)
    if said := scale.beside_advice(results, ensemble):
        yield Note(said, alert=True)
    if "performance" not in results.tables:
        yield Note(UNTESTED, alert=True)
    caption = (
        f"{_coverage(ensemble)}, in {shown.unit}. A reference's limit is the "
        "weighted mean of the models' limits. Where it is applied to the posterior, a model's "
        "is the median over its draws, and small print is the 95% interval."
    )
    yield _limits(results, ensemble, "procedure", shown, caption)
    by_area = table[table["chosen"]].groupby("area")["limit"]
    if table["model"].nunique() > 2 and (by_area.nunique() > 1).any():
        caption = f"The chosen procedure's, in {shown.unit}."
        yield _limits(results, table[table["chosen"]], "model", shown, caption)
    if "advice_changes" in results.tables:
        yield _changes(results, shown)
    if "exploitation_yield" in results.tables:
        yield _yields(results, shown)


def _outside(rows: pd.DataFrame | pd.Series) -> list[str]:
    return [name for name in OUTSIDE if name in rows]


def _coverage(rows: pd.DataFrame) -> str:
    if "dead_bycatch" in rows:
        return "On the landings of every fleet but those of bycatch, which keep their recent F"
    return "On landings" if _outside(rows) else "On all the removals that the tables count"


def is_by_effort(row: pd.Series) -> bool:
    """Whether the row's limit is only the catch that is expected."""
    return bool(row.get("managed_by") == "effort")


def on_top(results: Results, row: pd.Series, shown: Measure) -> str:
    amounts = [
        f"{number(row[name] * shown.factor)} {shown.unit} of {name_of(results, name).lower()}"
        for name in _outside(row)
        if row[name] or not row["limit"]
    ]
    if not amounts:
        return ""
    if is_by_effort(row):
        return f"About {listing(amounts)} come on top of those landings."
    return f"The limit covers landings. If it is taken, about {listing(amounts)} come on top of it."


def _headline(results: Results, ensemble: pd.DataFrame, shown: Measure) -> Note:
    in_hand = bool(results.stock.year_in_hand)
    if not ensemble["chosen"].any():
        return Note("No procedure has been chosen, so this lists the limit that each would set.")
    row = ensemble[ensemble["chosen"]].iloc[-1]
    limit, last = (number(row[name] * shown.factor) for name in ("limit", "last_limit"))
    said = (
        f"Procedure {row['procedure']} gives a limit of {limit} {shown.unit} for {row['year']}. "
        f"The limit of the year before, or its {'assumed ' * in_hand}removals where none is known, "
        f"is {last} {shown.unit}."
    )
    if is_by_effort(row):
        said = (
            f"Procedure {row['procedure']} sets effort for {row['year']}, and no catch limit. That "
            f"effort, which is under Controls by fleet, should catch about {limit} {shown.unit}."
        )
    said = " ".join(filter(None, [said, on_top(results, row, shown), adoption(row)]))
    faults = [text for mark, text in FAULTS.items() if mark in row["warning"]]
    said = " ".join([said, *faults])
    remarks = {"assessment posterior": f" {REFERENCE}", "each model as true": f" {EACH_MODEL}"}
    return Note(said + remarks.get(row["basis"], ""), alert=bool(faults))


def adoption(row: pd.Series) -> str:
    """Of a chosen row: whether the procedure starts now or goes on. Older results do not say."""
    if "adopted" not in row or row["basis"] == "each model as true":
        return ""
    if row["adopted"] == row["year"]:
        return "This advice adopts the procedure, so later years keep its present calibration."
    return (
        f"The procedure was adopted for {row['adopted']}, and keeps its calibration. To adopt "
        f"it afresh, set adopt_from = {row['year']} in [advice]."
    )


def _limits(results: Results, rows: pd.DataFrame, by: str, shown: Measure, caption: str) -> Table:
    records, years = [], rows["year"].unique()
    for name, own in rows.groupby(by, sort=False):
        first = own.iloc[0]
        if by == "model":
            record = {"Model": name, "Weight": percent(first["weight"])}
        else:
            label = Cell(name, "the advice", tone="good") if first["chosen"] else name
            record = {"Procedure": label, "Applied to": first["basis"]}
            record |= {"Year": str(first["year"])} if len(years) > 1 else {}
        for row in own.itertuples():
            limit, low, high = (number(x * shown.factor) for x in (row.limit, row.lower, row.upper))
            note = ", ".join(mark for mark in FAULTS if mark in row.warning)
            note = note or f"{low} to {high}" * (row.lower >= 0)
            if marks.SCALE_FROM_PRIOR in row.warning:
                note = ", ".join(filter(None, [note, marks.SCALE_FROM_PRIOR]))
            note = ", ".join(filter(None, [BY_EFFORT * is_by_effort(first), note]))
            record[area_name(row.area)] = Cell(limit, note)
        for quantity in _outside(own):  # the last row is of the only area, or of their total
            heading = f"{name_of(results, quantity)}\non top"
            record[heading] = number(own[quantity].iloc[-1] * shown.factor)
        records.append(record)
    title = f"Limits for {years[0]} by {by}" if len(years) == 1 else f"Limits by {by}"
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    return Table(f"limits-by-{by}", title, caption, frame, warning, folded=by == "model")


def causes(results: Results, factor: float = 1.0) -> pd.DataFrame:
    """The parts of the change in the limit as text, with a column for each area."""
    table = results.tables["advice_changes"]
    areas = lookup.distinct(table, "area")
    # A cause with no effect in an area has no row there, so the longest list gives the order.
    longest = table["area"].map(table["area"].value_counts())
    first, *others = lookup.distinct(table.iloc[(-longest).argsort(kind="stable")], "cause")
    last = table["cause"].iloc[-1]
    cells = {
        (row.cause, row.area): number(row.limit * factor)
        if pd.isna(row.change)
        else f"{'+' if row.change > 0 else MINUS}{number(abs(row.change) * factor, 2)}"
        for row in table.itertuples()
    }
    order = [first, *(cause for cause in others if cause != last), last]
    records = [[cause, *(cells.get((cause, area), "0") for area in areas)] for cause in order]
    return pd.DataFrame(records, columns=["", *areas])


def starting_point(results: Results) -> str:
    row = results.tables["advice_changes"].iloc[0]
    verb = "saved no advice, so this starts from what" if row["reconstructed"] else "saved what"
    would = "would have given" if row["reconstructed"] else "gave"
    return f"The assessment of {row['previous']} {verb} {row['previous_procedure']} {would}."


def _changes(results: Results, shown: Measure) -> Table:
    rows, frame = results.tables["advice_changes"], causes(results, shown.factor)
    frame.columns = ["Cause", *map(area_name, frame.columns[1:])]
    caption = (
        f"In {shown.unit}. {starting_point(results)} Each source revises the estimate of "
        "exploitable biomass for that advice's year, and the stock has changed since. Both are "
        "valued at the harvest rate that the advice implied. What is left is the procedure's: its "
        "own estimator, its rule and its constraints."
    )
    title, warning = "Why the limit changed", marks.of_rows(results, rows)
    return Table("advice-changes", title, caption, frame, warning, values=rows)


def _yields(results: Results, shown: Measure) -> Table:
    rows = results.tables["exploitation_yield"]
    records = [
        {
            "Area": Cell(
                area_name(row.area),
                f"{percent(row.ratio)} of {row.scaled_from}" if row.scaled_from else "",
            ),
            "Exploitable biomass": number(row.exploitable_biomass * shown.factor),
            "Harvest rate": f"{row.harvest_rate:.1%}",
            "Total CEY": number(row.total_yield * shown.factor),
            "Other removals": number(row.other_removals * shown.factor),
            "Fishery CEY": number(row.fishery_yield * shown.factor),
        }
        for row in rows.itertuples()
    ]
    caption = (
        f"In {shown.unit}. Total constant exploitation yield (CEY) is the harvest rate times "
        "exploitable biomass, and fishery CEY is what other removals leave of it. An area in small "
        "print is not assessed, and is scaled from another."
    )
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    title = "Constant exploitation yield"
    return Table("exploitation-yield", title, caption, frame, warning, values=rows)
