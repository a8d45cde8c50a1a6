"""Whether a series is the error or the interval of another, and of which."""

import re

from conditioning.data.extras.series import ENOUGH, Series, Verdict, ratios_of
from conditioning.data.files.grid import is_percentage
from conditioning.data.schema import ERRORS
from conditioning.data.tables.record import Table
from conditioning.data.words.roles import (
    in_percent,
    is_summary,
    words_of,
)


def is_place(name: str, table: Table) -> bool:
    """ "SD 22" is a subdivision, "SE Alaska" a region, and a "CV" with a catch a catcher vessel."""
    if table.holds == "catches" and re.search(r"\b(SE|SD|CV)\b", name):
        return True
    return bool(re.search(r"^S[ED]($|[ -]|_?[0-9])|\bSD ?[0-9]", name))


def as_error(
    one: Series,
    series: list[Series],
    owners: list[Series],
    placed: bool,
    table: Table,
    column: str,
) -> Verdict | None:
    kind, subject = one.role
    before = [
        other
        for other in series[: series.index(one)]
        if other.role.kind not in (*ERRORS, "interval", "effort")
    ]
    by_name = len(owners) == 1 and (bool(subject) or len(series) == 2 or not before)
    owner = (
        owners[0]
        if by_name
        else before[-1]
        if before and (placed or (kind == "cv" and len(series) == 2))
        else None
    )
    if owner is None:
        return None if is_place(one.name, table) else Verdict(kind, False)
    if subject and not by_name and not set(subject.split()) <= set(words_of(owner.name).split()):
        similar = words_of(owner.name).startswith(subject[:4]) and not re.search("[0-9]", subject)
        if not similar:
            return None if is_place(one.name, table) else Verdict(kind, False)
    ratios, values = ratios_of(one, owner), one.numbers[one.numbers != 0]
    shown_in_percent = in_percent(one.name) or all(map(is_percentage, one.cells))
    if kind in ("cv", "log_se"):
        fits = (
            shown_in_percent
            or values.max() <= (1.5 if table.holds == "catches" else 200)
            or values.empty
        )
    else:
        fits = kind == "variance" or ratios.empty or ratios.median() < 1
    fits &= len(ratios) >= 0.8 * len(values)
    repeated = sum(other.name == one.name for other in series) > 1
    # Among removals or areas, a bare "SE" is more likely a place than an error.
    abbreviated = words_of(one.name) in ("se", "sd") and not repeated
    if abbreviated and (table.holds == "catches" or column == "area"):
        return Verdict(kind, False) if fits and placed and column != "area" else None
    if not fits and not repeated:
        # A "CV" with a catch of its own is a fleet of catcher vessels.
        return None if table.holds == "catches" or abbreviated else Verdict(kind, False)
    return Verdict(kind, True, owner)


def as_interval(one: Series, others: list[Series], owners: list[Series]) -> Verdict | None:
    """ "Lower" and "Upper" may be parts of a river, unless they enclose a series in every row."""
    if one.role.subject and not owners:
        return None
    if one.role.kind == "interval":
        return Verdict("interval", True)
    if any(
        words_of(other.name).startswith(("mid", "med")) and not is_summary(other.name)
        for other in others
    ):
        return None
    partners = [other for other in others if other.role == one.role]
    for middle in owners if one.role.subject else others:
        for partner in partners:
            own, opposite = ratios_of(one, middle) - 1, ratios_of(partner, middle) - 1
            if partner is middle or len(own) < 2 or not own.index.equals(opposite.index):
                continue
            if min(own.max(), opposite.max()) <= 0 <= max(own.min(), opposite.min()):
                return Verdict("side", True)
    return None if words_of(one.name).endswith(("ll", "lb")) else Verdict("side", False)


def as_unnamed_error(one: Series, series: list[Series]) -> Verdict | None:
    """A small constant, or a fixed small fraction of the column before, is hardly a survey."""
    at, values = series.index(one), one.numbers
    if not at or len(values) < ENOUGH:
        return None
    ratios = ratios_of(one, series[at - 1])
    if len(ratios) < len(values) or len(values) < len(series[at - 1].numbers):
        return None
    constant = values.nunique() == 1 and 0 < values.iloc[0] < 1
    fixed = 0 < ratios.max() < 0.7 and ratios.max() < 1.05 * ratios.min()
    return Verdict("se", False) if constant or fixed else None
