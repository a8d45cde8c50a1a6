from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from conditioning.diagnostics.influence import power_scaling
from conditioning.diagnostics.influence.residuals import (
    count_runs,
    leave_one_out,
    runs_p_value,
    runs_tests,
)
from conditioning.diagnostics.influence.sources import observations
from conditioning.models.age_structured.model import build
from conditioning.sampling.fit import fit_model
from conditioning.sampling.importance import reweight
from conditioning.settings.sampler import SamplerSettings
from setline import check_fit
from tests.conditioning import age_builders, conjugate

pytestmark = pytest.mark.slow

PLACES = np.arange(conjugate.YEARS.size)


def test_leave_one_out_scores_and_residuals_match_the_exact_ones():
    rows = leave_one_out(conjugate.fit().drop_nodes("one_step_ahead"))
    scores = [conjugate.log_score(place, np.delete(PLACES, place)) for place in PLACES]
    np.testing.assert_allclose(rows["log_score"], scores, atol=0.06)
    exact = [conjugate.predictive(place, np.delete(PLACES, place)) for place in PLACES]
    residuals = [
        (log - one.mean()) / one.std() for log, one in zip(conjugate.LOGS, exact, strict=True)
    ]
    np.testing.assert_allclose(rows["residual"], residuals, rtol=0.15, atol=0.05)
    assert rows["reliable"].all()


def test_pareto_k_finds_weights_with_a_heavy_tail():
    exponential = np.random.default_rng(1).standard_exponential((4, 5000, 1))
    found = reweight(exponential * [0.2, 0.9, 0.0])  # exp(k * exponential) has a tail of shape k
    np.testing.assert_allclose(found.pareto_k, [0.2, 0.9, 0], atol=0.2)
    assert found.reliable.tolist() == [True, False, True]


@pytest.mark.parametrize(("table", "key"), [("priors", "prior_power"), ("data", "data_power")])
def test_power_scaling_moves_the_estimate_as_an_exact_refit_would(table, key):
    (row,) = (
        power_scaling.influence(conjugate.fit())
        .query(f"table == '{table}' and series == ''")
        .itertuples()
    )
    for change, power in ((row.weaker, 0.8), (row.stronger, 1.25)):
        exact = np.expm1(
            conjugate.final_log_biomass(**{key: power}) - conjugate.final_log_biomass()
        )
        assert abs(exact) > 3 * row.mcse
        assert abs(change - exact) < 3 * row.mcse


def test_a_lognormal_prior_is_scaled_on_the_log_scale():
    fit = conjugate.fit()
    logs = np.log(fit["posterior"]["level"].to_numpy())
    term = power_scaling.stated_priors(fit)["level"]
    assert np.std(term + (logs / conjugate.PRIOR_SD[0]) ** 2 / 2) < 1e-3


def test_sensitivity_agrees_with_arviz():
    arrays = pytest.importorskip("arviz_stats.base").array_stats
    generator = np.random.default_rng(1)
    draws = generator.gamma(3, size=(4, 1000))
    term = -((draws - 1) ** 2) / 4 + generator.standard_normal(draws.shape)
    powers = 1 / 1.01, 1.01
    weights = [np.exp((power - 1) * term) for power in powers]
    theirs = arrays.power_scale_sense(draws, *weights, *powers)
    assert power_scaling.sensitivity(draws, term) == pytest.approx(theirs, rel=0.02)


def test_the_runs_test_counts_every_order_of_the_signs():
    orders = np.array([np.isin(range(11), ups) for ups in combinations(range(11), 4)])
    runs = np.array([count_runs(order) for order in orders])
    for order, count in zip(orders[::7], runs[::7], strict=True):
        assert runs_p_value(order) == pytest.approx(np.mean(runs <= count))


@pytest.mark.parametrize(
    ("residuals", "verdict"),
    [
        (np.linspace(-1, 1, 12), "too few runs"),
        (np.ones(12), "too few runs"),
        (np.sin(2.0 * np.arange(12)), "passed"),
        (np.linspace(-1, 1, 5), "too short"),
    ],
)
def test_the_runs_test_finds_a_trend(residuals, verdict):
    rows = pd.DataFrame({"table": "indices", "series": "a", "residual": residuals, "method": ""})
    shuffled = rows.assign(year=rows.index).sample(frac=1, random_state=1)
    assert runs_tests(shuffled)["verdict"].item() == verdict


def short_fit(data, **changes):
    sampler = SamplerSettings(chains=2, draws=50, tune=50, retries=0)
    return fit_model(build(data, age_builders.settings(**changes)), sampler, seed=1)


@pytest.mark.validation
def test_every_source_is_checked_and_no_deviation_counts_as_a_prior():
    ages = [*age_builders.composition([1, 8, 9, 12, 6, 9])]
    indices = [{"series": "survey", "year": year, "value": 5.0} for year in age_builders.YEARS]
    data = age_builders.small_stock(ages=ages, indices=indices)
    drifting = {"survey": {"catchability": {"variation": "random-walk"}}}
    tables = check_fit(fit := short_fit(data, fleets=drifting))
    assert np.isfinite(tables["residuals"][["residual", "log_score"]]).all(axis=None)
    assert tables["leave_one_out"]["observations"].tolist() == [8, 1]
    priors = set(tables["influence"].query("table == 'priors'")["series"])
    assert {"steepness", "recruitment_sd", "unfished_recruits"} < priors
    assert not any(word in name for name in priors for word in ("change", "coordinate", "level"))

    other = fit.copy(deep=True)
    relabelled = {"composition_likelihood": ("composition", ["logistic-normal"])}
    other["observed_data"] = other["observed_data"].to_dataset().assign_coords(relabelled)
    same = observations(fit)["identity"] == observations(other)["identity"]
    assert same.tolist() == [True] * 8 + [False]


def test_edge_a_fit_with_no_observations_has_only_its_priors_to_check():
    tables = check_fit(short_fit(age_builders.small_stock()))
    assert set(tables["influence"]["table"]) == {"priors"}
    assert all(tables[name].empty for name in ("leave_one_out", "residuals", "runs_tests"))
