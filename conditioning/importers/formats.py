"""The one way in: a folder of another tool's files becomes the text of a study."""

import math
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import ValidationError

from conditioning.data.stock_settings import StockSettings, Unit
from conditioning.data.suggestions import suggest
from conditioning.importers.draft import Draft, Table
from conditioning.importers.files import files_in
from conditioning.importers.imported import NOTES_FILE, ImportedStudy, ImportOptions
from conditioning.importers.iscam import import_iscam
from conditioning.importers.lowestoft import import_lowestoft
from conditioning.importers.synthesis.study import import_synthesis
from conditioning.importers.writing import write
from conditioning.models.kinds import settings_class
from conditioning.support.problems import InputError, Problem

_IMPORTERS = {"ss3": import_synthesis, "lowestoft": import_lowestoft, "iscam": import_iscam}
FORMATS = tuple(_IMPORTERS)
_WEIGHT_UNITS = ("g", "kg", "lb")


def import_study(
    format: str, source: str | Path, options: ImportOptions | None = None
) -> ImportedStudy:
    """Read the folder `source`, and write nothing. Raises `InputError` for what it refuses."""
    folder, options = Path(source), options or ImportOptions()
    _check_request(format, folder, options)
    # Arithmetic on impossible input gives values that are not finite, and those are refused.
    with np.errstate(all="ignore"):
        draft = _IMPORTERS[format](folder, options)
        draft.stop_if_refused()
        _check_tables(draft, folder)
        _check_settings(draft, folder)
    draft.stop_if_refused()
    return write(draft, _stock(draft, folder, options))


def _check_request(format: str, folder: Path, options: ImportOptions) -> None:
    problems = []
    units = get_args(Unit)
    if format not in FORMATS:
        problems.append(
            Problem("", "", f"There is no format {format!r}.", suggest(format, FORMATS))
        )
    if options.unit not in units:
        message = "These files do not state the unit of catch and biomass, and it is never assumed."
        message = message if options.unit is None else f"There is no unit {options.unit!r}."
        remedy = f"Give --unit as one of {', '.join(units)}. Thousands of fish times kg is t."
        problems.append(Problem("", "--unit", message, remedy))
    if options.weight_unit not in (None, *_WEIGHT_UNITS):
        message = f"There is no unit {options.weight_unit!r} for the weight of a fish."
        problems.append(Problem("", "--weight-unit", message, "Use g, kg or lb."))
    if (options.burn_in or 0) < 0:
        problems.append(Problem("", "--burn-in", "This is negative.", "Give a number of draws."))
    if format == "lowestoft" and (options.control or options.data or options.burn_in):
        message = "Lowestoft files have no control file, single data file or MCMC draws."
        problems.append(Problem("", "", message, "Leave out --control, --data and --burn-in."))
    try:
        files_in(folder)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(problems)


def _check_tables(draft: Draft, folder: Path) -> None:
    for name, rows in draft.rows.items():
        for row in rows:
            numbers = [value for value in row.values() if not isinstance(value, str | None)]
            if not all(math.isfinite(x) and (x >= 0 or name == "covariates") for x in numbers):
                cells = ", ".join(f"{key} {value}" for key, value in row.items())
                message = f"The files lead to an impossible row of {name}: {cells}."
                draft.refuse(str(folder), "", message, "Check the values that it comes from.")
                break


def _check_settings(draft: Draft, folder: Path) -> None:
    try:
        settings_class(draft.model["kind"]).model_validate(
            _given(draft.model | {"fleets": draft.fleets})
        )
    except ValidationError as error:
        for mistake in error.errors():
            key = ".".join(str(part) for part in mistake["loc"] if not str(part).startswith("<"))
            reason = mistake["msg"].removeprefix("Value error, ")
            message = f"The files give a value that Setline cannot use ({reason})."
            draft.refuse(str(folder), key, message, "Check that parameter's value and prior.")


def _given(table: Table) -> Table:
    items = ((key, value) for key, value in table.items() if value is not None)
    return {key: _given(value) if isinstance(value, dict) else value for key, value in items}


def _stock(draft: Draft, folder: Path, options: ImportOptions) -> Table:
    name = options.name or folder.resolve().name or "Imported stock"
    stock = StockSettings.model_validate(
        {"name": name, "unit": options.unit, "weight_unit": options.weight_unit}
    )
    if options.weight_unit is None:
        text = f"Fish are weighed in {stock.body_unit}, so numbers are in {stock.number_unit}."
        draft.note("assumed", "Units", f"{text} If not, give --weight-unit.")
    limit = f"This is Setline's fit to {draft.source} files. {NOTES_FILE} lists how it differs."
    return {
        "name": name,
        "unit": stock.unit,
        "weight_unit": stock.body_unit,
        "left_out": list(dict.fromkeys(draft.left_out)) or None,
        "limits": [limit, *dict.fromkeys(draft.limits)],
    }
