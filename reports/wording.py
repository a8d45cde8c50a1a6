"""Numbers and names as a reader wants to see them."""

import math
from collections.abc import Iterable

from conditioning.data.stock_settings import MEAN_F, OF_BOTH_SEXES

ENSEMBLE = "weighted"  # the operating model that stands for all of them
TOTAL = "total"  # the area that stands for all of them
MINUS = "\N{MINUS SIGN}"
DASH = "\N{EN DASH}"
_ACRONYMS = {"msy": "MSY", "spr": "SPR", "sd": "SD", "cv": "CV"}


def number(value: float, digits: int = 3) -> str:
    """To about `digits` significant figures, keeping every digit before the point."""
    if math.isnan(value):
        return DASH
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}".replace("-", MINUS)
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}".replace("-", MINUS)


def percent(value: float) -> str:
    """A fraction as a percentage. Only exactly 0 and 1 are shown as 0% and 100%."""
    if not math.isfinite(value):
        return number(value)
    if 0 < value < 0.0005:
        return "<0.1%"
    if 0.9995 <= value < 1:
        return ">99.9%"
    places = 1 if 0 < abs(value) < 0.0995 or 0.99 < value < 1 else 0
    return f"{100 * value:,.{places}f}%".replace("-", MINUS)


def at_most_points(error: float) -> str:
    """A bound on the error of a probability, in percentage points."""
    return f"at most {100 * error:.1f} points" if error >= 0.0005 else "under 0.1 points"


def words(key: str) -> str:
    """One of Setline's own keys, such as "spawning_biomass", as words."""
    if key == MEAN_F:
        return "Mean F"
    if key.endswith(OF_BOTH_SEXES):
        return f"{words(key.removesuffix(OF_BOTH_SEXES))}, both sexes"
    text = " ".join(_ACRONYMS.get(word, word) for word in key.split("_"))
    return text[:1].upper() + text[1:]


def listing(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def count(size: int, noun: str) -> str:
    return f"{size:,} {noun}{'' if size == 1 else 's'}"


def area_name(area: str) -> str:
    special = {"all": "Whole stock", TOTAL: "All areas"}
    return special.get(area, f"Area {area}" if area[:1].isdigit() or len(area) < 3 else area)


def within(area: str, name: str) -> str:
    """A title for something in an area, which is left out where the study has none."""
    return name if area == "all" else f"{area_name(area)}: {name}"


def operating_model_name(name: str) -> str:
    return "Weighted ensemble" if name == ENSEMBLE else name
