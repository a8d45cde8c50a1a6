"""Procedures beside the rest of a study: the default ones, and what they ask of its data."""

from collections.abc import Iterator, Mapping
from typing import Any

from closedloop.procedures.estimators.settings import CatchAtAgeSettings
from closedloop.procedures.parts import UsesGrowth
from closedloop.procedures.settings import POOLED, TRUE_MODEL, ProcedureSettings
from conditioning.data.closures import open_years
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.models.kinds import kind_named
from conditioning.operating.continuity import RECENT_YEARS, area_removals, closed_areas
from conditioning.operating.index_kinds import IndexKinds
from conditioning.operating.settings import OperatingModelSettings
from conditioning.support.problems import Problem

Procedures = Mapping[str, ProcedureSettings]


def default_procedures(data: StockData) -> dict[str, ProcedureSettings]:
    """For a study that names none. They take their scale from the stock's recent history."""
    steady = {"kind": "harvest-rate", "rate": "recent"}
    ramp = {"status": "static", "threshold": 0.4, "limit": 0.1}
    # The same in open and closed years, so that a closure does not end an adopted procedure.
    ramped = steady | ramp | {"rate": "usual"}
    tables: dict[str, dict[str, Any]] = {
        "no-fishing": {"rule": {"kind": "constant-catch", "catch": 0}},
        "recent-catch": {"rule": {"kind": "constant-catch", "catch": "recent"}},
        "index-recent-rate": {
            "estimator": "index",
            "rule": steady,
            "constraints": {"max_change": 0.15},
        },
        "index-40-10": {"estimator": "index", "rule": ramped},
        "perfect-40-10": {"estimator": "perfect", "rule": ramped},
    }
    if closed_areas(data):
        tables["usual-catch"] = {"rule": {"kind": "constant-catch", "catch": "usual"}}
    procedures = {name: ProcedureSettings.model_validate(table) for name, table in tables.items()}
    return {name: settings for name, settings in procedures.items() if not settings.problems(data)}


def assessment_problems(
    name: str,
    procedure: ProcedureSettings,
    kinds: Mapping[str, str],
    grid: Mapping[str, OperatingModelSettings],
    data: StockData,
) -> Iterator[Problem]:
    """`kinds` gives the kind of each model. Stated stocks stand in only where nothing is fitted."""
    key, named = f"procedures.{name}.assessment", procedure.assessment
    stated = [] if any(cell.model for cell in grid.values()) else list(grid)
    if named not in (known := [*kinds, *stated, POOLED, TRUE_MODEL]):
        yield Problem("", key, f"The study has no model {quoted(named)}.", suggest(named, known))
    has_stated = any(not cell.model for cell in grid.values())
    if procedure.finds_points and (stated or (named == TRUE_MODEL and has_stated)):
        message = "ICES's reference points are found from a fit, and a stated stock has none."
        remedy = "State f_msy, b_trigger and b_lim, or set assessment to a fitted model."
        yield Problem("", f"procedures.{name}.rule", message, remedy)
    if named not in kinds:
        return
    parts = [procedure.rule, *getattr(procedure.estimator, "members", [procedure.estimator])]
    kind = kind_named(kinds[named])
    if not kind.has_ages and any(isinstance(one, CatchAtAgeSettings) for one in parts):
        message = f"Model {quoted(named)} has no ages to tell a catch-at-age estimator of."
        yield Problem("", key, message, "Name an age-structured model.")
    if procedure.finds_points and data.stock.mean_fishing_ages and not kind.has_ages:
        message = f"Model {quoted(named)} has no mean F in which to find reference points."
        yield Problem("", key, message, "Name an age-structured model.")
    unstated = any(isinstance(one, UsesGrowth) and one.natural_mortality is None for one in parts)
    if unstated and not kind.has_natural_mortality:
        message = f"Model {quoted(named)} has no natural mortality to pass on."
        yield Problem("", key, message, "Name another model, or give natural_mortality.")


def index_problems(
    name: str, procedure: ProcedureSettings, kinds: IndexKinds, data: StockData
) -> Iterator[Problem]:
    """Estimators that would take effort, deviations or the like for the size of the stock."""
    key, readable = f"procedures.{name}.estimator.series", kinds.readable(data).indices
    remedy = "Name another index, or read this one in a rule of your own."
    if (index := getattr(procedure.rule, "index", None)) in kinds.unreadable:
        message = f"This rule cannot read {index}, which {kinds.unreadable[str(index)]}."
        yield Problem("", f"procedures.{name}.rule.index", message, "Name another index.")
    for reader in procedure.index_readers:
        named = reader.series or ()
        if not named and {*readable["area"]} != {*data.indices["area"]}:
            named = reader.chosen_series(data)
        for series in (one for one in named if one in kinds.unreadable):
            message = f"An estimator cannot read {series}, which {kinds.unreadable[series]}."
            other = "Name another index." if series in kinds.unsimulated else remedy
            yield Problem("", key, message, other)


def closure_warnings(data: StockData, procedures: Procedures) -> Iterator[Problem]:
    """Where a closure changes what "recent" means, or calls on "usual"."""
    closed = closed_areas(data)
    partly = [
        area
        for area in data.areas
        if area not in closed and not open_years(area_removals(data, area))[-RECENT_YEARS:].all()
    ]

    def within(areas: list[str]) -> str:
        return f" in {listed(areas)}" * (len(data.areas) > 1)

    def using(*words: str) -> str:
        return listed(name for name, one in procedures.items() if one.words & {*words})

    said = f"The fishery has been closed{within(closed)} for the last {RECENT_YEARS} years"
    if closed and using("recent"):
        message = f'{said}, so "recent" allows next to nothing in {using("recent")}.'
        yield Problem("", "procedures", message, 'To reopen it, state a level or write "usual".')
    if closed and using("usual"):
        message = f'{said}, so "usual" is the median of the years of fishing in {using("usual")}.'
        yield Problem("", "procedures", message, "That may be too high: state a level if it is.")
    if partly and (names := using("recent", "usual")):
        message = (
            f"The fishery was closed{within(partly)} in some of the last {RECENT_YEARS} years, "
            f"which lowers the recent level in {names}."
        )
        yield Problem("", "procedures", message, "State a level if that is not meant.")


def read_series(procedures: Procedures, data: StockData) -> dict[str, set[str]]:
    """By table, the series that some procedure may read."""
    needs = [one.needs(data) for one in procedures.values()]
    return {
        "indices": {name for one in needs for name in one.indices},
        "ages": {name for one in needs for name in one.ages},
        "lengths": {name for one in needs for name in one.lengths},
        "numbers_at_age": {name for one in needs for name in one.numbers_at_age},
    }
