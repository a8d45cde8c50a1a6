"""What is said of where a model without ages gets the size of its stock from."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from conditioning.data.stock_data import WHOLE_STOCK
from conditioning.diagnostics.influence.scale import ABSOLUTE, MOST, OUTSIDE, OWN, PRIOR
from reports.marks import SCALE_FROM_PRIOR
from reports.results import Results
from reports.wording import listing

REMEDY = (
    "Give an outside estimate of biomass or harvest rate, or show the answer under other priors in "
    "a sensitivity run."
)


def _fit_name(row: Any) -> str:
    return f"model {row.model}" + f" in area {row.area}" * (row.area != WHOLE_STOCK)


def source(row: Any) -> str:
    """Of a row of the table "scale", in the words that follow "its scale comes from"."""
    names = listing(row.rests_on.split(", "))
    if row.source == PRIOR:
        return f"the prior on {names}"
    if row.source == OUTSIDE:
        return f"the outside estimate of {names}"
    if row.source == OWN:
        return f"the study's own {names}"
    if row.source == ABSOLUTE:
        return f"the stated catchability of {names}"
    return "the removals and indices" + f", given the stated {names}" * bool(names)


def scale_warnings(table: pd.DataFrame) -> Iterator[str]:
    for row in table[table["source"] == PRIOR].itertuples():
        share, part = (row.prior_share, "its estimate of biomass")
        if share < MOST:
            share, part = row.upper_prior_share, "the upper limit of its biomass"
        yield (
            f"Model {row.model}, area {row.area}: its scale comes from {source(row)}, and not from "
            f"the data. Priors account for {share:.0%} of {part}. So the size of the stock is "
            f"largely assumed, as is any limit or risk that rests on it. {REMEDY}"
        )


def beside_estimates(results: Results) -> list[str]:
    """A sentence for each source of scale, with the fits that have it."""
    fits: dict[str, list[str]] = {}
    for row in results.tables["scale"].itertuples() if "scale" in results.tables else ():
        said = source(row) + ", and not from the data" * (row.source == PRIOR)
        fits.setdefault(said, []).append(_fit_name(row))
    for said, names in fits.items():
        if 1 < len(names) == len(results.manifest["fits"]):
            fits[said] = ["every fit"]
    return [f"The scale of {listing(names)} comes from {said}." for said, names in fits.items()]


def is_assumed(results: Results) -> bool:
    return "scale" in results.tables and bool((results.tables["scale"]["source"] == PRIOR).any())


def beside_advice(results: Results, rows: pd.DataFrame) -> str:
    """For rows of a table of advice, or nothing if none of them carries the mark."""
    if "warning" not in rows or not rows["warning"].str.contains(SCALE_FROM_PRIOR).any():
        return ""
    table = results.tables["scale"]
    named = [_fit_name(one) for one in table[table["source"] == PRIOR].itertuples()]
    return (
        f"The scale of {listing(named)} comes from a prior, and not from the data. What is marked "
        f'"{SCALE_FROM_PRIOR}" rests on that, and would differ under another prior.'
    )
