"""Fits to indices, mean weights, discards and removals."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from reports import lookup
from reports.blocks import Block, Chart, Panel
from reports.figures.observations import plot_catchability, plot_fit, plot_residuals
from reports.predictions import predictions
from reports.results import Results
from reports.wording import within

READING = (
    "Lines are each model's expected value. Bands are its 95% predictive interval, which should "
    "hold about 19 in 20 points."
)


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    yield Chart("index-fits", "Fit to the indices", READING, panels(results, plot_fit, "index"))
    yield Chart(
        "index-residuals",
        "Index residuals",
        "Each index less its prediction from the earlier years, in standard deviations (SD). A fit "
        "that has no such one-step-ahead residuals shows observed less fitted values. Most points "
        "should lie in the grey strip, with no trend and no long run on one side of zero.",
        panels(results, plot_residuals, "index"),
        folded=True,
    )
    yield Chart(
        "catchability",
        "Catchability over time",
        "Medians and 95% intervals for the series whose catchability may change. Where it rises, "
        "the models put part of a rise in the index down to better fishing, and not to more fish.",
        [
            Panel(
                within(area, series),
                partial(plot_catchability, results=results, series=series, area=area),
            )
            for series, area in _series(results, "index")
            if _drifts(results, series, area)
        ],
        folded=True,
    )
    mean_weights = panels(results, plot_fit, "mean_weight")
    yield Chart("mean-weight-fits", "Fit to mean weight", READING, mean_weights)
    mean_lengths = panels(results, plot_fit, "mean_length")
    yield Chart("mean-length-fits", "Fit to mean length", READING, mean_lengths)
    weighed = partial(plot_fit, unit=unit)
    caption = f"{READING} Discards include the fish that survive."
    yield Chart("discard-fits", "Fit to discards", caption, panels(results, weighed, "discards"))
    for kind, title in (("removals", "removals"), ("equilibrium_catch", "equilibrium catch")):
        name, drawn = f"{kind.replace('_', '-')}-fits", panels(results, weighed, kind)
        yield Chart(name, f"Fit to {title} with error", READING, drawn, folded=True)


def panels(results: Results, plot: Callable[..., None], kind: str) -> list[Panel]:
    """A panel for each series of a kind of observation, in each area."""
    found = {
        (one.series, area, one.part, one.measure): one.source
        for (_, area), fit in results.fits.items()
        for one in predictions(fit, kind)
    }
    draw = partial(plot, results=results, kind=kind)
    return [
        Panel(within(area, title), partial(draw, series=series, area=area, part=part, measure=by))
        for (series, area, part, by), title in sorted(found.items(), key=lambda one: one[0][0])
    ]


def _series(results: Results, kind: str) -> list[tuple[str, str]]:
    pairs = dict.fromkeys(
        (one.series, area)
        for (_, area), fit in results.fits.items()
        for one in predictions(fit, kind)
    )
    return sorted(pairs, key=lambda pair: pair[0])


def _drifts(results: Results, series: str, area: str) -> bool:
    fits = [results.fits[model, area] for model in lookup.models(results, area)]
    if not all(lookup.has(fit, "posterior", "catchability") for fit in fits):
        return False
    values = [
        lookup.variable(fit, "posterior", "catchability").sel(index_series=series).values
        for fit in fits
    ]
    return any(not np.allclose(one / one[..., -1:], 1) for one in values)
