"""Opening users' files, and decoding text however it was saved."""

import codecs
import re
from pathlib import Path

from conditioning.data import limits
from conditioning.data.suggestions import closest, quoted
from conditioning.support.problems import InputError, Problem

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAVE_AGAIN = "Save it again as UTF-8 text."


def find_file(path: Path) -> Path:
    """The path, or the one file beside it whose name differs only in case, as on Windows."""
    if path.exists():
        return path
    matches = [name for name in _neighbours(path) if name.casefold() == path.name.casefold()]
    return path.with_name(matches[0]) if len(matches) == 1 else path


def _neighbours(path: Path) -> list[str]:
    try:
        return [entry.name for entry in path.parent.iterdir()]
    except (OSError, ValueError):
        return []


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        path = find_file(path)
        if not path.is_file():
            raise InputError(_absent(path))
        with path.open("rb") as opened:
            content = opened.read(limit + 1)
    except OSError as error:
        message = f"The file cannot be opened ({error.strerror})."
        remedy = "Check its name and permissions, and close it in other programs."
        raise InputError(Problem(str(path), "", message, remedy)) from error
    if len(content) > limit:
        message = f"The file is larger than the limit of {limit // limits.MEGABYTE} MB."
        raise InputError(Problem(str(path), "", message, "Check that it is the right file."))
    return content


def _absent(path: Path) -> Problem:
    if path.exists():
        return Problem(str(path), "", "This is not a file.", "Name a file, not a folder.")
    match = closest(path.name, _neighbours(path), cutoff=0.75)
    remedy = f"Did you mean {quoted(match)}?" if match else "Check its name and folder."
    return Problem(str(path), "", "There is no such file.", remedy)


def read_text(
    path: Path, encoding: str | None = None, limit: int = limits.FILE_BYTES
) -> tuple[str, list[Problem]]:
    """A file's text with plain newlines, and a warning if its code page had to be assumed."""
    return decode_text(read_bytes(path, limit), str(path), encoding)


def decode_text(
    content: bytes, file: str, encoding: str | None = None
) -> tuple[str, list[Problem]]:
    """A byte-order mark decides, then the declared encoding, then UTF-8, then Windows-1252."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    warnings: list[Problem] = []
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            message = f"The file is not valid {known} text."
            raise InputError(Problem(file, "", message, _SAVE_AGAIN)) from error
        text, warnings = _decode_by_line(content, file)
    # Old DOS programs end a file with Ctrl-Z, and joined files keep their marks.
    text = re.sub(r"\r*\n|\r", "\n", text.rstrip("\x1a\0").replace("\ufeff", ""))
    if "\0" in text:
        raise InputError(Problem(file, "", "This is not a text file.", _SAVE_AGAIN))
    return text, warnings


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of plain letters and digits is zero."""
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _decode_by_line(content: bytes, file: str) -> tuple[str, list[Problem]]:
    """Only lines that are not UTF-8 are taken as Windows-1252, since edited files can mix them."""
    lines: list[str] = []
    warnings: list[Problem] = []
    for line in content.splitlines(keepends=True):
        try:
            lines.append(line.decode("utf-8"))
        except UnicodeError:
            lines.append(line.decode("cp1252", errors="replace"))
            if not warnings:
                shown = quoted(lines[-1].strip())
                message = f"The file is not UTF-8, so it was read as Windows-1252: {shown}."
                remedy = "If those letters are wrong, save it as UTF-8 or give its encoding."
                warnings.append(Problem(file, f"line {len(lines)}", message, remedy))
    return "".join(lines), warnings
