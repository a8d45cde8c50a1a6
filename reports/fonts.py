"""Installed fonts for names in scripts that the figures' own font lacks."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text


def lend_fonts(labels: Iterable[Text]) -> set[str]:
    """Give each label the fonts that its letters need. Returns those that no font can draw."""
    undrawn = set()
    for label in labels:
        if (words := label.get_text()).isascii():
            continue
        own = _letters(font_manager.findfont(label.get_fontproperties()))
        lacking = {letter for letter in words if ord(letter) not in own and letter.isprintable()}
        families = [_family_with(letter) for letter in sorted(lacking)]
        if lacking:
            label.set_fontfamily(
                list(dict.fromkeys([*label.get_fontfamily(), *filter(None, families)]))
            )
        if None in families:
            undrawn.add(words)
    return undrawn


def undrawn_message(labels: Iterable[str]) -> str:
    return (
        f'No installed font has the letters of "{min(labels, key=lambda one: (len(one), one))}", '
        "so figures show boxes in their place. Install a font for that script, such as one of "
        "the Noto fonts, and write the report again."
    )


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns of each letter in each figure, where the report says it once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # a font that was removed, or cannot be read
        return frozenset()


@cache
def _family_with(letter: str) -> str | None:
    return next((font.name for font in _installed() if ord(letter) in _letters(font.fname)), None)


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Upright fonts, plain sans-serif ones first. Matplotlib's own list misses newer ones."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except (OSError, RuntimeError, ValueError):  # such as a font of bitmaps
            continue
    upright = (font for font in manager.ttflist if font.style == "normal")
    # A font of last resort has a box for every letter.
    usable = (font for font in upright if "lastresort" not in font.name.replace(" ", "").lower())
    return sorted(usable, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name))
