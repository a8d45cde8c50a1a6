import numpy as np
import pytest
from scipy.optimize import minimize

from closedloop.procedures.estimators.delay_difference.estimator import DelayDifferenceEstimator
from closedloop.procedures.estimators.delay_difference.kalman import KalmanEstimator
from closedloop.procedures.estimators.refitting import newton
from closedloop.procedures.estimators.settings import DelayDifferenceSettings, KalmanSettings
from tests.closedloop.procedures.builders import (
    FIRST_YEAR,
    hessian,
    jacobian,
    make_context,
    observe,
    profile_misfit,
    simulate_delay_difference,
    started,
)

pytestmark = pytest.mark.slow


def trajectory(parameters, removals):
    """Eqs. 2 and 3 in the paper's parameters: mean log recruitment and standard innovations."""
    biomass, deviation, recruits = [100.0], 0.0, []
    for year, (innovation, catch) in enumerate(zip(parameters[1:], removals, strict=True)):
        deviation = 0.8 * deviation + 0.25 * innovation / (0.6 if year == 0 else 1)
        recruits.append(np.exp(parameters[0] + deviation))
        survivors = (1.5 / 10 + 0.9) * (np.exp(-0.1) * biomass[-1] - catch) * np.exp(-0.1)
        biomass.append(max(survivors, 1e-3) + recruits[-1])
    return np.array(biomass), np.array(recruits)


def scipy_fit(removals, indices, anchor_sd=None):
    def objective(parameters):
        biomass, _ = trajectory(parameters, removals)
        anchor = 0.5 * (np.log(biomass[20] / 100) / anchor_sd) ** 2 if anchor_sd else 0
        misfit = sum(profile_misfit(index, biomass) for index in indices)
        return misfit + 0.5 * np.sum(parameters[1:] ** 2) + anchor

    first = np.append(np.log(35), np.zeros(removals.size))
    return minimize(objective, first, method="BFGS", jac="3-point", tol=1e-7).x, objective


def estimator(context, **settings):
    return DelayDifferenceEstimator(
        DelayDifferenceSettings(kind="delay-difference", **settings), context
    )


@pytest.mark.parametrize(
    ("index_sd", "second_series", "anchor_sd"),
    [(0.2, False, None), (0.01, False, None), (0.3, True, 0.3)],
    ids=["one index", "variance at its bound", "two indices and an anchor"],
)
def test_the_refit_and_its_uncertainty_agree_with_scipy(index_sd, second_series, anchor_sd):
    biomass, removals, index = simulate_delay_difference(1, 22, seed=3, index_sd=index_sd)
    index[..., [0, 1, 7, 8, 9]] = np.nan
    indices = {"survey": index}
    if second_series:
        indices["trawl"] = 3 * biomass[..., :-1] * np.exp(0.2 * np.sin(3.0 * np.arange(22)))
    context = make_context(series=tuple(indices))
    model = estimator(context, anchor_sd=anchor_sd)
    for year in range(FIRST_YEAR, FIRST_YEAR + 3):  # so that the last is warm-started
        estimate = model.estimate(observe(context, year, indices=indices, removals=removals), None)

    best, objective = scipy_fit(removals[0, 0], [x[0, 0] for x in indices.values()], anchor_sd)
    assert estimate.history[0, 0] == pytest.approx(trajectory(best, removals[0, 0])[0], rel=1e-4)
    slope = jacobian(lambda x: np.log(trajectory(x, removals[0, 0])[0][-1]), best)
    variance = slope @ np.linalg.solve(hessian(objective, best), slope)
    assert estimate.sd[0, 0] == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_the_refit_tracks_a_simulated_truth_and_its_interval_covers_it():
    biomass, removals, index = simulate_delay_difference(300, 60, seed=1)
    context = make_context(300)
    seen = observe(context, FIRST_YEAR + 40, indices={"survey": index}, removals=removals)
    estimate = estimator(context).estimate(seen, None)
    error = np.log(estimate.biomass / biomass[..., -1])
    assert np.isfinite(error).all()
    assert abs(np.median(error)) < 0.1
    assert 0.88 < np.mean(np.abs(error) < 1.96 * estimate.sd) < 0.99


def test_a_refit_that_does_not_converge_falls_back(monkeypatch):
    _, removals, index = simulate_delay_difference(1, 20, seed=3)
    context = make_context()
    rule = {"kind": "harvest-rate", "rate": 0.2}
    procedure = started(context, estimator="delay-difference", rule=rule)
    with monkeypatch.context() as patch:
        patch.setattr(newton, "MOST_EVALUATIONS", 1)
        decision = procedure.decide(
            observe(context, indices={"survey": index}, removals=removals), None
        )
    assert decision.failed.all() and decision.limit == 10 and "converge" in decision.reason
    assert np.isnan(decision.estimated_biomass).all()
    assert not procedure.decide(observe(context, FIRST_YEAR + 1), None).failed.any()


def test_removals_beyond_the_assumed_stock_still_give_a_fit():
    context = make_context()
    removals = np.array([95.0, 8, 6, 0, 2] * 4)
    estimate = estimator(context).estimate(observe(context, removals=removals), None)
    assert (estimate.history > 0).all() and np.isfinite(estimate.sd).all()


def test_the_filter_agrees_with_a_plain_matrix_form():
    biomass, removals, index = simulate_delay_difference(1, 35, seed=5)
    absolute = biomass[..., :-1] * np.exp(np.random.default_rng(0).normal(0, 0.5, index.shape))
    absolute[..., :20] = absolute[..., 24] = np.nan
    context = make_context()
    model = KalmanEstimator(KalmanSettings(kind="kalman"), context)
    series = {"indices": {"survey": index}, "removals": removals, "absolute_biomass": absolute}
    for year in range(FIRST_YEAR, FIRST_YEAR + 16):
        estimate = model.estimate(observe(context, year, **series), None)

    catches = removals[0, 0]
    best, objective = scipy_fit(catches[:20], [index[0, 0, :20]])

    def last_state(parameters):
        total, recruits = trajectory(parameters, catches[:20])
        return np.array([total[-1] - recruits[-1], recruits[-1]])

    state, slopes = last_state(best), jacobian(last_state, best)
    covariance = slopes @ np.linalg.solve(hessian(objective, best), slopes.T)
    mean, look = trajectory(best, catches[:20])[1].mean(), np.ones((1, 2))
    for catch, seen in zip(catches[20:], absolute[0, 0, 20:], strict=True):
        if not np.isnan(seen):
            spread = look @ covariance @ look.T + (0.5 * state.sum()) ** 2
            gain = covariance @ look.T @ np.linalg.inv(spread)
            state = state + gain @ (seen - look @ state)
            covariance = (np.eye(2) - gain @ look) @ covariance
        growth = (np.exp(-0.1) - catch / state.sum()) * np.exp(-0.1) * 1.05
        transition = np.array([[growth, growth], [0, 0.8]])
        covariance = transition @ covariance @ transition.T + np.diag([0, (0.25 * state[1]) ** 2])
        state = transition @ state + [0, 0.2 * mean]

    assert estimate.biomass[0, 0] == pytest.approx(state.sum(), rel=1e-5)
    variation = covariance.sum() / state.sum() ** 2
    assert estimate.sd[0, 0] == pytest.approx(np.sqrt(np.log1p(variation)), rel=1e-5)


def test_the_filter_holds_a_steady_stock_where_the_fit_left_it():
    context = make_context()
    model = KalmanEstimator(KalmanSettings(kind="kalman", anchor_sd=0.2), context)
    for year in (FIRST_YEAR, FIRST_YEAR + 30):
        estimate = model.estimate(observe(context, year, removals=20), None)
        assert estimate.biomass[0, 0] == pytest.approx(100, rel=1e-3)
