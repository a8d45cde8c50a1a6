"""What a study contains: its areas, models and series, and their settings."""

from collections.abc import Collection
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.stock_data import COLUMNS
from conditioning.reference_points.doubts import LEVEL, SEGMENTED
from conditioning.support.arrays import Floats
from reports.results import Results


def rows(table: pd.DataFrame, /, **wanted: object) -> pd.DataFrame:
    """The rows whose columns have these values. None stands for any value."""
    chosen = np.arange(len(table))
    for column, value in wanted.items():
        if value is not None:
            chosen = chosen[np.asarray(table[column].array)[chosen] == value]
    return table.take(chosen)


def distinct(table: pd.DataFrame, *columns: str) -> list[Any]:
    """Each value of a column, or tuple of values of several, in order of first appearance."""
    found = dict.fromkeys(zip(*(table[column] for column in columns), strict=True))
    return list(found) if len(columns) > 1 else [value for (value,) in found]


def choose(kind: str, name: str | None, known: Collection[str]) -> str:
    """The name that a caller gave, which may be left out where there is no choice."""
    if name is None and len(known) == 1:
        return next(iter(known))
    if name is None or name not in known:
        asked = "Name the" if name is None else f"{name!r} is no saved"
        raise ValueError(f"{asked} {kind}. These results have: {', '.join(known) or 'none'}.")
    return name


def data(results: Results, name: str, **wanted: object) -> pd.DataFrame:
    """Rows of an input table, of which there are none if the study lacks it."""
    if name not in results.inputs:
        return pd.DataFrame(columns=list(COLUMNS[name]))
    return rows(results.inputs[name], **wanted)


def areas(results: Results) -> list[str]:
    """The areas that were fitted or, without fits, that have removals."""
    fitted = list(dict.fromkeys(area for _, area in results.fits))
    present = distinct(data(results, "removals"), "area")
    return fitted or [area for area in present if area in (results.stock.areas or present)]


def models(results: Results, area: str | None = None) -> list[str]:
    return list(dict.fromkeys(model for model, at in results.fits if area in (None, at)))


def models_without_curve(results: Results) -> list[str]:
    """Those whose MSY is from a segmented regression, and whose B0 is from mean recruitment."""
    if "reference_points" not in results.tables:
        return []
    points = rows(results.tables["reference_points"], quantity="recruitment_above_breakpoint")
    return distinct(points, "model")


def msy_doubt(results: Results, model: str | None = None) -> str:
    """A sentence on why the F_MSY of this model, or of any, is no safe target. It may be empty."""
    if "reference_points" not in results.tables:
        return ""
    points = rows(results.tables["reference_points"], **({"model": model} if model else {}))
    if "note" in points:
        note = max(points["note"].fillna(""), default="")
    else:  # earlier releases saved none
        rates = points.pivot_table("median", ["model", "area"], "quantity")
        rates = rates.reindex(columns=["f_msy", "f_max", "recruitment_above_breakpoint"])
        is_level = ((rates["f_msy"] / rates["f_max"] - 1).abs() < 1e-3).any()
        is_bent = rates["recruitment_above_breakpoint"].notna().any()
        note = f"The fitted stock {SEGMENTED if is_bent else LEVEL}" * bool(is_bent or is_level)
    return f"{note}, and is no safe target." if note else ""


def fit_key(results: Results, model: str | None, area: str | None) -> tuple[str, str]:
    area = choose("area", area, areas(results))
    return choose("model", model, models(results, area)), area


def fit_rows(results: Results, name: str, model: str | None, area: str | None) -> pd.DataFrame:
    """One fit's rows of a table that only some fits have."""
    model, area = fit_key(results, model, area)
    if (
        name not in results.tables
        or (own := rows(results.tables[name], model=model, area=area)).empty
    ):
        raise ValueError(f"The model {model} has no {name.replace('_', ' ')} in these results.")
    return own


def model_settings(results: Results, model: str, area: str) -> dict[str, Any]:
    return dict(results.manifest["settings"].get("models", {}).get(model, {}).get(area, {}))


def fleet_settings(results: Results, area: str, fleet: str) -> dict[str, Any]:
    """A fleet's settings in an area, as its first model had them."""
    settings = [model_settings(results, model, area) for model in models(results, area)]
    return dict(settings[0].get("fleets", {}).get(fleet, {})) if settings else {}


def index_unit(results: Results, area: str, series: str) -> str:
    return str(fleet_settings(results, area, series).get("index_unit") or "its own units")


def fleets_in_numbers(results: Results, area: str) -> list[str]:
    fleets = distinct(data(results, "removals", area=area), "fleet")
    return [f for f in fleets if fleet_settings(results, area, f).get("removals_in") == "numbers"]


def gears(results: Results) -> list[str]:
    """The gears of the indices, the latest first."""
    return distinct(data(results, "indices").sort_values("year", ascending=False), "gear")


def draws(variable: xr.DataArray) -> Floats:
    """A variable's values with chains and draws as one leading axis."""
    return np.asarray(variable.to_numpy().reshape(-1, *variable.shape[2:]), dtype=float)


def variable(fit: xr.DataTree, group: str, name: str) -> xr.DataArray:
    return cast(xr.DataArray, fit[group][name])


def has(fit: xr.DataTree, group: str, name: str) -> bool:
    return group in fit.children and name in fit[group].data_vars


def estimated(table: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of fishing in a year in hand, which is assumed."""
    return table[table["assumed"].fillna("") == ""] if "assumed" in table else table
