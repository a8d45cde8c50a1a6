import numpy as np
import pytest
from numpy.testing import assert_allclose

from closedloop.operating_model.regimes import RegimeSequence
from conditioning.operating.process_settings import AlternatingRegimes, SemiMarkovRegimes
from conditioning.operating.randomness import Randomness
from tests.closedloop.worlds import STEADY, at_rate, fitted, run, simulation, stated, tables

pytestmark = pytest.mark.slow

MEAN = {"recruitment": {"kind": "mean", "sd": 0}}


def unfished_recruits(model):
    return simulation(model).history()["recruitment"].values[..., :1]


def regimes(settings):
    """Multipliers [replicate, year], and the lengths of the regimes that began by year 100."""
    sequence = RegimeSequence(settings, Randomness(1, range(500)))
    levels = np.column_stack([sequence.step(year) for year in range(160)])
    switches = [np.flatnonzero(np.diff(row)) for row in levels]
    return levels, np.concatenate([np.diff(years)[years[:-1] < 100] for years in switches])


def test_edge_bias_correction():
    keys = {"kind": "mean", "sd": 0.6, "autocorrelation": 0.5}
    model = stated(recruitment=keys, replicates=1000, years=40)
    multipliers = run(model, 0.0)[0]["recruitment"].values / unfished_recruits(model)
    assert multipliers.mean() == pytest.approx(1, abs=0.015)
    logs = np.log(multipliers[:, 0])
    assert logs.std() == pytest.approx(0.6, abs=0.01)
    assert np.corrcoef(logs[:, 1:].flat, logs[:, :-1].flat)[0, 1] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("lag", [0, 1, 6])
def test_pooled_recruits_come_from_all_spawners_less_bycatch(lag):
    keys = {"pooled": True, "lag": lag, "shares": {"a": 1, "b": 3}, "bycatch": 0.1}
    model = stated(STEADY, recruitment=keys, data=tables(("a", "b")))
    result, _ = run(model, at_rate(np.array([0.3, 0.1])))
    depletion = result["spawning_biomass"].sum("area").values[:, 1 : 11 - lag] / 1000
    curve = unfished_recruits(model).sum(axis=1) * 2.8 * depletion / (0.3 + 2.5 * depletion)
    expected = 0.9 * curve[:, None] * np.array([[0.25], [0.75]])
    assert_allclose(result["recruitment"][..., 1 + lag :], expected, rtol=1e-9)


def test_a_hockey_stick_is_the_lesser_of_its_slope_and_its_ceiling():
    model = stated(recruitment={"kind": "hockey-stick", "steepness": 0.5, "sd": 0.3}, years=30)
    level = stated(recruitment={"kind": "mean", "sd": 0.3}, years=30)
    result, _ = run(model, at_rate(0.2))
    rising = unfished_recruits(model) * 2.5 * result["depletion"].values[..., :-2]
    ceiling = run(level, 0.0)[0]["recruitment"].values[..., 2:]
    assert 0.1 < (rising < ceiling).mean() < 0.9
    assert_allclose(result["recruitment"][..., 2:], np.minimum(rising, ceiling), rtol=1e-9)


@pytest.mark.parametrize("kind", ["age-structured", "delay-difference"])
def test_an_unfished_stock_settles_at_its_stated_biomass(kind):
    area = fitted(kind).stocks[0].area
    keys = {"kind": "mean", "sd": 0, "unfished_spawning_biomass": {area: 123}}
    result, _ = run(fitted(kind, years=120, recruitment=keys), 0.0)
    assert_allclose(result["spawning_biomass"][..., -1], 123, rtol=1e-4)
    assert_allclose(result["depletion"][..., -1], 1, rtol=1e-4)


def test_depensation_halves_recruitment_at_its_depletion():
    keys = {"conditioning": {"depletion": 0.3}, "recruitment": {"depensation": 0.3}}
    model = stated(MEAN, keys)
    recruits = run(model, 0.0)[0]["recruitment"][..., 2:3]
    assert_allclose(recruits / unfished_recruits(model), 0.5, rtol=1e-4)


def test_alternating_regimes_last_15_to_30_years_and_differ_twofold():
    levels, lengths = regimes(AlternatingRegimes(kind="alternating"))
    assert_allclose(np.unique(levels), [2 / 3, 4 / 3])
    assert (lengths.min(), lengths.max()) == (15, 30)
    assert lengths.mean() == pytest.approx(22.5, abs=0.3)
    # A regime met in a random year ends as often in the first years as later.
    assert (levels[:, :10] != levels[:, 1:11]).mean() == pytest.approx(1 / 22.5, rel=0.15)


def test_semi_markov_regimes_match_hicks():
    """Most last 20 to 30 years, some less, and hardly any more than 35."""
    _, lengths = regimes(SemiMarkovRegimes(kind="semi-markov"))
    shares = [((low <= lengths) & (lengths <= high)).mean() for low, high in ((20, 30), (1, 19))]
    print(f"20 to 30 years: {shares[0]:.3f}; shorter: {shares[1]:.3f}; longest {lengths.max()}")
    assert shares[0] > 0.8 and 0.02 < shares[1] < 0.15
    assert (lengths > 35).mean() < 1 / 400  # Hicks saw none in about 400
    assert (lengths == 30).sum() / (lengths >= 30).sum() == pytest.approx(0.5, abs=0.1)


def test_areas_share_a_regime():
    keys = {"regimes": {"kind": "alternating", "start": "high", "shortest": 3, "longest": 5}}
    model = stated(MEAN, recruitment=keys, data=tables(("a", "b")))
    past = simulation(model).history()["recruitment"].values
    assert_allclose(past[..., 1] / past[..., 0], 4 / 3)
    assert_allclose(past[:, 0], past[:, 1])
    assert_allclose(past.min(axis=-1) / past[..., 0], 2 / 3)
