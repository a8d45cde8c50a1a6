"""The table of where each fit gets its scale from, and the mark on what rests on a prior's."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from closedloop.advice.limits import OBSERVATIONS
from conditioning.diagnostics.influence.scale import PRIOR, Scale, scale_of
from reports.marks import SCALE_FROM_PRIOR
from setline.results.workspace import Workspace
from setline.study.loading import Study

# Tables of estimates and of advice whose weights follow the stock's scale.
MARKED = (
    *("estimates", "reference_points", "status"),
    *("advice", "catch_assumptions", "catch_options", "exploitation_yield"),
    *("decision_table", "actions_by_hypotheses", "decision_projections"),
)


def scale_table(workspace: Workspace) -> pd.DataFrame:
    """A row for each fit without ages."""
    study, rows = workspace.study, []
    for (model, area), fit in workspace.fits.items():
        if found := scale_of(fit, study.data.for_area(area), study.model_settings(model, area)):
            rows.append((model, area, *found))
    return pd.DataFrame(rows, columns=["model", "area", *Scale._fields])


def with_scale_marks(
    study: Study,
    tables: Mapping[str, pd.DataFrame],
    scale: pd.DataFrame,
    weighted: Collection[str | None] = (),
) -> dict[str, pd.DataFrame]:
    """A row rests on the model that it names, or else on all that are `weighted`."""
    assumed, grid = scale[scale["source"] == PRIOR], study.grid
    if assumed.empty:
        return dict(tables)

    def models(row: Mapping[Any, Any]) -> Collection[str | None]:
        if row.get("basis") == OBSERVATIONS and row["assessment"] in study.models:
            return {row["assessment"]}
        if row.get("operating_model") in grid:
            return {grid[row["operating_model"]].model}
        return {row["model"]} if row.get("model") in study.models else weighted

    fits = list(zip(assumed["model"], assumed["area"], strict=True))

    def warning(row: Mapping[Any, Any]) -> str:
        areas = [row["area"]] if row["area"] in study.data.areas else study.data.areas
        is_marked = any(model in models(row) and area in areas for model, area in fits)
        said = row.get("warning")
        return "; ".join(
            filter(None, [said if isinstance(said, str) else "", SCALE_FROM_PRIOR * is_marked])
        )

    return {
        name: table.assign(warning=list(map(warning, table.to_dict("records"))))
        if name in MARKED
        else table
        for name, table in tables.items()
    }
