"""The reference points that a figure of the future is read against."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
from reports import lookup
from reports.results import Results
from reports.style import ALERT, GREY, INK
from reports.wording import ENSEMBLE, TOTAL

HEADROOM = 2.0  # times the top of what is drawn, beyond which a line would flatten the figure


class Look(NamedTuple):
    label: str
    colour: str
    dashes: tuple[float, ...]


UNFISHED = Look("Unfished", GREY, (1, 2))
MSY = Look("At MSY", INK, (5, 3))
LOWEST = Look("Lowest in the past", ALERT, (1, 2))
LIMIT = Look("The study's limit", ALERT, (6, 2))
TRIGGER = Look("The study's trigger", GREY, (6, 2, 1, 2))
ESTIMATED = {"unfished": UNFISHED, "msy": MSY, "minimum": LOWEST}

Line = tuple[Look, float]


def reference_lines(
    results: Results, quantity: str, operating_model: str, area: str, medians: Mapping[str, float]
) -> list[Line]:
    """In the study's unit. `medians` are the operating model's own, by point."""
    lines = [(ESTIMATED[point], value) for point, value in medians.items()]
    agreed = (results.manifest["settings"].get("advice") or {}).get("reference_points") or {}
    if quantity == MEAN_F:
        at_msy = _in_area(agreed.get("f_msy"), area, results)
        lines += [(MSY, at_msy if at_msy > 0 else _assessed_f(results, operating_model, area))]
        lines += [(LIMIT, _in_area(agreed.get("f_lim"), area, results))]
    elif quantity == (BOTH_SEXES if results.stock.shows_both_sexes else "spawning_biomass"):
        for key, look in (("b_lim", LIMIT), ("b_trigger", TRIGGER)):
            lines.append((look, _in_area(agreed.get(key), area, results, adds=True)))
    lines += _thresholds(results, quantity, medians.get("unfished", np.nan))
    return [(look, float(value)) for look, value in dict.fromkeys(lines) if value > 0]


def within_reach(lines: list[Line], top: float, factor: float) -> list[Line]:
    """In the reader's unit, for a figure whose highest value is `top` in that unit."""
    return [(look, value * factor) for look, value in lines if value * factor <= HEADROOM * top]


def _in_area(setting: Any, area: str, results: Results, adds: bool = False) -> float:
    if area == TOTAL:
        parts = [_in_area(setting, one, results) for one in lookup.areas(results)]
        return sum(parts) if adds else np.nan
    return float((setting.get(area) if isinstance(setting, dict) else setting) or np.nan)


def _assessed_f(results: Results, operating_model: str, area: str) -> float:
    """The assessments' own F at MSY, since an operating model's is kept as a harvest rate."""
    if "reference_points" not in results.tables:
        return np.nan
    rows = lookup.rows(results.tables["reference_points"], quantity="mean_f_msy", area=area)
    rates = dict(zip(rows["model"], rows["median"], strict=True))
    weighted = [
        (rates.get(one["model"], np.nan), one["weight"] if name != operating_model else 1.0)
        for name, one in results.operating_models.items()
        if name == operating_model
        or (operating_model == ENSEMBLE and one["weight"] * one["reference"])
    ]
    total = sum(weight for _, weight in weighted)
    return sum(rate * weight for rate, weight in weighted) / total if total else np.nan


def _thresholds(results: Results, quantity: str, unfished: float) -> Iterator[Line]:
    """Of the metrics that the study's objectives judge."""
    settings = results.manifest["settings"]
    for objective in (settings.get("objectives") or {}).values():
        metric = (settings.get("metrics") or {}).get(objective.get("metric"), {})
        level = metric.get("below") or metric.get("above")
        if isinstance(level, int | float) and metric.get("quantity") == quantity:
            yield LIMIT, level
        elif isinstance(level, int | float) and metric.get("quantity") == "depletion":
            yield LIMIT, level * unfished * quantity.startswith("spawning_biomass")
