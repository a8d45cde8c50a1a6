"""Where a fit keeps its draws as soon as it has them, and finds those of a run that stopped."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr


def _keep_nothing(draws: xr.DataTree) -> None:
    """The draws stay in memory."""


@dataclass(frozen=True)
class Checkpoint:
    saved: xr.DataTree | None = None  # what `keep` was last handed, by a run of the same fit
    keep: Callable[[xr.DataTree], None] = _keep_nothing

    @property
    def seconds(self) -> float:
        """What the saved draws took."""
        return 0.0 if self.saved is None else float(self.saved.attrs["seconds"])


NOWHERE = Checkpoint()
