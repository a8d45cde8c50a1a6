"""Selectivity that is known at every age, as a curve of the study file."""

import numpy as np

from conditioning.importers.draft import Table
from conditioning.support.arrays import Floats

_NEGLIGIBLE = 1e-5


def fixed_curve(values: Floats, first_age: int) -> Table:
    """The curve through `values`, scaled so that the largest is 1."""
    relative = np.nan_to_num(values / values.max())
    start = int(np.argmax(relative > _NEGLIGIBLE))
    steps = np.trim_zeros(np.diff(np.log(np.maximum(relative[start:], _NEGLIGIBLE))), "b")
    if not len(steps):
        return {"kind": "flat", "first_age": first_age + start}
    return {
        "kind": "free",
        "first_age": first_age + start,
        "flat_age": first_age + start + len(steps),
        "full_age": first_age + int(relative.argmax()),
        "steps": steps.tolist(),
    }
