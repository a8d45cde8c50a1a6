"""How well the models reproduce the series that they were fitted to."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from conditioning.diagnostics.compositions import VARIABLES
from reports import lookup, marks, units
from reports.figures.data import plot_points, span_years
from reports.predictions import Prediction, predictions
from reports.results import Results
from reports.style import (
    FAINT,
    INTERVAL,
    Options,
    band,
    colour,
    finish,
    line,
    marker,
    reference_line,
    text,
)

_CALIBRATED = {
    "index": "Indices",
    "ages": "Mean ages",
    "mean_weight": "Mean weights",
    "lengths": "Mean sizes",
    "conditional_ages": "Mean conditional ages",
    "discards": "Discards",
    "mean_length": "Mean lengths",
    "numbers": "Numbers at age",
}


def plot_fit(
    ax: Axes,
    results: Results,
    series: str | None = None,
    area: str | None = None,
    *,
    kind: str = "index",
    model: str | None = None,
    part: str | None = None,
    measure: str | None = None,
    unit: str | None = None,
) -> None:
    """Observations with each model's expected value and 95% predictive interval.

    `kind` is "index", "mean_weight", "mean_length", "discards", "removals" or "equilibrium_catch".
    It may also be "ages", "lengths" or "conditional_ages", which show each year's mean. Where a
    series has several, `part` chooses the part of the catch, and `measure` chooses between
    "length", "weight", "numbers" and "fraction".
    """
    area, found = chosen_predictions(results, series, area, kind, model, part, measure)
    shown = _shown(results, area, next(iter(found.values())), unit)
    for name, prediction in found.items():
        position = lookup.models(results).index(name)
        lower, _, upper = np.nanquantile(prediction.replicated, INTERVAL, axis=0) * shown.factor
        median = np.median(prediction.expected, axis=0) * shown.factor
        look = line(position)
        ax.plot([], [], label=text(name), **look)
        for run in _runs(prediction):
            if len(run) > 1:
                band(ax, prediction.years[run], lower[run], upper[run], color=colour(position))
                ax.plot(prediction.years[run], median[run], **look)
            else:
                year = prediction.years[run] + 0.3 * (position - (len(found) - 1) / 2)
                ax.vlines(year, lower[run], upper[run], colour(position), lw=3, alpha=0.3)
                ax.plot(year, median[run], "_", color=colour(position))
    for gear in dict.fromkeys(prediction.gears):
        used = np.array(prediction.gears) == gear
        values = prediction.observed[used] * shown.factor
        named = gear if kind == "index" else ""  # sets of size bins only break the line
        plot_points(ax, prediction.years[used], values, named, lookup.gears(results))
    warning = marks.combine(*(marks.of_fit(results, name, area) for name in found))
    span_years(ax, results)
    from_zero = kind not in VARIABLES and bool(prediction.observed.min() >= 0)
    finish(ax, "Year", shown.label, warning, zero=from_zero)


def _shown(results: Results, area: str, one: Prediction, unit: str | None) -> units.Measure:
    stock = results.stock
    if one.kind == "index":
        return units.Measure("Index", lookup.index_unit(results, area, one.series))
    if one.kind in ("removals", "discards", "equilibrium_catch"):
        is_counted = one.series in lookup.fleets_in_numbers(results, area)
        measure = one.measure or ("numbers" if is_counted else "weight")
        saved = {"numbers": stock.number_unit, "fraction": "fraction of the catch"}.get(measure)
        return units.measure(results, one.kind, unit, saved)
    sized = "cm" if "length" in one.quantity else stock.body_unit
    return units.Measure(one.quantity.capitalize(), "years" if one.measure == "age" else sized)


def _runs(prediction: Prediction) -> Iterator[np.ndarray]:
    """Observations that a line may join: one gear, with no long gap."""
    for gear in dict.fromkeys(prediction.gears):
        at = np.flatnonzero(np.array(prediction.gears) == gear)
        yield from np.split(at, np.flatnonzero(np.diff(prediction.years[at]) > 3) + 1)


def plot_residuals(
    ax: Axes,
    results: Results,
    series: str | None = None,
    area: str | None = None,
    *,
    kind: str = "index",
    model: str | None = None,
    part: str | None = None,
    measure: str | None = None,
) -> None:
    """One-step-ahead residuals, or plain ones over the SD of observation error if a fit has none.

    The choices are those of `plot_fit`.
    """
    area, found = chosen_predictions(results, series, area, kind, model, part, measure)
    is_ahead = all(one.has_one_step_ahead for one in found.values())
    shown = {name: one.one_step_ahead if is_ahead else one.residuals for name, one in found.items()}
    ax.axhspan(-2, 2, color=FAINT, alpha=0.5, linewidth=0)
    reference_line(ax, y=0)
    for name, prediction in found.items():
        position = lookup.models(results).index(name)
        look: Options = {
            "color": colour(position),
            "markersize": 3.2,
            "alpha": 0.85,
            "label": text(name),
        }
        ax.plot(prediction.years, shown[name], marker(position), **look)
    reach = max(3.0, *(1.1 * np.abs(one).max() for one in shown.values()))
    ax.set_ylim(-reach, reach)
    warning = marks.combine(*(marks.of_fit(results, name, area) for name in found))
    span_years(ax, results)
    finish(
        ax, "Year", "One step ahead (SD)" if is_ahead else "Residual (standard deviations)", warning
    )


def chosen_predictions(
    results: Results,
    series: str | None,
    area: str | None,
    kind: str,
    model: str | None,
    part: str | None = None,
    measure: str | None = None,
) -> tuple[str, dict[str, Prediction]]:
    """The area, and each model's predictions of the series that a caller named."""
    area = lookup.choose("area", area, lookup.areas(results))
    known = lookup.models(results, area)
    names = known if model is None else [lookup.choose("model", model, known)]
    pairs = [(name, one) for name in names for one in predictions(results.fits[name, area], kind)]
    for label, wanted in {"series": series, "part": part, "measure": measure}.items():
        wanted = lookup.choose(
            label, wanted, dict.fromkeys(getattr(one, label) for _, one in pairs)
        )
        pairs = [(name, one) for name, one in pairs if getattr(one, label) == wanted]
    return area, dict(pairs)


def plot_catchability(
    ax: Axes, results: Results, series: str | None = None, area: str | None = None
) -> None:
    """Catchability over time relative to its last year, leaving changes of gear aside."""
    area, found = chosen_predictions(results, series, area, "index", None)
    reference_line(ax, y=1)
    for model, prediction in found.items():
        variable = results.fits[model, area]["posterior"].to_dataset()["catchability"]
        values = lookup.draws(variable.sel(index_series=prediction.series))
        lower, median, upper = np.quantile(values / values[:, -1:], INTERVAL, axis=0)
        position, years = lookup.models(results).index(model), variable["fishing_year"]
        band(ax, years, lower, upper, color=colour(position))
        look = line(position)
        ax.plot(years, median, label=text(model), **look)
    warning = marks.combine(*(marks.of_fit(results, name, area) for name in found))
    finish(ax, "Year", "Catchability (last year = 1)", warning, zero=True)


def plot_predictive_check(
    ax: Axes, results: Results, model: str | None = None, area: str | None = None
) -> None:
    """The share of observations inside predictive intervals of each width."""
    key = lookup.fit_key(results, model, area)
    widths = np.linspace(0, 1, 21)
    ax.plot([0, 100], [0, 100], color=FAINT, linewidth=4, zorder=1, label="Perfect calibration")
    for position, (kind, label) in enumerate(_CALIBRATED.items()):
        if found := predictions(results.fits[key], kind):
            ranks = np.concatenate([(one.replicated < one.observed).mean(axis=0) for one in found])
            inside = (np.abs(2 * ranks - 1) <= widths[:, None]).mean(axis=1)
            ax.plot(100 * widths, 100 * inside, label=label, **line(position))
    finish(ax, "Predictive interval (%)", "Observations inside (%)", marks.of_fit(results, *key))
