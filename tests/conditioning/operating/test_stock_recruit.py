from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from conditioning.models.stocks import regression
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.randomness import Randomness
from conditioning.operating.stock_recruit import (
    RecruitmentProcess,
    _ricker_from_unfished,
    condition_curve,
    draw_curve,
)
from conditioning.settings.recruitment import STEEPNESS
from conditioning.support.problems import InputError
from tests.closedloop.worlds import fitted


def centre(kind, count):
    each = np.ones(count)
    values = dict.fromkeys(["steepness", "sd", "autocorrelation", "deviation"], each)
    return RecruitmentProcess(kind=kind, recruits=50 * each, spawning=200 * each, lag=1, **values)


def drawn(kind, spawning, recruits, steepness=None):
    random = np.random.default_rng(2)
    count = len(recruits)
    numbers = random.random((count, 2)), random.normal(size=count)
    return draw_curve(spawning, recruits, centre(kind, count), steepness, *numbers)


def deviations(random, count, years, sd, correlation):
    series = [random.normal(size=count)]
    for _ in range(years - 1):
        series.append(
            correlation * series[-1] + np.sqrt(1 - correlation**2) * random.normal(size=count)
        )
    return np.reshape(sd, (-1, 1)) * np.column_stack(series)


def ricker(spawning, steepness):
    return spawning / 200 * np.exp(1.25 * np.log(5 * steepness) * (1 - spawning / 200))


def test_the_evidence_is_that_of_a_multivariate_t():
    series, correlations = np.random.default_rng(1).normal(0.3, 0.5, 9), np.array([-0.3, 0.2, 0.9])
    lags = abs(np.subtract.outer(range(9), range(9)))
    spread = regression.VARIANCE_SCALE / regression.VARIANCE_SHAPE
    expected = [
        stats.multivariate_t.logpdf(
            series,
            shape=spread * (correlation**lags + 1 / regression.LEVEL_WEIGHT),
            df=2 * regression.VARIANCE_SHAPE,
        )
        for correlation in correlations
    ]
    assert_allclose(np.diff(regression._conjugate(series, correlations)[0]), np.diff(expected))


def test_draws_from_short_series_are_calibrated():
    """With truths drawn from the priors, a posterior draw is as likely above the truth as below,
    and is distributed as the prior is."""
    random, count, years = np.random.default_rng(1), 1500, 12
    steepness = STEEPNESS["ricker"].drawn.quantile(random.random(count))
    correlation = regression.AUTOCORRELATION_PRIOR.quantile(random.random(count))
    sd = np.sqrt(regression.VARIANCE_SCALE / random.gamma(regression.VARIANCE_SHAPE, size=count))
    level = random.normal(0, sd / np.sqrt(regression.LEVEL_WEIGHT))
    spawning = random.uniform(20, 250, (count, years))
    noise = deviations(random, count, years, sd, correlation)
    usual = abs(level) < 15  # selecting on the data, nearly, leaves the posterior as it is
    recruits = 50 * ricker(spawning, steepness[:, None]) * np.exp(level[:, None] + noise)
    curve = drawn("ricker", spawning[usual], recruits[usual])
    pairs = [(curve.steepness, steepness), (curve.sd, sd), (curve.autocorrelation, correlation)]
    for draws, truth in pairs:
        assert (draws > truth[usual]).mean() == pytest.approx(0.5, abs=0.04)
        assert stats.ks_2samp(draws, truth[usual]).statistic < 0.05
    assert np.corrcoef(curve.steepness, steepness[usual])[0, 1] > 0.5


def test_a_long_ricker_series_is_recovered_and_its_last_deviation_continued():
    random = np.random.default_rng(1)
    spawning = random.uniform(20, 300, (40, 400))
    noise = deviations(random, 40, 400, 0.4, 0.6)
    recruits = 60 * ricker(spawning, 1.1) * np.exp(noise - 0.08)
    curve = drawn("ricker", spawning, recruits)
    means = [
        one.mean() for one in (curve.recruits, curve.steepness, curve.sd, curve.autocorrelation)
    ]
    assert_allclose(means, [60, 1.1, 0.4, 0.6], rtol=0.04)
    multiplier = np.exp(curve.sd * curve.deviation - curve.sd**2 / 2)
    assert_allclose(curve.recruitment(spawning[:, -1], multiplier), recruits[:, -1])


def test_a_hockey_sticks_slope_is_the_most_recruits_per_spawner():
    random = np.random.default_rng(1)
    spawning, recruits = random.uniform(20, 300, (5, 20)), random.lognormal(4, 0.3, (5, 20))
    curve = drawn("hockey-stick", spawning, recruits)
    assert_allclose(curve.recruitment(np.ones(5), np.ones(5)), (recruits / spawning).max(axis=1))
    assert_allclose(curve.recruitment(np.full(5, 1e4), np.full(5, 2.0)), 2 * curve.recruits)


def test_recruits_that_rise_with_the_stock_still_give_a_bounded_curve():
    spawning = np.tile(np.linspace(40, 60, 8), (200, 1))
    curve = drawn("ricker", spawning, 0.02 * spawning**2)
    lasting = curve.equilibrium(np.full(200, 4.0), np.arange(200)) * 4
    assert np.isfinite(lasting).all() and np.quantile(lasting, 0.95) < 10 * 200


def fished(curve, spawning, rate, multipliers):
    """Simulated spawners and recruits. Unfished, 50 recruits a year keep up 200 of spawners."""
    spawning, recruits = list(spawning.T), []
    for multiplier in multipliers.T:
        recruits.append(curve(spawning[-4]) * multiplier)
        spawning.append(0.9 * (1 - rate) * spawning[-1] + 0.4 * recruits[-1])
    return np.column_stack(spawning), np.column_stack(recruits)


TRUTHS = {
    "no dependence": lambda spawning: 50 + 0 * spawning,
    "steep Ricker": lambda spawning: 50 * ricker(spawning, 1.4),
    "usual Ricker": lambda spawning: 50 * ricker(spawning, 0.75),
}


def future_over_truth(truth, past_rate, steepness=None, kind="ricker"):
    """Mean recruitment at a rate of 0.1, on curves drawn from 32 years at `past_rate`."""
    count = 300
    noise = np.exp(deviations(np.random.default_rng(3), count, 72, 0.45, 0.6) - 0.45**2 / 2)
    spawning, recruits = fished(truth, np.full((count, 4), 200.0), past_rate, noise)
    mean, each = recruits[:, -32:].mean(axis=1), np.ones(count)
    anchor = replace(centre(kind, count), recruits=mean, spawning=4 * mean)
    random = np.random.default_rng(2)
    numbers = random.random((count, 2)), random.normal(size=count)
    curve = draw_curve(spawning[:, -32:-4], recruits[:, -32:], anchor, steepness, *numbers)
    found, true = (
        fished(one, spawning, 0.1, np.ones((count, 50)))[1][:, 20:].mean()
        for one in (lambda parents: curve.recruitment(parents, each), truth)
    )
    return found / true


@pytest.mark.parametrize("truth", TRUTHS)
def test_a_drawn_ricker_projects_the_true_recruitment_of_a_stock_that_rebuilds(truth):
    ratios = [future_over_truth(TRUTHS[truth], rate) for rate in (0.1, 0.25)]
    print(truth, np.round(ratios, 2))
    assert_allclose(ratios, 1, atol=0.2)


def test_a_drawn_beverton_holt_needs_no_second_anchor():
    def truth(spawning):
        return 50 * 2.8 * spawning / (60 + 2.5 * spawning)  # a steepness of 0.7

    ratios = [future_over_truth(truth, rate, kind="beverton-holt") for rate in (0.1, 0.25)]
    level = future_over_truth(TRUTHS["no dependence"], 0.25, kind="beverton-holt")
    print("Beverton-Holt", np.round(ratios, 2), f"with no dependence {level:.2f}")
    assert_allclose(ratios, 1, atol=0.1)


def test_steepness_from_the_unfished_stock_alone_promises_too_many_recruits():
    """A prior that the user states is measured from there."""
    ratios = [future_over_truth(one, 0.25, STEEPNESS["ricker"].drawn) for one in TRUTHS.values()]
    print(np.round(ratios, 2))
    assert ratios[1] > 1.25


def test_a_ricker_keeps_its_shape_when_described_from_the_unfished_stock():
    before = replace(centre("ricker", 3), steepness=np.array([0.4, 2.0, 0.3]))
    per_recruit = np.array([10.0, 10.0, 1.0])  # the last cannot replace itself
    after, each = _ricker_from_unfished(before, per_recruit), np.ones(3)
    for spawning in (5, 100, 700):
        assert_allclose(*(one.recruitment(spawning * each, each) for one in (before, after)))
    assert_allclose((after.recruitment(after.spawning, each) * per_recruit)[:2], after.spawning[:2])
    assert after.steepness[2] == 0.3


@pytest.mark.parametrize("kind", ["mean", "hockey-stick"])
def test_recruits_whose_spawners_are_not_on_record_count_towards_a_level(kind):
    recruits = np.random.default_rng(1).lognormal(4, 0.3, (200, 30))
    recruits[:, :15] /= 2
    curve = drawn(kind, np.full((200, 15), 100.0), recruits)
    assert curve.recruits.mean() == pytest.approx(recruits.mean(), rel=0.1)


def test_the_fits_own_curve_is_the_default_and_short_series_are_refused():
    stock, randomness = fitted("delay-difference").stocks[0], Randomness(1, range(4))
    curve = condition_curve([stock], FutureRecruitment(), randomness)
    assert_allclose(curve.steepness, stock.fitted_recruitment.steepness)
    multiplier = np.exp(curve.sd * curve.deviation - curve.sd**2 / 2)
    last = curve.recruitment(stock.spawning_biomass[:, -1 - curve.lag], multiplier)
    assert_allclose(last, stock.recruitment[:, -1])
    level = replace(stock, fitted_recruitment=replace(stock.fitted_recruitment, kind="mean"))
    assert condition_curve([level], FutureRecruitment(), randomness).kind == "beverton-holt"
    with pytest.raises(InputError, match="too few"):
        condition_curve([stock], FutureRecruitment(kind="ricker", lag=10), randomness)
