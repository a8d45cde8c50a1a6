"""ICES Lowestoft files: tables by year and age, and the file of surveys."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from conditioning.importers.files import files_in, read_lines
from conditioning.importers.tokens import MOST_AGES, MOST_FLEETS, MOST_YEARS, to_number
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem
from conditioning.support.settings import FIRST_YEAR, LAST_YEAR

# What a file holds: its code on the second line, and how the names of such files end.
ROLES = {
    "catch numbers": (2, "cn|canum|caa"),
    "catch weights": (3, "cw|weca"),
    "stock weights": (4, "sw|west"),
    "natural mortality": (5, "nm|natmor"),
    "maturity": (6, "mo|matprop|mat"),
    "F before spawning": (7, "pf|fprop|propf"),
    "M before spawning": (8, "pm|mprop|propm"),
    "surveys": (None, "surveys?|fleets?|tun|tuning"),
}
OPTIONAL = ("F before spawning", "M before spawning", "surveys")
_TOTAL_CODES = {2: 25, 3: 26}  # FLR's for all catch. It keeps 2 and 3 for landings.
DISCARDS = 22
_SUFFIXES = (".dat", ".txt", ".low", ".tun", "")


@dataclass(frozen=True)
class AgeTable:
    file: str
    years: range
    ages: range
    values: Floats  # [year, age]; NaN where missing


@dataclass(frozen=True)
class Survey:
    name: str
    timing: float
    table: AgeTable  # per unit of effort. A negative age marks an index of spawning biomass.


def find_files(folder: Path) -> tuple[dict[str, Path], list[Path]]:
    """The file for each role, by its name or else its code, and the files that have no role."""
    paths = [path for path in files_in(folder) if path.suffix.lower() in _SUFFIXES]
    found, problems = {}, []
    for role, (code, names) in ROLES.items():
        matches = (
            [path for path in paths if re.fullmatch(names, path.stem, re.IGNORECASE)]
            or [path for path in paths if re.search(f"({names})$", path.stem, re.IGNORECASE)]
            or [path for path in paths if path.suffix.lower() == ".tun" and not code]
            or [
                path
                for path in paths
                if code in _TOTAL_CODES and code_of(path) == _TOTAL_CODES[code]
            ]
            or [path for path in paths if code and code_of(path) == code]
        )
        if len(matches) == 1:
            found[role] = matches[0]
        elif matches or role not in OPTIONAL:
            listed = ", ".join(path.name for path in matches)
            message = f"Any of {listed} could hold" if matches else "No file holds"
            remedy = f"Name the right file {names.split('|')[0].removesuffix('s?')}.dat."
            problems.append(Problem(str(folder), "", f"{message} the {role}.", remedy))
    if problems:
        raise InputError(problems)
    return found, [path for path in paths if path not in found.values()]


def code_of(path: Path, place: int = 1) -> float | None:
    """A number on the second line: the kind of table, or at place 0, 100 plus the surveys."""
    try:
        words = [*read_lines(path), ""][1].replace(",", " ").split()
    except InputError:  # not a text file
        return None
    return to_number(words[place]) if len(words) > place else None


class _Lines:
    """The lines after the title and the line of codes. Words after the numbers are comments."""

    def __init__(self, path: Path) -> None:
        self.file, self.number = str(path), 1
        lines = list(enumerate(read_lines(path), start=1))
        filled = [(number, line) for number, line in lines if line.strip(" \t,;\x1a")]
        # The title may be blank, or follow blank lines.
        untitled = len(filled) > 1 and filled[0][0] > 1 and to_number(filled[0][1].split()[0])
        self.left = filled[1 if untitled else 2 :][::-1]

    def fail(self, message: str, remedy: str) -> NoReturn:
        raise InputError(Problem(self.file, f"line {self.number}", message, remedy))

    def text(self, what: str) -> str:
        if not self.left:
            self.fail(f"The file ends before {what}.", "Check its first and last years.")
        self.number, line = self.left.pop()
        return line.strip()

    def numbers(self, count: int, what: str) -> Floats:
        """Further columns are ignored, as the format allows."""
        while (line := self.text(what)).startswith("#"):
            pass
        if re.search(r"\d,\d", line) and re.search(r"\d[ \t;]+[\d-]", line):
            remedy = "Write decimals with a point, and no separators of thousands."
            self.fail("A number here has a comma in it.", remedy)
        words = line.replace(",", " ").split()[:count]
        values = [np.nan if word.upper() == "NA" else to_number(word) for word in words]
        if len(values) < count or None in values:
            message = f"Expected {what}: {count} numbers. Found {line[:60]!r}."
            self.fail(message, "Check this line, and the years and ages in the header.")
        return np.array(values, dtype=float)

    def span(self, what: str, lowest: int, highest: int, longest: int) -> range:
        first, last = self.numbers(2, f"the first and last {what}")
        if not (lowest <= first <= last <= min(highest, first + longest)) or first % 1 or last % 1:
            message = f"The {what}s run from {first:g} to {last:g}."
            self.fail(message, f"Give whole numbers in order, from {lowest} to {highest}.")
        return range(int(first), int(last) + 1)

    def years(self) -> range:
        return self.span("year", FIRST_YEAR, LAST_YEAR, MOST_YEARS)

    def next_is_numbers(self) -> bool:
        words = self.left[-1][1].replace(",", " ").split() if self.left else []
        return bool(words) and all(word == "NA" or to_number(word) is not None for word in words)

    def no_more_rows(self) -> None:
        if self.next_is_numbers():
            self.text("")
            self.fail("There are more rows than years.", "Check the first and last years.")


def read_table(path: Path) -> AgeTable:
    lines = _Lines(path)
    years, ages = lines.years(), lines.span("age", 0, MOST_AGES, MOST_AGES)
    layout = lines.numbers(1, "the layout code")[0]
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if layout not in shapes:
        remedy = "Use 1 (years by ages), 2 (one row), 3 (one number) or 5 (one column)."
        lines.fail(f"The layout code is {layout:g}.", remedy)
    rows, columns = shapes[layout]
    values = np.array([lines.numbers(columns, "a row of values") for _ in range(rows)])
    lines.no_more_rows()
    values = np.where(values < 0, np.nan, values)
    return AgeTable(lines.file, years, ages, np.broadcast_to(values, (len(years), len(ages))))


def read_surveys(path: Path) -> list[Survey]:
    lines, surveys = _Lines(path), []
    while lines.left:
        name = lines.text("a survey's name").strip('",;')
        years = lines.years()
        *_, start, end = lines.numbers(4, "two codes and the survey's start and end")
        if not 0 <= start <= end <= 1:
            lines.fail("The survey's start and end are out of order.", "Use fractions of a year.")
        ages = lines.span("age", -9, MOST_AGES, MOST_AGES)
        ages = ages[:1] if ages.start < 0 else ages
        rows = np.array([lines.numbers(1 + len(ages), "effort and catch at age") for _ in years])
        lines.no_more_rows()
        values = np.where((rows[:, 1:] >= 0) & (rows[:, :1] > 0), rows[:, 1:] / rows[:, :1], np.nan)
        surveys.append(Survey(name, (start + end) / 2, AgeTable(lines.file, years, ages, values)))
        if len(surveys) > MOST_FLEETS:
            lines.fail(f"There are over {MOST_FLEETS} surveys.", "Check that this is the file.")
    if not surveys:
        remedy = "Save it again, or remove it to import the stock without surveys."
        raise InputError(Problem(lines.file, "", "This file holds no survey.", remedy))
    return surveys
