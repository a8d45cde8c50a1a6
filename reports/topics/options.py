"""The catch options, and the assumptions that they start from."""

from collections.abc import Iterator

import pandas as pd

from conditioning.data.stock_settings import MEAN_F
from reports import lookup, marks
from reports.blocks import Block, Cell, Table
from reports.results import Results
from reports.units import each_quoted, measure, name_of, quoted, worded
from reports.wording import (
    DASH,
    ENSEMBLE,
    MINUS,
    TOTAL,
    area_name,
    at_most_points,
    number,
    percent,
    within,
)

SPAWNING, RATE = "spawning_biomass", "harvest_rate"
CATCHES = {
    "total_catch": "Total catch",
    "catch": "Landings",
    "landings": "Of which landed",
    "discards": "Of which discarded",
    "dead_discards": "Dead discards",
    "dead_bycatch": "Dead bycatch",
}


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "catch_options" not in results.tables:
        return
    yield assumptions(results, unit)
    areas = lookup.distinct(results.tables["catch_options"], "area")
    for area in sorted(areas, key=lambda area: area != TOTAL):
        yield options(results, area, unit, folded=area != areas[-1])


def assumptions(results: Results, unit: str | None) -> Table:
    table = results.tables["catch_assumptions"].fillna({"assumed": ""})
    has_mean = MEAN_F in results.tables["catch_options"]
    wanted = (MEAN_F if has_mean else RATE, "catch", "dead_discards", SPAWNING, "recruitment")
    table = table[table["quantity"].isin(each_quoted(wanted, table["quantity"]))]
    keys, records = ["area", "quantity", "year"], []
    is_pooled = (table["model"] == ENSEMBLE).groupby([table[key] for key in keys]).transform("any")
    for row in table[(table["model"] == ENSEMBLE) | ~is_pooled].itertuples():
        shown = measure(results, row.quantity, unit, row.unit)
        form = percent if row.quantity == RATE else number
        median, lower, upper = (form(x * shown.factor) for x in (row.median, row.lower, row.upper))
        is_landed = row.quantity == "catch" and "total_catch" in results.tables["catch_options"]
        name = CATCHES["catch"] if is_landed else shown.name
        record = {"Area": area_name(row.area)} if table["area"].nunique() > 1 else {}
        records.append(
            record
            | {
                "Quantity": name + f", model {row.model}" * (row.model != ENSEMBLE),
                "Year": str(row.year),
                "Value": Cell(median, f"{lower}{DASH}{upper}" * (lower != upper)),
                "Unit": shown.unit,
                "Basis": _basis(row, table["year"].min()),
            }
        )
    caption = "Medians over the weighted models, with 95% intervals in small print."
    in_hand = results.stock.year_in_hand
    title = "Assumptions for the year in hand" if in_hand else "Where the catch options start"
    frame, warning = pd.DataFrame(records), marks.of_rows(results, table)
    return Table("catch-assumptions", title, caption, frame, warning, values=table)


def _basis(row: pd.Series, last_year: int) -> str:
    if row.assumed:
        return f"assumed: {row.assumed}"
    return "projected" if row.year > last_year else "from the fit"


def options(results: Results, area: str, unit: str | None, folded: bool = False) -> Table:
    rows = lookup.rows(results.tables["catch_options"], operating_model=ENSEMBLE, area=area)
    year, spawners = int(rows["year"].iloc[0]), quoted(SPAWNING, rows.columns)
    weight, spawning = measure(results, "catch", unit), measure(results, spawners, unit)
    catches = {key: name for key, name in CATCHES.items() if key in rows}
    catches |= {key: name_of(results, key) for key in {"dead_discards"} & catches.keys()}
    catches |= {} if "total_catch" in rows else {"catch": "Catch"}
    has_mean = MEAN_F in rows and bool(rows[MEAN_F].notna().all())
    ssb = "Spawning output" if results.stock.spawning_unit else "SSB"
    limit = rows["limit_reference"].iloc[0] * spawning.factor
    records = []
    for row in rows.fillna({"note": ""}).to_dict("records"):
        is_advice = row["option"].startswith("advice: ")
        record: dict[str, object] = {
            "Basis": Cell(row["option"], row["note"], tone="good" * is_advice)
        }
        for key, name in catches.items():
            record[f"{name}\n{year}"] = number(row[key] * weight.factor)
        if has_mean:
            record[f"Mean F\n{year}"] = number(row[MEAN_F])
        else:
            record[f"Harvest rate\n{year}"] = percent(row[RATE])
        later = (
            row[key] * spawning.factor for key in (f"next_{spawners}", "next_lower", "next_upper")
        )
        median, lower, upper = map(number, later)
        record[f"{ssb}\n{year}"] = number(row[spawners] * spawning.factor)
        record[f"{ssb}\n{year + 1}"] = Cell(median, f"{lower}{DASH}{upper}")
        record[f"Change\nin {ssb}"] = _change(row["spawning_change_percent"])
        record[f"Change\nin {catches['catch'].lower()}"] = _change(row["catch_change_percent"])
        if rows["limit_change_percent"].notna().any():
            record["Change\nin limit"] = _change(row["limit_change_percent"])
        risk, below = row["risk_below_limit"], "B_lim" if limit > 0 else "lowest"
        record[f"Risk\nbelow {below}"] = Cell(percent(risk), shade=0.6 * risk)
        records.append(record)
    reference = (
        f"B_lim, {number(limit)} {spawning.unit}"
        if limit > 0
        else "the lowest in that draw's history, since no B_lim is stated"
    )
    whose = "of both sexes" if spawners != SPAWNING else "of females"
    caption = (
        f"Each row takes one catch in {year}, and gives medians over the operating models. "
        f"Catches are in {weight.unit}. {worded(results, f'Spawning biomass is {whose}')}, in "
        f"{spawning.unit}, and small print is its 95% interval. "
        + f"{name_of(results, MEAN_F)}. ".replace(", age", " is of age") * has_mean
        + f"Changes are from {year} for {ssb}, and otherwise from {year - 1}"
        + ", whose catch is assumed" * bool(results.stock.year_in_hand)
        + f". The risk is the chance that {ssb} in {year + 1} is below {reference}. Its Monte "
        f"Carlo standard error is {at_most_points(rows['mcse'].max())}."
    )
    if rows["option"].str.startswith("F = estimated").any() and (
        doubt := lookup.msy_doubt(results)
    ):
        caption += f" {doubt} State the agreed one as advice.reference_points.f_msy."
    frame, warning = pd.DataFrame(records), marks.of_rows(results, rows)
    file, title = ("catch-options", area), within(area, f"Catch options for {year}")
    return Table(file, title, caption, frame, warning, values=rows, folded=folded)


def _change(value: float) -> str:
    if pd.isna(value):
        return DASH
    text = f"{abs(value):,.{int(abs(value) < 9.95)}f}%"
    return "0%" if text == "0.0%" else ("+" if value > 0 else MINUS) + text
