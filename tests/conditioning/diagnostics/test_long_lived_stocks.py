from dataclasses import replace

import numpy as np
import pytest

from conditioning.diagnostics.trials import long_lived_stocks as stocks

FLAT = np.full(stocks.LIFE.size, 0.1)
SPAWN = stocks.WEIGHT * stocks.MATURITY


def drawn(scenario):
    return stocks.simulate(scenario, np.random.default_rng(1))


def test_a_stock_without_deviations_settles_at_beverton_and_holts_equilibrium():
    years, steepness = 600, 0.7
    total = np.full((years, stocks.LIFE.size), 0.15)
    numbers = stocks.numbers_at_age(FLAT, total, steepness, np.ones(years + 40))
    unfished, fished = (np.exp(-rate * (stocks.LIFE - 1)) for rate in (0.1, 0.15))
    np.testing.assert_allclose(numbers[0], 10 * unfished)
    ratio = (fished @ SPAWN) / (unfished @ SPAWN)
    recruits = 10 * (4 * steepness * ratio - 1 + steepness) / ((5 * steepness - 1) * ratio)
    np.testing.assert_allclose(numbers[-1], recruits * fished, rtol=1e-6)


def test_the_random_parts_have_their_stated_moments():
    generator = np.random.default_rng(1)
    strengths = stocks.year_class_strengths(200_000, generator)
    assert strengths.mean() == pytest.approx(1, abs=0.01)
    assert np.log(strengths).var() == pytest.approx(0.25 + 0.12 * 0.88 * np.log(6) ** 2, rel=0.02)
    errors = np.array([stocks.wandering(0.2, 0.4, generator) for _ in range(500)])
    assert errors.std() == pytest.approx(0.2, rel=0.02)
    assert np.mean(errors[:, 1:] * errors[:, :-1]) / 0.04 == pytest.approx(0.4, abs=0.03)
    shares = stocks.clustered_sample(np.tile([1.0, 3.0], (20_000, 1)), 400, generator)[:, 0] / 400
    assert 0.25 * 0.75 / shares.var() == pytest.approx(400 * 81 / 480, rel=0.04)
    np.testing.assert_allclose(stocks.read_ages()[:18] @ stocks.AGES, stocks.AGES[:18], atol=0.01)


def test_the_yield_is_baranovs(monkeypatch):
    monkeypatch.setattr(stocks, "wandering", lambda *_: np.zeros(45))
    monkeypatch.setattr(stocks, "fishery_selectivity", lambda *_: np.ones((45, 80)))
    monkeypatch.setattr(stocks, "MORTALITY_ERROR", 0.0)
    stock = drawn(stocks.Scenario(((1, 0.2),), survey_start=1))
    rates = stock.reported_yield / stock.exploitable_biomass
    assert rates.mean() == pytest.approx(0.2 / 0.3 * (1 - np.exp(-0.3)), rel=0.015)


def test_misreporting_creep_and_hyperstability_change_only_what_is_seen():
    base = stocks.SCENARIOS[1]
    plain, crept = drawn(base), drawn(replace(base, reported=((1, 0.7),), creep=0.02))
    np.testing.assert_allclose(crept.exploitable_biomass, plain.exploitable_biomass)
    np.testing.assert_allclose(crept.reported_yield, 0.7 * plain.reported_yield)
    np.testing.assert_allclose(crept.catch_rate / plain.catch_rate, np.exp(0.02 * stocks.YEARS))
    lost = np.log(plain.catch_rate / drawn(replace(base, power=0.6)).catch_rate)
    assert np.polyfit(np.log(plain.exploitable_biomass), lost, 1)[0] == pytest.approx(0.4, abs=0.03)


def test_analysts_see_the_surveyed_years_and_nothing_after_the_terminal_one():
    stock = drawn(stocks.SCENARIOS[5])
    data = stocks.told_data(stock, 5, ("survey",), 37)
    assert data.indices["year"].tolist() == list(range(9, 37, 3))
    totals = data.ages.groupby(["series", "year"])["value"].sum()
    assert totals["fishery"].to_dict() == dict.fromkeys(range(1, 38), 400)
    assert totals["survey"].to_dict() == dict.fromkeys(range(9, 37, 3), 300)
    assert stocks.told_data(stock, 5, ("fishery",), 37).series == ("fishery",)
