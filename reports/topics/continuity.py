"""Whether each operating model's future is like its own past."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from closedloop.evaluation.continuity.biomass import YEARS
from closedloop.evaluation.continuity.check import ASKED, LIKE, SURPRISE, UNCHECKED
from reports import continuity, evaluation, lookup, marks
from reports.blocks import Block, Cell, Chart, Note, Panel, Table
from reports.figures.continuity import plot_continuity, plot_past_and_future
from reports.results import Results
from reports.wording import area_name, count, within

MOST_PANELS = 6
_TONES = {SURPRISE: "bad", ASKED: "unsure", LIKE: "good", UNCHECKED: ""}


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "continuity" not in results.tables:
        if evaluation.procedures(results):
            yield Note("These futures were not checked against their pasts. Run setline evaluate.")
        return
    table = results.tables["continuity"]
    made = table[table["verdict"] != UNCHECKED]
    if surprises := continuity.surprises(table):
        yield Note("Some futures are unlike their pasts.", surprises, alert=True)
    else:
        yield Note(
            f"In {count(len(made), 'check')} of futures against the past, none is a surprise."
        )
    if asked := continuity.asked_for(table):
        yield Note("These differences follow from the study's hypotheses.", asked)
    areas = lookup.distinct(made, "area")
    yield Chart(
        "continuity",
        "Is each future like its own past?",
        "Each point is one operating model, projected with no procedure. Within the grey strip, "
        "the difference is small or could be chance.",
        [
            Panel(area_name(one), partial(plot_continuity, results=results, area=one))
            for one in areas
        ],
        height=0.21 * len(lookup.distinct(made, "check", "series")) + 0.2,
        shared_rows=True,
    )
    yield Chart(
        "past-and-future",
        "Pasts and futures side by side",
        f"Means, and bands that hold 90% of replicates. Biomass has {YEARS} years of the recent "
        "removals, and the rest have the past's harvest rate. Any differences come first.",
        _panels(results, made, unit),
        columns=2,
    )
    yield _table(results, table)


def _panels(results: Results, made: pd.DataFrame, unit: str | None) -> list[Panel]:
    """Each kind of series, where it is least like its past, and then the other surprises."""
    keys = ["operating_model", "area", "quantity", "series"]
    rows = made.assign(quantity=[continuity.CHECKS[check].quantity for check in made["check"]])
    rows = rows.merge(results.tables["continuity_series"][keys].drop_duplicates())
    rows = rows.sort_values("verdict", key=lambda x: x.map(list(_TONES).index), kind="stable")
    each_kind = rows.drop_duplicates("quantity")
    others = rows[rows["verdict"] == SURPRISE].drop(each_kind.index, errors="ignore")
    chosen = pd.concat([each_kind, others.drop_duplicates(["operating_model", "quantity"])])
    chosen = rows[rows.index.isin(chosen.drop_duplicates(keys).index[:MOST_PANELS])]
    draw = partial(plot_past_and_future, results=results, unit=unit)
    return [
        Panel(
            within(one["area"], ", ".join(filter(None, [one["operating_model"], one["series"]]))),
            partial(draw, **one),
        )
        for one in chosen[keys].to_dict("records")
    ]


def _table(results: Results, table: pd.DataFrame) -> Table:
    records = []
    for row in table.itertuples():
        past, future, lower, upper = (
            continuity.value(row.check, one) for one in (row.past, row.future, row.lower, row.upper)
        )
        records.append(
            {
                "Operating model": row.operating_model,
                "Area": area_name(row.area),
                "Check": continuity.check_name(row.check, row.series),
                "Past": past,
                "Future": future,
                "Like the past": f"{lower} to {upper}" if row.verdict != UNCHECKED else past,
                "Verdict": Cell(row.verdict, row.note, tone=_TONES[row.verdict]),
            }
        )
    caption = (
        "Recruitment is in the study's own unit. Growth and biomass are relative to today's. Small "
        "print names the settings that ask for a difference, or says why a check was not made."
    )
    frame, warning = pd.DataFrame(records), marks.of_rows(results, table)
    return Table("continuity", "Every check", caption, frame, warning, values=table, folded=True)
