"""A heading as the name of a column, and the note in its brackets."""

import re
import unicodedata

_NOTE = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


def column_name(heading: str) -> str:
    """A heading without its letter case, spacing and bracketed note: "Sample size (n)"."""
    plain = unicodedata.normalize("NFKC", heading[:200]).casefold().strip()
    return re.sub(r"[\s._-]+", "_", _NOTE.sub("", plain).lstrip("#").rstrip(":*")).strip("_")


def heading_note(heading: str) -> str:
    """What a heading has in brackets, which is usually a unit."""
    note = _NOTE.search(heading[:200])
    return note[1].strip() if note else ""
