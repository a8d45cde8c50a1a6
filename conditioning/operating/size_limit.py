"""A size limit that a procedure imposes on an operating model's fleets."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from conditioning.support.arrays import Floats
from conditioning.support.settings import Fraction, NonNegative, Positive, Settings


class GearSelectivity(Settings):
    """Straight lines between `values` at `lengths`, and level beyond the ends."""

    lengths: tuple[NonNegative, ...] = Field(min_length=2)
    """The lengths of the points, in cm and in rising order."""
    values: tuple[Fraction, ...]
    """The selectivity at each of `lengths`, where 1 is that of the fully selected fish."""

    @model_validator(mode="after")
    def _has_knots(self) -> Self:
        if len(self.values) != len(self.lengths):
            raise ValueError("give one of values for each of lengths")
        if any(longer <= shorter for shorter, longer in pairwise(self.lengths)):
            raise ValueError("list lengths in rising order")
        if self.values[-1] == 0:
            raise ValueError("legal fish must be selected: make the last of values positive")
        return self

    def at(self, lengths: Floats) -> Floats:
        return np.interp(lengths, self.lengths, self.values)


class SizeLimitSettings(Settings):
    """Fish outside the legal lengths are released, and some of them die."""

    minimum: NonNegative | None = None
    """The least length that may be landed, in cm. 0 lifts the limit. Unset: the present one."""
    maximum: Positive | None = None
    """The greatest length that may be landed, in cm. Unset: none."""
    discard_mortality: Fraction
    """The share of the released fish that die."""
    fleets: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The fleets that must keep to it. Unset: every fleet that the catch limit covers."""
    length_cv: Annotated[float, Field(ge=0.01, le=0.5)] | None = None
    """The CV of length at age about the biology table's means, which a model without a growth curve
    requires. Unset: the model's own spread."""
    current: NonNegative | None = None
    """The minimum in cm under which the fitted catches were landed, for a model that has no
    discards. Unset: none, or the model's own `size_limit`."""
    gear_selectivity: GearSelectivity | None = None
    """What the gear catches, including the fish below `current`, which landings cannot show. A
    lower `minimum` requires it. Unset: the gear catches only what the fit selects."""
    keeps_all: bool = False
    """Whether every legal fish is kept, in place of the share that a fitted `retention` keeps."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.minimum is None and self.maximum is None:
            raise ValueError("give minimum, maximum or both")
        if self.maximum is not None and self.maximum <= self.least(self.current or 0.0):
            raise ValueError("maximum must be above the minimum")
        if self.gear_selectivity is not None and not self.current:
            raise ValueError("gear_selectivity needs current, the present minimum size")
        return self

    def least(self, present: float) -> float:
        return present if self.minimum is None else self.minimum

    def legal(self, present: float) -> tuple[float, float]:
        """The lengths that may be landed, where the present minimum is this."""
        return self.least(present), self.maximum or np.inf

    def covered(self, fleets: tuple[str, ...], outside: tuple[str, ...] = ()) -> list[str]:
        """Of an area's fishing fleets, some of which may be `outside` the catch limit."""
        if self.fleets is None:
            return [name for name in fleets if name not in outside]
        return [name for name in fleets if name in self.fleets]
