"""Replacing and removing files that another program may hold open, as Excel does on Windows."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

PAUSES = (0.05, 0.15, 0.3, 0.5, 1.0, 1.0)  # seconds; a virus scanner or sync client soon lets go


class HeldFileError(PermissionError):
    """A file that Setline was not allowed to change."""

    def __str__(self) -> str:
        return (
            f"{self.filename} cannot be changed ({self.strerror}). It is open in another program, "
            "such as Excel, or it is read-only. Close it, and run the same command again."
        )


def patiently(path: Path, change: Callable[[], Result]) -> Result:
    """Make a change to `path`, and try again for a few seconds while it is refused."""
    pauses = iter(PAUSES)
    while True:
        try:
            return change()
        except PermissionError as error:
            if (pause := next(pauses, None)) is None:
                reason = error.strerror or "Permission denied"
                raise HeldFileError(error.errno, reason, str(path)) from None
        time.sleep(pause)


def remove(path: Path) -> None:
    """The file need not be there."""
    patiently(path, lambda: path.unlink(missing_ok=True))
