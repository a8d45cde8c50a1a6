"""Sets of panels that several topics use."""

from collections.abc import Callable
from functools import partial

from reports import lookup
from reports.blocks import Panel
from reports.results import Results
from reports.samples import groups
from reports.wording import within

BUBBLES = (
    "A bubble's area is its Pearson residual in standard deviations (SD), up to 5. They should "
    "show no pattern."
)
_AHEAD = (
    "Each bin is predicted from the earlier years and from the bins before it in its sample, so "
    "the last has no residual. A bubble's area is that residual in standard deviations (SD), up to "
    "5. They should show no pattern."
)


def bubbles(results: Results, model: str, area: str, name: str) -> str:
    """How to read the residuals of the compositions of this name."""
    if lookup.has(results.fits[model, area], "one_step_ahead", name):
        return _AHEAD
    return f"This fit has no one-step-ahead residuals. {BUBBLES}"


def each_fit(
    results: Results, plot: Callable[..., None], wanted: Callable[[tuple[str, str]], bool] = bool
) -> list[Panel]:
    """A panel for each wanted model and area, drawn by `plot(ax, results, model, area)`."""
    keys = sorted(results.fits, key=lambda key: lookup.models(results).index(key[0]))
    return [
        Panel(within(area, model), partial(plot, results=results, model=model, area=area))
        for model, area in filter(wanted, keys)
    ]


def each_group(
    results: Results, model: str, area: str, name: str, plot: Callable[..., None]
) -> list[Panel]:
    """A panel for each series, part of the catch and sex that has compositions of this name."""
    draw, panels = partial(plot, results=results, model=model, area=area), []
    for group in groups(results.fits[model, area], name):
        choice = {key: one for key, one in group._asdict().items() if one or name == "lengths"}
        panels.append(Panel(group.title, partial(draw, **choice)))
    return panels
