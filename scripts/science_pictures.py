"""Draws the science pages' pictures into docs/pictures. The curves are Setline's own functions.

Each has an opaque white ground, so that it can be read on light and dark pages.
"""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from pydantic import TypeAdapter

from closedloop.observation.errors import YearlyErrors
from closedloop.operating_model.changes import stretched
from closedloop.operating_model.course import Course
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.rules.base import Rule
from closedloop.procedures.rules.kinds import RuleSettings
from conditioning.dynamics import selectivity
from conditioning.dynamics.stock_recruit import relative_recruits
from conditioning.models.stocks.stocks import LastErrors
from conditioning.operating.change_settings import ChangeByArea
from conditioning.operating.randomness import Randomness
from reports.style import GREY, INK

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
COLOURS = BLUE, ORANGE, GREEN, PINK


def box(axes: Axes, x: float, y: float, title: str, text: str, colour: str) -> None:
    corner, style = (x - 1.3, y - 0.55), "round,pad=0.05"
    axes.add_patch(FancyBboxPatch(corner, 2.6, 1.1, boxstyle=style, fc="white", ec=colour, lw=1.8))
    axes.text(x, y + 0.3, title, ha="center", va="center", weight="bold", color=colour)
    axes.text(x, y - 0.17, text, ha="center", va="center", size=9)


def arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], **style: Any) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": INK, "lw": 1.4} | style)


def closed_loop(figure: Figure) -> None:
    axes = figure.subplots()
    axes.set(xlim=(0, 10.6), ylim=(-0.25, 6.5))
    axes.axis("off")
    for bottom, name, colour in (
        (2.3, "The simulated truth", BLUE),
        (-0.2, "The procedure", ORANGE),
    ):
        axes.fill_between((0.05, 10.55), bottom, bottom + 2, color=colour, alpha=0.08, lw=0)
        height = bottom + (1.72 if bottom > 0 else 0.14)
        axes.text(0.2, height, name, color=colour, weight="bold", size=11)
    box(axes, 5.3, 5.8, "Assessment", "fitted to the real data", GREY)
    box(axes, 1.6, 5.8, "Performance", "yield, risk and stability,\nfrom the true stock", GREEN)
    box(axes, 1.6, 3.15, "Implementation", "the limit becomes\neach fleet's catch", BLUE)
    box(axes, 5.3, 3.15, "Operating model", "the stock is fished, grows,\nmoves and recruits", BLUE)
    box(axes, 9.0, 3.15, "Observation", "surveys, CPUE and ages,\nwith error", BLUE)
    box(axes, 9.0, 0.95, "Estimator", "has the data and one\nfixed assessment", ORANGE)
    box(axes, 5.3, 0.95, "Harvest control rule", "turns biomass and status\ninto a catch", ORANGE)
    box(axes, 1.6, 0.95, "Constraints", "caps on change,\nfloor and ceiling", ORANGE)
    for left in (2.95, 6.65):
        arrow(axes, (left, 3.15), (left + 1, 3.15))
        arrow(axes, (left + 1, 0.95), (left, 0.95))
    arrow(axes, (9, 2.55), (9, 1.55))
    arrow(axes, (1.6, 1.55), (1.6, 2.55))
    arrow(axes, (5.3, 5.2), (5.3, 3.75), color=GREY)
    arrow(axes, (4.4, 3.75), (2.5, 5.2), color=GREEN)
    labels = (
        (3.03, 3.27, "removals"),
        (6.75, 1.07, "estimate"),
        (1.72, 1.98, "limit (TAC)"),
        (9.12, 1.98, "data"),
        (5.42, 4.55, "one posterior draw\nstarts each replicate"),
    )
    for x, y, text in labels:
        axes.text(x, y, text, size=9)
    axes.text(5.3, 2.05, "repeated every year", ha="center", va="center", style="italic")


def year(figure: Figure) -> None:
    """A sketch of one cohort, with a survey that follows the fishery."""
    axes, mortality, caught, survey = figure.subplots(), 0.3, 0.3, 0.75
    times = np.array([0, 0.25, 0.5, 0.5, survey, 1])
    alive = np.exp(-mortality * times) * np.where(np.arange(times.size) > 2, 1 - caught, 1)
    axes.plot(times, alive, color=INK, lw=2)
    events = (
        (0, 1, 0.02, 1.2, "1  The limit is set, and\n    exploitable biomass measured", ORANGE),
        (0, 1, 0.02, 0.72, "2  SSB is counted at\n    spawning_timing", GREEN),
        (0.5, alive[2], 0.5, 1.06, "3  The fleet takes its removals\n    at its timing", BLUE),
        (0.5, alive[2:4].mean(), 0.24, 0.46, "Its CPUE sees half\nof the catch gone", BLUE),
        (survey, alive[4], 0.63, 0.8, "4  A survey sees the\n    stock at its timing", PINK),
        (
            1,
            alive[5],
            0.73,
            0.26,
            "5  Survivors grow and age,\n    then move; recruits join",
            ORANGE,
        ),
    )
    for x, y, left, height, text, colour in events:
        line = {"arrowstyle": "-", "color": colour, "lw": 0.8}
        axes.annotate(text, (x, y), (left, height), va="center", color=colour, arrowprops=line)
        axes.plot(x, y, "o", color=colour, clip_on=False)
    axes.text(0.27, 0.95, "natural mortality", rotation=-6, size=9, color=GREY, va="center")
    axes.set(xlim=(-0.02, 1.05), ylim=(0.1, 1.32), yticks=[])
    axes.set(xlabel="Fraction of the year", ylabel="Numbers in a cohort", xticks=np.unique(times))


def stock_recruit(figure: Figure) -> None:
    depletion = np.linspace(0, 1.2, 200)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name in zip(panels, ("Beverton-Holt", "Ricker"), strict=True):
        for steepness, colour in zip((0.9, 0.7, 0.4), COLOURS, strict=False):
            recruits = relative_recruits(name.lower(), depletion, steepness)
            axes.plot(depletion, recruits, color=colour, label=f"Steepness {steepness}")
            axes.plot(0.2, steepness, "o", color=colour)
        axes.plot(depletion, depletion, ":", color=GREY, label="Replacement")
        axes.set(title=name, xlabel="SSB over B0", xlim=(0, 1.2), ylim=(0, 1.35))
    panels[0].set_ylabel("Recruitment over R0")
    panels[0].legend(loc="lower right")


def selectivities(figure: Figure) -> None:
    panels = figure.subplots(1, 4, sharey=True)
    ages, lengths = np.linspace(0, 20, 200), np.linspace(50, 150, 200)
    panels[0].plot(ages, selectivity.logistic(ages, 7, 4), color=BLUE)
    panels[0].plot((7, 11), (0.5, 0.95), "o", color=BLUE)
    panels[0].text(8, 0.48, "midpoint", size=9)
    panels[0].text(11, 0.84, "+ width", size=9)
    for final, colour in ((0.0, BLUE), (0.5, ORANGE)):
        curve = selectivity.double_normal(ages, 7, 2, 3, plateau=3, final=final)
        panels[1].plot(ages, curve, color=colour)
    panels[1].text(20, 0.72, "final\n= 0.5", size=9, color=ORANGE, ha="right")
    knots, values = (60, 80, 100, 130), (0, 0.3, 0.85, 1)
    panels[2].plot(lengths, selectivity.piecewise_linear(lengths, knots, values), color=BLUE)
    panels[2].plot(knots, values, "o", color=BLUE)
    free = selectivity.free_by_age(np.array([1.5, 0.9, 0.5, -0.15, 0.05, 0, 0]), 5, np)
    panels[3].plot(np.arange(1, free.size + 1), free, "o-", color=BLUE)
    for axes, name in zip(
        panels, ("logistic", "double-normal", "length-linear", "free"), strict=True
    ):
        axes.set(title=name, xlabel="Length" if name == "length-linear" else "Age")
    panels[0].set_ylabel("Selectivity")


def limits(settings: dict[str, Any], biomass: np.ndarray) -> np.ndarray:
    """A rule's limit for a stock whose unfished biomass is 100, all of it spawners."""
    column = biomass[:, None]
    estimate = Estimate(
        biomass=column,
        sd=0 * column,
        spawning_biomass=column,
        unfished_spawning_biomass=100 + 0 * column,
        minimum_spawning_biomass=0 * column,
    )
    formula = TypeAdapter(RuleSettings).validate_python(settings)
    rule = Rule(formula, SimpleNamespace(areas=("stock",)))
    return formula.catch_limit(rule, None, estimate)[:, 0]


def control_rules(figure: Figure) -> None:
    ramp = {"status": "static", "threshold": 0.4, "limit": 0.1}
    rules = {
        "harvest-rate\nof 0.2": {"kind": "harvest-rate", "rate": 0.2},
        "The same, with\na 40-10 ramp": {"kind": "harvest-rate", "rate": 0.2} | ramp,
        "conditional-\nconstant-catch": {
            "kind": "conditional-constant-catch",
            "rate": 0.2,
            "catch": 8,
        },
        "escapement\nof 50": {"kind": "escapement", "escapement": 50},
    }
    biomass, panels = np.linspace(0, 80, 161), figure.subplots(1, 4, sharey=True)
    for axes, (name, settings) in zip(panels, rules.items(), strict=True):
        axes.plot(biomass, 0.2 * biomass, ":", color=GREY)
        axes.plot(biomass, limits(settings, biomass), color=BLUE)
        axes.set(title=name, ylim=(-0.3, 17), xticks=range(0, 81, 20), yticks=range(0, 16, 5))
    panels[0].set_ylabel("Limit (TAC)")
    figure.supxlabel(
        "Estimated biomass, where unfished is 100. The dotted line is a rate of 0.2.", size=10
    )


def harder_futures(figure: Figure) -> None:
    courses, curves, errors = figure.subplots(1, 3)
    years, ages, randomness = np.arange(2025, 2056), np.arange(1, 11), Randomness(3, range(4))
    changes: dict[str, dict[str, Any]] = {
        "Walks": {"drift_sd": 0.03},
        "Bounded trend": {"trend": 0.02, "bounds": (1, 1.5)},
        "Step": {"steps": {2035: 0.7}},
    }
    for (name, keys), colour in zip(changes.items(), (GREY, BLUE, ORANGE), strict=True):
        course = Course(ChangeByArea(**keys), (name,), "", randomness)
        values = [np.ones(4), *(course.step(year) for year in years[1:])]
        courses.plot(years, values, color=colour, lw=0.9 if name == "Walks" else 2)[0].set_label(
            name
        )
    courses.set(title="A multiplier", xlabel="Year", ylim=(0.6, 2))
    for multiplier, colour in ((0.8, BLUE), (1.0, INK), (1.25, ORANGE)):
        curve = stretched(1 / (1 + np.exp(7.5 - 1.5 * ages))[None], ages, np.array([multiplier]))
        curves.plot(ages, curve[0, 0], color=colour, label=f"{multiplier:g}")
    curves.set(title="Maturity or selectivity", xlabel="Age")
    for kept, colour in ((0.0, GREY), (0.8, BLUE)):
        series = YearlyErrors(kept, LastErrors(years[:1], np.full((4, 1), 1.5)))
        drawn = [series.in_year(x, lambda y: randomness.normal(("e", y), (1,))) for x in years[1:]]
        simulated = [1.5, *(one[0, 0] for one in drawn)]
        errors.plot(years, simulated, color=colour, lw=1 + kept, label=f"Autocorrelation {kept:g}")
    errors.set(title="Simulated survey error, in SDs", xlabel="Year", ylim=(-2.5, 5))
    for axes in (courses, curves, errors):
        axes.legend(fontsize=8.5, loc="lower right" if axes is curves else "upper left")


def main() -> None:
    rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "text.color": INK})
    rcParams.update({"legend.frameon": False, "axes.titlesize": 10.5, "lines.linewidth": 2})
    pictures = {
        "closed-loop": (closed_loop, 4.9),
        "year": (year, 3.7),
        "stock-recruit": (stock_recruit, 3.1),
        "selectivity": (selectivities, 2.5),
        "control-rules": (control_rules, 2.7),
        "harder-futures": (harder_futures, 2.8),
    }
    FOLDER.mkdir(exist_ok=True)
    for name, (draw, height) in pictures.items():
        figure = Figure(figsize=(8, height), layout="constrained", facecolor="white")
        draw(figure)
        figure.savefig(FOLDER / f"{name}.png", dpi=110)


if __name__ == "__main__":
    main()
