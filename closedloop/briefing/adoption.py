"""What an adopted procedure fixed, saved with the advice so that later years continue it."""

import json
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from closedloop.briefing.assessed import Assessed
from closedloop.briefing.series import IndexRole
from closedloop.observation.real_record import RealRecord
from closedloop.procedures.settings import ProcedureSettings
from conditioning.models.stocks.stocks import (
    AgeStock,
    BeforeSpawning,
    FittedIndex,
    FittedRecruitment,
    Retention,
    View,
)
from conditioning.support.arrays import Floats
from conditioning.support.storage import FORMAT_VERSION

ByYearAndFleet = dict[int, dict[str, float | dict[str, float]]]  # one amount, or one for each area


@dataclass(frozen=True, kw_only=True)
class Adoption:
    procedure: str
    settings: dict[str, Any]  # as `ProcedureSettings.as_written` gives them
    areas: tuple[str, ...]
    units: tuple[str, ...]  # of biomass, of body weight, and of any spawning output
    assessed: Assessed
    records: tuple[RealRecord, ...]  # the data of each year from its first
    limits: dict[int, Floats]  # by year and area, before any apportionment
    marks: str  # of the assessment that it was adopted on, such as "unconverged"
    fleet_limits: ByYearAndFleet = field(default_factory=dict)  # if it carries quota over

    @property
    def last_year(self) -> int:
        """Of the data behind its latest advice."""
        return int(self.records[-1].years[-1])

    @property
    def first_advised(self) -> int:
        return int(self.assessed.years[-1]) + self.settings["timing"]["management_lag"]

    def is_of(self, settings: ProcedureSettings) -> bool:
        """Saved settings are read anew, so a later release's added keys make no difference."""
        return ProcedureSettings.model_validate(self.settings).as_written() == settings.as_written()


# These names and their fields are part of the saved format. A new field needs a default.
_RECORDS = {
    "adoption": Adoption,
    "assessed": Assessed,
    "index role": IndexRole,
    "real record": RealRecord,
    "age stock": AgeStock,
    "fitted index": FittedIndex,
    "fitted recruitment": FittedRecruitment,
    "before spawning": BeforeSpawning,
    "retention": Retention,
    "view": View,
}


def to_text(adoptions: list[Adoption]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, "adopted": _plain(adoptions)}) + "\n"


def from_document(document: dict[str, Any]) -> list[Adoption]:
    """Raises KeyError, TypeError or ValueError if it is damaged."""
    adoptions = list(_restored(document["adopted"]))
    if not all(isinstance(one, Adoption) for one in adoptions):
        raise TypeError("it holds something other than adopted procedures")
    return adoptions


def _plain(value: Any) -> Any:
    """Each container is a table with one key, which says what it is. NaN is null."""
    if isinstance(value, np.ndarray):
        is_whole = value.dtype.kind in "iu"
        cells = np.ma.masked_array(value, np.isnan(value))
        return {"integers" if is_whole else "numbers": cells.tolist()}
    if is_dataclass(value):
        name = next(name for name, kind in _RECORDS.items() if type(value) is kind)
        return {name: {one.name: _plain(getattr(value, one.name)) for one in fields(value)}}
    if isinstance(value, dict):
        return {"pairs": [[_plain(key), _plain(item)] for key, item in value.items()]}
    if isinstance(value, tuple | list):
        return {type(value).__name__: [_plain(item) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _restored(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    match kind:
        case "integers" | "numbers":
            return np.array(content, dtype=np.int64 if kind == "integers" else float)
        case "pairs":
            return {key: _restored(item) for key, item in content}
        case "tuple" | "list":
            return (tuple if kind == "tuple" else list)(map(_restored, content))
    return _RECORDS[kind](**{name: _restored(item) for name, item in dict(content).items()})
