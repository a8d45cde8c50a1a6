"""Each observation's leave-one-out score and its residual, and runs tests."""

from math import comb

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp, softmax

from conditioning.diagnostics.compositions import VARIABLES, Compositions, labels_along
from conditioning.diagnostics.influence.sources import SOURCE, log_likelihoods, observations
from conditioning.sampling.importance import reweight
from conditioning.support.arrays import Booleans, Floats

FEWEST_YEARS = 8  # with fewer, no order of signs is rare enough to fail a runs test
LEVEL = 0.05
AHEAD, LEFT_OUT = "one-step-ahead", "leave-one-out"  # the methods of a residual


def leave_one_out(fit: xr.DataTree) -> pd.DataFrame:
    """`observations`, with each one's log predictive density and standardised residual.

    Where a fit has one-step-ahead residuals they stand in, since only they are independent.
    """
    rows, terms = observations(fit), log_likelihoods(fit)
    without = reweight(-terms)
    score = without.log_mean(terms)
    fitted = logsumexp(np.concatenate(terms), axis=0) - np.log(terms.shape[0] * terms.shape[1])
    residuals, methods = np.full(len(rows), np.nan), np.full(len(rows), AHEAD, object)
    for name, places in rows.groupby("variable").indices.items():
        if (ahead := _ahead(fit, name)) is None:
            residuals[places] = _left_out(fit, name, without.log_weights[..., places])
            methods[places] = LEFT_OUT
        else:
            residuals[places] = ahead
    return rows.assign(
        residual=residuals,
        log_score=score,
        effective_parameters=fitted - score,
        pareto_k=without.pareto_k,
        reliable=without.reliable,
        method=methods,
    )


def index_residuals(fit: xr.DataTree) -> pd.DataFrame:
    """The series, year and one-step-ahead residual of each index. An older fit has no rows."""
    columns = ["series", "year", "residual"]
    if (ahead := _ahead(fit, "index")) is None:
        return pd.DataFrame(columns=columns)
    return labels_along(fit["observed_data"].dataset["index"]).assign(residual=ahead)[columns]


def _ahead(fit: xr.DataTree, name: str) -> Floats | None:
    if "one_step_ahead" not in fit.children or name not in fit["one_step_ahead"]:
        return None
    if name in VARIABLES:
        return Compositions(fit, name).means_ahead
    return fit["one_step_ahead"].dataset[name].to_numpy()


def _left_out(fit: xr.DataTree, name: str, log_weights: Floats) -> Floats | float:
    """Observed less predicted, over the predictive sd: of logs, or of a composition's mean."""
    observed, replicated = fit["observed_data"][name], fit["posterior_predictive"][name]
    kept = replicated["draw"].to_numpy()
    arrays = [observed.to_numpy(), replicated.to_numpy()]
    for group in ("posterior", "detail"):
        if group in fit and f"{name}_expected" in fit[group]:
            arrays.append(fit[group][f"{name}_expected"].sel(draw=kept).to_numpy())
    if name in VARIABLES:
        arrays = list(map(Compositions(fit, name).means, arrays))
    elif observed.ndim != 1:
        return np.nan
    else:
        positive = np.all([(one.reshape(-1, observed.size) > 0).all(axis=0) for one in arrays], 0)
        arrays = [np.log(one, out=one.astype(float), where=positive) for one in arrays]
    weights = softmax(log_weights[:, kept], axis=(0, 1))
    # The expected values, where a fit has them, give the centre without the replicates' noise.
    centre = (weights * arrays[-1]).sum(axis=(0, 1))
    return (arrays[0] - centre) / np.sqrt((weights * (arrays[1] - centre) ** 2).sum(axis=(0, 1)))


def score_summary(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each source of data in a `leave_one_out` table."""
    return (
        rows.groupby(SOURCE, sort=False)
        .agg(
            observations=("log_score", "size"),
            log_score=("log_score", "sum"),
            error=("log_score", lambda scores: scores.std() * np.sqrt(len(scores))),
            effective_parameters=("effective_parameters", "sum"),
            max_pareto_k=("pareto_k", "max"),
            unreliable=("reliable", lambda reliable: (~reliable).sum()),
        )
        .reset_index()
    )


def runs_tests(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each source. A year with several observations counts once, by their mean."""
    columns = [*SOURCE, "years", "root_mean_square", "runs", "expected_runs", "p_value", "verdict"]
    records = []
    for source, own in rows.dropna(subset=["residual", "year"]).groupby(SOURCE, sort=False):
        above = own.groupby("year")["residual"].mean().to_numpy() > 0
        runs, p_value = count_runs(above), runs_p_value(above)
        verdict = "too few runs" if p_value < LEVEL else "passed"
        if above.size < FEWEST_YEARS:
            p_value, verdict = np.nan, "too short"
        size = np.sqrt((own["residual"] ** 2).mean())
        expected = 1 + 2 * above.sum() * (~above).sum() / above.size
        method = own["method"].iloc[0]
        records.append((*source, above.size, size, runs, expected, p_value, verdict, method))
    return pd.DataFrame(records, columns=[*columns, "method"])


def count_runs(above: Booleans) -> int:
    return int(1 + (above[1:] != above[:-1]).sum())


def runs_p_value(above: Booleans) -> float:
    """The exact chance of so few runs, if these signs came in any order (Wald and Wolfowitz).

    Signs that are all alike have only one order, so they are judged as tosses of a coin.
    """
    ups, downs = int(above.sum()), int((~above).sum())
    if not ups or not downs:
        return 0.5 ** (above.size - 1)

    def orders(up_runs: int, down_runs: int) -> int:
        return comb(ups - 1, up_runs - 1) * comb(downs - 1, down_runs - 1)

    halves = [(runs // 2, runs - runs // 2) for runs in range(2, count_runs(above) + 1)]
    return sum(orders(a, b) + orders(b, a) for a, b in halves) / comb(ups + downs, ups)
