"""A workbook's numbers as their formats show them."""

import datetime
import re
from functools import lru_cache

from conditioning.data.files.grid import Formatted
from conditioning.data.words.unit_names import parse_unit

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_SAYS_ITS_SCALE = re.compile(r"k|m|mn|bn|thousands?|millions?", re.I)


def as_shown(value: object, number_format: str | None) -> object:
    """The value with all its digits, but as the percentage, multiple or year that is shown."""
    if isinstance(value, datetime.date):
        return value.year if re.fullmatch("y+", _parts(number_format or "")[0], re.I) else value
    if not number_format or isinstance(value, bool) or not isinstance(value, int | float):
        return value
    code, words = _parts(number_format)
    if "%" in code or words == "%":
        return Formatted(value if "%" in code else value / 100, percent=True)
    commas = re.search(r"[0#?](,+)(?![0#?,])", code)
    scale = 1000 ** len(commas[1]) if commas and not _SAYS_ITS_SCALE.fullmatch(words) else 1
    unit = parse_unit(words) if words and not _SAYS_ITS_SCALE.fullmatch(words) else None
    named = words if unit and unit.measures in ("weight", "length") else ""
    return Formatted(value / scale, unit=named, scale=scale) if named or scale > 1 else value


@lru_cache(maxsize=256)
def _parts(number_format: str) -> tuple[str, str]:
    """The code for positive numbers, and the words that it shows beside them."""
    section = re.match(r'(?:"[^"]*"|\\.|[^;])*', number_format)
    code = section[0] if section else ""
    words = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(code))
    return _LITERAL.sub("", code).strip(), words.strip()
