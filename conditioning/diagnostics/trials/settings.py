"""The [trial] section."""

from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import Field

from conditioning.data.suggestions import quoted, suggest
from conditioning.support.problems import Problem
from conditioning.support.settings import Settings

Truth = Literal["posterior", "prior"]


class TrialSettings(Settings):
    """Simulation tests, in which each model is refitted to data simulated from itself."""

    replicates: int = Field(50, ge=2, le=100_000)
    """The simulated stocks for each model, area and source of truth."""
    truths: tuple[Truth, ...] = Field(("posterior", "prior"), min_length=1)
    """Where the true parameters and deviations are drawn from."""
    models: tuple[str, ...] | None = Field(None, min_length=1)
    """The models to try. Unset: all."""
    areas: tuple[str, ...] | None = Field(None, min_length=1)
    """The areas to try. Unset: all."""
    draws: int = Field(200, ge=100, le=10_000)
    """The draws in each of a refit's two chains."""

    def problems(self, models: Collection[str], areas: Collection[str]) -> Iterator[Problem]:
        for what, names, known in (("model", self.models, models), ("area", self.areas, areas)):
            for name in names or ():
                if name not in known:
                    message = f"The study has no {what} {quoted(name)}."
                    yield Problem("", f"trial.{what}s", message, suggest(name, known))
