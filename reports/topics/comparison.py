"""The procedures compared over the whole ensemble: the page's second headline."""

from collections.abc import Iterator
from functools import partial

from reports import evaluation, marks, scorecard
from reports.blocks import Block, Chart, Note, Panel, Table
from reports.figures.performance import plot_scorecard, plot_tradeoff
from reports.results import Results
from reports.style import Options
from reports.topics.objectives import objectives_table
from reports.wording import ENSEMBLE, TOTAL, area_name, count

SHADING = (
    "Darker is better within a column. Small print is the Monte Carlo standard error, which "
    "more replicates would shrink; for a percentage it is in percentage points."
)
FRONTIER = (
    "The grey frontier joins the procedures that no other candidate beats on both counts. "
    "Bars are two Monte Carlo standard errors."
)


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "performance" not in results.tables:
        return
    model, area = evaluation.place(results, None, None)
    yield Note(_introduction(results, model))
    columns, values = scorecard.leading(results, model, area, unit)
    frame = scorecard.grid(results, columns, False)
    title = "Performance" + ", all areas together" * (area == TOTAL)
    yield Table("scorecard", title, SHADING, frame, marks.of_rows(results, values), values=values)
    yield Chart(
        "scorecard",
        "The same table as a figure",
        "",
        [Panel("", partial(plot_scorecard, results=results, unit=unit))],
        height=0.34 * (len(frame) + 0.6),
        shared_rows=True,
        footer=0.7,
        wide=True,
        file_only=True,
    )
    if "objectives" in results.tables:
        yield objectives_table(results, model, unit)
    goal, cost = (
        evaluation.metric(results, evaluation.goal(results)),
        evaluation.costs(results, unit)[0],
    )
    choice: Options = {"results": results, "metric": cost.key, "window": cost.window, "unit": unit}
    areas = evaluation.areas(results)
    best = "top" if goal.better == "higher" else "bottom"
    best += " left" if cost.better == "lower" else " right"
    yield Chart(
        "trade-off",
        "The main trade-off",
        f"Each point is a procedure, and the best place to be is the {best}. {FRONTIER}",
        [
            Panel(area_name(at), partial(plot_tradeoff, area=at, **choice))
            for at in areas[1:] or areas
        ],
        height=2.1,
    )


def _introduction(results: Results, model: str) -> str:
    procedures = evaluation.procedures(results)
    tested = count(len(procedures), "management procedure")
    text = f"The study simulated {tested}, each setting the limit on removals year after year. "
    if results.histories:
        size = next(iter(results.histories.values())).sizes["replicate"]
        text += f"All faced the same {count(size, 'possible future')} in each operating model. "
    if model == ENSEMBLE:
        text += (
            "An operating model is one account of how the stock might behave. These results are "
            "weighted over them; further down, each can be seen on its own."
        )
    else:
        text += f"There is one account of how the stock might behave, the operating model {model}."
    if any(evaluation.reference_kind(results, name) for name in procedures):
        text += (
            " A procedure that has perfect information, sees the truth or knows the true model is "
            "a yardstick: no manager could follow it. Its symbol is hollow."
        )
    return text
