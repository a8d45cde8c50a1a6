"""Names and labels of model variables that depend on users' text."""

from collections.abc import Sequence

import pandas as pd
import pymc as pm

from conditioning.support.storage import file_stem


def variable_name(quantity: str, *names: str) -> str:
    """A name that PyMC and NetCDF accept, and that differs for different `names`."""
    return f"{quantity}_{file_stem(*names)}"


def add_observation_dimension(dimension: str, rows: pd.DataFrame, labels: Sequence[str]) -> None:
    """A dimension with one place for each row, labelled by the named columns."""
    model = pm.modelcontext(None)
    model.add_coord(dimension, range(len(rows)))
    for label in labels:
        values = rows[label].astype(int) if label == "year" else rows[label]
        model.add_coord(f"{dimension}_{label}", values.tolist())
