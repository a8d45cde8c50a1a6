"""The kinds of model, each described once. Other files ask a record what its kind has.

Each kind is a package named after it, imported only when a study needs it. The first three of its
modules do not import PyMC, and the first two do not import Numba.

- `settings.py` has `ModelSettings`.
- `checks.py` has `find_problems(data, settings)` and `find_warnings(data, settings)`.
- `defaults.py` has `choose_all(data, settings)`, which makes each choice that the model takes from
  the data, through `settings.choose`.
- `model.py` has `build(data, settings)`, which returns the `pm.Model` for one area.
- `condition.py` has `condition(fit, data, settings, draws)`, which returns a `Stock`. A kind with
  ages also has `history_at_age(fit, data, settings, stock)`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Literal

import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.models.parts.numbers_checks import worked_out_problems
from conditioning.models.parts.observation_checks import (
    index_warnings,
    misread_observations,
    unfitted_observations,
)
from conditioning.models.parts.quoted_checks import ageless_warnings
from conditioning.models.stocks.stocks import AgeStock, HistoryAtAge, Stock
from conditioning.settings.choices import as_fitted
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.year_in_hand import year_in_hand_problems
from conditioning.support.arrays import Integers
from conditioning.support.problems import Problem

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What a kind of model has. No field has a default, so a new kind must answer each."""

    name: str
    is_fitted: bool
    has_ages: bool
    has_selectivity: bool
    has_natural_mortality: bool
    is_assembled: bool  # from parts, such as continuous fishing, lengths and discards
    recruits_in: Literal["numbers", "biomass"] | None  # None if it has no recruits
    recruits_spawn_at_once: bool  # so they cannot come from the same year's spawners
    # What grows: weight, or length, which weight follows and for which it needs lengths at age.
    growth_in: Literal["weight", "length"] | None

    @property
    def has_recruits(self) -> bool:
        return self.recruits_in is not None


_MODELS = (
    Kind(
        name="surplus-production",
        is_fitted=True,
        has_ages=False,
        has_selectivity=False,
        has_natural_mortality=False,
        is_assembled=False,
        recruits_in=None,
        recruits_spawn_at_once=False,
        growth_in=None,
    ),
    Kind(
        name="delay-difference",
        is_fitted=True,
        has_ages=False,
        has_selectivity=False,
        has_natural_mortality=True,
        is_assembled=False,
        recruits_in="biomass",
        recruits_spawn_at_once=True,
        growth_in="weight",
    ),
    Kind(
        name="age-structured",
        is_fitted=True,
        has_ages=True,
        has_selectivity=True,
        has_natural_mortality=True,
        is_assembled=True,
        recruits_in="numbers",
        recruits_spawn_at_once=False,
        growth_in="weight",
    ),
    Kind(
        name="size-age-structured",
        is_fitted=True,
        has_ages=True,
        has_selectivity=True,
        has_natural_mortality=True,
        is_assembled=False,
        recruits_in="numbers",
        recruits_spawn_at_once=False,
        growth_in="length",
    ),
    Kind(
        name="adapt",
        is_fitted=True,
        has_ages=True,
        has_selectivity=True,
        has_natural_mortality=True,
        is_assembled=False,
        recruits_in="numbers",
        recruits_spawn_at_once=False,
        growth_in="weight",
    ),
)
KINDS = {kind.name: kind for kind in _MODELS}

# The stock of an operating model that starts from no fit. It is no model, and has no package.
STATED_STOCK = Kind(
    name="stated",
    is_fitted=False,
    has_ages=True,
    has_selectivity=True,
    has_natural_mortality=True,
    is_assembled=False,
    recruits_in="numbers",
    recruits_spawn_at_once=False,
    growth_in="weight",
)


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise ValueError(f"{name!r} is no kind of model: choose from {', '.join(KINDS)}")
    return KINDS[name]


def have_mean_fishing(data: StockData, kinds: Iterable[str]) -> bool:
    """Whether each of these kinds of model gives this stock a mean F."""
    return bool(data.stock.mean_fishing_ages) and all(kind_named(one).has_ages for one in kinds)


def _module(kind: str, name: str) -> ModuleType:
    return import_module(f"conditioning.models.{kind_named(kind).name.replace('-', '_')}.{name}")


def settings_class(kind: str) -> type[BaseModelSettings]:
    return _module(kind, "settings").ModelSettings


def find_problems(data: StockData, settings: BaseModelSettings) -> list[Problem]:
    """What stops the model from being fitted to one area's data."""
    problems = _module(settings.kind, "checks").find_problems(data, settings)
    problems = [*_spawning_unit_problems(data, settings), *problems]
    problems += worked_out_problems(data, settings)
    problems += year_in_hand_problems(data, settings.fleets)
    if kind_named(settings.kind).is_assembled:
        return problems
    return [*problems, *misread_observations(data, settings)]


def _spawning_unit_problems(data: StockData, settings: BaseModelSettings) -> list[Problem]:
    """Every model of a study counts spawning in one way, since their results are pooled."""
    is_tabled, unit = "fecundity" in data.biology, data.stock.spawning_unit
    if not kind_named(settings.kind).is_assembled and (unit or is_tabled):
        message = f"{settings.described} has no fecundity, and this study counts spawning by it."
        return [Problem("", "kind", message, "Fit this model in a study of its own.")]
    if unit and not (is_tabled or settings.has_fecundity):
        message = f"Without it, spawning biomass is a weight, and the stock's is in {unit}."
        return [Problem("", "fecundity", message, "Give it, or remove [stock] spawning_unit.")]
    return []


def find_warnings(data: StockData, settings: BaseModelSettings) -> list[Problem]:
    warnings = _module(settings.kind, "checks").find_warnings(data, settings)
    warnings += index_warnings(data, settings)
    if not kind_named(settings.kind).has_ages:
        warnings += ageless_warnings(data, settings.kind)
    if kind_named(settings.kind).is_assembled:
        return warnings
    warnings += unfitted_observations(data, settings)
    message = f"{settings.described} has no such part, so it is fitted without it."
    remedy = "Put the key under an age-structured model's own fleets."
    return warnings + [
        Problem("", f"fleets.{name}.{key}", message, remedy)
        for name, fleet in settings.fleets.items()
        for key in fleet.assembled_keys
        if key not in settings.further_fleet_keys
    ]


def choose_all(data: StockData, settings: BaseModelSettings) -> None:
    _module(settings.kind, "defaults").choose_all(data, settings)


def build_model(data: StockData, settings: BaseModelSettings) -> "pm.Model":
    model = _module(settings.kind, "model").build(data, settings)
    if settings.terms is not None:
        from conditioning.models.parts.own_terms import add_own_terms  # imports PyMC

        add_own_terms(model, data, settings.terms)
    return model


def condition(
    fit: xr.DataTree, data: StockData, settings: BaseModelSettings, draws: Integers
) -> Stock:
    return _module(settings.kind, "condition").condition(fit, data, as_fitted(settings, fit), draws)


def history_at_age(
    fit: xr.DataTree, data: StockData, settings: BaseModelSettings, stock: AgeStock
) -> Iterator[HistoryAtAge]:
    """Of the stock's draws in turn, as many at a time as suit the memory."""
    module = _module(settings.kind, "condition")
    return module.history_at_age(fit, data, as_fitted(settings, fit), stock)
