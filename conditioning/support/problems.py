"""What is wrong with a user's input, where, and what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One mistake in the input, or one warning about it. `str` gives it as a line of text."""

    file: str
    """The file that it is in, or "" if there is none."""
    place: str
    """A row, a line, or a dotted key of the study file."""
    message: str
    """What is wrong."""
    remedy: str
    """What to do about it."""

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where + ': ' if where else ''}{self.message} {self.remedy}".strip()


class InputError(ValueError):
    """Input that Setline cannot use. The command line prints it and exits with status 2."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        """Every mistake that was found, each a `Problem`."""
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


class RunError(RuntimeError):
    """Work that failed for a reason other than its input. The command line exits with status 1."""


def describe(error: BaseException) -> str:
    """A library's error in one line."""
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])
