"""Refit one simulated stock, and set each estimate beside its truth."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from conditioning.diagnostics.trials.summary import CONVERGED, FAILED, RANKED_DRAWS, UNCONVERGED
from conditioning.engine.density import Density
from conditioning.sampling.lean import lean_fit
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError


def refit(
    density: Callable[[], Density],
    measure: Callable[[Density, Floats], Floats],
    truth: Mapping[str, float],
    *,
    draws: int,
    seed: int,
    quick: bool,
) -> pd.DataFrame:
    """A row for each quantity of `truth`, which `measure` gives as [draw, quantity] in that order.

    A stock that cannot be fitted keeps its rows, with blank estimates and the reason.
    """
    rows: dict[str, Any] = {"quantity": list(truth), "true": list(truth.values())}
    try:
        target = density()
        fit = lean_fit(target, lambda points: measure(target, points), draws, seed, not quick)
    except (InputError, np.linalg.LinAlgError, RuntimeError) as error:
        reason = error.problems[0].message if isinstance(error, InputError) else str(error)
        blanks = dict.fromkeys(("median", "lower", "upper", "rank"), np.nan)
        return pd.DataFrame(rows | blanks | {"outcome": FAILED, "reason": reason})
    values = fit.values.reshape(-1, len(truth))
    rows["median"], rows["lower"], rows["upper"] = np.quantile(values, [0.5, 0.025, 0.975], axis=0)
    # Ranks are uniform only among independent draws, so these are spaced well apart.
    spaced = values[np.linspace(0, len(values) - 1, RANKED_DRAWS).round().astype(int)]
    below, tied = (spaced < rows["true"]).sum(axis=0), (spaced == rows["true"]).sum(axis=0)
    rows["rank"] = below + np.random.default_rng(seed).integers(tied + 1)
    return pd.DataFrame(
        rows | {"outcome": CONVERGED if fit.converged else UNCONVERGED, "reason": ""}
    )
