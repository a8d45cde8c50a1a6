"""Where the stock stands now."""

from collections.abc import Iterator

import pandas as pd

from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
from reports import lookup, marks, scale
from reports.blocks import Block, Cell, Note, Table
from reports.results import Results
from reports.topics.estimates import history, leading, without_curve
from reports.units import each_quoted, measure, worded
from reports.wording import DASH, area_name, listing, number, percent

_QUANTITIES = ("spawning_biomass", MEAN_F, "depletion", "exploitable_biomass", "harvest_rate")


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "estimates" not in results.tables or results.tables["estimates"].empty:
        return
    table = lookup.estimated(results.tables["estimates"])
    quantities = each_quoted(_QUANTITIES, table["quantity"])
    table = table[table["quantity"].isin(quantities)]
    last = table[
        table["year"] == table.groupby(["model", "area", "quantity"])["year"].transform("max")
    ]
    if said := _as_quoted(results, last, unit):
        yield Note(said)
    if len(depletion := lookup.rows(last, quantity="depletion")):
        yield Note(worded(results, _headline(depletion)) + without_curve(results))
    if said := year_in_hand(results):
        yield Note(said)
    if sentences := scale.beside_estimates(results):
        is_assumed = scale.is_assumed(results)
        yield Note(" ".join(sentences + [scale.REMEDY] * is_assumed), alert=is_assumed)
    yield _table(results, last, unit)
    yield from (history(results, quantity, unit) for quantity in leading(results))


def year_in_hand(results: Results) -> str:
    if not (settings := results.stock.year_in_hand):
        return ""
    year = int(results.tables["estimates"]["year"].max()) - 1
    return (
        f"The catch is known to {year - 1}. The catch and F of {year}, the year in hand, are "
        f"assumed wherever they are shown: the models take {settings.described(year)}. The stock "
        f"in {year + 1} rests on that."
    )


def _as_quoted(results: Results, last: pd.DataFrame, unit: str | None) -> str:
    """The figures that a stock of one area is known by, if its study asks for them."""
    sentences = []
    for quantity in (BOTH_SEXES, MEAN_F) if last["area"].nunique() == 1 else ():
        if (rows := lookup.rows(last, quantity=quantity)).empty:
            continue
        shown, medians = measure(results, quantity, unit), rows["median"]
        ends = (number(end * shown.factor) for end in (medians.min(), medians.max()))
        sentences.append(
            f"{shown.name}, is estimated at {' to '.join(dict.fromkeys(ends))} {shown.unit} in "
            f"{rows['year'].max()}."
        )
    return " ".join(sentences)


def _headline(depletion: pd.DataFrame) -> str:
    parts = []
    for area in lookup.distinct(depletion, "area"):
        medians = lookup.rows(depletion, area=area)["median"]
        span = " to ".join(dict.fromkeys(percent(end) for end in (medians.min(), medians.max())))
        parts.append(span if area == "all" else f"{span} in {area_name(area)}")
    several = depletion["model"].nunique() > 1
    basis = "Each range spans the models' medians" if several else "That is the posterior median"
    return (
        f"In {depletion['year'].max()}, spawning biomass as a share of its unfished level is "
        f"estimated at {listing(parts)}. {basis}; the table gives the uncertainty."
    )


def _table(results: Results, last: pd.DataFrame, unit: str | None) -> Table:
    records, values = [], []
    for area in lookup.distinct(last, "area"):
        for model in lookup.distinct(lookup.rows(last, area=area), "model"):
            record: dict[str, object] = {"Area": area_name(area), "Model": model}
            for quantity in each_quoted(_QUANTITIES, last["quantity"]):
                rows = lookup.rows(last, area=area, model=model, quantity=quantity)
                for row in rows.to_dict("records"):
                    shown = measure(results, quantity, unit)
                    edges = {key: row[key] * shown.factor for key in ("median", "lower", "upper")}
                    is_ratio = quantity in ("depletion", "harvest_rate")
                    median, lower, upper = map(percent if is_ratio else number, edges.values())
                    basis = {"depletion": "of unfished", "harvest_rate": "of exploitable biomass"}
                    heading = f"{shown.name}\n{row['year']}, {basis.get(quantity, shown.unit)}"
                    record[heading] = Cell(median, f"{lower}{DASH}{upper}")
                    values.append(row | edges | {"unit": shown.unit})
            if "scale" in results.tables:
                for own in lookup.rows(results.tables["scale"], model=model, area=area)["source"]:
                    record["Scale from"] = Cell(own, tone="unsure" * (own == scale.PRIOR))
            records.append(record | {"Sampling": verdict(results, model, area)})
    frame = pd.DataFrame(records).fillna(DASH)
    frame["Sampling"] = frame.pop("Sampling")
    caption = "Posterior medians, with 95% intervals in small print."
    if BOTH_SEXES not in set(last["quantity"]):
        caption += worded(results, " Spawning biomass is female.")
    if last["model"].nunique() > 1:
        caption += (
            " Each model has its own unfished level, so depletion can differ where biomass agrees."
        )
    warning = marks.of_rows(results, last)
    return Table("status", "Latest estimates", caption, frame, warning, values=pd.DataFrame(values))


def verdict(results: Results, model: str, area: str) -> Cell:
    failed = marks.UNCONVERGED in marks.of_fit(results, model, area)
    return Cell("unconverged", tone="bad") if failed else Cell("converged", tone="good")
