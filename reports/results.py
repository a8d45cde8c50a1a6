"""A saved results folder, read a file at a time as it is asked for."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import pandas as pd
import xarray as xr

from closedloop.evaluation.saved import INDEX, Evaluation
from conditioning.data.stock_data import TABLES
from conditioning.data.stock_settings import StockSettings
from conditioning.support import storage
from conditioning.support.problems import InputError, Problem
from reports.correction_conditions import Record
from reports.corrections import Correction, corrections
from reports.manifest import MANIFEST, ExperimentEntry, FitEntry, Manifest
from reports.saved_files import SavedFiles

Key = TypeVar("Key")
Value = TypeVar("Value")

# Columns that hold names, which stay text even when they look like "4" or "NA".
TEXT = (
    *("batch", "block", "experiment", "position", "purpose", "to_area", "summary", "term"),
    *("action", "assessment", "cause", "hypothesis", "key", "now", "previous"),
    *("assumed", "note", "option", "previous_procedure", "row", "scaled_from", "was"),
    *("area", "baseline", "best_procedure", "better", "description", "fleet", "gear", "goal"),
    *("goal_window", "label", "method", "metric", "minimax_procedure", "model", "name"),
    *("objective", "operating_model", "other", "procedure", "quantity", "requirement", "series"),
    *("sex", "source", "unit", "verdict", "warning", "weights", "window"),
    *("data_set", "indices", "kind", "outcome", "reason", "sensitivity_run", "table", "truth"),
    *("by", "group", "likelihood", "measure", "parameter", "part", "sample_id", "rests_on"),
    *(
        column.name
        for table in TABLES.values()
        for column in (*table.columns, *table.extra_columns)
        if column.type == "name"
    ),
)


class Shelf(Mapping[Key, Value], Generic[Key, Value]):
    """A read-only mapping that reads an item on first use, and keeps it unless told not to."""

    def __init__(
        self, kind: str, readers: Mapping[Key, Callable[[], Value]], keep: bool = True
    ) -> None:
        self._kind = kind
        self._keep = keep
        self._readers = readers
        self._read: dict[Key, Value] = {}

    def __getitem__(self, key: Key) -> Value:
        if key not in self._readers:
            raise KeyError(f"{key!r} is not among the saved {self._kind}: {list(self)}")
        if not self._keep:
            return self._readers[key]()
        if key not in self._read:
            self._read[key] = self._readers[key]()
        return self._read[key]

    def __contains__(self, key: object) -> bool:
        return key in self._readers

    def __iter__(self) -> Iterator[Key]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

    def __repr__(self) -> str:
        return f"<{self._kind}: {list(self)}>"


class Results:
    """Everything that a study had saved in its results folder when this was opened.

    Each file is read when it is first used. It never gives a later run's numbers, or those of a
    damaged file.

    >>> results = Results("results")
    >>> results.tables["estimates"]  # a pandas DataFrame
    >>> results.fits["delay-difference", "2B"]  # an ArviZ DataTree
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        """The path of the results folder."""
        self._place = self.folder.absolute()
        self.manifest = _read_manifest(self.folder / MANIFEST)
        """The record of the run, with its "settings", "warnings", and whether it "converged"."""
        self._files = SavedFiles(self._place, self.manifest)
        self._index = self._read_index()
        self.corrections: tuple[Correction, ...] = tuple(self._corrections())
        """Faults of an earlier release that touch these results or their past assessments."""
        if self.corrections:
            said = self.manifest.get("warnings") or []
            self.manifest["warnings"] = [*map(str, self.corrections), *said]

    @property
    def report(self) -> Path:
        """The path of the page."""
        self._files.check_page("report.html")
        return self.folder / "report.html"

    @cached_property
    def stock(self) -> StockSettings:
        """The study's [stock] section: its name, units and limits."""
        try:
            return StockSettings.model_validate(self.manifest["settings"]["stock"])
        except (KeyError, TypeError, ValueError) as error:
            raise storage.damaged(self.folder / "manifest.json", error) from error

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Result tables by name, such as "estimates", "diagnostics" and "performance"."""
        return self._tables_in("tables")

    @cached_property
    def inputs(self) -> Mapping[str, pd.DataFrame]:
        """The data as they were understood, by name, such as "removals" and "indices"."""
        return self._tables_in("inputs")

    @cached_property
    def fits(self) -> Mapping[tuple[str, str], xr.DataTree]:
        """Posteriors by model and area."""
        entries = self.manifest.get("fits", [])
        return Shelf("fits", {(fit["model"], fit["area"]): self._fit(fit) for fit in entries})

    @cached_property
    def experiments(self) -> Mapping[str, xr.DataTree]:
        """Each experiment's posterior by its name. For a design, every replicate's estimates."""
        entries = self.manifest.get("experiments", [])
        return Shelf("experiments", {one["name"]: self._fit(one) for one in entries})

    @property
    def operating_models(self) -> Mapping[str, dict[str, Any]]:
        """Each operating model's assessment `model`, `weight`, `description` and `settings`."""
        return self._evaluation.operating_models if self._evaluation else {}

    @cached_property
    def trajectories(self) -> Mapping[tuple[str, str], xr.Dataset]:
        """Every replicate's future, by operating model and procedure. Read afresh on each use."""
        readers = {}
        if saved := self._evaluation:
            for key in product(saved.operating_models, saved.procedures):
                readers[key] = self._checked(saved.file(*key), partial(saved.load, *key))
        return Shelf("trajectories", readers, keep=False)

    @cached_property
    def histories(self) -> Mapping[str, xr.Dataset]:
        """Every replicate's past, by operating model."""
        readers = {}
        if saved := self._evaluation:
            for name in saved.operating_models:
                readers[name] = self._checked(saved.file(name), partial(saved.history, name))
        return Shelf("histories", readers)

    @cached_property
    def summary(self) -> xr.Dataset | None:
        """Quantiles and samples of the simulated futures, if procedures were evaluated."""
        if not self._files.has(name := "evaluation/summary.nc"):
            return None
        return self._files.read(name, partial(storage.read_tree, self._place / name)).to_dataset()

    def __repr__(self) -> str:
        return (
            f"<Results for {self.stock.name} in {self.folder}: {len(self.fits)} fits; "
            f"tables {', '.join(self.tables) or 'none'}>"
        )

    def _tables_in(self, place: str) -> Mapping[str, pd.DataFrame]:
        files = self._files.tables(place)
        return Shelf(place, {name: partial(self._files.table, files[name], TEXT) for name in files})

    def _fit(self, entry: FitEntry | ExperimentEntry) -> Callable[[], xr.DataTree]:
        file = entry["file"]
        if Path(file).anchor or ".." in Path(file).parts:
            raise storage.damaged(self.folder / MANIFEST, f"{file} is outside the folder")
        return partial(self._read_fit, file, entry.get("fingerprint"))

    def _read_fit(self, file: str, fingerprint: str | None) -> xr.DataTree:
        fit = self._files.read(file, partial(storage.read_tree, self._place / file))
        if fingerprint not in (None, fit.attrs.get("fingerprint")):
            raise storage.damaged(self._place / file, "it is not the fit that the manifest lists")
        return fit

    def _checked(self, path: Path, reader: Callable[[], Value]) -> Callable[[], Value]:
        return partial(self._files.read, path.relative_to(self._place).as_posix(), reader)

    def _read_index(self) -> Evaluation | InputError | None:
        """Read at once, before a later run can replace it. An error waits until it is wanted."""
        name = f"evaluation/{INDEX}"
        if not (self._place / name).is_file():
            return None
        try:
            self._files.check(name)
            return Evaluation(self._place / "evaluation")
        except InputError as error:
            return error

    @property
    def _evaluation(self) -> Evaluation | None:
        if isinstance(self._index, InputError):
            raise self._index
        return self._index

    def _corrections(self) -> Iterator[Correction]:
        yield from corrections(Record(self._place, self.manifest, self.inputs, self.tables))
        for path in sorted(self._place.glob(f"past/[!.]*/{MANIFEST}")):
            with suppress(InputError):  # a command that needs this assessment says what is wrong
                found = Results(path.parent).corrections
                yield from (one._replace(assessment=path.parent.name) for one in found)


def _read_manifest(path: Path) -> Manifest:
    if not path.is_file():
        message = "There are no saved results here."
        remedy = "Run the study first, or name the folder that holds its manifest.json."
        raise InputError(Problem(str(path.parent), "", message, remedy))
    try:
        manifest = dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, TypeError, ValueError) as error:
        raise storage.damaged(path, error) from error
    storage.check_version(path, manifest.get("format_version"))
    return cast(Manifest, manifest)
