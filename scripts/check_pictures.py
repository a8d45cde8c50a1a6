"""Draws the pictures of the pages on scale and on futures against the past, from simulated fits."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from closedloop.evaluation.continuity.check import check_continuity
from conditioning.diagnostics.influence.scale import scale_of
from conditioning.support.tasks import Runner
from reports import plots
from reports.style import INTERVAL, band, colour, finish
from tests.closedloop import continuity_stocks
from tests.conditioning import scale_stocks

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"


def continuity(figure: Figure) -> None:
    model, errors = continuity_stocks.fitted(continuity_stocks.with_ages, 1)
    model = continuity_stocks.FAULTS["recruitment 50% too high"][1](model)
    tables = check_continuity({model.name: model}, {model.model: errors}, Runner())
    results: Any = SimpleNamespace(
        tables=tables,
        stock=model.data.stock,
        manifest={},
        operating_models={"base": {"model": None}},
    )
    checks, recruits = figure.subplots(1, 2, width_ratios=(1, 1.5))
    plots.plot_continuity(checks, results)
    plots.plot_past_and_future(recruits, results)
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize=8)


def scale(figure: Figure) -> None:
    histories = {
        "A one-way trip": scale_stocks.ONE_WAY,
        "Decline and recovery": scale_stocks.CONTRAST,
    }
    for axes, (title, rates) in zip(figure.subplots(1, 2), histories.items(), strict=True):
        data = scale_stocks.simulated(rates)
        for position, (factor, label) in enumerate(
            {2: "Priors twice as large", 1: "Default priors"}.items()
        ):
            fit, settings = scale_stocks.fitted(data, factor)
            biomass = fit["posterior"]["exploitable_biomass"]
            lower, median, upper = np.quantile(biomass, INTERVAL, axis=(0, 1))
            band(axes, biomass["year"], lower, upper, color=colour(1 - position), alpha=0.12)
            axes.plot(biomass["year"], median, color=colour(1 - position), label=label)
        found = scale_of(fit, data, settings)
        assert found is not None
        axes.set_title(f"{title}: the priors' share is {found.prior_share:.2f}", size=10)
        finish(axes, "Year", "Exploitable biomass (t)", "simulated", zero=True)
    axes.legend(frameon=False, fontsize=8, loc="upper center")


def main() -> None:
    for draw in (continuity, scale):
        figure = Figure(figsize=(8, 3), layout="constrained", facecolor="white")
        draw(figure)
        figure.savefig(FOLDER / f"{draw.__name__}.png", dpi=110)


if __name__ == "__main__":
    main()
