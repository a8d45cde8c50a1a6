"""Gathering problems and warnings, so that a user sees them all at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import pandas as pd

from conditioning.support.problems import InputError, Problem

_MOST_OF_A_KIND = 10


def at_row(row: Any, message: str, remedy: str) -> Problem:
    """A problem in a row that still has the `file` and `place` that it was read from."""
    return Problem(row.file, row.place, message, remedy)


def rows_where(table: pd.DataFrame, wanted: pd.Series) -> Iterable[Any]:
    """Usually there are none, and then pandas is spared the selection."""
    return table[wanted].itertuples() if wanted.any() else ()


@dataclass
class Findings:
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def refuse(self, problems: Iterable[Problem]) -> None:
        """Add problems of one kind. A long run of them is cut short, with a count of the rest."""
        self.problems += _shortened(problems)

    def warn(self, warnings: Iterable[Problem]) -> None:
        self.warnings += _shortened(warnings)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Keep the problems of a step that cannot go on, and go on with the next step."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def stop_if_problems(self) -> None:
        if self.problems:
            raise InputError(dict.fromkeys(self.problems))


def _shortened(problems: Iterable[Problem]) -> list[Problem]:
    distinct = dict.fromkeys(problems)
    shown = list(islice(distinct, _MOST_OF_A_KIND))
    if rest := len(distinct) - len(shown):
        shown.append(Problem(shown[-1].file, "", f"And {rest:,} more of the same kind.", ""))
    return shown
