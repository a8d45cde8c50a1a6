"""Whether an operating model has the sizes that a size limit needs. No PyMC or Numba here."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from conditioning.data.biology import biology_ages, has_biology
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import quoted
from conditioning.models.age_structured import curves
from conditioning.models.age_structured.structure import Structure
from conditioning.models.kinds import kind_named
from conditioning.models.size_age_structured.structure import Structure as SizeStructure
from conditioning.operating.growth_record import stated_sexes
from conditioning.operating.settings import OperatingModelSettings, StatedConditioning
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.retention import limits_by_year

Fault = tuple[str, str, str]  # a key of the size limit, what is wrong, and the remedy

OTHER_MODELS = (
    "Test it in a study whose operating models all have sizes: name them in [operating_models], "
    'as NAME = { model = "..." }.'
)
GEAR = "Give current, the present minimum, and gear_selectivity, with the fish that are below it."


@dataclass(frozen=True)
class _Fleet:
    """What one fleet's model knows of the sizes that it catches."""

    needs_cv: bool = False
    discards: bool = False
    has_retention: bool = False
    shortest: float = 0.0  # its selectivity is 0 up to this length
    has_cut: bool = False  # and that is the model's own size limit
    own_limit: float = 0.0
    ignores_length: bool = False


def size_limit_faults(
    limit: SizeLimitSettings,
    name: str,
    cell: OperatingModelSettings,
    settings: BaseModelSettings | None,
    data: StockData,
) -> Iterator[Fault]:
    """For one operating model in one area. A stated stock has no `settings`."""
    described = f"Operating model {quoted(name)}"
    kind = None if settings is None else kind_named(settings.kind)
    if kind and not (kind.is_assembled or kind.growth_in == "length"):
        yield "", f"{described} is {kind.name}, which has no sizes of fish.", OTHER_MODELS
        return
    fleets = _fleets(limit, cell, settings, data)
    if fleets is None:
        remedy = "Give the biology table a length at every age, or the model a growth curve."
        yield "", f"{described} has no lengths at age.", remedy
        return
    for fleet, known in fleets.items():
        yield from _fleet_faults(limit, f"In operating model {quoted(name)}, {fleet}", known)


def _fleet_faults(limit: SizeLimitSettings, subject: str, fleet: _Fleet) -> Iterator[Fault]:
    current = limit.current or 0.0
    if fleet.needs_cv and limit.length_cv is None:
        remedy = "Give length_cv, the CV of length among fish of one age, such as 0.1."
        yield "length_cv", f"{subject} meets fish whose mean lengths alone are tabled.", remedy
    if fleet.ignores_length:
        remedy = "Remove catch_ignores_length from that fleet, or leave it out of fleets here."
        yield "fleets", f"{subject} has a catch that ignores length.", remedy
    if fleet.discards:
        is_lower = limit.least(current) < current and fleet.has_retention and not fleet.own_limit
        if is_lower and not limit.keeps_all:
            message = f"{subject} has a fitted retention, so it would go on discarding small fish."
            yield "minimum", message, "Set keeps_all = true to have it land every legal fish."
        return
    present = max(current, fleet.shortest * (fleet.has_cut or limit.current is None))
    if limit.least(present) < present and limit.gear_selectivity is None:
        message = f"{subject} has landed no fish below {present:g} cm, so their catch is unknown."
        unless = " If its gear catches none, set current = 0." * (not current and not fleet.has_cut)
        yield "minimum", message, GEAR + unless


def _fleets(
    limit: SizeLimitSettings, cell: OperatingModelSettings, settings: Any, data: StockData
) -> dict[str, _Fleet] | None:
    """None without lengths."""
    if settings is None:
        stated = cell.conditioning
        assert isinstance(stated, StatedConditioning)
        if not has_biology(data, "length", stated_sexes(data)):
            return None
        if biology_ages(data, "length")[0] > biology_ages(data, "weight")[0]:
            return None
        return {
            name: _Fleet(needs_cv=True, shortest=_shortest(stated.fleets.get(name)))
            for name in limit.covered(data.fishing_fleets)
        }
    if not kind_named(settings.kind).is_assembled:
        sized = SizeStructure(data, settings)
        own = {x: sized.selectivity(sized.owner(x)) for x in limit.covered(data.fishing_fleets)}
        return {name: _Fleet(shortest=x.size_limit or 0.0, has_cut=True) for name, x in own.items()}
    structure = Structure(data, settings)
    if settings.growth is None and structure.length is None:
        return None
    return {
        name: _assembled(structure, name)
        for name in limit.covered(data.fishing_fleets, outside_limit(settings, data))
    }


def outside_limit(settings: BaseModelSettings | None, data: StockData) -> tuple[str, ...]:
    """The fleets that keep their recent F."""
    fleets = settings.fleets if settings and kind_named(settings.kind).is_assembled else {}
    driven = {name for name, fleet in fleets.items() if fleet.fishing_mortality is not None}
    return tuple(driven) if set(data.fishing_fleets) - driven else ()


def _assembled(structure: Structure, name: str) -> _Fleet:
    own, cv = (curves.inherited(structure, name, key) for key in ("size_limit", "length_cv"))
    years = np.array([structure.years[-1]])
    return _Fleet(
        needs_cv=structure.settings.growth is None and not (own and cv),
        discards=curves.discards(structure, name),
        has_retention=curves.inherited(structure, name, "retention") is not None,
        shortest=_shortest(curves.curve_in(structure, curves.Slot(name, curves.FIRST))),
        own_limit=float(limits_by_year(own.setting, years)[0]) if own else 0.0,
        ignores_length=structure.fleet(name).catch_ignores_length,
    )


def _shortest(curve: object) -> float:
    """The length up to which a curve of straight lines is held at 0."""
    shortest = 0.0
    for length, value in zip(
        getattr(curve, "lengths", None) or (), getattr(curve, "values", ()), strict=False
    ):
        if value != 0:
            break
        shortest = length
    return shortest
