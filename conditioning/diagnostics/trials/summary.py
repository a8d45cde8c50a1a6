"""Bias, coverage and calibration over the replicates of a trial."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from conditioning.support.arrays import Floats

CONVERGED, UNCONVERGED, FAILED = "converged", "unconverged", "failed"
UNIFORM, NOT_UNIFORM = "uniform", "not uniform"
LOG_LIKELIHOOD = "log_likelihood"
OUTSIDE = 0.05  # the share of the truths that an interval may miss
RANKED_DRAWS = 49  # so a rank runs from 0 to 49
SHAPES = 4  # a histogram of ranks is tested for a slope, a bowl and the next two polynomials
FALSE_ALARMS = 0.01  # the chance that a sound model has any quantity marked
FEWEST_RANKS = 20


def uniformity(ranks: Floats) -> float:
    """The p-value of Neyman's smooth test that ranks are uniform on 0 to `RANKED_DRAWS`."""
    if len(ranks) < FEWEST_RANKS:
        return np.nan
    places = np.linspace(-1, 1, RANKED_DRAWS + 1)
    polynomials = np.linalg.qr(np.vander(places, SHAPES + 1, increasing=True))[0][:, 1:]
    sums = polynomials[ranks.astype(int)].sum(axis=0)
    return float(stats.chi2.sf(places.size * (sums**2).sum() / len(ranks), SHAPES))


def accuracy(replicates: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A row for each group. Unconverged fits count in every figure, and failed ones in none."""
    groups = replicates.groupby(list(keys), sort=False)
    return pd.DataFrame(
        dict(zip(keys, labels, strict=True)) | _accuracy(rows) for labels, rows in groups
    )


def _accuracy(rows: pd.DataFrame) -> dict[str, float]:
    fitted = rows[rows["outcome"] != FAILED]
    held = fitted["true"].between(fitted["lower"], fitted["upper"]).astype(float)
    # A relative error means nothing for a quantity that can be 0 or below.
    positive = (fitted[["true", "lower"]] > 0).all(axis=None)
    error = fitted["median"] / fitted["true"] - 1 if positive else held * np.nan
    return {
        "replicates": len(rows),
        UNCONVERGED: int((rows["outcome"] == UNCONVERGED).sum()),
        FAILED: len(rows) - len(fitted),
        "redrawn": rows["redrawn"].sum(),
        "median_error": error.median() if error.notna().any() else np.nan,
        **_mean("bias", error),
        **_mean("absolute_error", error.abs()),
        "coverage": held.mean(),
        "coverage_mcse": _binomial_error(held),
        **_mean("interval_score", interval_scores(fitted) if positive else error),
    }


def interval_scores(rows: pd.DataFrame) -> pd.Series:
    """Of 95% intervals, in logs (Gneiting and Raftery 2007): the width, and 40 times any miss."""
    true, lower, upper = (np.log(rows[name]) for name in ("true", "lower", "upper"))
    missed = (lower - true).clip(lower=0) + (true - upper).clip(lower=0)
    return upper - lower + 2 / OUTSIDE * missed


def _mean(name: str, values: pd.Series) -> dict[str, float]:
    return {name: values.mean(), f"{name}_mcse": values.sem()}


def _binomial_error(held: pd.Series) -> float:
    """With a hit and a miss added, so that a few stocks that all agree do not look exact."""
    share = (held.sum() + 1) / (len(held) + 2)
    return float(np.sqrt(share * (1 - share) / len(held))) if len(held) else np.nan


def trial_table(replicates: pd.DataFrame) -> pd.DataFrame:
    """Accuracy for each model, area, source of truth and quantity, and calibration for the prior.

    Ranks need be uniform only where the truth comes from the prior that the refit uses.
    """
    keys = ["model", "area", "truth", "quantity"]
    table = accuracy(replicates, keys)
    table["p_value"] = [
        uniformity(rows["rank"].dropna().to_numpy()) if truth == "prior" else np.nan
        for (_, _, truth, _), rows in replicates.groupby(keys, sort=False)
    ]
    tested = table.groupby(keys[:3])["p_value"].transform("count")
    verdict = np.where(table["p_value"] * tested < FALSE_ALARMS, NOT_UNIFORM, UNIFORM)
    return table.assign(verdict=np.where(table["p_value"].isna(), "", verdict))
