"""Crosses operating models with each factor's hypotheses into a weighted grid."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from conditioning.models.kinds import STATED_STOCK, Kind, kind_named
from conditioning.operating.settings import HypothesisSettings, OperatingModelSettings
from conditioning.support.settings import merge

Factors = Mapping[str, Mapping[str, HypothesisSettings]]
Level = tuple[str, HypothesisSettings, float]  # its name, its settings and its share of the factor


def cross(
    operating_models: Mapping[str, OperatingModelSettings],
    hypotheses: Factors,
    models: Iterable[str],
) -> dict[str, OperatingModelSettings]:
    """The grid by name. Weights sum to 1 over the reference set, and are 0 outside it."""
    grid = {
        cell_name(name, levels): _combine(base, levels)
        for name, base in starting_points(operating_models, models).items()
        for levels in product(*applicable_levels(name, base, hypotheses))
    }
    total = sum(cell.weight for cell in grid.values()) or 1.0
    return {
        name: cell.model_copy(update={"weight": cell.weight / total}) for name, cell in grid.items()
    }


def starting_points(
    operating_models: Mapping[str, OperatingModelSettings], models: Iterable[str]
) -> dict[str, OperatingModelSettings]:
    """One for each model where the study names none. A study's only model goes without saying."""
    names = list(models)
    if not operating_models:
        return {name: OperatingModelSettings(model=name) for name in names}
    return {
        name: base.model_copy(update={"model": names[0]})
        if base.model is None and len(names) == 1 and not base.is_stated
        else base
        for name, base in operating_models.items()
    }


def simulated_kind(cell: OperatingModelSettings, kinds: Mapping[str, str]) -> Kind:
    """The kind of stock that an operating model projects. `kinds` gives each model's by name."""
    return STATED_STOCK if cell.is_stated else kind_named(kinds[cell.model or ""])


def applicable_levels(
    name: str, base: OperatingModelSettings, hypotheses: Factors
) -> list[list[Level]]:
    """The levels of each factor that has any for this operating model."""
    factors = []
    for levels in hypotheses.values():
        kept = {
            label: level
            for label, level in levels.items()
            if level.models is None or name in level.models or base.model in level.models
        }
        total = sum(level.weight for level in kept.values() if level.set == "reference") or 1.0
        if kept:
            factors.append([(label, level, level.weight / total) for label, level in kept.items()])
    return factors


def cell_name(name: str, levels: Iterable[Level]) -> str:
    return "/".join([name, *(label for label, _, _ in levels)])


def _combine(base: OperatingModelSettings, levels: Iterable[Level]) -> OperatingModelSettings:
    keys = base.model_dump(exclude_unset=True)
    weight, reference, descriptions = base.weight, base.set == "reference", [base.description]
    for _, level, share in levels:
        keys = _overlay(keys, level.model_dump(exclude_unset=True, exclude={"models"}))
        weight *= share
        reference &= level.set == "reference"
        descriptions.append(level.description)
    keys["weight"], keys["set"] = (weight, "reference") if reference else (0.0, "robustness")
    keys["description"] = " ".join(filter(None, descriptions))
    return OperatingModelSettings.model_validate(keys)


def _overlay(keys: dict[str, Any], level: dict[str, Any]) -> dict[str, Any]:
    """Another recruitment curve keeps the other keys of recruitment, which suit every curve."""
    keys = _without_emptied(keys, level)
    curve = level.get("recruitment", {}).pop("kind", None)
    merged = merge(keys, level)
    if curve is not None:
        merged["recruitment"] = {**merged["recruitment"], "kind": curve}
    return merged


def _without_emptied(keys: Mapping[str, Any], level: Mapping[str, Any]) -> dict[str, Any]:
    """An empty table says that there is none, so it replaces the one beneath it."""
    kept = dict(keys)
    for key, value in level.items():
        if isinstance(value, Mapping) and isinstance(kept.get(key), Mapping):
            kept[key] = _without_emptied(kept[key], value) if value else {}
    return kept
