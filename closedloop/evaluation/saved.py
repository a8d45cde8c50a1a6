"""A saved evaluation, read one operating model and procedure at a time."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from closedloop.recording.trajectories import DERIVED, complete
from conditioning.support.own_code.files import take_files
from conditioning.support.storage import check_version, damaged, read_tree, write_tree

INDEX = "index.json"
TRAJECTORIES = "trajectories"
FILES_READ, SAVED_AS = "files_read", "saved_as"  # attributes


def for_disk(dataset: xr.Dataset) -> xr.Dataset:
    """Series in single precision, and without what can be worked out again.

    Call it as soon as a result is made. It adds the files that a user's code read in making it.
    """
    kept = dataset.drop_vars(DERIVED, errors="ignore")
    if files := take_files():
        kept = kept.assign_attrs({FILES_READ: json.dumps(files)})
    series = [name for name, values in kept.items() if values.dtype == float and values.ndim > 2]
    return kept.assign({name: kept[name].astype(np.float32) for name in series})


def save(path: Path, dataset: xr.Dataset) -> None:
    dataset = dataset.drop_encoding().assign_attrs({SAVED_AS: path.name})
    for values in dataset.data_vars.values():
        if values.ndim > 2:
            values.encoding = {"zlib": True, "complevel": 1, "shuffle": True}
            values.encoding["chunksizes"] = (min(len(values), 1000), *values.shape[1:])
    write_tree(path, xr.DataTree(dataset))


def _read(path: Path) -> xr.Dataset:
    dataset = read_tree(path).to_dataset()
    if dataset.attrs.get(SAVED_AS, path.name) != path.name:
        raise damaged(path, "it is a copy of another result")
    return dataset


def _open(path: Path) -> xr.Dataset:
    dataset = _read(path)
    single = [name for name, values in dataset.items() if values.dtype == np.float32]
    return dataset.assign({name: dataset[name].astype(float) for name in single})


class Evaluation:
    """`operating_models` gives each one's model, weight, share, reference flag and description."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        path = self.folder / INDEX
        try:
            index = json.loads(path.read_text(encoding="utf-8"))
            check_version(path, index.get("format_version"))
            self.operating_models: dict[str, dict[str, Any]] = index["operating_models"]
            self.procedures: list[str] = index["procedures"]
            self.warnings: list[str] = index["warnings"]
            self._histories: dict[str, str] = index["histories"]
            self._trajectories: dict[str, dict[str, str]] = index["trajectories"]
        except (OSError, json.JSONDecodeError, UnicodeError, KeyError, AttributeError) as error:
            raise damaged(path, error) from error

    def _path(self, name: str) -> Path:
        return self.folder / TRAJECTORIES / Path(name).name

    @property
    def files(self) -> list[Path]:
        names = [name for files in self._trajectories.values() for name in files.values()]
        paths = map(self._path, dict.fromkeys([*self._histories.values(), *names]))
        return [self.folder / INDEX, *paths]

    def file(self, operating_model: str, procedure: str | None = None) -> Path:
        """Of a procedure's trajectories, or with none, of the operating model's history."""
        if procedure is None:
            return self._path(self._histories[operating_model])
        return self._path(self._trajectories[operating_model][procedure])

    def load(self, operating_model: str, procedure: str) -> xr.Dataset:
        return complete(_open(self.file(operating_model, procedure)))

    def as_stored(self, operating_model: str, procedure: str) -> xr.Dataset:
        """In single precision and without the derived series, which takes under half the memory."""
        return _read(self.file(operating_model, procedure))

    def history(self, operating_model: str) -> xr.Dataset:
        return _open(self.file(operating_model))

    def __iter__(self) -> Iterator[tuple[str, str, xr.Dataset]]:
        for operating_model in self.operating_models:
            for procedure in self.procedures:
                yield operating_model, procedure, self.load(operating_model, procedure)
