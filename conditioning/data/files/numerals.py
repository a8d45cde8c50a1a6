"""Numbers as people write them, with either decimal mark and any thousands separator."""

import re
from typing import NamedTuple

from conditioning.data.files.grid import Cell

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "null", "none", "nd", "."}
_DASHES = re.compile("[-\u2010-\u2015]+")
# A footnote or a mark of a provisional figure. A raised digit after 10 may be a power.
_MARK = re.compile(
    r"(?<=[0-9]) ?(?:[*†‡§]+|(?<!^10)[⁰¹²³⁴⁵⁶⁷⁸⁹]+⁾?|[ᵃᵇᶜᵈᵉᶠᵖʳ]|\[\w\]|\([a-fpr*]\)|p"
    r"|\(?(?:prov|prelim|est)[a-z]*\.?\)?)$|^[*†‡]+ ?(?=[0-9])",
    re.I,
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # The middle groups may have two digits, as in India.
    grouped = (
        rf"[1-9][0-9]{{0,2}}([{thousands} '])(?:(?:[0-9]{{3}}\1)*|(?:[0-9]{{2}}\1)*)[0-9]{{3}}"
    )
    mark = re.escape(decimal)
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:{mark}[0-9]*)?|{mark}[0-9]+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Readings(NamedTuple):
    """A cell's number under each decimal mark, or None where it is no number under that mark."""

    point: float | None
    comma: float | None

    def under(self, decimal: str) -> float | None:
        return self.point if decimal == "." else self.comma


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.casefold() in _MISSING or bool(_DASHES.fullmatch(cell)))


def without_mark(cell: Cell) -> Cell:
    """660 for "660*" or "660 (p)". Other text stays as it is."""
    if isinstance(cell, float) or cell.isdecimal() or (bare := _MARK.sub("", cell)) == cell:
        return cell
    return cell if readings(bare) == (None, None) else bare


def readings(cell: Cell) -> Readings:
    if isinstance(cell, float):
        return Readings(cell, cell)
    cell = cell.replace("\u2212", "-").replace("\u2019", "'")
    return Readings(_read(cell, "."), _read(cell, ","))


def _read(text: str, decimal: str) -> float | None:
    if len(text) > 100 or not (match := _PATTERNS[decimal].fullmatch(text)):
        return None
    return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))
