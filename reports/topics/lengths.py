"""Fits to compositions by size and to ages within length, and the weight that each kind has."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from reports import marks
from reports.blocks import Block, Cell, Chart, Table
from reports.figures import conditional_ages, lengths
from reports.figures.observations import plot_fit
from reports.results import Results
from reports.topics.observations import READING, panels
from reports.topics.panels import bubbles, each_group
from reports.wording import DASH, number, within, words


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    for model, area in results.fits:
        yield from _lengths(results, model, area)
    caption = f"{READING} Too many points outside it mean that the sample sizes are too large."
    yield Chart(
        "mean-size-fits",
        "Fit to the means of length compositions",
        caption,
        panels(results, plot_fit, "lengths"),
    )
    for model, area in results.fits:
        yield from _conditional_ages(results, model, area)
    yield Chart(
        "conditional-mean-age-fits",
        "Fit to the mean of conditional ages",
        f"The mean age of all the fish that were aged in a year, given their lengths. {READING}",
        panels(results, plot_fit, "conditional_ages"),
        folded=True,
    )


def _lengths(results: Results, model: str, area: str) -> Iterator[Block]:
    each, name = partial(each_group, results, model, area, "lengths"), within(area, model)
    yield Chart(
        ("length-fits", model, area),
        f"Fit to length compositions, {name}",
        "All years pooled by sample size. The line should follow the top of the grey. The end bins "
        "hold all smaller and larger fish, which can make a spike.",
        each(lengths.plot_length_fit),
    )
    yield Chart(
        ("length-residuals", model, area),
        f"Length residuals, {name}",
        f"{bubbles(results, model, area, 'lengths')} Level bands point to selectivity or growth, "
        "and a block of years to a change in selectivity or retention.",
        each(lengths.plot_length_residuals),
        columns=2,
        height=2.3,
        folded=True,
    )
    yield Chart(
        ("length-fits-by-year", model, area),
        f"Length compositions by year, {name}",
        "Each year's samples stand on that year. The line should follow the top of the grey.",
        each(lengths.plot_length_years),
        height=4.4,
        folded=True,
    )


def _conditional_ages(results: Results, model: str, area: str) -> Iterator[Block]:
    each, name = partial(each_group, results, model, area, "conditional_ages"), within(area, model)
    means, spreads = (
        each(partial(conditional_ages.plot_age_at_length, statistic=one)) for one in ("mean", "sd")
    )
    yield Chart(
        ("age-at-length", model, area),
        f"Fit to age at length, {name}",
        "The mean and standard deviation (SD) of the ages read at each length, with all years "
        "pooled. The mean tests the growth curve, and the SD tests its spread and ageing error.",
        [panel for pair in zip(means, spreads, strict=True) for panel in pair],
        columns=4,
    )
    yield Chart(
        ("conditional-age-residuals", model, area),
        f"Residuals of age at length, {name}",
        f"All years pooled. {bubbles(results, model, area, 'conditional_ages')}",
        each(conditional_ages.plot_conditional_residuals),
        columns=2,
        height=2.3,
        folded=True,
    )
    yield Chart(
        ("conditional-ages-by-year", model, area),
        f"Residuals of mean age at length by year, {name}",
        "A bubble for each sample, whose area is the residual of its mean age in standard "
        "deviations (SD). Years of one colour suggest that growth or ageing changed.",
        each(conditional_ages.plot_conditional_years),
        columns=2,
        height=2.3,
        folded=True,
    )


def weights(results: Results, unit: str | None) -> Iterator[Block]:
    if "sample_sizes" not in results.tables:
        return
    table = results.tables["sample_sizes"]
    records = [
        {
            "Model": within(row.area, row.model),
            "Data": Cell(f"{words(row.table)}: {row.series}", row.group),
            "Likelihood": row.likelihood,
            "Samples": row.samples,
            "Input size\nmean": row.input_size,
            "Effective size\nmean, as fitted": row.effective_size,
            "Implied size\nharmonic mean": row.implied_size,
            "Francis multiplier\n95% interval": _multiplier(row),
        }
        for row in table.itertuples()
    ]
    caption = (
        "The input size includes any multiplier, and a Dirichlet-multinomial lowers it to the "
        "effective size. The implied size is what the scatter among bins suggests (McAllister and "
        "Ianelli). The Francis multiplier is the further factor that the scatter of the yearly "
        "means suggests: if its interval lies below 1, these data count for too much."
    )
    frame, warning = pd.DataFrame(records), marks.of_rows(results, table)
    title = "Sample sizes of the compositions"
    yield Table("sample-sizes", title, caption, frame, warning, values=table, folded=True)


def _multiplier(row: pd.Series) -> Cell:
    if pd.isna(row.francis_multiplier):
        return Cell(DASH)
    interval = f"{number(row.lower, 2)} to {number(row.upper, 2)}"
    return Cell(number(row.francis_multiplier, 2), interval, tone="unsure" * (row.upper < 1))
