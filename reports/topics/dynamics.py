"""Productivity: recruitment, the path of fishing, and reference points."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from conditioning.data.stock_settings import OF_BOTH_SEXES
from reports import lookup, marks
from reports.blocks import Block, Cell, Chart, Table
from reports.figures.dynamics import (
    MSY_AXES,
    SPAWNING_POTENTIAL_AXES,
    phase_axes,
    plot_phase,
    plot_stock_recruit,
    recruitment_lag,
)
from reports.results import Results
from reports.topics.panels import each_fit
from reports.units import each_quoted, measure
from reports.wording import DASH, area_name, number, percent, words

_LANDINGS = (
    " MSY, yields and harvest rates are of landings, and F is of all the fish that are killed."
)
_BYCATCH = " Bycatch fleets keep their recent F, which is part of each F here and of no yield."
_SEGMENTED = (
    " This model has no stock-recruit curve. Its unfished biomass is what its mean recruitment "
    "would give without fishing. MSY and the current unfished biomass come from a segmented "
    "regression on each draw's spawners and recruits, without variation in recruitment. So FMSY is "
    "the lesser of Fmax and the F that holds the stock at the breakpoint, and is no safe target."
)
_MEAN_F = " F is that of the most heavily fished age, unless it is called mean F."


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "estimates" not in results.tables:
        return
    yield Chart(
        "stock-recruit",
        "Stock and recruitment",
        "Points are medians with 95% intervals, each placed at the spawning biomass of its "
        "parents. The line and band are the model's mean recruitment, without any covariate. "
        "A level line is an assumption of the model, and no finding. Where a model has no curve, "
        "the line is the segmented regression that its reference points and projections use.",
        each_fit(
            results,
            partial(plot_stock_recruit, unit=unit),
            lambda key: recruitment_lag(results, *key) is not None,
        ),
        folded=True,
    )
    caption = "The stock's path, year by year. Up is harder fishing, and left is fewer spawners."
    used = {phase_axes(results, *key) for key in results.fits}
    if MSY_AXES in used:
        caption += (
            " Dashed lines are the levels at maximum sustainable yield (MSY): the blue corner is "
            "on the safe side of both, and the orange corner of neither."
        )
        caption += f" {lookup.msy_doubt(results)}".rstrip()
    if SPAWNING_POTENTIAL_AXES in used:
        caption += (
            " Where MSY is no guide, dynamic depletion is spawning biomass over what it would be "
            "without fishing, and 1 - SPR is the share of a recruit's spawning that fishing takes."
        )
    yield Chart("phase", "Phase plot", caption, each_fit(results, plot_phase), height=2.0)
    if "reference_points" in results.tables:
        yield from (_reference_points(results, model, unit) for model in lookup.models(results))


def _name(quantity: str) -> str:
    """ "harvest_rate_spr40" is "Harvest rate at SPR 40%", and "f_max" is "Fmax"."""
    if quantity.endswith(OF_BOTH_SEXES):
        return f"{_name(quantity.removesuffix(OF_BOTH_SEXES))}, both sexes"
    if quantity.startswith("msy_dead_"):
        return f"{words(quantity.removeprefix('msy_'))} at MSY"
    stem, _, point = quantity.rpartition("_")
    points = {"msy": "MSY", "0.1": "F0.1", "max": "Fmax", "med": "Fmed"}
    at = f"SPR {point[3:]}%" if point.startswith("spr") else points.get(point)
    if at is None or not stem:
        return words(quantity)
    if stem == "mean_f":
        return f"Mean F at {at}"
    return at if stem == "f" and at.startswith("F") else f"{words(stem)} at {at}"


def _on_recruitment(results: Results, model: str) -> str:
    if model in lookup.models_without_curve(results):
        return _SEGMENTED
    return f" {lookup.msy_doubt(results, model)}".rstrip()


def _reference_points(results: Results, model: str, unit: str | None) -> Table:
    table = lookup.rows(results.tables["reference_points"], model=model)
    order = each_quoted(table["quantity"], table["quantity"])
    table = pd.concat(lookup.rows(table, quantity=quantity) for quantity in order)
    records: dict[str, dict[str, object]] = {}
    tidy = []
    for row in table.to_dict("records"):
        shown = measure(results, row["quantity"], unit, row["unit"])
        edges = {edge: row[edge] * shown.factor for edge in ("median", "lower", "upper")}
        median, lower, upper = map(number, edges.values())
        record = records.setdefault(
            row["quantity"], {"Quantity": _name(row["quantity"]), "Unit": shown.unit}
        )
        spread = "" if lower == upper else f"{lower}{DASH}{upper}"
        if row["undefined"]:
            spread = (
                f"{spread}; none in {percent(row['undefined'] / row['draws'])} of draws".lstrip(
                    "; "
                )
            )
        record[area_name(row["area"])] = Cell(median, spread)
        tidy.append(row | edges | {"unit": shown.unit})
    return Table(
        ("reference-points", model),
        f"Reference points, {model}",
        "Medians and 95% intervals over the posterior draws that have a value. F is fishing "
        "mortality, MSY is maximum sustainable yield, and SPR is spawning potential ratio. A draw "
        "has no MSY or Fmax if its yield has no peak."
        + _MEAN_F * ("mean_f_msy" in order)
        + _LANDINGS * bool(table["quantity"].str.startswith("msy_dead_").any())
        + _BYCATCH * bool((table["quantity"] == "msy_dead_bycatch").any())
        + _on_recruitment(results, model),
        pd.DataFrame(records.values()),
        marks.of_rows(results, table),
        values=pd.DataFrame(tidy),
        folded=True,
    )
