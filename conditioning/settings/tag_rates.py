"""What a tag rate among the outside estimates is a rate of. No PyMC or Numba here.

A stated harvest rate is all removals over exploitable biomass. A tag rate is the share of fully
selected fish that the scanned fleets took. Its row says so in its `source`, and so keeps that
meaning in every peel, bridge and saved table.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

SOURCE = "[experiments] "  # starts the source of an outside estimate that an experiment made
_TEXT = r'"(?:[^"\\]|\\.)*"'
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
_DESCRIBED = re.compile(
    rf"{re.escape(SOURCE)}(.*): taken by ({_TEXT}(?:, {_TEXT})*) "
    rf"at length ({_NUMBER}(?:, {_NUMBER})*); timing ({_NUMBER}); natural mortality ({_NUMBER})",
    re.DOTALL,
)


@dataclass(frozen=True)
class Scanning:
    experiment: str
    fleets: tuple[str, ...]
    lengths: tuple[float, ...]  # the reference lengths, over which the rate is a mean
    timing: float  # the rate is of the fish alive at this time of year
    natural_mortality: float  # the experiment's

    @property
    def source(self) -> str:
        fleets = ", ".join(json.dumps(name, ensure_ascii=False) for name in self.fleets)
        lengths = ", ".join(f"{length:g}" for length in self.lengths)
        return (
            f"{SOURCE}{self.experiment}: taken by {fleets} at length {lengths}; "
            f"timing {self.timing:g}; natural mortality {self.natural_mortality:g}"
        )

    @classmethod
    def of(cls, source: object) -> "Scanning | None":
        """None for the source of any other outside estimate."""
        if not (match := _DESCRIBED.fullmatch(str(source))):
            return None
        fleets, lengths = (json.loads(f"[{match[group]}]") for group in (2, 3))
        timing, mortality = float(match[4]), float(match[5])
        return cls(match[1], tuple(fleets), tuple(map(float, lengths)), timing, mortality)


def is_from_experiment(estimates: pd.DataFrame) -> pd.Series:
    return estimates["source"].astype(str).str.startswith(SOURCE)


def is_tag_rate(estimates: pd.DataFrame) -> pd.Series:
    return estimates["source"].astype(object).map(Scanning.of).notna()


def tag_rates(estimates: pd.DataFrame) -> Iterator[tuple[Any, Scanning]]:
    for row in estimates.itertuples():
        if scanning := Scanning.of(row.source):
            yield row, scanning
