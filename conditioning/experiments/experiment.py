"""An experiment: its settings and its tables, read by the same readers as a stock's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar, cast

import pandas as pd

from conditioning.data.findings import Findings, at_row, rows_where
from conditioning.data.reading import read_source
from conditioning.data.schema import table_named
from conditioning.data.sources import Source
from conditioning.data.stock_data import WHOLE_STOCK
from conditioning.data.tables.rows import duplicates, negative_value
from conditioning.experiments.settings import (
    AnyExperimentSettings,
)
from conditioning.support.problems import Problem
from conditioning.support.storage import fingerprint

_COUNTS = ("released", "recovered")
_ABOVE_ZERO = ("length", "effort")
_NOT_FITTED = {"description", "harvest_rate_of"}


Own = TypeVar("Own", bound=AnyExperimentSettings, covariant=True)
Other = TypeVar("Other", bound=AnyExperimentSettings)


@dataclass(frozen=True)
class Experiment(Generic[Own]):
    name: str
    settings: Own
    tables: dict[str, pd.DataFrame]  # by their keys; rows keep their `file` and `place`
    closed: tuple[tuple[str, int], ...] = ()  # areas and years whose scanned fleets did not fish

    @property
    def kind(self) -> str:
        return self.settings.kind

    def of_kind(self, kind: type[Other]) -> "Experiment[Other] | None":
        """Itself, if it is of this kind."""
        return cast(Experiment[Other], self) if isinstance(self.settings, kind) else None

    @property
    def contents(self) -> dict[str, pd.DataFrame]:
        """The tables, without where they were read from."""
        layouts = self.settings.tables
        return {
            key: table[list(table_named(layouts[key]).headings)]
            for key, table in self.tables.items()
        }

    @property
    def inputs(self) -> str:
        """Equal for experiments with the same posterior."""
        left_out = {*self.settings.tables, *_NOT_FITTED}
        keys = self.settings.model_dump(mode="json", exclude_defaults=True, exclude=left_out)
        return fingerprint(self.contents, keys)

    def problem(self, key: str, message: str, remedy: str) -> Problem:
        """At one of its keys in the study file."""
        return Problem("", f"{section(self.name)}.{key}", message, remedy)


AnyExperiment = Experiment[AnyExperimentSettings]


def section(name: str) -> str:
    return f'experiments."{name}"' if "." in name else f"experiments.{name}"


def read_experiment(
    name: str, settings: AnyExperimentSettings, folder: Path, findings: Findings
) -> AnyExperiment | None:
    """None if a table has problems, which are added to the findings."""
    own, tables = Findings(), {}
    for key, layout in settings.tables.items():
        if sources := getattr(settings, key):
            with own.catching():
                tables[key] = _table(folder, sources, layout, f"{section(name)}.{key}", own)

    def here(problem: Problem) -> Problem:
        texts = (problem.message, problem.remedy)
        message, remedy = (text.replace("[data]", f"[{section(name)}]") for text in texts)
        return replace(problem, message=message, remedy=remedy)

    findings.problems += map(here, own.problems)
    findings.warnings += map(here, own.warnings)
    return None if own.problems else Experiment(name, settings, tables)


def _table(
    folder: Path, sources: tuple[Source, ...], layout: str, key: str, findings: Findings
) -> pd.DataFrame:
    record = table_named(layout)
    parts = [read_source(folder, source, layout, key, findings) for source in sources]
    given = {column for part in parts for column in part if part[column].notna().any()}
    table = pd.concat(parts, ignore_index=True)
    for column in {"area", "release_area"} & set(table):
        unplaced = (table[column] == "") & record.needs(column)
        if unplaced.all():
            table[column] = WHOLE_STOCK
        elif unplaced.any():
            message = f"These rows have no {column}, and others do."
            files = table.loc[unplaced, "file"]
            findings.refuse(Problem(file, "", message, "Add the column.") for file in files)
    numbers = [column.name for column in record.columns if column.type == "number"]
    # A wide table has blanks by its shape.
    table = table[~(table["wide"] & table[record.measure].isna() & ~table["faulty"])]
    for column in numbers:
        if column in given or column in record.required_columns:
            findings.refuse(_number_problems(table[~table["faulty"]], column))
    if layout != "sets" or (table["position"] != "").any():  # else alike sets are replicates
        findings.refuse(duplicates(table, record))
    if table.empty:
        findings.problems.append(Problem(sources[0].file, "", "The table is empty.", "Add rows."))
    return table.reset_index(drop=True)


def _number_problems(table: pd.DataFrame, column: str) -> Iterator[Problem]:
    values = table[column]
    for row in rows_where(table, values.isna()):
        yield at_row(row, f"There is no number under {column}.", "Give it, or remove the row.")
    for row in rows_where(table, values < 0):
        yield negative_value(row, column)
    for row in rows_where(table, (values == 0) & (column in _ABOVE_ZERO)):
        yield at_row(row, f"The {column} is 0.", "Give a number above 0.")
    for row in rows_where(table, (values % 1 > 0) & (column in _COUNTS)):
        message = f"{getattr(row, column):g} fish cannot have been {column}."
        yield at_row(row, message, "Give whole fish, not rates or raised numbers.")
