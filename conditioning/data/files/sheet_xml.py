"""What a sheet shows besides its values, which openpyxl's streaming reader passes over."""

import re
import zipfile
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, fromstring, iterparse

from conditioning.data import limits

Place = tuple[int, int]  # a row from 1, and a column from 0

_TRUE = ("1", "true")
_TAKES_A_POWER = re.compile(r"(?<![A-Za-z])([kcn]?m|nmi|mi|ft)$")


@dataclass
class SheetLook:
    formulas: set[Place] = field(default_factory=set)
    unmarked: dict[Place, str] = field(default_factory=dict)  # text without its raised marks
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cells
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    awaits_calculation: bool = False  # as the program that wrote the workbook declared
    calculates_on_request: bool = False


def sheet_look(archive: zipfile.ZipFile, title: str) -> SheetLook:
    book_path = _target(archive, "", "Type", "/officeDocument")
    book = fromstring(archive.read(book_path))
    sheet = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    look = SheetLook()
    for calculation in book.iterfind("{*}calcPr"):
        look.awaits_calculation = calculation.get("fullCalcOnLoad") in _TRUE
        look.calculates_on_request = calculation.get("calcMode") == "manual"
    shared = _marked_strings(archive, _target(archive, book_path, "Type", "/sharedStrings"))
    number = 0
    with archive.open(_target(archive, book_path, "Id", link)) as content:
        for _, element in iterparse(content):
            tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in _TRUE
            if tag == "row":
                number = int(float(element.get("r", number + 1)))
                look.hidden_rows |= {number} if hidden else set()
                _look_at_cells(element, number, shared, look)
                element.clear()
            elif tag == "col" and hidden:
                last = min(int(element.attrib["max"]), limits.SHEET_COLUMNS)
                look.hidden_columns |= set(range(int(element.attrib["min"]) - 1, last))
            elif tag == "mergeCell" and ":" in element.attrib["ref"]:
                first, last_cell = map(_place, element.attrib["ref"].split(":"))
                look.merged.append((first, last_cell))
    return look


def _target(archive: zipfile.ZipFile, part: str, key: str, ending: str) -> str:
    """The path of a part that another links to, or "" if it has no such link."""
    folder, slash, name = part.rpartition("/")
    for link in fromstring(archive.read(f"{folder}{slash}_rels/{name}.rels")):
        value, target = link.attrib[key], link.attrib["Target"]
        if value == ending or (key == "Type" and value.endswith(ending)):
            return target[1:] if target.startswith("/") else f"{folder}{slash}{target}"
    return ""


def _place(coordinate: str) -> Place:
    from openpyxl.utils.cell import coordinate_to_tuple

    row, column = coordinate_to_tuple(coordinate)
    return row, column - 1


def _look_at_cells(row: Element, number: int, shared: dict[str, str], look: SheetLook) -> None:
    column = -1
    for cell in row:
        column = _place(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
        for part in cell:
            tag = part.tag.rpartition("}")[2]
            if tag == "f":
                look.formulas.add((number, column))
            elif tag == "is" and (text := _without_marks(part)) is not None:
                look.unmarked[number, column] = text
            elif tag == "v" and cell.get("t") == "s" and part.text in shared:
                look.unmarked[number, column] = shared[part.text]


def _marked_strings(archive: zipfile.ZipFile, path: str) -> dict[str, str]:
    if path not in archive.namelist() or b"vertAlign" not in (content := archive.read(path)):
        return {}
    texts = map(_without_marks, fromstring(content).iterfind("{*}si"))
    return {str(at): text for at, text in enumerate(texts) if text is not None}


def _without_marks(string: Element) -> str | None:
    """A cell's text without its superscripts, or None if it has none. Powers stay."""
    text, changed = "", False
    runs = string.findall("{*}r")
    for run in runs:
        part, shift = run.findtext("{*}t") or "", run.find("{*}rPr/{*}vertAlign")
        kind = "" if shift is None or not part.strip() else shift.get("val")
        lowered_on_number = kind == "subscript" and text[-1:].isdigit()
        if kind != "superscript" and not lowered_on_number:
            text += part
        elif (re.search(r"(?<![0-9.,])10$", text) and text != "10" and part.strip().isdigit()) or (
            text == "10" and run is not runs[-1]
        ):
            text, changed = f"{text}^{part}", True
        elif _TAKES_A_POWER.search(text) or re.fullmatch("st|nd|rd|th|[-\u2212][12]", part):
            text += part
        else:
            changed = True
    return text if changed else None
