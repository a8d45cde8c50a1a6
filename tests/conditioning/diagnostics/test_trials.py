from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.optimize import brentq

from conditioning.diagnostics.trials import blind
from conditioning.diagnostics.trials import blind_stocks as stocks
from conditioning.diagnostics.trials.own_model import Batch, draw_stocks
from conditioning.diagnostics.trials.refitting import refit
from conditioning.diagnostics.trials.summary import (
    RANKED_DRAWS,
    accuracy,
    interval_scores,
    uniformity,
)
from conditioning.engine.altered import AlteredDensity
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.support.problems import InputError
from tests.conditioning.trial_builders import template

pytestmark = pytest.mark.slow


def ranks(generator, count, shift=0.0, spread=1.0):
    """Of a standard normal truth among the draws of a posterior that may be wrong."""
    draws = shift + spread * generator.standard_normal((count, RANKED_DRAWS))
    return (draws < generator.standard_normal((count, 1))).sum(axis=1)


def test_the_test_of_ranks_has_its_stated_size_and_finds_wrong_posteriors():
    generator = np.random.default_rng(1)

    def alarms(**fault):
        return np.mean([uniformity(ranks(generator, 100, **fault)) < 0.05 for _ in range(400)])

    assert 0.02 < alarms() < 0.08
    assert min(alarms(shift=0.5), alarms(spread=0.6), alarms(spread=1.6)) > 0.9


def test_new_observations_leave_the_priors_where_the_template_put_them():
    one = template("delay-difference")
    model, doubled = build_model(one.data, one.settings), 2 * one.data.indices["value"].to_numpy()
    original, altered = Density(model), AlteredDensity(model, {"index": doubled})
    point = original.start + 0.1
    centre, sd = (v[0] for v in original.evaluate(["index_expected", "index_sd"], point).values())
    likelihood = stats.lognorm(sd, scale=centre).logpdf
    gained = likelihood(doubled).sum() - likelihood(doubled / 2).sum()
    found = altered.value_and_gradient(point)[0] - original.value_and_gradient(point)[0]
    assert found == pytest.approx(gained)


def test_stocks_from_the_prior_allow_for_its_penalty():
    with pm.Model() as model:
        pm.Potential("penalty", -((pm.Normal("x") - 1) ** 2) / 2)
    (draws,), redrawn = draw_stocks(Density(model), 300, seed=1)
    assert stats.kstest(draws, stats.norm(0.5, 0.5**0.5).cdf).pvalue > 0.01
    assert 300 / (300 + redrawn.sum()) == pytest.approx(np.exp(-1 / 4) / 2**0.5, abs=0.07)


def test_a_prior_that_cannot_supply_the_removals_is_refused(monkeypatch):
    monkeypatch.setattr("conditioning.diagnostics.trials.own_model.ROUNDS", 2)
    one = template("delay-difference", mean_recruitment=0.01, initial_biomass=1.0)
    with pytest.raises(InputError, match="Of 40 stocks from the prior, 0 could supply"):
        Batch(assessment=one, first=0, count=1, draws=100).run()


@pytest.mark.validation
def test_edge_seeds_a_replicate_depends_on_its_seed_and_not_on_how_many_are_run():
    one = replace(template("age-structured"), quick=True)
    two, first = (Batch(assessment=one, first=5, count=n, draws=20).run() for n in (2, 1))
    pd.testing.assert_frame_equal(two[two["replicate"] == 6], first)
    other = Batch(assessment=replace(one, seed=2), first=5, count=1, draws=20).run()
    assert not set(other["true"]) & set(two["true"])


def test_a_stock_that_cannot_be_fitted_is_counted():
    one = template("delay-difference")
    impossible = AlteredDensity(build_model(one.data, one.settings), {"index": np.full(12, np.nan)})
    failed = refit(lambda: impossible, None, {"biomass": 2.0}, draws=20, seed=1, quick=True)
    assert "impossible" in failed["reason"].item()
    fitted = {"quantity": "biomass", "true": 2.0, "median": [3.0, 1.5], "lower": [2.5, 1.0]}
    fitted |= {"upper": 4.0, "outcome": ["converged", "unconverged"]}
    table = accuracy(pd.concat([failed, pd.DataFrame(fitted)]).assign(redrawn=0), ["quantity"])
    shown = ["replicates", "unconverged", "failed", "bias", "absolute_error", "coverage"]
    assert table[shown].iloc[0].tolist() == [3, 1, 1, 0.125, 0.375, 0.5]


# National Research Council (1998), Table E.2: F40%, and the effort and biomass that go with it.
TABLE_E2 = {
    1: (0.131, 980.14, 2596.32),
    2: (0.119, 817.08, 2269.25),
    3: (0.109, 914.46, 3183.21),
    4: (0.158, 1405.12, 3466.97),
    5: (0.182, 1598.84, 3416.25),
}


@pytest.mark.parametrize("number", stocks.SCENARIOS)
def test_the_blind_stocks_have_the_appendixs_reference_points(number):
    scenario, (published, effort, biomass) = stocks.SCENARIOS[number], TABLE_E2[number]

    def spawning(fishing):
        mortality = stocks.MEAN_MORTALITY + fishing * scenario.selectivity(30)
        return stocks.pristine_numbers(1, mortality) @ (stocks.WEIGHT * scenario.maturity)

    # The appendix's own equations give its F40% only to within 7%.
    assert brentq(lambda f: spawning(f) / spawning(0) - 0.4, 0, 1) == pytest.approx(published, 0.07)
    assert stocks.catchability(biomass, 30) * effort == pytest.approx(published, 0.03)
    pristine = scenario.pristine_recruits * spawning(0)
    recruits = scenario.alpha * pristine / (1 + scenario.beta * pristine)
    assert recruits == pytest.approx(scenario.pristine_recruits, 0.02)


def test_the_blind_stocks_are_observed_as_the_appendix_says():
    np.testing.assert_allclose(stocks.survey_selectivity()[[2, 6, 14]], [0.5, 1, 0.5], atol=0.01)
    read = stocks.ageing_error() @ stocks.AGES
    np.testing.assert_allclose(read[:9], stocks.AGES[:9] - np.arange(9) / 14, atol=0.11)
    base = stocks.SCENARIOS[5]
    plain, altered = (
        stocks.simulate(one, np.random.default_rng(1))
        for one in (base, replace(base, unreported=0.3, vessel_ratio=2))
    )
    np.testing.assert_allclose(altered.reported_yield, 0.7 * plain.reported_yield)
    np.testing.assert_allclose(altered.survey / plain.survey, [1] * 15 + [2] * 15)


def test_a_blind_fit_sees_nothing_after_its_terminal_year_and_no_other_index():
    stock = stocks.simulate(stocks.SCENARIOS[3], np.random.default_rng(1))
    data = stocks.told_data(stock, 3, ("fishery",), 18)
    assert data.series == ("fishery",)
    assert all(data.tables[name]["year"].max() == 18 for name in ("removals", "indices", "ages"))
    years = [case.year for case in blind.cases(["age-structured"], 16, 1) if case.data_set == 2]
    assert sorted(years) == sorted(3 * list(range(15, 31)))


def test_the_interval_score_charges_for_width_and_forty_times_for_a_miss():
    ends = np.exp([[-0.2, 0.3], [0.1, 0.4], [-0.7, -0.25]])
    rows = pd.DataFrame({"true": 1.0, "lower": ends[:, 0], "upper": ends[:, 1]})
    np.testing.assert_allclose(interval_scores(rows), [0.5, 0.3 + 4, 0.45 + 10])
