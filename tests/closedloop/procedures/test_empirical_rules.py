"""Rules on an index and on lengths, against hand calculations and ICES's worked example."""

from dataclasses import replace

import numpy as np
import pytest

from closedloop.procedures.settings import ProcedureSettings
from tests.closedloop.procedures.builders import (
    FIRST_YEAR,
    make_context,
    make_data,
    observe,
    started,
)

CONTEXT, YEARS = make_context(), 20
SLOPE = {"kind": "index-slope", "index": "survey"}
RFB = {"kind": "rfb", "index": "survey", "lengths": "fishery", "multiplier": 0.95}
EDGES = np.array([20.0, 30.0, 40.0, 50.0])


def seen(index=(50.0,), counts=(1, 1, 1, 1), edges=EDGES, year=FIRST_YEAR, **keys):
    """The series end with these values, and the first stands for earlier years."""
    span, counts = YEARS + year - FIRST_YEAR, np.atleast_2d(counts).astype(float)
    index = np.pad(np.array(index, float), (span - len(index), 0), "edge")
    counts = np.pad(counts, ((span - len(counts), 0), (0, 0)), "edge")[None, None]
    found = observe(CONTEXT, year, indices={"survey": index}, **keys)
    return replace(found, lengths={"fishery": counts}, length_bins={"fishery": edges})


def limits(rule, *years):
    procedure = started(CONTEXT, rule=rule)
    return [procedure.decide(one, None).limit.item() for one in years]


def test_the_slope_is_of_the_log_index_over_the_years_that_have_one():
    index = np.exp([9.0, 0.0, np.nan, 0.5, 0.3, 0.8, np.nan])
    slope = np.polyfit([0, 2, 3, 4], [0.0, 0.5, 0.3, 0.8], 1)[0]
    assert limits(SLOPE, seen(index)) == [pytest.approx(10 * (1 + 0.4 * slope))]
    falling = SLOPE | {"decrease_gain": 2, "catch": 8}
    assert limits(falling, seen(1 / index)) == [pytest.approx(8 * (1 - 2 * slope))]


def test_a_trend_is_used_once():
    rising = np.exp(0.1 * np.arange(5))
    later = [seen([*rising, np.nan], year=2031), seen([*rising, np.nan, np.exp(0.6)], year=2032)]
    assert limits(SLOPE, seen(rising), *later) == pytest.approx([10.4, 10, 10.4])


def test_too_few_values_are_a_counted_failure():
    decision = started(CONTEXT, rule=SLOPE).decide(seen([np.nan, 3.0]), None)
    assert decision.failed.all() and "fewer than two values in 5 years" in decision.reason


@pytest.mark.parametrize(("index", "share"), [(75, 1), (92.5, 1.25), (40, 0.5), (20, 0.125)])
def test_the_index_target_holds_its_first_reference_level(index, share):
    rule = {"kind": "index-target", "index": "survey", "catch": 12}
    first = seen([999, *[40] * 5, *[60] * 5])
    found = limits(rule, first, seen([index] * 5, year=2035))
    assert found == pytest.approx([12 * (0.5 + 0.5 * 20 / 35), 12 * share])


def test_mean_length_is_of_the_bins_middles_above_the_capture_length():
    rule = {"kind": "length-target", "lengths": "fishery", "catch": 12, "years": 2}
    rule |= {"reference": 40, "capture_length": 30}
    counts = [[9, 1, 0, 0], [9, 3, 0, 1], [9, 1, 1, 0], [np.nan] * 4]  # the last two means are 40
    assert limits(rule, seen(counts=counts)) == [pytest.approx(12 * (0.5 + 0.5 * 0.1 / 0.15))]


def test_lengths_that_have_stopped_are_warned_of():
    procedure = started(CONTEXT, rule={"kind": "length-target", "lengths": "fishery", "catch": 12})
    decision = procedure.decide(seen(counts=[[1] * 4, *[[np.nan] * 4] * 5]), None)
    assert "no new lengths for over 5 years" in decision.warning


def test_rfb_gives_ices_advice_for_western_channel_plaice():
    """The worked example of the cat3advice package, for 2023: 1,134 t, held to 1,219 t."""
    index = [0.2803372, 1.3323659, 1.1327596, 0.8407277, 0.5996326, 1.0284297]
    lengths = {"counts": (0, 1), "edges": np.array([30.0, 31.0]) + 0.41974}
    rule = RFB | {"asymptotic_length": 58.5, "capture_length": 26.4}
    year = seen(index, last_limit=1742, **lengths)
    assert round(*limits(rule | {"stability_clause": False}, year)) == 1134
    assert limits(rule, year) == [pytest.approx(1219.4)]


def test_rfb_holds_its_trigger_and_capture_length_and_drops_the_clause_below_the_trigger():
    first = seen([10, *[20] * 5], counts=(4, 5, 10, 5))  # so 14, and 30 cm
    later = seen([20, 20, 20, 9, 7], counts=(90, 1, 0, 1), year=2032)
    f = 45 / (0.75 * 30 + 0.25 * 70)
    expected = [10 * f * 0.95, 10 * 0.4 * f * 0.5 * 0.95]
    assert limits(RFB | {"asymptotic_length": 70}, first, later) == pytest.approx(expected)


def test_a_series_that_the_study_lacks_is_refused():
    settings = ProcedureSettings(rule=RFB | {"index": "trawl", "target_length": 40})
    remedies = [one.remedy for one in settings.problems(make_data())]
    assert remedies == ["Choose from survey.", "Add a lengths table."]
