"""How the methods did in National Research Council (1998), chapter 5.

Each figure is of exploitable biomass in the committee's one stock for each data set: over terminal
years 15 to 30 for the models with ages, and in year 30 for the others.
"""

from typing import NamedTuple

import numpy as np

from conditioning.models.kinds import kind_named

# Table 5.15: mean absolute error (%) in data sets 1 to 5 and then over all, for the method that
# did best over all with those indices.
BEST = {
    "fishery": ("SS-P7", (114, 54, 66, 48, 15, 60)),
    "survey": ("SS-P6", (40, 28, 45, 35, 13, 32)),
    "both": ("SS-P6", (40, 24, 55, 34, 11, 33)),
}

ADAPT = {  # the same table's figures for the committee's own run of ADAPT
    "fishery": (207, 251, 76, 388, 51, 195),
    "survey": (32, 23, 63, 63, 43, 45),
    "both": (38, 30, 65, 104, 43, 56),
}

# Relative errors in data sets 1 to 5, from Tables 5.5A to 5.9A. Table 5.4A has their mean sizes.
DELAY_DIFFERENCE = {
    "fishery": (6.04, 6.64, 14.36, 11.45, 4.45),
    "survey": (0.06, -0.22, 0.31, 1.86, -0.11),
    "both": (1.61, 0.64, 4.62, 3.56, 0.78),
}

# Table 5.2, by data set, with both indices weighted in the standard way. The analyst gave no
# estimate for the other runs, having no confidence in them, so Table 5.4A has no mean.
TRUE_BIOMASS = {1: 276, 2: 346, 3: 903, 4: 115, 5: 5158}
PRODUCTION_BIOMASS = {
    "fishery": {1: 480, 2: 324, 4: 388, 5: 6950},
    "survey": {1: 430, 4: 309},
    "both": {1: 236, 2: 322, 4: 264},
}


class Published(NamedTuple):
    method: str  # the report's name for it, and its table
    error: float  # absolute and relative to the truth; NaN where the report has none


def best_with_ages(indices: str, data_set: int | None = None) -> Published:
    method, errors = BEST[indices]
    return Published(method, errors[(data_set or 0) - 1] / 100)


def adapt_error(indices: str, data_set: int | None = None) -> float:
    return ADAPT[indices][(data_set or 0) - 1] / 100


def without_ages(kind: str, indices: str, data_set: int | None = None) -> Published | None:
    """The report's own run of this kind, in one data set or over all. None for a kind with ages."""
    record = kind_named(kind)
    if record.has_ages:
        return None
    if record.has_recruits:
        errors = np.abs(DELAY_DIFFERENCE[indices])
        if data_set is None:
            return Published("DD, Table 5.4A", float(errors.mean()))
        return Published(f"DD, Table 5.{4 + data_set}A", float(errors[data_set - 1]))
    estimates = PRODUCTION_BIOMASS[indices]
    if data_set is None or data_set not in estimates:
        return Published("SP, Table 5.2", np.nan)
    return Published("SP, Table 5.2", abs(estimates[data_set] / TRUE_BIOMASS[data_set] - 1))
