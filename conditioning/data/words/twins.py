"""Telling one name typed in two ways from two names."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from conditioning.data import limits
from conditioning.data.findings import at_row
from conditioning.data.suggestions import quoted
from conditioning.data.words.roles import without_unit, words_of
from conditioning.support.problems import Problem

# Cyrillic and Greek letters that look like Latin ones, once in lower case.
_LOOKALIKES = str.maketrans(
    "\u0430\u0432\u0435\u043a\u043c\u043d\u043e\u0440\u0441\u0442\u0443\u0445\u03b1\u03b2\u03bf",
    "abekmhopctyxabo",
)
_NUMERAL = re.compile("[ivx]+[a-k]?")  # as in the ICES division VIIIc


def twin_warnings(rows: Iterable[Any], column: str) -> Iterator[Problem]:
    """`rows` has the first row of each name. A name typed two ways would quietly become two."""
    earlier: list[str] = []
    for row in rows:
        name = getattr(row, column)
        if not name or len(earlier) > limits.SERIES:
            continue
        if twin := next((other for other in earlier if are_twins(name, other)), None):
            plural = column if column == "series" else f"{column}s".replace("hs", "hes")
            message = f"{quoted(name)} and {quoted(twin)} are taken as two {plural}."
            yield at_row(row, message, "Correct one if they are the same.")
        earlier.append(name)


def are_twins(one: str, other: str) -> bool:
    """Alike but for case, accents, punctuation or a unit, or for one slip in a whole word.

    Codes such as SA_LL and SPA_LL differ by one letter on purpose.
    """
    first, second = (
        words_of(without_unit(name)).translate(_LOOKALIKES).split() for name in (one, other)
    )
    numbers = [[int(word) for word in words if word.isdecimal()] for words in (first, second)]
    if (
        numbers[0] != numbers[1]
        or not first
        or re.findall("[<>+]", one) != re.findall("[<>+]", other)
    ):
        return False
    if "".join(word.lstrip("0") for word in first) == "".join(word.lstrip("0") for word in second):
        return True
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    if len(first) != len(second) or len(differing) != 1:
        return False
    shorter, longer = sorted(differing[0], key=len)
    is_code = one.isupper() and other.isupper() and len(longer) < 6
    return not (is_code or _NUMERAL.fullmatch(longer)) and _is_slip(shorter, longer)


def _is_slip(shorter: str, longer: str) -> bool:
    """A letter dropped, two swapped, or one changed past the start (not Iceland for Ireland)."""
    if len(longer) < 4:
        return False
    if len(longer) == len(shorter) + 1:
        dropped = [longer[:at] + longer[at + 1 :] for at in range(len(longer))]
        return longer == f"{shorter}s" or (len(longer) > 4 and shorter in dropped)
    if len(longer) != len(shorter):
        return False
    wrong = [at for at in range(len(longer)) if shorter[at] != longer[at]]
    if len(wrong) == 2:
        return wrong[1] == wrong[0] + 1 and sorted(shorter) == sorted(longer)
    return len(wrong) == 1 and len(longer) > 4 and wrong[0] > 1
