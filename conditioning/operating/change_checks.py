"""Finds changes that an operating model cannot follow, or that would have no effect."""

from collections.abc import Collection, Iterator, Mapping

from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import quoted
from conditioning.models.kinds import Kind
from conditioning.operating.change_settings import Change, ChangeByArea
from conditioning.operating.faults import LIMIT_IT, Fault, unknown
from conditioning.operating.settings import OperatingModelSettings, StatedConditioning


def change_faults(
    cell: OperatingModelSettings, kind: Kind, data: StockData, horizon: int | None
) -> Iterator[Fault]:
    reporting, projected = cell.implementation.reporting, int(data.years[-1]) + 1
    changes: dict[str, ChangeByArea] = {
        "natural_mortality": cell.natural_mortality,
        "maturity": cell.maturity,
        "implementation.reporting": reporting,
        **{f"selectivity.{name}": one for name, one in cell.selectivity.items()},
    }
    observed: dict[str, ChangeByArea] = {
        f"observation.{table}.{name}": one
        for table in ("indices", "numbers_at_age")
        for name, one in getattr(cell.observation, table).items()
    }
    last = None if horizon is None else projected + horizon
    for key, change in (changes | observed).items():
        first = int(data.years[0]) if cell.is_stated and key in observed else projected
        yield from unknown(f"{key}.areas", change.areas, data.areas, "area")
        yield from _timing_faults(key, change, first, last)
        for area, own in change.areas.items():
            yield from _timing_faults(f"{key}.areas.{area}", own, first, last)
    yield from _quantity_faults(cell, kind, data)
    yield from _reporting_faults(cell, data)


def _timing_faults(key: str, change: Change, first: int, last: int | None) -> Iterator[Fault]:
    """`first` and `last` are the years that are simulated."""
    spans = {f"steps.{year}": (year, year) for year in change.steps}
    for name, (start, end) in (spans | ({"years": change.years} if change.years else {})).items():
        if end < first:
            remedy = "Remove it. A change that has already happened belongs in the model."
            yield f"{key}.{name}", f"The simulated years begin in {first}.", remedy
        elif last is not None and start > last:
            remedy = "Give an earlier year, or raise evaluation.years."
            yield f"{key}.{name}", f"The simulated years end in {last}.", remedy
    if change.years and not (change.drift_sd or change.trend != 0):
        yield f"{key}.years", "There is no trend or walk.", "State trend or drift_sd, or remove it."
    if change.bounds and not change.moves:
        remedy = "State trend, steps or drift_sd, or remove it."
        yield f"{key}.bounds", "Nothing moves this multiplier.", remedy


def _quantity_faults(cell: OperatingModelSettings, kind: Kind, data: StockData) -> Iterator[Fault]:
    mortality = cell.natural_mortality
    if mortality.moves_anywhere and not kind.has_natural_mortality:
        yield "natural_mortality", f"A {kind.name} model has no natural mortality.", LIMIT_IT
    elif mortality.ages and not kind.has_ages:
        yield "natural_mortality.ages", "This model has no ages.", "Remove it."
    elif mortality.ages and not mortality.moves_anywhere:
        remedy = "State trend, steps or drift_sd, or remove it."
        yield "natural_mortality.ages", "Nothing moves M at these ages.", remedy
    if cell.maturity.moves_anywhere and not kind.has_ages:
        yield "maturity", f"A {kind.name} model has no maturity at age.", LIMIT_IT
    moved = {name: one for name, one in cell.selectivity.items() if one.moves_anywhere}
    if moved and not kind.has_selectivity:
        yield "selectivity", f"A {kind.name} model has no selectivity.", LIMIT_IT
        return
    stated = cell.conditioning
    fleets = list(stated.fleets) if isinstance(stated, StatedConditioning) else data.series
    yield from unknown("selectivity", moved, fleets, "fleet or survey")
    if not cell.is_stated:
        yield from _absent("selectivity", moved, fleets, data)
        for table in ("indices", "numbers_at_age"):
            yield from _absent(
                f"observation.{table}", getattr(cell.observation, table), fleets, data
            )


def _absent(
    key: str, changes: Mapping[str, ChangeByArea], known: Collection[str], data: StockData
) -> Iterator[Fault]:
    for name, change in changes.items():
        for area in (area for area in change.areas if area in data.areas and name in known):
            if name not in data.for_area(area).series:
                message = f"Area {area} has no {quoted(name)}."
                yield f"{key}.{name}.areas.{area}", message, "Remove it."


def _reporting_faults(cell: OperatingModelSettings, data: StockData) -> Iterator[Fault]:
    reporting, key = cell.implementation.reporting, "implementation.reporting"
    yield from unknown(
        f"{key}.fleets", reporting.fleets or (), data.fishing_fleets, "fishing fleet"
    )
    errs = reporting.moves_anywhere or reporting.sd
    if reporting.autocorrelation and not reporting.sd:
        yield f"{key}.autocorrelation", "There is no random error.", "State sd, or remove it."
    remedy = "State trend, steps, drift_sd or sd, or remove it."
    if reporting.fleets and not errs:
        yield f"{key}.fleets", "Their reports have no errors.", remedy
    if reporting.limit_on == "reported" and not errs and cell.implementation.reported == 1:
        yield f"{key}.limit_on", "The catch is reported exactly.", remedy
