"""R-hat and effective sample sizes (Vehtari and others 2021), for thousands of quantities at once.

They are ArviZ's, which works through the quantities one at a time. A test ties the two.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

from conditioning.support.arrays import Floats

TAILS = (0.05, 0.95)
BATCH = 100_000  # values at a time, which stay in the processor's cache
FEWEST_DRAWS = 4


class Mixing(NamedTuple):
    """Each is [quantity]."""

    rhat: Floats
    ess_bulk: Floats
    ess_tail: Floats


def mixing(draws: Floats) -> Mixing:
    """Of draws [chain, draw, quantity]. A quantity with a NaN has NaN."""
    chains, length, count = draws.shape
    found, step = np.full((3, count), np.nan), max(BATCH // (chains * length), 1)
    for first in range(0, count if length >= FEWEST_DRAWS else 0, step):
        part = np.ascontiguousarray(np.moveaxis(draws[..., first : first + step], -1, 0), float)
        with np.errstate(all="ignore"):
            statistics = _statistics(part)
        found[:, first : first + step] = np.where(np.isnan(part).any((1, 2)), np.nan, statistics)
    if chains < 2:
        found[0] = np.nan
    return Mixing(*found)


def _statistics(draws: Floats) -> Floats:
    """From here on, draws are [quantity, chain, draw]."""
    half = draws.shape[2] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    scores = _normal_scores(split)
    folded = np.abs(split - np.median(split, axis=(1, 2), keepdims=True))
    ends = np.quantile(draws, TAILS, axis=(1, 2), keepdims=True)
    tail = np.minimum(*(_effective_size((split <= end).astype(float)) for end in ends))
    rhat = np.fmax(_rhat(scores), _rhat(_normal_scores(folded)))
    return np.array([rhat, _effective_size(scores), tail])


def _normal_scores(draws: Floats) -> Floats:
    """Of their ranks. Ties share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = (np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    is_new[::size] = True
    firsts = np.flatnonzero(is_new)
    ties, scores = np.diff(firsts, append=flat.size), np.empty(flat.size)
    scores[order] = np.repeat(_scores_by_half_rank(size)[2 * (firsts % size) + ties - 1], ties)
    return scores.reshape(draws.shape)


@cache
def _scores_by_half_rank(size: int) -> Floats:
    return np.asarray(ndtri((1 + np.arange(2 * size - 1) / 2 - 3 / 8) / (size + 1 / 4)))


def _rhat(draws: Floats) -> Floats:
    between, within = draws.mean(axis=2).var(axis=1, ddof=1), draws.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt(between / within + 1 - 1 / draws.shape[2]))


def _effective_size(draws: Floats) -> Floats:
    """By Geyer's initial monotone sequence of the sums of pairs of autocorrelations."""
    count, chains, length = draws.shape
    means, padded = draws.mean(axis=2), fft.next_fast_len(2 * length, real=True)
    waves = fft.rfft(draws - means[..., None], padded)
    covariance = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), padded) / length
    within, total = covariance[:, :1], covariance[:, :1] + means.var(axis=1, ddof=1)[:, None]
    pairs = max((length - 3) // 2, 0) + 1
    correlation = 1 - (within * length / (length - 1) - covariance[:, : 2 * pairs]) / total
    correlation[:, 0] = 1
    sums = correlation[:, ::2] + correlation[:, 1::2]
    rows, last = np.arange(count), np.cumprod(sums[:, :-1] > 0, axis=1).sum(axis=1)
    falling = np.minimum.accumulate(sums, axis=1) * (np.arange(pairs) < last[:, None])
    even = correlation[rows, 2 * last]
    time = 2 * falling.sum(axis=1) - 1 + even * ((even > 0) | (sums[rows, last] >= 0))
    size = chains * length
    return np.where(total[:, 0] > 0, size / np.maximum(time, 1 / np.log10(size)), size)
