import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from conditioning.dynamics import ageing, catch


def one_year(numbers, removals, timing, selectivity, weight=1.0, mortality=0.2):
    """The survivors, what each fleet took, and the fraction of each cell taken at each stage."""
    numbers, removals = np.array(numbers, float), np.array(removals, float)
    selectivity, schedule = np.array(selectivity, float), catch.timetable(timing)
    abundance, harvested = np.empty((2, schedule.times.size, numbers.size))
    rate, taken = np.empty((2, removals.size))
    survival = schedule.survival(np.full(numbers.size, mortality))
    fleets = (schedule.stage, selectivity, np.arange(removals.size), weight + 0 * selectivity)
    catch.fish_year(numbers, survival, *fleets, removals, abundance, harvested, rate, taken)
    return numbers, taken, harvested


def test_a_mid_year_pulse_is_popes_approximation():
    survivors, taken, _ = one_year([100, 50], [12], [0.5], [[1, 1]], weight=2.0)
    np.testing.assert_allclose(
        survivors, np.exp(-0.2) * np.array([100, 50]) - np.exp(-0.1) * np.array([4, 2])
    )
    assert taken[0] == 12


def test_a_later_fleet_fishes_what_an_earlier_one_left():
    _, _, harvested = one_year([100, 0], [50, 25], [0.0, 1.0], [[1, 1], [1, 1]], mortality=0.0)
    np.testing.assert_allclose(harvested[:, 0], [0.5, 0.5])


def test_edge_a_limit_above_the_stock():
    survivors, taken, harvested = one_year([60, 40], [500], [0.0], [[1, 1]], mortality=0.0)
    assert (survivors > 0).all() and harvested.max() < catch.LARGEST_FRACTION
    assert 98 < taken[0] < 99
    assert taken[0] + survivors.sum() == pytest.approx(100)


def test_a_fleet_with_nothing_to_catch_takes_nothing():
    survivors, taken, _ = one_year([0, 40], [5], [0.5], [[1, 0]], mortality=0.0)
    assert survivors.tolist() == [0, 40] and taken[0] == 0


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    numbers=st.lists(st.floats(1e-3, 1e6), min_size=3, max_size=3),
    removals=st.lists(st.floats(0, 1e7), min_size=2, max_size=2),
    timing=st.lists(st.sampled_from([0.0, 0.5, 1.0]), min_size=2, max_size=2),
)
def test_every_fish_is_caught_or_survives(numbers, removals, timing):
    selectivity = [[0, 0.5, 1], [1, 2, 0.1]]
    survivors, taken, _ = one_year(numbers, removals, timing, selectivity, mortality=0.0)
    assert (survivors > 0).all() and (taken <= np.array(removals) * (1 + 1e-12)).all()
    assert survivors.sum() + taken.sum() == pytest.approx(sum(numbers))


@pytest.mark.parametrize(("plus_age", "plus_group"), [(10, 0.7466), (30, 0.0137)])
def test_edge_plus_group(plus_age, plus_group):
    numbers = np.zeros(plus_age + 1)
    for _ in range(150):
        numbers, _, _ = one_year(numbers, [0], [0.5], [np.ones(plus_age + 1)])
        ageing.grow_older(numbers, plus_age + 1)
        numbers[0] = 1
    assert numbers[-1] == pytest.approx(plus_group, abs=5e-5)
    assert numbers.sum() == pytest.approx(5.5167, abs=5e-5)


def test_each_sex_ages_on_its_own():
    numbers = np.arange(1.0, 7.0)
    ageing.grow_older(numbers, 3)
    assert numbers.tolist() == [0, 1, 5, 0, 4, 11]


@pytest.mark.parametrize("nominal", [0.3, 0.9, 4.0])
def test_the_forms_of_the_bound_agree(nominal):
    rates, step = nominal * np.array([[0.25, 0.75]]), 1e-6
    lower, bounded, upper = catch.bounded_fractions(nominal + np.array([-step, 0, step]))
    assert bounded == catch.bounded_fraction(nominal)
    assert catch.bounded_slope(nominal) == pytest.approx((upper - lower) / 2 / step, abs=1e-8)
    np.testing.assert_allclose(catch.scaled_rates(rates, np), rates * bounded / nominal)
    assert catch.rate_scaling(rates[0]) == pytest.approx(bounded / nominal)


@pytest.mark.parametrize("timing", [[0.5, 0.5], [0.8, 0.1]])
@pytest.mark.parametrize("rate", [0.1, 0.95])
def test_deaths_at_known_rates_are_those_of_the_year(timing, rate):
    selectivity, rates = np.array([[0.2, 1.0], [0.9, 0.4]]), np.full(2, rate)
    schedule, mortality, numbers = catch.timetable(timing), np.array([0.3, 0.2]), np.ones(2)
    abundance, harvested = np.empty((2, schedule.times.size, 2))
    fleets = schedule.stage, selectivity, np.arange(2), np.ones((2, 2)), np.full(2, np.nan)
    survival = schedule.survival(mortality)
    catch.fish_year(numbers, survival, *fleets, abundance, harvested, rates, np.empty(2))
    caught, died = catch.deaths(mortality[None], rate * selectivity[:, None], np.array(timing))
    np.testing.assert_allclose(caught[0], (abundance * harvested).sum(axis=0))
    np.testing.assert_allclose(1 - caught[0] - died[0], numbers)
