"""Sets a real composition among simulated ones, by its mean and by its whole shape."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from closedloop.advice.sample_predictions import Predictions, Sample, SamplePrediction
from conditioning.support.arrays import Floats

COLUMNS = ["statistic", "observed", "median", "lower", "upper", "probability_below", "outside"]
MEAN, SHAPE = "mean", "shape"
# The ends of each 95% prediction. A shape can only be too far from the predicted one.
ENDS = {MEAN: (0.025, 0.975), SHAPE: (0.0, 0.95)}
RIDGE = 0.5  # of the classes' median variance, added to each so that no rare class decides alone


def sample_table(predictions: Sequence[Predictions], weights: Sequence[float]) -> pd.DataFrame:
    """Two rows for each sample, from the weighted mixture of the models that predict it."""
    rows = []
    for sample in dict.fromkeys(sample for one in predictions for sample in one):
        pairs = zip(predictions, weights, strict=True)
        if used := [(one[sample], weight) for one, weight in pairs if sample in one and weight > 0]:
            rows += [[*sample, *row] for row in compare(_mixture(used))]
    return pd.DataFrame(rows, columns=[*Sample._fields, *COLUMNS])


def _mixture(parts: Sequence[tuple[SamplePrediction, float]]) -> SamplePrediction:
    """Each model that has the heaviest's classes gives its share of the replicates."""
    main = max(parts, key=lambda part: part[1])[0]
    alike = [part for part in parts if np.array_equal(part[0].observed > 0, main.observed > 0)]
    ends = np.cumsum([0.0, *(weight for _, weight in alike)])
    ends = np.round(ends / ends[-1] * len(main.simulated)).astype(int)
    taken = [one.simulated[a:b] for (one, _), a, b in zip(alike, ends, ends[1:], strict=False)]
    return main._replace(simulated=np.concatenate(taken))


def compare(prediction: SamplePrediction) -> Iterator[list[object]]:
    """The `COLUMNS` of each statistic, over the replicates that have fish to sample."""
    simulated = prediction.simulated[np.isfinite(prediction.simulated).all(axis=1)]
    counts = np.vstack([prediction.observed, simulated])
    shares = counts / counts.sum(axis=1, keepdims=True)
    if not len(simulated):
        return
    for name, values in ((MEAN, shares @ prediction.sizes), (SHAPE, distances(shares))):
        observed, others = values[0], values[1:]
        median, lower, upper = np.quantile(others, (0.5, *ENDS[name]), method="weibull")
        lower = lower if ENDS[name][0] else 0.0
        below = np.mean(others < observed) + np.mean(others == observed) / 2
        yield [name, observed, median, lower, upper, below, not lower <= observed <= upper]


def distances(shares: Floats) -> Floats:
    """[sample] Mahalanobis's, of the square roots of the shares [sample, class].

    The real sample is treated as the others are, so under the model its rank is uniform.
    """
    centred = np.sqrt(shares) - np.sqrt(shares).mean(axis=0)
    covariance = centred.T @ centred / len(centred)
    variances = covariance.diagonal()
    if not (variances > 0).any():
        return np.zeros(len(shares))
    covariance += RIDGE * np.median(variances[variances > 0]) * np.eye(variances.size)
    return np.sqrt((centred.T * np.linalg.solve(covariance, centred.T)).sum(axis=0))
