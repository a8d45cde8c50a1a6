"""A user's own PyMC terms: the settings that name them, and what a fit records of them."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import xarray as xr
from pydantic import Field

from conditioning.support.own_code.settings import NamesFunction
from conditioning.support.own_code.source import read_source, source_problems
from conditioning.support.problems import Problem
from conditioning.support.storage import checksum

RECORD = "own_terms"  # the attribute of a fit that describes them
POTENTIALS = "own_potentials"  # the group of a fit that has each one's sum, by chain and draw
HASH_DIGITS = 16


class TermsSettings(NamesFunction):
    """Your own Python function, which receives the PyMC model and adds priors, likelihoods or
    potentials to it."""

    function: str
    """The function, as "file.py:name", with the file's path from the study file's folder."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """Values that are passed to the function by name."""
    source: str = Field("", repr=False)
    """The file's text, so that workers need no shared disk. Setline fills it in."""
    files: dict[str, str] = Field(default_factory=dict, repr=False)
    """A hash of each other file that the function reads. Setline fills it in before it fits."""

    def with_source(self, folder: Path) -> Self:
        """Read the file, as text, from beside the study. Raises InputError."""
        return self.model_copy(update={"source": read_source(folder, self.file), "files": {}})

    def problems(self) -> list[Problem]:
        """Runs no user code."""
        return source_problems(self.source, self.file, self.name, self.parameters, "the model")

    def edited_files(self, folder: Path) -> list[str]:
        """Those of `files` that are no longer as they were read. `folder` is the study's."""
        now = {name: checksum(folder / name)[:HASH_DIGITS] for name in self.files}
        return [name for name in now if now[name] != self.files[name]]


@dataclass
class OwnTerms:
    """The names of what a function added to a model."""

    function: str = ""
    parameters: list[str] = field(default_factory=list)
    observed: list[str] = field(default_factory=list)
    potentials: list[str] = field(default_factory=list)
    undated: list[str] = field(default_factory=list)  # read a yearly series, and have no years
    cautions: list[str] = field(default_factory=list)


def recorded_terms(fit: xr.DataTree) -> OwnTerms:
    """Empty for a fit that has none."""
    return OwnTerms(**json.loads(fit.attrs.get(RECORD, "{}")))
