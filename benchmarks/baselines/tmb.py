"""Compiles a TMB template and runs an R script on it."""

import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from filecmp import cmp
from os import environ, times
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from conditioning.support.arrays import Floats

HERE = Path(__file__).parent
FLAGS = {"assessment": "-O3 -march=native", "catch_at_age": "-O2 -march=native"}
FRAMEWORK = "TMBad"  # the quicker of TMB's two, though not its default


def is_installed() -> bool:
    check = ["Rscript", "-e", "library(TMB)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


@dataclass(frozen=True)
class Template:
    """NAME.cpp, compiled in `folder`, and NAME.R, which prints a name and numbers on each line."""

    name: str
    folder: Path

    @classmethod
    def compile(cls, name: str, folder: Path) -> "Template":
        """A build of the same sources in `folder` is kept, since it takes minutes."""
        folder.mkdir(parents=True, exist_ok=True)
        for file in (f"{name}.cpp", "bound.hpp"):
            if not (folder / file).exists() or not cmp(HERE / file, folder / file, shallow=False):
                shutil.copy(HERE / file, folder)
                (folder / f"{name}.o").unlink(missing_ok=True)
        options = f"flags='{FLAGS[name]}', framework='{FRAMEWORK}', safebounds=FALSE"
        _run(["-e", f"TMB::compile('{name}.cpp', {options})"], folder)
        return cls(name, folder)

    def run(self, inputs: Mapping[str, Any]) -> dict[str, Floats]:
        (self.folder / "inputs.R").write_text(_as_r(inputs), encoding="utf-8")
        lines = map(str.split, _run([str(HERE / f"{self.name}.R")], self.folder).splitlines())
        return {name: np.array(numbers, dtype=float) for name, *numbers in lines}


def compile_seconds(name: str) -> float:
    """Processor time with R's own compiler flags."""
    with TemporaryDirectory() as folder:
        for file in (f"{name}.cpp", "bound.hpp"):
            shutil.copy(HERE / file, folder)
        before = times()
        _run(["-e", f"TMB::compile('{name}.cpp', framework='{FRAMEWORK}')"], Path(folder))
        return sum(times()[2:4]) - sum(before[2:4])


def _run(arguments: list[str], folder: Path) -> str:
    variables = {**environ, "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        ["Rscript", *arguments], cwd=folder, env=variables, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"R failed:\n{done.stdout}\n{done.stderr}")
    return done.stdout


def _as_r(value: Any) -> str:
    """Arrays keep their order in memory, so their axes are reversed in R."""
    if isinstance(value, Mapping):
        return "list(" + ",\n".join(f"{key}={_as_r(item)}" for key, item in value.items()) + ")"
    if isinstance(value, list):
        return "list(" + ",\n".join(map(_as_r, value)) + ")"
    array = np.asarray(value, dtype=float)
    numbers = "c(" + ",".join(map(repr, array.ravel().tolist())).replace("nan", "NA_real_") + ")"
    return f"array({numbers}, c{array.shape[::-1]})" if array.ndim > 1 else numbers
