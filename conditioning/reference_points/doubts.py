"""Why an F_MSY may be no safe target."""

_LEVEL = "has recruits that do not fall with its spawners, so its F_MSY is only F_max"
_BENT = (
    "has recruits that are level down to a breakpoint, so its F_MSY is F_max or the F at which it "
    "collapses, and allows for no variation in recruitment"
)


def msy_doubt(curve: str) -> str:
    """What can be said of a stock with this kind of stock-recruit curve, if anything."""
    return {"mean": _LEVEL, "segmented": _BENT, "hockey-stick": _BENT}.get(curve, "")
