"""A procedure's controls beside the study's operating models."""

from collections.abc import Iterable, Iterator, Mapping

from closedloop.procedures.controls import ControlSettings
from closedloop.procedures.parts import Fault
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import quoted
from conditioning.operating.index_kinds import Models
from conditioning.operating.settings import OperatingModelSettings
from conditioning.operating.size_limit_checks import outside_limit, size_limit_faults
from conditioning.support.problems import Problem

Grid = Mapping[str, OperatingModelSettings]


def control_problems(
    name: str, procedure: ProcedureSettings, grid: Grid, models: Models, data: StockData
) -> list[Problem]:
    """`models` gives each model's settings in every area."""
    controls, faults = procedure.controls, list[Fault]()
    if not controls.is_stated:
        return []
    areas, checked = [data.for_area(area) for area in data.areas], set()
    for label, cell in grid.items():
        base = label.split("/")[0]
        if (same := (base, repr(cell.sectors), repr(cell.conditioning))) in checked:
            continue
        checked.add(same)
        each = list(models.get(cell.model, ())) if cell.model else [None] * len(areas)
        for settings, own in zip(each, areas, strict=False):
            faults += _unmanaged(controls, base, cell, outside_limit(settings, own), own)
            if controls.size_limit:
                found = size_limit_faults(controls.size_limit, base, cell, settings, own)
                faults += [
                    (f"size_limit.{key}".rstrip("."), message, remedy)
                    for key, message, remedy in found
                ]
    place = f"procedures.{name}.controls"
    return [Problem("", f"{place}.{key}", *rest) for key, *rest in dict.fromkeys(faults)]


def range_problems(
    procedure: ProcedureSettings,
    ranges: Mapping[str, tuple[float, float]],
    grid: Grid,
    models: Models,
    data: StockData,
) -> Iterator[Problem]:
    """Tuning must not try controls that the study could not state."""
    for path in (path for path in ranges if path.startswith("controls.")):
        for bound in ranges[path]:
            tried = procedure.with_number(path, bound)
            faults = [fault[1:] for fault in tried.controls.faults(data, frozenset())]
            faults += [
                (x.message, x.remedy) for x in control_problems("", tried, grid, models, data)
            ]
            for message, remedy in faults[:1]:
                yield Problem("", f"tuning.ranges.{path}", f"At {bound:g}: {message}", remedy)


def _unmanaged(
    controls: ControlSettings,
    name: str,
    cell: OperatingModelSettings,
    outside: tuple[str, ...],
    data: StockData,
) -> Iterator[Fault]:
    """Fleets that a control names, and whose catch no limit or effort can change."""
    routes = cell.sector_fleets(data, outside)
    managed = {fleet for one, fleet in routes.items() if cell.sectors[one].kind != "fixed"}
    for key, table in controls.tables.items():
        for fleet in (fleet for fleet in table if fleet in data.fishing_fleets):
            subject = f"In operating model {quoted(name)}, {quoted(fleet)}"
            if fleet in outside:
                remedy = "Leave it out here, or remove its fishing_mortality."
                yield key, f"{subject} keeps its recent F, outside the limit.", remedy
            elif routes and fleet not in managed:
                remedy = 'Leave it out here, or give it a sector of the kind "share".'
                yield key, f"{subject} has no sector that follows the limit.", remedy


def control_warnings(name: str, procedure: ProcedureSettings, grid: Grid) -> Iterator[Problem]:
    controls = procedure.controls
    errors = (one.implementation for one in grid.values())
    is_exact = all((one.fraction, one.sd, one.reported) == (1, 0, 1) for one in errors)
    is_exact &= controls.effort_cap is None
    if controls.carry_over and controls.carry_over.use == "in-full" and is_exact:
        message = "The simulated fleets take their quota exactly, so they have none to carry."
        remedy = "Give the operating models implementation.sd, or choose another use."
        yield Problem("", f"procedures.{name}.controls.carry_over", message, remedy)


def effort_warnings(procedures: Iterable[ProcedureSettings], grid: Grid) -> Iterator[Problem]:
    """Hypotheses about effort leave the catch alone where nothing bounds effort."""
    if any(one.may_give_orders or one.controls.effort_cap not in (None, {}) for one in procedures):
        return
    for key in ("effort_creep", "effort_sd"):
        if any(getattr(cell.implementation, key) for cell in grid.values()):
            message = f"No procedure sets or caps effort, so implementation.{key} changes no catch."
            remedy = "Remove it, or give a procedure controls.effort or controls.effort_cap."
            yield Problem("", "operating_models", message, remedy)
