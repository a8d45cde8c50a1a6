"""Quantile residuals: the standard normal value that is as far into its tail as an observation."""

import numpy as np
from scipy.special import digamma, gammaincinv, gammaln, ndtr, ndtri, polygamma, softmax

from conditioning.support.arrays import Floats

FURTHEST = 30.0  # sds, beyond which a tail's chance is not worked out
NONE = 1e-9  # fish
HALVINGS = 40
_NODES = np.linspace(-8, 8, 65)
_SIGNS = np.array([1, -1, -1, 1])[:, None]


def student_residuals(errors: Floats, variances: Floats, freedom: Floats) -> Floats:
    """Of Student's t plus a normal with these variances. The t is a normal of gamma precision."""
    distinct, place = np.unique(freedom[:, None] / 2, return_inverse=True)
    precisions = (gammaincinv(distinct[:, None], ndtr(_NODES)) / distinct[:, None])[place.ravel()]
    sds = np.sqrt(variances[:, None] + 1 / np.maximum(precisions, 1e-300))
    tail = ndtr(-np.abs(errors)[:, None] / sds) @ softmax(-(_NODES**2) / 2)
    return np.asarray(np.sign(errors) * np.minimum(-ndtri(tail), FURTHEST))


def truncated_residuals(values: Floats, means: Floats, sds: Floats) -> Floats:
    """Of a normal between 0 and 1."""
    low, here, high = (ndtr((one - means) / sds) for one in (0, values, 1))
    return np.clip(ndtri((here - low) / (high - low)), -FURTHEST, FURTHEST)


def count_residuals(
    count: Floats, rest: Floats, shapes: Floats, variances: Floats, uniform: Floats
) -> Floats:
    """Of a beta-binomial `count`, out of `count + rest`, whose log odds also have a normal error.

    `shapes` is the beta's [2, count]. A count takes up a whole interval of the distribution, and
    `uniform` places it within that (Dunn and Smyth 1996). Counts need not be whole numbers.
    """
    below, above = np.full(count.size, -FURTHEST), np.full(count.size, FURTHEST)
    for end, own, at in (
        (below, [count, rest + 1], count > NONE),
        (above, [count + 1, rest], rest > NONE),
    ):
        end[at] = _exceeds(np.vstack([own, shapes])[:, at], variances[at])
    side = np.where(below + above > 0, -1, 1)  # the nearer tail keeps its digits
    return np.asarray(
        side * ndtri((1 - uniform) * ndtr(side * below) + uniform * ndtr(side * above))
    )


def _exceeds(shapes: Floats, variances: Floats) -> Floats:
    """The normal quantile of the chance that one beta's logit exceeds another's plus a normal.

    That is the chance of at most x of n, if the first beta has the shapes x + 1 and n - x. The
    difference is a sum of the logs of four gammas, so its cumulants are known, and this is the
    saddlepoint approximation r* of Barndorff-Nielsen.
    """
    low, high = -np.minimum(shapes[0], shapes[3]), np.minimum(shapes[1], shapes[2])
    for _ in range(HALVINGS):
        tilt = (low + high) / 2
        is_past = (_SIGNS * digamma(shapes + _SIGNS * tilt)).sum(axis=0) + variances * tilt > 0
        low, high = np.where(is_past, low, tilt), np.where(is_past, tilt, high)
    tilted = shapes + _SIGNS * tilt
    height = (gammaln(tilted) - gammaln(shapes)).sum(axis=0) + variances * tilt**2 / 2
    root = np.sign(tilt) * np.sqrt(np.maximum(-2 * height, 0))
    sd = np.sqrt(polygamma(1, tilted).sum(axis=0) + variances)
    correction, far = np.empty(root.size), np.abs(root) > 0.05
    correction[far] = np.log((tilt * sd)[far] / root[far]) / root[far]
    correction[~far] = (_SIGNS * polygamma(2, tilted[:, ~far])).sum(axis=0) / sd[~far] ** 3 / 6
    return np.clip(-root - correction, -FURTHEST, FURTHEST)
