"""Converting a table to the study's units, from wherever its file states them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from conditioning.data.checks.magnitudes import is_biomass
from conditioning.data.files.grid import is_percentage, to_text
from conditioning.data.files.numerals import is_blank
from conditioning.data.findings import Findings
from conditioning.data.layout.long import Long
from conditioning.data.schema import ERRORS, NAMES, WHOLE_NUMBERS
from conditioning.data.stock_settings import KILOGRAMS, StockSettings
from conditioning.data.suggestions import quoted
from conditioning.data.tables.record import Table
from conditioning.data.words.headings import heading_note
from conditioning.data.words.roles import in_percent, role_of
from conditioning.data.words.unit_names import Unit, is_same_size, parse_unit, split_unit, units_in
from conditioning.support.problems import InputError, Problem

_PLAIN_NOTES = ("fraction", "proportion", "prop", "0-1", "m", "1/yr", "1/year", "/yr", "per year")
_AFTER_AN_AMOUNT = re.compile(
    r"(?:^|catch(?:es)?|landings|removals|weights?|yield) ?[(\[](?![^)\]]*(?:19|20)\d\d)([^)\]]+)",
    re.I,
)
_SET_UNIT = "Set unit for this table in [data], or write the unit plainly, as (t) or (1000 lb)."


@dataclass(frozen=True)
class _Wanted:
    """What a column is read as."""

    measures: str
    size: float = 1.0
    name: str = ""
    declared: str | None = None  # by the table's `unit`


_FIXED = {
    **dict.fromkeys(("fraction", "count or fraction"), _Wanted("percent", name="a fraction")),
    **dict.fromkeys(("cm", "any length"), _Wanted("length", name="cm")),
    "count": _Wanted("count", name="a count"),
    "per year": _Wanted("time", name="a yearly rate"),
}


def convert_units(
    frame: pd.DataFrame,
    long: Long,
    table: Table,
    declared: str | None,
    stock: StockSettings | None,
    findings: Findings,
) -> pd.DataFrame:
    """Adds `scale`, which the table's main column was multiplied by. An experiment has no stock."""
    frame = frame.assign(scale=1.0)
    for column in [column for column in long.cells if column not in (*NAMES, "unit")]:
        is_spread = column in ("se", "sd", "variance")
        like = (table.measure) if is_spread else column
        wanted = _wanted(table, like, declared, stock)
        if wanted is None:
            continue
        own = _labels(long, column)
        if is_spread and like in long.cells:  # in the unit of its value, unless it has its own
            pairs = zip(own, _labels(long, like), strict=True)
            own = [one if column in long.named and _stated(one) else other for one, other in pairs]
        rows = frame.index
        if wanted.measures == "weight" and "quantity" in frame:
            rows = rows[is_biomass(frame)]
            if not is_spread:
                _rates_from_percent(frame, long, column, own)
        factors = {
            labels: _factor(labels, long, table, column, wanted, findings)
            for labels in dict.fromkeys(own[at] for at in rows)
        }
        if set(factors.values()) <= {1.0}:
            continue
        by_row = np.array([factors[own[at]] for at in rows])
        if wanted.measures == "percent":
            plain = np.array([not is_percentage(long.cells[column][at]) for at in rows])
            frame.loc[rows[plain & (by_row != 1)], column] /= 100
        else:
            frame.loc[rows, column] *= by_row ** (2 if column == "variance" else 1)
            if column == long.values:
                frame.loc[rows, "scale"] = by_row
    return frame


def _wanted(
    table: Table, column: str, declared: str | None, stock: StockSettings | None
) -> _Wanted | None:
    unit = table.unit_of(column)
    if stock and unit in ("stock unit", "body unit"):
        name = stock.body_unit if unit == "body unit" else stock.unit
        return _Wanted("weight", KILOGRAMS[name], name, declared)
    if column in WHOLE_NUMBERS:
        return _Wanted("time", name="years")
    return _FIXED.get(unit)


def _labels(long: Long, column: str) -> list[tuple[tuple[str, bool], ...]]:
    """For each cell, the texts that may state its unit, and whether each is also a name."""
    body, cells = long.body, long.cells[column]
    headings = body.headings
    is_main = column == long.values
    spread = column == long.values and long.wide
    names = [key for key in ("fleet", "series", "area", "quantity") if key in long.cells]
    labels = []
    for at, cell in enumerate(cells):
        position = long.positions[at] if spread else long.named.get(column, -1)
        texts = [(f"({cell.unit})", False)] if getattr(cell, "unit", "") else []  # type: ignore[union-attr]
        if position >= 0:
            texts.append((headings[position], spread))
            texts += [(_bracketed(body.units[position]), True)] if position in body.units else []
        if is_main or column in ("lower", "upper"):
            texts += [(to_text(long.cells[key][at]), True) for key in names]
        if "unit" in long.cells and (is_main or column in ("weight", "lower", "upper")):
            unit = long.cells["unit"][at]
            texts += [] if is_blank(unit) else [(_bracketed(to_text(unit)), False)]
        labels.append(tuple(dict.fromkeys(texts)))
    return labels


def _bracketed(text: str) -> str:
    return (
        text
        if heading_note(text) or (split_unit(text)[1] and not parse_unit(text))
        else f"({text})"
    )


def _stated(labels: Iterable[tuple[str, bool]]) -> list[Unit]:
    return [unit for text, is_name in labels if (unit := split_unit(text, is_name)[1])]


def _rates_from_percent(
    frame: pd.DataFrame, long: Long, column: str, labels: list[tuple[tuple[str, bool], ...]]
) -> None:
    for at in frame.index[~is_biomass(frame)]:
        percent = any(unit.measures == "percent" for unit in _stated(labels[at]))
        if percent and not is_percentage(long.cells[column][at]):
            frame.loc[[at], column] /= 100


def _factor(
    labels: tuple[tuple[str, bool], ...],
    long: Long,
    table: Table,
    column: str,
    wanted: _Wanted,
    findings: Findings,
) -> float:
    def problem(message: str, remedy: str) -> Problem:
        return Problem(long.file, "header", message, remedy)

    units, as_written = _stated(labels), table.unit_of(column) == "any length"
    if table.holds == "catches":  # "Area 7 (g)" is not in grams
        units = [
            unit
            for unit in units
            if not (unit.measures == "weight" and unit.size < 0.1 and long.wide)
        ]
    fitting = [unit for unit in units if unit.measures == wanted.measures]
    if wanted.measures == "percent":
        said = any(in_percent(text) for text, is_name in labels if not is_name)
        titled = long.wide and column == long.values and _titled_percent(long, column)
        if fitting or said or titled:
            return 0.01
    if wanted.measures == "count":
        fitting += [unit for unit in units if not unit.measures]
    if table.unit_of(column) != "count or fraction" and not wanted.declared:
        doubts = _doubts(labels, units, fitting, column, wanted, long)
        findings.warn(problem(*doubt) for doubt in doubts)
    if not fitting and wanted.measures in ("weight", "length") and not as_written:
        fitting = _from_captions(long, table, wanted, findings)
    if any(not is_same_size(unit.size, fitting[0].size) for unit in fitting):
        shown = " and ".join(dict.fromkeys(quoted(unit.text) for unit in fitting))
        raise InputError(problem(f"The {column} is said to be in both {shown}.", "Keep one."))
    unit = fitting[0] if fitting else None
    if wanted.declared:
        if unit and not unit.assumed and not is_same_size(unit.size, KILOGRAMS[wanted.declared]):
            message = (
                f"The {column} is headed as {quoted(unit.text)}, and [data] says {wanted.declared}."
            )
            raise InputError(problem(message, "Remove unit from [data], or correct the heading."))
        if not (unit and unit.assumed and not wanted.declared.endswith("t")):
            return KILOGRAMS[wanted.declared] / wanted.size
    if unit is None:
        return 1.0
    if unit.assumed or (wanted.measures == "weight" and any(not one.measures for one in units)):
        if not unit.assumed or wanted.name.endswith("lb") or wanted.declared:
            message = (
                f"The unit of the {column}, {quoted(unit.text)}, could mean more than one thing."
            )
            raise InputError(problem(message, _SET_UNIT))
        message = f"{quoted(unit.text)} was read as metric tons."
        findings.warnings.append(problem(message, "Write tonnes, short tons or long tons."))
    if is_same_size(unit.size, wanted.size):
        return 1.0
    if wanted.measures == "time" or as_written:
        message = (
            f"The {column} is headed as {quoted(unit.text)}, and would be read as {wanted.name}."
        )
        if wanted.measures == "time":
            raise InputError(problem(message, "Convert it, or correct the heading."))
        message = f"Lengths are in {quoted(unit.text)}, and were not converted."
        remedy = "Give the experiment's other lengths and its growth in the same unit."
        findings.warnings.append(problem(message, remedy))
        return 1.0
    return unit.size / wanted.size


def _titled_percent(long: Long, column: str) -> bool:
    """A title's % counts only where the numbers are too large to be fractions."""
    texts = [to_text(cell).replace(",", ".") for cell in long.cells[column]]
    large = pd.to_numeric(pd.Series(texts), errors="coerce").max() > 1.5
    return column != "value" and bool(large) and any(map(in_percent, long.body.titles))


def _doubts(
    labels: tuple[tuple[str, bool], ...],
    units: list[Unit],
    fitting: list[Unit],
    column: str,
    wanted: _Wanted,
    long: Long,
) -> Iterator[tuple[str, str]]:
    """What stands where a unit would, and is none that the column can be in."""
    remedy = _SET_UNIT if wanted.measures == "weight" else "Convert the numbers if they are not."
    headings = {*long.body.headings, *long.body.units.values()}
    for text, is_name in labels:
        unit = split_unit(text, is_name)[1]
        note = unit.text.strip("()[]") if unit else heading_note(text)
        if (
            not note
            or unit in fitting
            or (is_name and text not in headings and text[0] != "(" and not unit)
        ):
            continue
        if wanted.measures == "weight" and unit and unit.measures in ("count", ""):
            message = f"The {column} is headed as {quoted(note)}, and was read without scaling."
            yield message, f'For numbers of fish, set removals_in = "numbers". {_SET_UNIT}'
        elif wanted.measures == "weight" or not _is_plain(note, column, wanted, long):
            message = f"{quoted(note)} in {quoted(text)} is no unit that Setline knows for it"
            read_as = fitting[0].text.strip("()[]") if fitting else wanted.name
            yield f"{message}, so the {column} was read as {read_as}.", remedy


def _is_plain(note: str, column: str, wanted: _Wanted, long: Long) -> bool:
    """Whether a note leaves the column as it is, or belongs to a wide table's cells."""
    unit = parse_unit(note)
    if unit and unit.measures in ("count", "time") and wanted.measures in ("count", "time"):
        return True
    is_side = column in WHOLE_NUMBERS and long.wide and unit is not None
    return (
        is_side
        or note.casefold() in _PLAIN_NOTES
        or (role_of(note).kind in ERRORS and column == "cv")
    )


def _from_captions(long: Long, table: Table, wanted: _Wanted, findings: Findings) -> list[Unit]:
    """The one unit that the titles state, or a note of units. Any other mention is warned of."""
    body = long.body
    sides = [heading for heading in long.headings.values() if long.wide and heading_note(heading)]
    found: list[tuple[Unit, bool, str]] = []
    of_one_fish = any(column.unit == "body unit" for column in table.columns)
    for caption in (*body.titles, *sides, *body.notes):
        noted = _AFTER_AN_AMOUNT.search(caption) if caption in body.titles else None
        if (
            noted
            and wanted.measures == "weight"
            and not (wanted.declared or any(units_in(caption)))
        ):
            message = f"{quoted(noted[1])} in the title is no unit that Setline knows"
            message += f", so the table was read as {wanted.name}."
            findings.warnings.append(Problem(long.file, "", message, _SET_UNIT))
        general = caption not in body.notes or _is_about_all(caption)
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
