"""The [trial] section."""

from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import Field

from conditioning.data.suggestions import quoted, suggest
from conditioning.support.problems import Problem
from conditioning.support.settings import Settings

Truth = Literal["posterior", "prior"]


class TrialSettings(Settings):
    replicates: int = Field(50, ge=2, le=100_000)  # for each model, area and source of truth
    truths: tuple[Truth, ...] = Field(("posterior", "prior"), min_length=1)
    models: tuple[str, ...] | None = Field(None, min_length=1)  # all by default
    areas: tuple[str, ...] | None = Field(None, min_length=1)
    draws: int = Field(200, ge=100, le=10_000)  # in each of a refit's two chains

    def problems(self, models: Collection[str], areas: Collection[str]) -> Iterator[Problem]:
        for what, names, known in (("model", self.models, models), ("area", self.areas, areas)):
            for name in names or ():
                if name not in known:
                    message = f"The study has no {what} {quoted(name)}."
                    yield Problem("", f"trial.{what}s", message, suggest(name, known))
