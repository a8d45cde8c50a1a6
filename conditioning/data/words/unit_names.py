"""Units as people spell them in headings, titles and cells."""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from conditioning.data.stock_settings import KILOGRAMS
from conditioning.data.words.headings import heading_note


class Unit(NamedTuple):
    measures: str  # "weight", "length", "percent", "count", "time", or "" for a bare multiplier
    size: float  # in kg, cm, fish or years
    text: str
    assumed: bool = False  # tons, taken as metric


_BASES = {
    r"short tons?|us tons?": ("weight", 2000 * KILOGRAMS["lb"]),
    r"long tons?|imperial tons?": ("weight", 2240 * KILOGRAMS["lb"]),
    r"m ?t|m ?tons?|metric t(?:ons?|onnes?)?|t|tm|tonnes?|tonnen|toneladas?|tonn|トン|吨|т": (
        "weight",
        1e3,
    ),
    r"tons?": ("weight", 1e3),
    r"kgs?|kilos?|kilogram(?:me|o)?s?|кг": ("weight", 1.0),
    r"g|gr|gms?|gram(?:me|o)?s?": ("weight", 1e-3),
    r"lbs?|pounds?|libras?|livres?": ("weight", KILOGRAMS["lb"]),
    r"oz|ounces?": ("weight", KILOGRAMS["lb"] / 16),
    r"mm|millimet(?:re|er)s?": ("length", 0.1),
    r"cm|centimet(?:re|er)s?": ("length", 1.0),
    r"m|met(?:re|er)s?": ("length", 100.0),
    r"in|inch(?:es)?": ("length", 2.54),
    r"%|per ?cent(?:age)?|pct": ("percent", 0.01),
    r"n|nos?|num|numbers?|counts?|fish|individuals|inds?|pieces|tags": ("count", 1.0),
    r"y|yrs?|years?": ("time", 1.0),
    r"months?|mo": ("time", 1 / 12),
    r"days?": ("time", 1 / 365),
}
_MULTIPLIERS = {
    r"1?000000s?|millions?|millones|mill|mil+n|mio|mln|mn|mega|mm?": 1e6,
    r"1?000s?|thousands?|thous|thsd|tsd|ths|milliers|miles|kilo|k|千|тыс": 1e3,
    r"1?00s?|hundreds?": 1e2,
    r"10s?|tens": 10.0,
    r"10000s?|万": 1e4,
    r"100000s?": 1e5,
    r"billions?": 1e9,
}
# Words that say what was weighed or measured, and leave the unit as it is.
_FILLER = re.compile(
    r"\b(?:in(?= )|en|of|de|net|round|live|whole|fresh|wet|green|dressed|gutted|weight|wt|ww|lw|"
    r"rwt?|catch(?:es)?|landings|total|fork|length|fl|tl|mean|units?|per (?:year|annum|fish))\b"
    r"|/ ?(?:y|yr|year|fish|ind)\b|\byr?\^-1"
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Outside brackets these could end a name, as in "Area G", "27.7.g" or "Trawl MT".
_LIKE_A_NAME = re.compile(r"(?!KG|KT|LB)[A-Z]{1,2}|[gmny]|in|mm|cm|gr|mo|tm")
_RUN_TOGETHER = re.compile(r"(.*[a-z]{3})(K[gGt]|Mt|MT|L[bB]s?|Tonnes|Tons|kg|lbs|tonnes)")
_LEADING = re.compile(r"(kgs?|lbs?|tonnes|kt|pounds)[ _]+(?!per\b|net)(?=[^\W\d]{3})", re.I)
_LONGEST = 5  # words


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole of a text spells, such as "'000 tonnes" or "lb x 10^6"."""
    plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: f"^{power[0].translate(_RAISED)}", text[:80])
    plain = unicodedata.normalize("NFKC", plain).casefold()
    plain = re.sub(
        r"(?:10 ?(?:\^|\*\*) ?|\b1e\+?0?)([1-9])", lambda m: f" {10 ** int(m[1])} ", plain
    )
    plain = re.sub(r"(?<=\d)[,. '\u2019](?=000)|['\u2018\u2019`]", "", plain)
    plain = re.sub(r"(?<![a-z])x(?![a-z])|(?<=t)x(?= ?\d)|[\u00d7*_.,;:()\[\]]", " ", plain)
    plain = " ".join(_FILLER.sub(" ", " ".join(plain.split())).split())
    if unit := _base(plain, 1.0, text):
        return unit
    for pattern, times in _MULTIPLIERS.items():
        if re.fullmatch(pattern, plain):
            return Unit("", times, text) if len(plain) > 2 else None
        for form in (rf"(?:{pattern})[ -]?(\D+)", rf"(\D+?) ?(?<![a-z])(?:{pattern})"):
            match = re.fullmatch(form, plain)
            unit = _base(match[1], times, text) if match else None
            # Joined as a prefix, only as in "kt" and "Mlb": "mg" and "km" are no such multiples.
            if unit and (
                not plain.isalpha() or (unit.measures == "weight" and unit.size > times / 3)
            ):
                return unit
    return None


def _base(plain: str, times: float, text: str) -> Unit | None:
    for pattern, (measures, size) in _BASES.items():
        if re.fullmatch(pattern, plain):
            return Unit(measures, size * times, text.strip(), assumed=pattern == r"tons?")
    return None


def split_unit(heading: str, is_name: bool = False) -> tuple[str, Unit | None]:
    """A heading without its unit, and the unit: in brackets, or as its last words.

    `is_name` is for a heading that names a fleet or an area.
    """
    heading = heading[:200].rstrip("*†‡:¹²³⁴ ")
    bracketed = list(_BRACKETED.finditer(heading))
    words = list(re.finditer(r"[^\s_,/]+", heading))
    for word in words[-_LONGEST:]:
        rest, tail = heading[: word.start()], heading[word.start() :]
        inside = any(one.start() < word.start() < one.end() for one in bracketed)
        if inside or re.search(r"(\S/|\bper[ _])\s*$", rest) or _FILLER.match(word[0].casefold()):
            continue
        if (unit := parse_unit(tail)) and not (is_name and _is_part_of_name(rest, tail, unit)):
            return re.sub(r"([\s_,]+in)?[\s_,/-]*$", "", rest), unit
    for note in reversed(bracketed):
        parts = (note[1], *re.split("[,;] ", note[1]))
        if unit := next(filter(None, map(parse_unit, parts)), None):
            return (heading[: note.start()] + heading[note.end() :]).strip(), unit
    dotted = re.fullmatch(r"(.*[A-Za-z]{3})\.+([a-z0-9.]+?)\.*", heading)  # as R rewrites brackets
    dotted = dotted or _RUN_TOGETHER.fullmatch(heading)
    unit = parse_unit(dotted[2]) if dotted else None
    if dotted and unit and not (is_name and _is_part_of_name(dotted[1], dotted[2], unit)):
        return dotted[1], unit
    if (first := _LEADING.match(heading)) and (unit := parse_unit(first[1])):
        return heading[first.end() :], unit
    return heading, None


def _is_part_of_name(rest: str, tail: str, unit: Unit) -> bool:
    if tail[0] in "([":
        return False
    if not unit.measures:
        return not re.search(r"(?<![0-9])000|x ?10|thousand|million", tail, re.I)
    classed = re.search(r"([0-9<>]|\b(over|under))[\s_]*$", rest, re.I)  # "Vessels under 10 t"
    classed = classed or re.match(r"10{1,2}(?![0-9,. ]*0)[ a-z]", tail)
    return bool(classed or _LIKE_A_NAME.fullmatch(tail)) or unit.measures not in (
        "weight",
        "percent",
    )


def unknown_note(heading: str) -> str:
    """What a heading has in brackets, if that is no unit."""
    return "" if split_unit(heading)[1] else heading_note(heading)


def units_in(caption: str) -> Iterator[tuple[Unit, bool]]:
    """Each unit in a title or a note, and whether it is stated, not merely mentioned."""
    caption = caption[:500]
    for note in _BRACKETED.finditer(caption):
        parts = (note[1], *re.split("[,;] ", note[1]))
        if unit := next(filter(None, map(parse_unit, parts)), None):
            caption = caption.replace(note[0], " ; ")
            yield unit, True
    words = re.sub(r"[()\[\]_]", " ", caption).split()
    start = 0
    while start < len(words):
        for end in range(min(len(words), start + _LONGEST), start, -1):
            text, before = " ".join(words[start:end]), words[start - 1].casefold() * bool(start)
            unit = None if _FILLER.match(text.casefold()) else parse_unit(text)
            if unit and (len(text.strip(".,;:")) > 1 or before == "in" or len(words) == 1):
                stated = before in ("", "in", "en", "-", "\u2013", "are") or before[-1] in ":,"
                if not re.fullmatch("[<>]?[0-9.]{1,3}", before):  # "fish over 2 kg"
                    yield unit, stated
                start = end - 1
                break
        start += 1


def is_same_size(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9)
