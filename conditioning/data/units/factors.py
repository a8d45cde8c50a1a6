"""What to multiply a column by, given all that is said of its unit."""

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from conditioning.data.files.grid import to_text
from conditioning.data.findings import Findings
from conditioning.data.layout.long import Long
from conditioning.data.schema import ERRORS, WHOLE_NUMBERS
from conditioning.data.stock_settings import KILOGRAMS
from conditioning.data.suggestions import quoted
from conditioning.data.tables.record import Table
from conditioning.data.units.captions import from_captions
from conditioning.data.units.wanted import SET_UNIT, Wanted
from conditioning.data.words.familiar import is_familiar
from conditioning.data.words.headings import heading_note
from conditioning.data.words.roles import in_percent, role_of
from conditioning.data.words.unit_names import Unit, is_same_size, parse_unit, split_unit
from conditioning.support.problems import InputError, Problem

# The end of a name, where it stands as a unit would: "Sport, nos. of fish".
_TAIL = re.compile(
    r"(?<=\w)(?:, [a-z][a-z. ]+| in [a-z ]+|[ _](?:numbers|nos|pieces|qq|cwt|quintal\w*|boxes))$"
)
_PLAIN_NOTES = ("fraction", "proportion", "prop", "0-1", "m", "1/yr", "1/year", "/yr", "per year")


def stated_units(labels: Iterable[tuple[str, bool]]) -> list[Unit]:
    return [unit for text, is_name in labels if (unit := split_unit(text, is_name)[1])]


def conversion_factor(
    labels: tuple[tuple[str, bool], ...],
    long: Long,
    table: Table,
    column: str,
    wanted: Wanted,
    findings: Findings,
) -> float:
    def problem(message: str, remedy: str) -> Problem:
        return Problem(long.file, "header", message, remedy)

    units, as_written = stated_units(labels), table.unit_of(column) == "any length"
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
        fitting = from_captions(long, table, wanted, findings)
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
            raise InputError(problem(message, SET_UNIT))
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
    wanted: Wanted,
    long: Long,
) -> Iterator[tuple[str, str]]:
    """What stands where a unit would, and is none that the column can be in."""
    remedy = SET_UNIT if wanted.measures == "weight" else "Convert the numbers if they are not."
    headings = {*long.body.headings, *long.body.units.values()}
    for text, is_name in labels:
        unit = split_unit(text, is_name)[1]
        note = unit.text.strip("()[]") if unit else heading_note(text)
        tail = _TAIL.search(text) if wanted.measures == "weight" and not note else None
        if tail and not is_familiar(tail[0], ()):
            note, is_name = tail[0].strip(", _"), False
        if (
            not note
            or unit in fitting
            or (is_name and text not in headings and text[0] != "(" and not unit)
        ):
            continue
        if wanted.measures == "weight" and unit and unit.measures in ("count", ""):
            message = f"The {column} is headed as {quoted(note)}, and was read without scaling."
            yield message, f'For numbers of fish, set removals_in = "numbers". {SET_UNIT}'
        elif wanted.measures == "weight" or not _is_plain(note, column, wanted, long):
            message = f"{quoted(note)} in {quoted(text)} is no unit that Setline knows for it"
            read_as = fitting[0].text.strip("()[]") if fitting else wanted.name
            yield f"{message}, so the {column} was read as {read_as}.", remedy


def _is_plain(note: str, column: str, wanted: Wanted, long: Long) -> bool:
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
