"""Which parts of which pages are generated. The text outside the marks is written by hand."""

import re
from collections.abc import Callable
from pathlib import Path

from scripts.reference import commands, input_tables, python_names, study_keys

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
PARTS: dict[str, dict[str, Callable[[], str]]] = {
    "study-keys.md": {"keys": study_keys.text},
    "python.md": {
        "functions": python_names.functions,
        "classes": python_names.classes,
        "plots": python_names.plots,
    },
    "tables.md": {"tables": input_tables.stock, "experiments": input_tables.experiments},
    "commands.md": {"commands": commands.text},
}
START = "<!-- Generated {}: edit the code, and run scripts/docs. -->\n"
END = "<!-- End of the generated part. -->\n"


def fresh_pages() -> dict[str, str]:
    """Each page as it should be."""
    pages = {}
    for name, parts in PARTS.items():
        page = (FOLDER / name).read_text(encoding="utf-8")
        for part, write in parts.items():
            start = START.format(part)
            if not (old := re.search(f"{re.escape(start)}.*?{re.escape(END)}", page, re.DOTALL)):
                raise ValueError(f"{name} has lost these two lines:\n{start}{END}")
            page = f"{page[: old.start()]}{start}\n{write()}\n\n{END}{page[old.end() :]}"
        pages[name] = page
    return pages
