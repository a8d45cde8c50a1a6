"""The check of futures against the past is quiet on sound operating models, and finds faults."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closedloop.evaluation.continuity.biomass import compare_biomass
from closedloop.evaluation.continuity.comparisons import deviations
from conditioning.operating.past_errors import gradual_trend
from reports.continuity import asked_for, surprises
from tests.closedloop import worlds
from tests.closedloop.continuity_stocks import (
    FAULTS,
    SURVEYS,
    checked,
    fitted,
    with_ages,
    without_ages,
)


@pytest.fixture(scope="module")
def sound():
    return fitted(with_ages, 1)


def unlike(table):
    return table.loc[table["verdict"].isin(["asked", "surprise"]), "verdict"].to_dict()


def test_deviations_give_their_known_spread_and_autocorrelation():
    normal = np.random.default_rng(1).standard_normal((2, 200, 401))
    spread, lag = deviations(
        "x", 0.3 * (normal[0, :, 1:] + normal[0, :, :-1]), 0.8 * normal[1, :, 1:]
    )
    assert (spread.past, spread.future) == pytest.approx((0.3 * 2**0.5, 0.8), rel=0.02)
    assert (lag.past, lag.future) == pytest.approx((0.5, 0), abs=0.02)
    assert (spread.side, lag.side) == (1, -1)


def test_biomass_is_set_against_the_pasts_production():
    """A stock that stayed at 100 as it gave 10 a year loses at least 5 a year if it gives 15."""
    past = np.full((3, 21), 100.0), np.full((3, 20), 10.0), np.full(3, 15.0)
    at_a_rate = 1.1**5 - 0.15 * (1.1**5 - 1) / 0.1
    found = compare_biomass(*past, np.full(3, 95.0))
    assert (found.lower, found.upper) == pytest.approx((at_a_rate - 0.1, 0.75 + 0.1))
    assert (found.side, compare_biomass(*past, np.full(3, 72.0)).side) == (1, 0)


def test_a_step_in_catchability_is_no_trend():
    steps = np.full((1, 30), 0.02) + 0.005 * (-1.0) ** np.arange(30)
    steps[0, 10:12] += 0.8
    assert gradual_trend(np.cumsum(steps, axis=1)) == pytest.approx(0.02, abs=0.001)


@pytest.mark.slow
def test_a_fit_that_goes_on_as_it_was_is_like_its_past(sound):
    table = checked(*sound)
    assert set(table["verdict"]) == {"like"} and len(table) == 10
    follows = {"indices": {"survey": {"follows": "exploitable-biomass"}}}
    assert checked(*sound, observation=follows).loc["index_trend", "future"] == pytest.approx(0)
    past = table.loc[["recruitment_spread", "index_spread"], "past"]
    assert past.tolist() == pytest.approx([0.5, 0.2], rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_a_surprise(sound, fault):
    check, spoil = FAULTS[fault]
    table = checked(spoil(sound[0]), sound[1])
    assert table.loc[check, "verdict"] == "surprise"
    assert surprises(table.reset_index()) and not asked_for(table.reset_index())


@pytest.mark.slow
def test_residuals_that_the_fits_error_cannot_give_are_a_surprise(sound):
    model, [errors] = sound
    [(series, own)] = errors.items()
    doubled = own._replace(parts=[one._replace(values=2 * one.values) for one in own.parts])
    table = checked(model, [{series: doubled._replace(trend=own.trend + 0.02)}])
    assert unlike(table) == {"index_spread": "surprise", "index_trend": "surprise"}


@pytest.mark.slow
def test_a_hypothesis_is_named_and_hides_no_fault(sound):
    survey = {key: value for one in SURVEYS.values() for key, value in one.items()}
    keys = {"recruitment": {"bycatch": 0.4}, "observation": {"indices": {"survey": survey}}}
    table = checked(*sound, **keys)
    assert set(unlike(table).values()) == {"asked"} and set(SURVEYS) < set(unlike(table))
    row = table.loc["recruitment_at_past_spawners"]
    assert row["note"] == "recruitment.bycatch"
    assert row["future"] / checked(*sound).loc[row.name, "future"] == pytest.approx(0.6)
    assert table.loc["index_trend", "note"] == "observation.indices.survey.trend"
    assert table.loc["index_trend", "future"] == pytest.approx(np.log(1.01))
    spoiled = FAULTS["recruitment 50% too high"][1](sound[0])
    table = checked(spoiled, sound[1], recruitment={"bycatch": 0.02})
    assert table.loc[row.name, "verdict"] == "surprise"


@pytest.mark.slow
def test_a_curve_that_lifts_the_stock_beyond_its_past_is_a_surprise(sound):
    """It passes through the past's recruits, and the assessment has no curve to support it."""
    [stock], years = sound[0].stocks, len(sound[0].stocks[0].years)
    spawning = np.geomspace(0.4, 1, years) * stock.spawning_biomass[:, -1:]
    lifted = replace(
        stock,
        spawning_biomass=spawning,
        recruitment=stock.recruitment[:, -1:]
        * spawning
        / spawning[:, -1:]
        * np.resize([0.9, 1.1], years),
        fitted_recruitment=replace(stock.fitted_recruitment, kind="mean"),
    )
    table = checked(replace(sound[0], stocks=(lifted,)), sound[1], recruitment={"kind": "ricker"})
    assert table.loc["recruitment", "verdict"] == "surprise"
    assert table.loc["recruitment_at_past_spawners", "verdict"] == "like"


def test_a_stated_stock_is_checked_against_its_spin_up_and_its_biology_table():
    data = worlds.tables(areas=("north", "south"))
    regimes = {"regimes": {"kind": "alternating"}, "autocorrelation": 0.6, "bycatch": 0.5}
    table = checked(worlds.stated(data=data, recruitment=regimes))
    assert unlike(table)["recruitment_at_past_spawners"] == "asked"
    assert "surprise" not in set(table["verdict"])
    level = table.loc["recruitment_at_past_spawners"]
    np.testing.assert_allclose(level["future"] / level["past"], 0.5, rtol=0.12)
    # The table's weights fall by a fifth, in a straight line.
    np.testing.assert_allclose(table.loc["growth", "past"], (12 * 1.125 + 1) / 13)
    later = data.biology[data.biology["year"] == 2011].assign(year=2014.0)
    biology = pd.concat([data.biology, later.assign(weight=later["weight"] / 2)])
    table = checked(worlds.stated(data=replace(data, biology=biology)))
    assert set(table.loc["growth", "note"]) == {"the biology table's later years"}


@pytest.mark.validation
def test_its_rates_of_false_alarms_and_of_detection():
    aged = [fitted(with_ages, seed) for seed in range(101, 121)]
    plain = [fitted(without_ages, seed) for seed in range(101, 121)]
    tables = [checked(*one) for one in (*aged, *plain)]
    rates = {"false alarms": np.mean([bool(unlike(table)) for table in tables])}
    for name, (check, spoil) in FAULTS.items():
        verdicts = [checked(spoil(model), errors).loc[check, "verdict"] for model, errors in aged]
        rates[name] = verdicts.count("surprise") / len(aged)
    survey = {key: value for one in SURVEYS.values() for key, value in one.items()}
    tables = [checked(*one, observation={"indices": {"survey": survey}}) for one in aged]
    rates |= {x: np.mean([table.loc[x, "verdict"] == "asked" for table in tables]) for x in SURVEYS}
    assert rates.pop("false alarms") <= 0.15
    assert rates.pop("M raised by 0.2") >= 0.5
    assert min(rates.values()) >= 0.8
