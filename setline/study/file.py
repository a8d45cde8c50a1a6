"""The study file as text: reading it, and finding the line that a key is on."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from conditioning.data import limits
from conditioning.data.files.grid import plain_text
from conditioning.data.files.text import read_text
from conditioning.data.suggestions import quoted, suggest
from conditioning.support.problems import InputError, Problem
from conditioning.support.settings import merge

Key = tuple[str | int, ...]

_PART = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_DOTTED = rf"{_PART}(?:\s*\.\s*{_PART})*"
_HEADING = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_HINTS = {
    r"[\u2018\u2019\u201c\u201d]": 'Replace curly quotes with straight ones: ".',
    r"[\u00a0\u200b\u202f\u3000]": "Replace the invisible special space with a plain one.",
    r'"[^"]*\\': "Write paths with / in place of the backslash.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    r"=\s*-?\.\d": "Write a 0 before the decimal point.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case.",
    r"=\s*(?!true|false)[^\W\d]": "Put text in double quotes.",
}
# Text that is no name from a table, and so stays as it was typed.
_FREE_TEXT = (
    *("description", "source", "limits", "label", "unit", "index_unit", "name", "function"),
    *("parameters", "file", "sheet", "data", "releases", "recoveries", "scanning", "subareas"),
    *("returns", "sets"),
)
_NAMED_BY_THE_STUDY = (
    *("models", "experiments", "operating_models", "hypotheses", "procedures", "metrics"),
    *("objectives", "sensitivities"),
)
_NAMED_BY_THE_TABLES = ("areas", "fleets", "series", "fleet")


@dataclass(frozen=True)
class StudyFile:
    path: Path
    document: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()

    def problem(self, key: Key, message: str, remedy: str) -> Problem:
        """A problem at a key, with its line or the line of the nearest table around it."""
        starts = (key[:length] for length in range(len(key), 0, -1))
        line = next((self.lines[start] for start in starts if start in self.lines), None)
        place = dotted(key) + (f" (line {line})" if line else "")
        return Problem(str(self.path), place, message, remedy)

    def overridden(self, overrides: Mapping[str, Any]) -> "StudyFile":
        """A copy with dotted keys set, tables merged in, and keys set to None removed."""
        document = deepcopy(self.document)
        for key, value in overrides.items():
            *parents, last = split_key(key) or ("",)
            table = document
            for depth, part in enumerate(parents):
                parents[depth] = part = _as_keyed(part, table)
                if not isinstance(table.get(part), dict):
                    table[part] = {}
                table = table[part]
            last = _as_keyed(last, table)
            if value is None and last not in table:
                message = "There is no such key to remove."
                raise InputError(self.problem((*parents, last), message, suggest(last, table)))
            table.update(merge(table, {last: _keyed(_plain(value), table.get(last))}))
        return replace(self, document=_without_removed(document)).with_plain_names()

    def with_plain_names(self) -> "StudyFile":
        """A copy in which areas, fleets and the like are in the form that the tables give them.

        The names that the study itself gives, such as its models', stay as they were typed.
        """
        sections = [self.document.get(section) for section in _NAMED_BY_THE_STUDY]
        hypotheses = self.document.get("hypotheses")
        sections += hypotheses.values() if isinstance(hypotheses, dict) else []
        own = {name for section in sections if isinstance(section, dict) for name in section}

        def name(text: str, key: Key) -> str:
            from_tables = bool(key) and key[-1] in _NAMED_BY_THE_TABLES
            return text if text in own and not from_tables else plain_text(text)

        def plain(value: Any, key: Key) -> Any:
            is_setting = len(key) < 2 or key[-2] not in (
                *_NAMED_BY_THE_STUDY,
                *_NAMED_BY_THE_TABLES,
            )
            if key and is_setting and str(key[-1]).rpartition(".")[2] in _FREE_TEXT:
                return value
            if isinstance(value, list):
                return [plain(item, key) for item in value]
            if not isinstance(value, dict):
                is_path = key[:1] == ("sensitivities",) and str(key[-1]).startswith("data.")
                return name(value, key) if isinstance(value, str) and not is_path else value
            table = {}
            for typed, item in value.items():
                if name(typed, key) in table:
                    message = "This name is given twice, in forms that look alike."
                    raise InputError(self.problem((*key, typed), message, "Keep one."))
                table[name(typed, key)] = plain(item, (*key, typed))
            return table

        lines = {
            tuple(plain_text(part) if isinstance(part, str) else part for part in key): line
            for key, line in self.lines.items()
        }
        return replace(self, document=plain(self.document, ()), lines=lines | self.lines)


def _as_keyed(name: str, table: Mapping[str, Any]) -> str:
    return plain_text(name) if name not in table and plain_text(name) in table else name


def _keyed(value: Any, old: Any) -> Any:
    """A table whose names are in the form that the one it is laid over has them."""
    if not (isinstance(value, dict) and isinstance(old, dict)):
        return value
    keys = {key: _as_keyed(key, old) for key in value}
    return {keys[key]: _keyed(item, old.get(keys[key])) for key, item in value.items()}


def _plain(value: Any) -> Any:
    """A Python value as TOML would have given it."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def _without_removed(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_removed(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }


def dotted(key: Key) -> str:
    """A key as TOML writes it, with list items counted from 1."""
    text = ""
    for part in key:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            bare = re.fullmatch(r"[A-Za-z0-9_-]+", part)
            text += "." + (part if bare else json.dumps(part, ensure_ascii=False))
    return text.removeprefix(".")


def split_key(text: str) -> tuple[str, ...]:
    """The parts of a dotted key. A quoted part may hold dots."""
    parts = re.findall(r"""\s*(?:"([^"]*)"|'([^']*)'|([^.]+))""", text)
    return tuple(double or single or bare.strip() for double, single, bare in parts)


def read_study_file(path: Path) -> StudyFile:
    text, warnings = read_text(path, limit=limits.STUDY_FILE_BYTES)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_problem(path, text, error)) from None
    return StudyFile(path, document, _key_lines(text), tuple(warnings)).with_plain_names()


def _syntax_problem(path: Path, text: str, error: Exception) -> Problem:
    cause = str(error).split(" (at ")[0]
    remedy = "A study file is TOML: [section] headings, and lines of key = value."
    if not (where := re.search(r"\(at line (\d+)", str(error))):
        return Problem(str(path), "", f"This is not valid TOML: {cause}.", remedy)
    line = text.split("\n")[int(where[1]) - 1]
    remedy = next((hint for sign, hint in _HINTS.items() if re.search(sign, line)), remedy)
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        remedy = "Give each key and each [section] once."
    message = f"{quoted(line.strip())} is not valid TOML: {cause}."
    return Problem(str(path), f"line {where[1]}", message, remedy)


def _key_lines(text: str) -> dict[Key, int]:
    """The first line of each table and key. Keys in inline tables take their table's line."""
    lines: dict[Key, int] = {}
    table: Key = ()
    counts: dict[Key, int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        key: Key = ()
        if heading := _HEADING.fullmatch(line):
            table = split_key(heading[2])
            if heading[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table = (*table, counts[table])
            key = table
        elif assignment := _ASSIGNMENT.match(line):
            key = (*table, *split_key(assignment[1]))
        for length in range(1, len(key)):
            lines.setdefault(key[:length], number)
        if key:
            lines[key] = number
    return lines


def given_part(document: Any, key: Key) -> Key:
    """The parts of `key` that lead through the document. Validation adds others, such as tags."""
    return tuple(_walk(document, key))


def _walk(value: Any, key: Key) -> Iterator[str | int]:
    for part in key:
        if isinstance(value, Mapping) or (isinstance(value, list) and isinstance(part, int)):
            with suppress(KeyError, IndexError):
                value = value[part]  # type: ignore[index]
                yield part
