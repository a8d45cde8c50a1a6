"""Why an F_MSY may be no safe target. Each reason has no subject, and follows "the stock"."""

import numpy as np

from conditioning.support.arrays import Floats

LEVEL = "has recruits that do not fall with its spawners, so its F_MSY is only F_max"
SEGMENTED = (
    "has recruits that are level down to a breakpoint, so its F_MSY is the lesser of F_max and the "
    "F at which it collapses"
)
LEVEL_STEEPNESS = 0.99


def msy_doubt(curve: str, steepness: Floats) -> str:
    """What can be said of a stock with this kind of stock-recruit curve, if anything."""
    if curve in ("segmented", "hockey-stick"):
        return SEGMENTED
    is_steep = curve in ("beverton-holt", "flat-topped") and np.median(steepness) >= LEVEL_STEEPNESS
    return LEVEL if curve == "mean" or is_steep else ""
