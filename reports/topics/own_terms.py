"""A user's own PyMC terms: what they add to each model, and how its observations are fitted."""

from collections.abc import Iterator
from functools import partial

from conditioning.settings.terms import OwnTerms, recorded_terms
from reports import lookup
from reports.blocks import Block, Chart, Note, Panel
from reports.figures.own_terms import plot_own_term
from reports.own_terms import TABLE
from reports.results import Results
from reports.wording import listing, within


def description(results: Results, unit: str | None) -> Iterator[Block]:
    """Areas that would read alike share one note."""
    for model in lookup.models(results):
        alike: dict[tuple[str, ...], list[str]] = {}
        areas = [area for name, area in results.fits if name == model]
        for area in areas:
            if lookup.model_settings(results, model, area).get("terms"):
                added = recorded_terms(results.fits[model, area])
                alike.setdefault(tuple(_sentences(added)), []).append(area)
        for sentences, where in alike.items():
            name = model if where == areas else within(listing(where), model)
            yield Note(f"The study adds terms of its own to the model {name}:", sentences)


def _sentences(added: OwnTerms) -> Iterator[str]:
    yield f"They come from {added.function}, whose text is saved in the results' manifest."
    if added.parameters:
        yield f"It also estimates {listing(added.parameters)}."
    if added.observed:
        yield f"It is also fitted to {listing(added.observed)}."
    if added.potentials:
        yield (
            f"Its log density also has {listing(added.potentials)}. Draws from the prior leave "
            "such potentials out."
        )


def fits(results: Results, unit: str | None) -> Iterator[Block]:
    if TABLE not in results.tables:
        return
    panels = [
        Panel(
            within(area, f"{model}, {term}"),
            partial(plot_own_term, results=results, term=term, model=model, area=area),
        )
        for model, area, term in lookup.distinct(results.tables[TABLE], "model", "area", "term")
    ]
    caption = (
        "Bars are 95% predictive intervals, which should hold about 19 in 20 points. A term whose "
        "distribution cannot be drawn from has none."
    )
    yield Chart("own-term-fits", "Fit to the study's own terms", caption, panels)
