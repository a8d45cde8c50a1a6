"""The mixture of models that best predicts observations which they did not see."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from conditioning.support.arrays import Floats


def shared_rows(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each model's rows for the observations that every model has, in one order."""
    indexed = {model: rows.set_index(["area", "identity"]) for model, rows in tables.items()}
    common, *others = (rows.index for rows in indexed.values())
    for index in others:
        common = common[common.isin(index)]
    return {model: rows.loc[common].reset_index() for model, rows in indexed.items()}


def stack(scores: Floats) -> Floats:
    """The weights that maximise the mixture's log score, from `scores` [observation, model].

    The method is that of Yao, Vehtari, Simpson and Gelman (2018).
    """
    densities = np.exp(scores - scores.max(axis=1, keepdims=True)) + 1e-300
    count = scores.shape[1]

    def loss(weights: Floats) -> tuple[float, Floats]:
        # The sum of the weights is charged for, so the best ones add to 1 with no constraint.
        mixture = densities @ weights
        return weights.sum() - np.log(mixture).mean(), 1 - (densities.T / mixture).mean(axis=1)

    options = {"ftol": 1e-15, "gtol": 1e-10}
    bounds = [(1e-12, None)] * count
    found = minimize(loss, np.full(count, 1 / count), jac=True, bounds=bounds, options=options)
    weights = np.where(found.x < 1e-9, 0.0, found.x)
    return weights / weights.sum()


def stacking_table(shared: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each model. `error` is that of its score's difference from the best one."""
    scores = np.column_stack([rows["log_score"] for rows in shared.values()])
    differences = pd.DataFrame(scores - scores[:, [scores.sum(axis=0).argmax()]])
    return pd.DataFrame(
        {
            "model": list(shared),
            "weight": stack(scores),
            "log_score": scores.sum(axis=0),
            "error": differences.std() * np.sqrt(len(scores)),
            "observations": len(scores),
            "unreliable": [(~rows["reliable"].astype(bool)).sum() for rows in shared.values()],
        }
    )
