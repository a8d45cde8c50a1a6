"""The units in a table's titles and notes."""

import re

from conditioning.data.findings import Findings
from conditioning.data.layout.long import Long
from conditioning.data.stock_settings import KILOGRAMS
from conditioning.data.suggestions import quoted
from conditioning.data.tables.record import Table
from conditioning.data.units.wanted import SET_UNIT, Wanted
from conditioning.data.words.headings import heading_note
from conditioning.data.words.unit_names import Unit, is_same_size, units_in
from conditioning.support.problems import Problem

_AFTER_AN_AMOUNT = re.compile(
    r"(?:^|catch(?:es)?|landings|removals|weights?|yield) ?[(\[](?![^)\]]*(?:19|20)\d\d)([^)\]]+)",
    re.I,
)

# A place has a capital or an article, so "in" and a word without either may well be a unit.
_IN_WORDS = re.compile(
    r"\b(?:[Ii]n|[Ee]n) (?!(?:the|an?|all|each|this|el|l[aeo]s?|(?:sub)?(?:area|div)\w*)\b)"
    r"([a-zà-ÿ]+(?: [a-zà-ÿ]+){0,2}) ?(?:$|[.,;)])"
)
_OLD_UNITS = re.compile(r"\b(cwts?|hundredweights?|qq|quinta(?:ls?|les|ux)|boxes|barrels)\b", re.I)


def from_captions(long: Long, table: Table, wanted: Wanted, findings: Findings) -> list[Unit]:
    """The one unit that the titles state, or a note of units. Any other mention is warned of."""
    body = long.body
    sides = [heading for heading in long.headings.values() if long.wide and heading_note(heading)]
    found: list[tuple[Unit, bool, str]] = []
    of_one_fish = any(column.unit == "body unit" for column in table.columns)
    for caption in (*body.titles, *sides, *body.notes):
        general = caption not in body.notes or _is_about_all(caption)
        noted = _AFTER_AN_AMOUNT.search(caption) if caption in body.titles else None
        noted = None if any(units_in(caption)) else noted
        if general:
            noted = noted or _IN_WORDS.search(caption) or _OLD_UNITS.search(caption)
        weighed = any(unit.measures in ("weight", "") for unit, _ in units_in(caption))
        if noted and wanted.measures == "weight" and not (wanted.declared or weighed):
            where = "the title" if caption in body.titles else quoted(caption)
            message = f"{quoted(noted[1])} in {where} is no unit that Setline knows"
            message += f", so the table was read as {wanted.name}."
            findings.warnings.append(Problem(long.file, "", message, SET_UNIT))
        for unit, stated in units_in(caption):
            small = unit.measures == "weight" and unit.size < 0.1
            heavy = unit.measures == "weight" and unit.size > 1
            if unit.measures == wanted.measures and not (heavy if of_one_fish else small):
                if unit.measures == "weight" or unit.size < 100:  # metres are depths
                    found.append((unit, stated and general, caption))
            elif not unit.measures and stated and wanted.measures == "weight":
                found.append((unit._replace(size=unit.size * wanted.size), False, caption))
    in_force = KILOGRAMS[wanted.declared] if wanted.declared else wanted.size
    others = [one for one in found if not is_same_size(one[0].size, in_force)]
    if not others:
        return []
    unit, _, caption = next((one for one in others if one[1]), others[0])
    sure = any(stated for _, stated, _ in others) and not wanted.declared
    sure &= all(is_same_size(one.size, unit.size) for one, _, _ in found)
    message = f"The table was converted to {wanted.name}, as {quoted(caption)} gives its unit."
    if not sure:
        message = (
            f"{quoted(caption)} mentions {quoted(unit.text)}, "
            f"and the table was read as {wanted.declared or wanted.name}."
        )
    remedy = "If that is wrong, put the unit in each heading."
    findings.warnings.append(Problem(long.file, "", message, remedy))
    return [unit] * sure


def _is_about_all(note: str) -> bool:
    """Unlike a footnote, which may be about one figure."""
    start = note.casefold().removeprefix("notes").removeprefix("note").lstrip(":# ")
    general = ("unit", "all ", "values", "figures", "weights", "catch", "landings", "in ")
    return start.startswith(general) and not any(
        len(word) == 4 and word.startswith(("19", "20")) for word in start.split()
    )
