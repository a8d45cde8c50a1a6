"""Which years of a history of removals count as closed to fishing."""

from conditioning.support.arrays import Booleans, Floats

CLOSED_SHARE = 0.01  # of mean removals, up to which a year counts as closed


def open_years(removals: Floats) -> Booleans:
    """Which years, along the last axis, had more than a trace of fishing."""
    return removals > CLOSED_SHARE * removals.mean(axis=-1, keepdims=True)
