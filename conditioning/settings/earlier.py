"""Reads what releases before 0.4.0 saved, whose models had other defaults."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

FIRST_WITH_HYPERSTABILITY = 5  # the revision, which also gave selectivity annual deviations


def has_earlier_defaults(record: Mapping[Any, Any]) -> bool:
    """Of a saved fit's attributes, or its entry in a manifest."""
    return bool(record.get("revision", 1) < FIRST_WITH_HYPERSTABILITY)


def is_earlier_fit(fit: xr.DataTree) -> bool:
    """A fit that was never saved as an assessment names no inputs, and is of this release."""
    return "inputs" in fit.attrs and has_earlier_defaults(fit.attrs)


def with_open_power(saved: Any) -> Any:
    """Saved settings without each catchability's power of 1, which was saved even if unstated."""
    if not isinstance(saved, Mapping):
        return saved
    opened = {key: with_open_power(value) for key, value in saved.items()}
    if isinstance(own := opened.get("catchability"), dict) and own.get("power") == 1:
        del own["power"]
    return opened
