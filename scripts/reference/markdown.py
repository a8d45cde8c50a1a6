"""Pieces of Markdown that GitHub and the site both render."""

import re
from collections.abc import Iterable, Sequence


def blocks(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def one_line(text: str) -> str:
    return " ".join(text.split())


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing, if there are no rows."""

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(one_line(cell).replace("|", r"\|") for cell in cells) + " |"

    lines = [line(row) for row in rows]
    return "\n".join([line(header), "|---" * len(header) + "|", *lines]) if lines else ""


def anchor(heading: str) -> str:
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def link(text: str, heading: str) -> str:
    return f"[{text}](#{anchor(heading)})"


def series(items: Iterable[str], last: str) -> str:
    """As in "a, b or c"."""
    *others, final = items
    return f"{', '.join(others)} {last} {final}" if others else final


def first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z`])", one_line(text.split("\n\n")[0]))[0]


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
