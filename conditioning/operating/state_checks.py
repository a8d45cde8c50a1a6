"""What an operating model says of random processes and numbers at age, beside what its fit has."""

from collections.abc import Collection, Iterator, Mapping

from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import quoted, suggest
from conditioning.operating.aggregates import aggregated_surveys
from conditioning.operating.faults import LIMIT_IT
from conditioning.operating.settings import OperatingModelSettings
from conditioning.settings.fleets import fleet_settings
from conditioning.settings.model import BaseModelSettings
from conditioning.support.problems import Problem


def fits_numbers(models: Collection[BaseModelSettings]) -> bool:
    """`models` are one model's settings in every area. A stated stock has none."""
    return any("numbers_at_age" in one.fitted_tables for one in models)


def state_problems(
    grid: Mapping[str, OperatingModelSettings],
    models: Mapping[str, Collection[BaseModelSettings]],
    read: Collection[str],
    data: StockData,
) -> list[Problem]:
    """`read` are the series whose numbers at age a procedure reads."""
    problems = [
        Problem("", f"operating_models.{name.split('/')[0]}{key}", message, remedy)
        for name, cell in grid.items()
        if not cell.model or models.get(cell.model)
        for key, message, remedy in _faults(cell, models.get(cell.model or "", ()), read, data)
    ]
    return list(dict.fromkeys(problems))


def _faults(
    cell: OperatingModelSettings,
    fitted: Collection[BaseModelSettings],
    read: Collection[str],
    data: StockData,
) -> Iterator[tuple[str, str, str]]:
    usual = type(cell.process_errors)()
    for key, value in cell.process_errors:
        if value != getattr(usual, key) and not any(_has(one, key) for one in fitted):
            yield f".process_errors.{key}", f"Its stock has no {key} to carry forward.", LIMIT_IT
    known, stated = list(data.numbers_at_age["series"].unique()), cell.observation.numbers_at_age
    for name in stated:
        key = f".observation.numbers_at_age.{name}"
        if name not in known:
            yield key, f"No numbers at age have the series {quoted(name)}.", suggest(name, known)
        elif not fits_numbers(fitted):
            yield key, "Its stock comes from no fit to numbers at age.", LIMIT_IT
        elif name in cell.observation.indices and name in aggregated_surveys(data):
            yield key, f"observation.indices.{name} is of the same survey.", "Keep one of the two."
    for name in (name for name, one in cell.selectivity.items() if one.moves_anywhere):
        if fitted and not any(_selects(one, name, data) for one in fitted):
            yield f".selectivity.{name}", "Nothing that is simulated depends on it.", LIMIT_IT
    if read and not fits_numbers(fitted):
        message = "A procedure reads numbers at age, and this stock comes from no fit to them."
        yield "", message, "Test that procedure in a study without this operating model."


def _selects(settings: BaseModelSettings, name: str, data: StockData) -> bool:
    """Whether a fleet's selectivity shapes its catch, its index or its samples."""
    tables = [one for one in ("ages", "lengths", "numbers_at_age") if one in settings.fitted_tables]
    sampled = {one for table in tables for one in getattr(data, table)["series"]}
    follows = fleet_settings(settings.fleets, name).index.follows
    is_indexed = name in set(data.indices["series"]) and follows == "abundance"
    return is_indexed or name in (*data.fishing_fleets, *sampled)


def _has(settings: BaseModelSettings, key: str) -> bool:
    processes = [getattr(one, key, None) for one in (settings, *settings.fleets.values())]
    return any(one and getattr(one, "by_year", True) for one in processes)
