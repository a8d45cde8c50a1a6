"""A statistic of the past beside the future's, and how far the two may differ."""

from typing import NamedTuple

import numpy as np

from conditioning.support.arrays import Floats, Integers, ratio_or

FEWEST_YEARS = 8
TAIL = 0.01  # the share of replicates, on each side, in which chance alone is not believed
RATIO, CORRELATION = 1.25, 0.3  # the least that matters: as a factor, and as a difference
LEAST_SPREAD = 0.02  # on the log scale, below which a series is as good as constant


class Comparison(NamedTuple):
    """The future is like the past if it lies from `lower` to `upper`."""

    check: str
    past: float = np.nan
    future: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    series: str = ""
    note: str = ""  # why it could not be made

    @property
    def values(self) -> Floats:
        return np.array([self.past, self.future, self.lower, self.upper])

    @property
    def side(self) -> int:
        """1 above what is like the past, -1 below it, and otherwise 0."""
        return int(self.future > self.upper) - int(self.future < self.lower)


class Path(NamedTuple):
    """What was compared, for a figure. Values are [replicate, year]."""

    quantity: str
    years: Integers
    values: Floats
    series: str = ""


Finding = Comparison | Path


def too_short(*checks: str, series: str = "") -> list[Comparison]:
    note = f"The past has fewer than {FEWEST_YEARS} years of it."
    return [Comparison(check, series=series, note=note) for check in checks]


def differences(check: str, past: Floats, future: Floats, least: float) -> Comparison:
    """From a statistic of each replicate's past, and of as many years of its future."""
    usual, (below, above) = float(np.median(past)), _allowed(future - past, least)
    later = usual + float(np.median(future - past))
    return Comparison(check, usual, later, usual + below, usual + above)


def spreads(check: str, past: Floats, future: Floats) -> Comparison:
    """The same for SDs, which are compared by their ratio."""
    before, after = (np.log(np.maximum(one, LEAST_SPREAD)) for one in (past, future))
    found = np.exp(differences(check, before, after, np.log(RATIO)).values)
    is_constant = np.array([np.median(past), np.median(future), found[2], np.inf]) < LEAST_SPREAD
    return Comparison(check, *np.where(is_constant, 0.0, found))


def deviations(name: str, past: Floats, future: Floats) -> list[Comparison]:
    """The spread and autocorrelation of log deviations [replicate, year]."""
    spread = spreads(f"{name}_spread", past.std(axis=1, ddof=1), future.std(axis=1, ddof=1))
    check = f"{name}_autocorrelation"
    if not (spread.past and spread.future):
        return [spread, Comparison(check, note="The past or the future has no deviations.")]
    return [spread, differences(check, lag_one(past), lag_one(future), CORRELATION)]


def lag_one(values: Floats) -> Floats:
    """[replicate] the sample autocorrelation."""
    centred = values - values.mean(axis=1, keepdims=True)
    return ratio_or((centred[:, 1:] * centred[:, :-1]).sum(axis=1), (centred**2).sum(axis=1), 0.0)


def _allowed(differences: Floats, least: float) -> Floats:
    """The median difference is beyond chance if nearly every replicate's is on its side of 0."""
    low, middle, high = np.quantile(differences, [TAIL, 0.5, 1 - TAIL])
    return np.array([-max(high - middle, least), max(middle - low, least)])
