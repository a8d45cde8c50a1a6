"""The rows and factors of the two experiments that are linear models."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from conditioning.experiments.experiment import Experiment
from conditioning.experiments.settings import (
    GearCalibration,
    TagSelectivity,
)
from conditioning.support.arrays import Floats, Integers


def levels(
    order: pd.DataFrame, rows: pd.DataFrame, columns: list[str]
) -> tuple[pd.DataFrame, Integers]:
    """The distinct values of the columns as `order` has them, and each row's place among those."""
    distinct = order[columns].drop_duplicates().reset_index(drop=True)
    known = pd.MultiIndex.from_frame(distinct)
    return distinct, known.get_indexer(pd.MultiIndex.from_frame(rows[columns]))


def indicators(rows: pd.DataFrame, columns: Sequence[str]) -> Floats:
    """[row, level] for each column in turn."""
    return np.hstack([pd.get_dummies(rows[column]).to_numpy(float) for column in columns])


def is_separable(rows: pd.DataFrame, factor: str, others: Sequence[str]) -> bool:
    """Whether every difference between the factor's levels can be told from the others' effects."""
    both, rest = (indicators(rows, columns) for columns in ([factor, *others], others))
    gained = np.linalg.matrix_rank(both) - np.linalg.matrix_rank(rest)
    return bool(gained == rows[factor].nunique() - 1)


def returns_of(experiment: Experiment[TagSelectivity]) -> pd.DataFrame:
    """The rows with releases, at their lengths after growth."""
    rows = experiment.tables["returns"]
    rows = rows.assign(length=(rows["length"] + experiment.settings.growth).round(9))
    return rows[rows["released"] > 0].reset_index(drop=True)


def sets_of(experiment: Experiment[GearCalibration]) -> pd.DataFrame:
    """The sets that are fitted. Without those columns, each is on day 1 and has an effort of 1."""
    rows = experiment.tables["sets"].fillna({"day": 1.0, "effort": 1.0})
    last = experiment.settings.last_day
    if isinstance(last, dict):
        last = rows["area"].map(last).fillna(np.inf)
    return rows[rows["day"] <= (np.inf if last is None else last)].reset_index(drop=True)
