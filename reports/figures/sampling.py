"""Whether the sampler worked, and what the data taught the model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from conditioning.sampling.diagnostics import MAX_RHAT, MIN_EFFECTIVE_SIZE
from conditioning.support.arrays import Floats
from reports import lookup, marks
from reports.parameters import Parameter, parameters
from reports.results import Results
from reports.style import ALERT, GREY, band, colour, finish, reference_line, tick


def plot_convergence(
    ax: Axes, results: Results, model: str | None = None, area: str | None = None
) -> None:
    """R-hat against the smaller of the bulk and tail effective sizes, for every quantity."""
    key = lookup.fit_key(results, model, area)
    table = results.fits[key]["convergence"]
    rhat, bulk, tail = (table[name].to_numpy() for name in ("rhat", "ess_bulk", "ess_tail"))
    size = np.minimum(bulk, tail)
    passed = (rhat <= MAX_RHAT) & (size >= MIN_EFFECTIVE_SIZE)
    ax.plot(size[passed], rhat[passed], ".", ms=3, alpha=0.5, color=colour(0), label="Passes")
    ax.plot(size[~passed], rhat[~passed], "x", ms=3, color=ALERT, label="Fails")
    reference_line(ax, x=MIN_EFFECTIVE_SIZE, y=MAX_RHAT)
    ax.set_xlim(left=0)
    finish(ax, "Effective sample size (draws)", "R-hat (ratio)", marks.of_fit(results, *key))


def plot_energy(
    ax: Axes, results: Results, model: str | None = None, area: str | None = None
) -> None:
    """The spread of the sampler's energy, and of its change from one draw to the next."""
    key = lookup.fit_key(results, model, area)
    energy = results.fits[key]["sample_stats"]["energy"].to_numpy()
    spread, change = (energy - energy.mean()).ravel(), np.diff(energy, axis=1).ravel()
    reach = 4 * max(spread.std(), change.std())
    grid = np.linspace(-reach, reach, 80)
    band(ax, grid, 0 * grid, _density(spread, grid), color=GREY, alpha=0.3, label="Energy")
    ax.plot(grid, _density(change, grid), color=colour(0), label="Change between draws")
    warning = marks.of_fit(results, *key)
    finish(ax, "Centred energy (log density)", "Density (per unit)", warning, zero=True)


def plot_chains(
    ax: Axes,
    results: Results,
    model: str | None = None,
    area: str | None = None,
    *,
    parameter: str | None = None,
    unit: str | None = None,
) -> None:
    """Each chain's path for one parameter, by default the first, with every divergent draw."""
    key = lookup.fit_key(results, model, area)
    known = parameters(results, *key, unit)
    shown = known[lookup.choose("parameter", parameter or next(iter(known), None), known)]
    steps = np.arange(shown.posterior.shape[1])[:: max(1, shown.posterior.shape[1] // 150)]
    for chain, values in enumerate(shown.posterior):
        ax.plot(steps, values[steps], color=colour(chain), linewidth=0.5, alpha=0.7)
    diverged = results.fits[key]["sample_stats"]["diverging"].to_numpy().astype(bool)
    if diverged.any():
        where = np.nonzero(diverged)[1]
        ax.plot(where, shown.posterior[diverged], "kx", markersize=4, label="Divergent draw")
    finish(ax, "Draw (number in chain)", shown.measure.label, marks.of_fit(results, *key))


def plot_prior_posterior(
    ax: Axes,
    results: Results,
    parameter: str,
    model: str | None = None,
    area: str | None = None,
    *,
    unit: str | None = None,
) -> None:
    """A parameter's prior beside its posterior."""
    key = lookup.fit_key(results, model, area)
    known = parameters(results, *key, unit)
    draw_prior_posterior(
        ax, known[lookup.choose("parameter", parameter, known)], marks.of_fit(results, *key)
    )


@np.errstate(over="ignore", invalid="ignore")  # a vague prior's draws reach 1e308
def draw_prior_posterior(ax: Axes, parameter: Parameter, warning: str) -> None:
    after, before = parameter.posterior.ravel(), parameter.prior[np.isfinite(parameter.prior)]
    if after.min() > 0:
        before = before[before != 0]  # too small to hold, as the infinite ones were too large
    ends = list(np.quantile(after, [0.001, 0.999]))
    ends += list(np.quantile(before, [0.02, 0.98])) if before.size else []
    low, high = min(ends), max(ends)
    logarithmic = min(after.min(), before.min(initial=np.inf)) > 0 and high > 30 * low
    if logarithmic:
        after, before, low, high = np.log(after), np.log(before), np.log(low), np.log(high)
    # A vague prior is shown only near the posterior, which would otherwise be a line.
    centre, reach = np.median(after), 12 * np.subtract(*np.quantile(after, [0.84, 0.16]))
    grid = np.linspace(max(low, centre - reach), min(high, centre + reach), 120)
    x = np.exp(grid) if logarithmic else grid
    if before.size and np.ptp(before) > 0:
        height = _density(before, grid) * before.size / parameter.prior.size
        band(ax, x, 0 * grid, height, color=GREY, alpha=0.3, label="Prior")
    ax.plot(x, _density(after, grid), color=colour(0), linewidth=1.5, label="Posterior")
    if logarithmic:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1,) if np.ptp(grid) > 4 else (1, 3), numticks=4)
        )
        ax.xaxis.set_minor_locator(NullLocator())
        ax.xaxis.set_major_formatter(FuncFormatter(tick))
    ax.set_yticks([])
    finish(ax, parameter.measure.label, "Density", warning, zero=True)


def _density(values: Floats, grid: Floats) -> Floats:
    """A Gaussian kernel estimate. Where draws crowd against a bound, it is reflected there."""
    low, near_low, first, third, near_high, high = np.quantile(
        values, [0, 0.02, 0.25, 0.75, 0.98, 1]
    )
    spread = min(values.std(), (third - first) / 1.34) or values.std()
    width = max(1.1 * spread * values.size**-0.2, (grid[1] - grid[0]) / 2)
    images, inside = [grid], np.ones(grid.size, dtype=bool)
    for bound, gap, side in ((low, near_low - low, 1), (high, high - near_high, -1)):
        if gap < 0.4 * width:
            images.append(2 * bound - grid)
            inside &= side * (grid - bound) >= 0
    total = sum(np.exp(-0.5 * ((at[:, None] - values) / width) ** 2).mean(axis=1) for at in images)
    return inside * total / (width * np.sqrt(2 * np.pi))
