"""How well a model reproduces a user's own observations."""

from matplotlib.axes import Axes

from reports import lookup, marks
from reports.own_terms import TABLE
from reports.results import Results
from reports.style import INK, colour, finish, text


def plot_own_term(
    ax: Axes,
    results: Results,
    term: str | None = None,
    model: str | None = None,
    area: str | None = None,
) -> None:
    """An observed variable of your own, with the median and 95% interval of its predictions.

    `term` is the name that your function gave it.
    """
    model, area = lookup.fit_key(results, model, area)
    rows = lookup.fit_rows(results, TABLE, model, area)
    term = lookup.choose("term", term, lookup.distinct(rows, "term"))
    rows = lookup.rows(rows, term=term)
    is_dated = rows["year"].notna().all() and rows["year"].is_unique
    places = rows["year" if is_dated else "observation"]
    shade = colour(lookup.models(results).index(model))
    ax.vlines(places, rows["lower"], rows["upper"], shade, lw=4, alpha=0.3)
    ax.plot(places, rows["median"], "_", color=shade, label="Predicted")
    ax.plot(places, rows["observed"], "o", color=INK, markersize=3.2, label="Observed")
    ax.set_xlim(places.min() - 0.9, places.max() + 0.9)
    warning = marks.of_fit(results, model, area)
    finish(ax, "Year" if is_dated else "Observation", f"{text(term)} (as given)", warning)
    if not is_dated and len(rows) <= 10:
        ax.set_xticks(places)
