"""How a user's terms are tied to years, so that they suit every peel and refit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from conditioning.settings.terms import RECORD, OwnTerms

if TYPE_CHECKING:
    import pymc as pm

YEARLY = ("year", "fishing_year")  # the dimensions that a series may run along


def own_terms(model: "pm.Model") -> OwnTerms:
    """Empty for a model that has none."""
    found: OwnTerms = vars(model).setdefault(RECORD, OwnTerms())
    return found


def known_rows(model: "pm.Model", table: pd.DataFrame, dimension: str) -> pd.DataFrame:
    """The rows of your own table that this fit of a model may see.

    It is for the function that a model's `terms` name, which is handed the `model`. `table` needs a
    column "year". A row is kept if that is one of the model's fishing years, which end earlier in a
    peel. A column "known" may give a later year in which the row was first known, and a column
    "area" keeps each row to its own area. The model gains `dimension`, with a place for each row
    that is kept and labelled by its year. Pass it as `dims` of your observed variable.
    """
    from conditioning.models.parts.names import add_observation_dimension

    rows, (area,) = pd.DataFrame(table), model.coords["area"]
    if "year" not in rows:
        raise ValueError(f"the table of {dimension} has no column called year")
    if "area" in rows:
        rows = rows[rows["area"].astype(str) == area]
    years = _whole(rows["year"])
    known = np.maximum(years, _whole(rows["known"].fillna(0))) if "known" in rows else years
    first, last = model.coords["fishing_year"][0], model.coords["fishing_year"][-1]
    kept = rows[(years >= first) & (known <= last)].reset_index(drop=True)
    if rows.empty:
        own_terms(model).cautions.append(f"The table of {dimension} has no rows for this area.")
    elif len(kept) < len(rows):
        own_terms(model).cautions.append(
            f"The fit leaves out {len(rows) - len(kept)} of the {len(rows)} rows of {dimension}, "
            f"which are not of the years {first} to {last} or were not known by then."
        )
    add_observation_dimension(dimension, kept, ["year"])
    return kept


def in_years(model: "pm.Model", name: str, years: ArrayLike) -> Any:
    """One of a model's yearly series in these calendar years, as a PyTensor variable.

    It is for the function that a model's `terms` name, which is handed the `model`. `name` is the
    series, such as "spawning_biomass", and `years` is one year or several. Raises `ValueError` for
    a year that the model does not reach.
    """
    dims = {key: one for key, one in model.named_vars_to_dims.items() if one and one[0] in YEARLY}
    if name not in dims:
        raise ValueError(f"the model has no yearly series {name!r}: it has {', '.join(dims)}")
    wanted, held = _whole(years), model.coords[dims[name][0]]
    if (outside := wanted[(wanted < held[0]) | (wanted > held[-1])]).size:
        raise ValueError(f"{name} runs from {held[0]} to {held[-1]}, and has no year {outside[0]}")
    return model[name][wanted - held[0]]


def _whole(years: ArrayLike) -> Any:
    values = np.asarray(years, dtype=float)
    if not (np.isfinite(values) & (values == np.round(values))).all():
        raise ValueError("every year must be a whole number")
    return values.astype(int)
