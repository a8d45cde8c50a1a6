"""Stated standard errors beside the spread of estimates over many repeated evaluations."""

import numpy as np
import pytest
from scipy import signal

from closedloop.performance.uncertainty import Design

pytestmark = pytest.mark.slow

WEIGHTS = np.array([0.6, 0.3, 0.1])
MODELS = ["first", "first", "second"]
CASES = {  # draws in each chain, and their autocorrelation
    "independent draws": (400, 0.0),
    "autocorrelated draws": (400, 0.8),
    "each draw used four times": (100, 0.0),
    "reused and autocorrelated": (200, 0.7),
    "thinned draws": (1600, 0.95),
}


def repeated_evaluations(repeats, length, correlation, replicates=400):
    """Two procedures' values [operating model, repeat, replicate], and the design."""
    generator = np.random.default_rng(1)
    shocks = generator.normal(size=(2, repeats, length + 200)) * np.sqrt(1 - correlation**2)
    chains = signal.lfilter([1], [1, -correlation], shocks)[..., 200:]
    draws = generator.permutation(np.arange(replicates) * length // replicates)
    parameters = chains[[0, 0, 1]][..., draws]
    process, errors = generator.normal(size=(2, repeats, replicates))
    first = np.exp(0.3 * parameters + 0.25 * process + np.array([0, 0.2, -0.3])[:, None, None])
    second = first * np.exp(0.05 * parameters + 0.05 * errors)
    return first, second, Design.of(MODELS, [draws[:, None]] * 3)


def stated_over_true(repeats, case):
    first, second, design = repeated_evaluations(repeats, *CASES[case])
    mean, median = design.mean(first, WEIGHTS), design.quantile(first, WEIGHTS, 0.5)
    events = np.stack([first < 0.6, first < 0.8, first < 0.7], axis=2).astype(np.int8)
    estimates = {
        "mean": mean,
        "median": median,
        "10% quantile": design.quantile(first, WEIGHTS, 0.1),
        "worst year": design.worst_year(events, WEIGHTS),
        "difference": design.mean(second, WEIGHTS) - mean,
        "ratio": design.mean(second, WEIGHTS).relative_to(mean),
        "ratio of medians": design.quantile(second, WEIGHTS, 0.5).relative_to(median),
    }
    return {
        name: np.sqrt(np.mean(design.standard_error(found) ** 2)) / found.value.std()
        for name, found in estimates.items()
    }


@pytest.mark.parametrize("case", CASES)
def test_standard_errors_match_the_spread_of_repeats(case):
    ratios = stated_over_true(300, case)
    assert all(0.85 < ratio < 1.25 for ratio in ratios.values()), ratios


@pytest.mark.validation
@pytest.mark.parametrize("case", CASES)
def test_standard_errors_over_many_repeats(case):
    ratios = stated_over_true(2000, case)
    first, _, _ = repeated_evaluations(2000, *CASES[case])
    naive = np.sqrt(WEIGHTS**2 @ first.var(axis=-1).mean(axis=-1) / first.shape[-1])
    shown = {**ratios, "naive mean": naive / (WEIGHTS @ first.mean(axis=-1)).std()}
    print(case, {name: round(float(ratio), 2) for name, ratio in shown.items()})
    assert all(0.9 < ratio < 1.2 for ratio in ratios.values())


def test_areas_with_their_own_orders_of_draws():
    generator = np.random.default_rng(2)
    draws = np.stack([generator.permutation(400) // 5 for _ in range(2)], axis=1)
    north, south = generator.normal(size=(2, 500, 80))
    design = Design.of(["model"], [draws])
    found = design.mean((north[:, draws[:, 0]] + south[:, draws[:, 1]])[None], np.ones(1))
    assert design.standard_error(found).mean() == pytest.approx(np.sqrt(2 / 80), rel=0.1)


def test_one_draw_for_all_leaves_the_ordinary_error():
    values = np.random.default_rng(3).normal(size=(1, 50))
    design = Design.of(["stated"], [np.zeros((50, 1), int)])
    error = design.standard_error(design.mean(values, np.ones(1)))
    assert error == pytest.approx(values.std(ddof=1) / np.sqrt(50))


def test_one_replicate_has_no_error_to_state():
    design = Design.of(["model"], [np.zeros((1, 1), int)])
    assert np.isnan(design.standard_error(design.mean(np.ones((1, 1)), np.ones(1))))
