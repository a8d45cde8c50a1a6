"""ICES's reference points, against closed forms and a separate simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from closedloop.briefing.ices import long_term
from closedloop.briefing.ices.points import model_points
from closedloop.procedures.rules.ices import SimulationSettings
from conditioning.data.stock_settings import StockSettings
from conditioning.operating.model import Assessment, Histories
from conditioning.reference_points.points import stock_reference_points
from tests.closedloop import worlds
from tests.closedloop.procedures.plain_stock import M, baranov, per_recruit, plain_stock

pytestmark = pytest.mark.slow

QUOTING = StockSettings(name="Test", unit="t")
EXACT = {"recruitment": "fitted", "advice_sd": 0}
YEARS = np.arange(1990, 2031)
SPAWNING = np.linspace(50, 10, YEARS.size)


def assessed(stock, spawning=SPAWNING, recruits=10.0, fishing=1.0, **curve):
    """The curve passes through 10 recruits and the unfished SSB that they give."""
    curve = {"unfished_recruits": 10.0, "unfished_spawning_biomass": 10 * per_recruit(0.0)} | curve
    arrays = {key: x if key == "kind" else np.array([x], float) for key, x in curve.items()}
    spawning = np.atleast_2d(spawning)
    stock = replace(
        stock, years=YEARS, fitted_recruitment=replace(stock.fitted_recruitment, **arrays)
    )
    histories = Histories(spawning, recruits + 0 * spawning, np.full(YEARS.size - 1, fishing))
    nothing = np.empty(0)
    return Assessment(
        stock=stock, spawning_biomass=nothing, removals=nothing, indices={}, histories=histories
    )


def found(assessment, stated=None, quoting=QUOTING, **settings):
    return model_points(assessment, stated or {}, SimulationSettings(**settings), quoting)


@pytest.fixture
def few_runs(monkeypatch):
    """Without noise, every run is the same."""
    randomness = replace(long_term.RANDOMNESS, replicates=range(3))
    for module in ("long_term", "recruitment"):
        monkeypatch.setattr(f"closedloop.briefing.ices.{module}.RUNS", 3)
        monkeypatch.setattr(f"closedloop.briefing.ices.{module}.RANDOMNESS", randomness)


def settled(fishing, steepness=0.7):
    """Beverton and Holt's equilibrium SSB."""
    ratio = per_recruit(fishing) / per_recruit(0.0)
    return 10 * per_recruit(0.0) * (4 * steepness * ratio + steepness - 1) / (5 * steepness - 1)


PEAK = minimize_scalar(lambda f: -baranov(f, settled(f)), bounds=(0, 1), method="bounded").x
CURVED = {"kind": "beverton-holt", "steepness": 0.7}


@pytest.mark.usefixtures("few_runs")
@pytest.mark.parametrize("limit", [6.0, 20.0])
def test_without_noise_the_points_are_the_equilibriums(limit):
    """At the higher B_lim, F_p.05 caps F_MSY. There the rule's F is F_p.05 B_lim / B_trigger."""
    points, _ = found(assessed(plain_stock(), **CURVED), {"b_lim": limit}, **EXACT)
    trigger = limit * np.exp(1.6448536 * 0.2)
    safe = brentq(lambda f: settled(f) - limit, 0, 2) * trigger / limit
    assert points["b_pa"] == points["b_trigger"] == pytest.approx(trigger)
    assert points["f_peak"] == pytest.approx(PEAK, rel=0.005)
    assert points["f_p05"] == pytest.approx(safe, rel=1e-3)
    assert points["f_msy"] == pytest.approx(min(PEAK, safe), rel=0.005)
    assert (safe < PEAK) == (limit == 20)


@pytest.mark.usefixtures("few_runs")
@pytest.mark.parametrize("current", [12.0, 40.0])
def test_after_five_years_below_f_msy_the_trigger_rises_as_far_as_the_stock_has(current):
    assessment = assessed(plain_stock(), np.full(YEARS.size, current), fishing=0.1, **CURVED)
    points, _ = found(assessment, {"b_lim": 6.0}, **EXACT)
    assert points["b_trigger"] == pytest.approx(min(settled(PEAK), current), rel=0.005)


@pytest.mark.usefixtures("few_runs")
@pytest.mark.parametrize(
    ("basis", "limit"), [("breakpoint", 20), ("lowest", 11), ("lowest-is-b-pa", 11 / 1.3895)]
)
def test_b_lim_by_stock_type(basis, limit):
    recruits = 10 * np.minimum(np.roll(SPAWNING, 1) / 20, 1)
    points, _ = found(assessed(plain_stock(), recruits=recruits), limit_from=basis)
    assert points["b_lim"] == pytest.approx(limit, rel=0.005)


@pytest.mark.usefixtures("few_runs")
def test_doubtful_points_are_warned_of():
    _, notes = found(assessed(plain_stock(), recruits=np.roll(SPAWNING, 1) / 4))
    assert any("rises with SSB throughout" in note for note in notes)
    _, notes = found(assessed(plain_stock(), **CURVED), {"b_lim": 20.0, "f_msy": 0.9}, **EXACT)
    assert any("above F_p.05" in note for note in notes)


@pytest.mark.usefixtures("few_runs")
@pytest.mark.parametrize("kind", list(worlds.MODELS))
def test_every_kinds_peak_is_its_own_f_msy(kind):
    assessment = worlds.fitted(kind).assessments[0]
    stock, quoting = assessment.stock, QUOTING.model_copy(update={"mean_fishing_ages": (4, 8)})
    if curve := getattr(stock, "fitted_recruitment", None):
        stock = replace(stock, fitted_recruitment=replace(curve, sd=0 * curve.sd))
    expected = stock_reference_points(stock, quoting=quoting)
    points, _ = found(replace(assessment, stock=stock), quoting=quoting, **EXACT)
    rate = expected.get("mean_f_msy", expected["f_msy"])
    assert points.get("f_peak", points["f_msy"]) == pytest.approx(rate, rel=0.005)
    if not curve:
        assert points["b_trigger"] == pytest.approx(expected["msy_spawning_biomass"] / 2)


def test_with_noise_a_separate_simulation_finds_the_same_points():
    """All the fish are alike, so one number is the whole stock. Errors follow EqSim's recursion."""
    limit, sd, kept = 12.0, 0.6, 0.4
    stock = assessed(plain_stock(), **CURVED, sd=sd, autocorrelation=kept)
    points, _ = found(stock, {"b_lim": limit}, recruitment="fitted")

    def simulated(targets, trigger=1e-9, noise=0.212):
        random, runs = np.random.default_rng(4), 1500
        fish, (luck, error) = np.full((len(targets), runs), 25.0), np.zeros((2, runs))
        years = []
        for _ in range(130):
            luck = kept * luck + random.normal(0, sd * np.sqrt(1 - kept**2), runs)
            error = 0.423 * error + noise * random.normal(size=runs)
            fishing = np.c_[targets] * np.minimum(fish / trigger, 1) * np.exp(error)
            years.append([baranov(fishing, fish), fish])
            depletion = fish / (10 * per_recruit(0.0))
            recruits = 10 * 2.8 * depletion / (0.3 + 2.5 * depletion)
            fish = fish * np.exp(-M - fishing) + recruits * np.exp(luck - sd**2 / 2)
        return np.concatenate(years[80:], axis=-1)

    targets = np.linspace(0.25, 0.65, 9)
    cubic = np.polynomial.Polynomial.fit(targets, np.median(simulated(targets)[0], axis=1), 3)
    peak = minimize_scalar(-cubic, bounds=(0.25, 0.65), method="bounded").x
    targets = np.linspace(0.18, 0.3, 7)
    risks = (simulated(targets, points["b_trigger"])[1] < limit).mean(axis=1)
    low = np.quantile(simulated([points["f_peak"]], noise=0)[1], 0.05)
    # The margins are about three Monte Carlo standard errors.
    assert points["f_peak"] == pytest.approx(peak, rel=0.05)
    assert points["f_p05"] == pytest.approx(np.interp(0.05, risks, targets), rel=0.04)
    assert points["low_spawning_biomass"] == pytest.approx(low, rel=0.04)
    assert points["f_msy"] == points["f_p05"] and points["risk"] == pytest.approx(0.05, abs=1e-3)
