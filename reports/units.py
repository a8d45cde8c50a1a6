"""The names and units of quantities, in the unit of weight that the reader chose."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from conditioning.data.stock_settings import KILOGRAMS, MEAN_F, OF_BOTH_SEXES, is_spawning
from conditioning.support.problems import InputError, Problem
from reports.results import Results
from reports.wording import DASH, words

UNITS = {
    "kg": "kg",
    "t": "t",
    "kt": "thousand t",
    "lb": "lb",
    "klb": "thousand lb",
    "Mlb": "million lb",
}

# Quantities that are not weights, with their names and units.
_RATIOS: dict[str, tuple[Any, ...]] = {
    "depletion": ("Depletion", "fraction of unfished"),
    "dynamic_depletion": ("Dynamic depletion", "fraction"),
    "harvest_rate": ("Harvest rate", "per year"),
    "spawning_potential_ratio": ("Spawning potential", "fraction of unfished"),
    "biomass_over_msy": ("Spawning biomass", "relative to MSY level"),
    "harvest_over_msy": ("Harvest rate", "relative to MSY rate"),
    "spawning_biomass_over_msy": ("Spawning biomass", "relative to MSY level"),
    "harvest_rate_over_msy": ("Harvest rate", "relative to MSY rate"),
    "mean_f_over_msy": ("Mean F", "relative to FMSY"),
    "effort": ("Effort", "relative to recent"),
    "estimation_error": ("Error in estimate", "% of the truth", 100.0),
}


@dataclass(frozen=True)
class Measure:
    """Saved values times `factor` are in `unit`."""

    name: str
    unit: str
    factor: float = 1.0

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def unit_problems(unit: str | None) -> list[Problem]:
    if unit is None or unit in UNITS:
        return []
    return [Problem("", "unit", f"{unit!r} is not a unit.", f"Choose from {', '.join(UNITS)}.")]


def worded(results: Results, text: str) -> str:
    """Setline's own words, with spawning output for spawning biomass where it is no weight."""
    return (
        text.replace("pawning biomass", "pawning output") if results.stock.spawning_unit else text
    )


def dead_discards(results: Results) -> str:
    """What the quantity of that name is here. Fish of the ages that a fleet's `counted_ages` leave
    out are part of it, although nothing says that they were discarded."""
    settings = results.manifest["settings"]
    models = [one for areas in (settings.get("models") or {}).values() for one in areas.values()]
    fleets = [one for model in models for one in (model.get("fleets") or {}).values()]
    if not any(one.get("counted_ages") for one in fleets):
        return "dead discards"
    fleets += [one.get("controls") or {} for one in (settings.get("procedures") or {}).values()]
    discards = any(one.get(key) for one in fleets for key in ("retention", "size_limit"))
    return "dead discards and " * discards + "catch of uncounted ages"


def quoted(quantity: str, saved: Iterable[str]) -> str:
    """What is shown for a quantity: the same of both sexes, if that is among those saved."""
    return quantity + OF_BOTH_SEXES if quantity + OF_BOTH_SEXES in set(saved) else quantity


def each_quoted(quantities: Iterable[str], saved: Iterable[str]) -> list[str]:
    """Those that were saved, each as it is shown, and once."""
    known = set(saved)
    return [one for one in dict.fromkeys(quoted(one, known) for one in quantities) if one in known]


def name_of(results: Results, quantity: str) -> str:
    """It says which ages a mean F has, and which sex if the results count both."""
    if quantity == MEAN_F and (ages := results.stock.mean_fishing_ages):
        span = f"age {ages[0]}" if ages[0] == ages[1] else f"ages {ages[0]}{DASH}{ages[1]}"
        return f"{words(quantity)}, {span}"
    if quantity == "dead_discards":
        return dead_discards(results).capitalize()
    if results.stock.shows_both_sexes and is_spawning(quantity):
        return f"{words(quantity)}, female"
    return worded(results, words(quantity))


def measure(
    results: Results, quantity: str, unit: str | None = None, saved: str | None = None
) -> Measure:
    """How to show a quantity. `saved` is its unit in a table; a weight is assumed without one."""
    if problems := unit_problems(unit):
        raise InputError(problems)
    if quantity in _RATIOS:
        name, *rest = _RATIOS[quantity]
        return Measure(worded(results, name), *rest)
    name, own = name_of(results, quantity), results.stock.unit
    if results.stock.spawning_unit and is_spawning(quantity):
        return Measure(name, saved or results.stock.spawning_unit)
    if quantity == MEAN_F or saved not in (None, own):
        return Measure(name, saved or "per year")
    return Measure(name, UNITS[unit or own], KILOGRAMS[own] / KILOGRAMS[unit or own])
