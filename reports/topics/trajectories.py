"""Fans of the simulated futures, and estimates beside the truth."""

import base64
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from closedloop.performance.summary import IF_MEASURED
from conditioning.data.stock_settings import MEAN_F
from reports import evaluation, futures, marks
from reports.blocks import Block, Chart, Explorer, Panel
from reports.figures.procedures import symbols
from reports.figures.refits import heaviest, plot_refits
from reports.figures.trajectories import plot_fan
from reports.results import Results
from reports.style import tick
from reports.units import quoted
from reports.wording import area_name, operating_model_name

_TOP = 254  # heights are bytes, which is finer than the page draws them; 255 is no value
_ABOUT_THE_PAST = (
    " The past is in grey. Level lines are the medians of reference points, which are left out if "
    "they lie far above."
)


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if "performance" not in results.tables or results.summary is None:
        return
    has_values = results.summary["fan"].notnull().any(["procedure", "area", "year", "quantile"])
    saved = has_values["quantity"][has_values.all("operating_model")].to_numpy().tolist()
    yield from _fans(
        results,
        unit,
        "trajectories",
        "The simulated futures",
        "The thick line is the median. The dark band holds half of the replicates and the pale "
        "band 90%. Thin lines are three single futures, the same three for every procedure: a "
        "real one would be as bumpy as these." + _ABOUT_THE_PAST * ("past_fan" in results.summary),
        evaluation.procedures(results),
        (quoted("spawning_biomass", saved), "yield", MEAN_F if MEAN_F in saved else "harvest_rate"),
    )
    if controlled := [name for name in IF_MEASURED if name in saved]:
        yield from _fans(
            results,
            unit,
            "controls-in-the-futures",
            "Effort, discards and quota in those futures",
            "The bands and lines are as above. Effort is each fleet's F over its recent F, without "
            "any creep in catchability. Quota is banked if it is above 0, and otherwise owed.",
            evaluation.procedures(results),
            controlled,
        )
    if estimators := futures.estimators(results):
        yield from _fans(
            results,
            unit,
            "estimates-beside-truth",
            "Estimates beside the truth",
            "Left: the true biomass in one future (line), and what the procedure estimated in "
            "each year (dots). Right: its error, which only the simulation knows, over "
            "all replicates. A median off zero is bias, and thin lines that stay on one side of "
            f"zero are errors that persist. Any above {futures.LARGEST_ERROR:.0%} are cut off.",
            estimators,
            (futures.BESIDE_TRUTH, futures.ERROR),
        )
        yield from _refits(results, unit, estimators)


def _refits(results: Results, unit: str | None, estimators: Sequence[str]) -> Iterator[Block]:
    if not results.operating_models:
        return
    model, area = heaviest(results), evaluation.areas(results)[0]
    yield Chart(
        "refits",
        f"Retrospective pattern of the refits: {model}, {area_name(area)}",
        "Each thin line is one year's refit in a single future, and its dot is the estimate that "
        "the rule was given. Lines that peel away to one side are a retrospective pattern. Lines "
        "that agree with each other but miss the truth are a bias that no real analyst could see. "
        "This figure does not follow the filter.",
        [
            Panel(name, partial(plot_refits, results=results, procedure=name, unit=unit))
            for name in estimators
            if "estimated_history" in results.trajectories[model, name]
        ],
        columns=2,
        height=2.0,
    )


def _fans(
    results: Results,
    unit: str | None,
    name: str,
    title: str,
    caption: str,
    procedures: Sequence[str],
    quantities: Sequence[str],
) -> Iterator[Block]:
    shown = symbols(results, procedures)
    positions = [symbol.position for symbol in shown]
    views = [
        {
            "model": operating_model_name(model),
            "area": area_name(area),
            "warning": marks.of_evaluation(results, model),
            "columns": [
                _column(futures.future(results, quantity, model, area, unit), positions)
                for quantity in quantities
            ],
        }
        for model in evaluation.operating_models(results)
        for area in evaluation.areas(results)
    ]
    rows: list[dict[str, Any]] = [
        {"position": one.position, "colour": one.colour}
        | {"label": f"{one.position + 1}. {evaluation.procedure_name(results, one.procedure)}"}
        for one in shown
    ]
    yield Explorer(title, caption, {"name": name, "rows": rows, "views": views})

    model, area = evaluation.place(results, None, None)
    draw = partial(plot_fan, results=results, unit=unit)
    panels = [
        Panel(row["label"] * (column == 0), partial(draw, procedure=symbol.procedure, quantity=one))
        for symbol, row in zip(shown, rows, strict=True)
        for column, one in enumerate(quantities)
    ]
    title = f"{title}: {operating_model_name(model)}, {area_name(area)}"
    yield Chart(name, title, caption, panels, columns=len(quantities), height=1.25, fallback=True)


def _column(future: futures.Future, positions: list[int]) -> dict[str, Any]:
    """One quantity's series for each procedure, as heights up its axis."""
    low, high = future.limits
    ticks = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    first, last = future.first_year, int(future.years[-1])
    years = MaxNLocator(5, steps=[1, 2, 5, 10], integer=True).tick_values(first, last)

    def share(value: float) -> float:
        return round((value - low) / (high - low), 4)

    def packed(one: futures.Future, rows: list[int]) -> dict[str, Any]:
        values = one.values[rows]
        heights = np.where(
            np.isfinite(values), np.round(_TOP * (values - low) / (high - low)), _TOP + 1
        )
        return {
            "start": int(one.years[0]),
            "length": len(one.years),
            "heights": base64.b64encode(heights.astype(np.uint8).tobytes()).decode(),
        }

    return {
        "label": future.measure.label,
        "ticks": [[share(at), tick(at)] for at in map(float, ticks) if low <= at <= high],
        "span": [first, last],
        "years": [int(at) for at in years if first <= at <= last],
        "counts": [part.shape[1] for part in (future.fan, future.lines, future.dots)],
        "future": packed(future, positions),
        "past": future.past and packed(future.past, [0]),
        "references": [[share(level), *look] for look, level in future.references],
    }
