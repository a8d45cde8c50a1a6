"""Fits to age compositions, and the selectivity behind them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from reports import lookup
from reports.blocks import Block, Chart, Panel
from reports.figures import ages as figures
from reports.figures.observations import plot_fit
from reports.results import Results
from reports.style import Options
from reports.topics.observations import READING, panels
from reports.topics.panels import bubbles, each_group
from reports.wording import within


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    for model, area in results.fits:
        yield from _compositions(results, model, area)
    mean_ages = panels(results, plot_fit, "ages")
    yield Chart("mean-age-fits", "Fit to mean age", READING, mean_ages, folded=True)


def selectivity(results: Results, unit: str | None) -> Iterator[Block]:
    for model in lookup.models(results):
        yield from _selectivity(results, model)


def _compositions(results: Results, model: str, area: str) -> Iterator[Block]:
    each = partial(each_group, results, model, area, "ages")
    name = within(area, model)
    yield Chart(
        ("age-fits", model, area),
        f"Fit to age compositions, {name}",
        "All years pooled by sample size. The line should follow the top of the grey. The oldest "
        "age of each sample holds all older fish, which can make a spike.",
        each(figures.plot_age_fit),
    )
    yield Chart(
        ("age-residuals", model, area),
        f"Age residuals, {name}",
        f"{bubbles(results, model, area, 'ages')} Diagonals of one colour are cohorts that the "
        "model misses; level bands point to selectivity or ageing error.",
        each(figures.plot_age_residuals),
        columns=2,
        height=2.3,
    )
    yield Chart(
        ("age-fits-by-year", model, area),
        f"Age compositions by year, {name}",
        "Each sample stands on its year. A strong cohort is a ridge that runs up to the right.",
        each(figures.plot_age_years),
        height=4.4,
        folded=True,
    )


def _with_sex(name: str, sex: str) -> str:
    return name if sex == "combined" else f"{name}, {sex}"


def _selectivity(results: Results, model: str) -> Iterator[Block]:
    last, changing = [], []
    for area in lookup.areas(results):
        fit = results.fits.get((model, area))
        if fit is None or not lookup.has(fit, "detail", "selectivity"):
            continue
        variable = lookup.variable(fit, "detail", "selectivity")
        means = variable.to_numpy().mean(axis=(0, 1))  # [year, fleet, sex, age]
        alike: dict[bytes, list[int]] = {}
        for position in range(means.shape[1]):
            alike.setdefault(means[:, position].tobytes(), []).append(position)
        for members in alike.values():
            fleets = variable["fleet"].values[members].tolist()
            title = within(
                area, "all fleets" if len(alike) == 1 < len(fleets) else ", ".join(fleets)
            )
            choice: Options = {"results": results, "fleet": fleets[0], "model": model, "area": area}
            last.append(Panel(title, partial(figures.plot_selectivity, **choice)))
            changing += [
                Panel(
                    _with_sex(title, sex),
                    partial(figures.plot_selectivity_over_time, sex=sex, **choice),
                )
                for at, sex in enumerate(variable["sex"].values)
                if np.ptp(means[:-1, members[0], at], axis=0).max() > 1e-6
            ]
    yield Chart(
        ("selectivity", model),
        f"Selectivity in the last year, {model}",
        "How exposed each age is to each fleet. Lines are medians and bands are 95% intervals; a "
        "line without a band was fixed by the study. Fleets with one curve share a panel.",
        last,
        folded=True,
    )
    yield Chart(
        ("selectivity-over-time", model),
        f"Selectivity over time, {model}",
        "One line for each year, where the curve changes. Selectivity at age also shifts when "
        "a fleet selects by length and the fish grow faster or slower.",
        changing,
        folded=True,
    )
