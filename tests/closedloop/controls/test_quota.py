"""Limits by fleet, and banking and borrowing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from closedloop.controls.allocation import Allocation
from closedloop.controls.quota import Quota
from closedloop.procedures.controls import CarryOverSettings, ControlSettings
from tests.closedloop.controls.managed import at_effort, by_fleet, future, managed, two_fleets
from tests.conditioning.biomass_builders import stock_data

THREE = stock_data(removals={"fleet": [*"abc"], "year": 2000, "value": [50.0, 30, 20]})


@pytest.mark.parametrize(
    ("controls", "total", "expected"),
    [
        ({"allocation": {"a": 0.2}}, 100, [20, 48, 32]),
        ({"fleet_limits": {"c": 36}}, 100, [40, 24, 36]),
        ({"fleet_limits": {"b": 30, "c": 10}}, 20, [0, 15, 5]),
        ({"fleet_limits": {"c": 20}, "allocation": {"a": 0.25}}, 100, [20, 60, 20]),
        ({"fleet_caps": {"a": 40}}, 100, [40, 36, 24]),
        ({"fleet_caps": {"a": 40, "b": 33}}, 100, [40, 33, 27]),
        ({"fleet_caps": {"a": 40, "b": 33, "c": 21}}, 100, [40, 33, 21]),
    ],
)
def test_a_limit_is_shared_as_by_hand(controls, total, expected):
    allocation = Allocation(ControlSettings(**controls), THREE, np.ones((1, 3), bool))
    usual = total * np.array([[[0.5, 0.3, 0.2]]])
    assert_allclose(allocation.limits(np.array([[total]]), usual)[0, 0], expected)


def test_the_accounts_by_hand():
    quota = Quota(CarryOverSettings(bank=0.1, borrow=0.2), 2000, np.zeros(1))
    years = [  # limit, aim, catch, written off, carried out
        (100, 100, 95, 0, 5),
        (100, 105, 80, 15, 10),
        (50, 60, 75, -5, -10),
        (4, 0, 0, 0, -6),
        (100, 94, 90, 0, 4),
        (0, 0, 0, 4, 0),
    ]
    for limit, aim, catch, written_off, carried in np.array(years, float)[..., None]:
        assert quota.aim(limit, 2000) == aim
        assert (quota.settle(limit, catch), quota.carried) == (written_off, carried)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("use", "expected"),
    [
        ("bank", [54, 60, 60]),
        ("borrow", [66, 60, 60]),
        ("alternate", [54, 72, 48]),
        ("steady", [54, 60, 60]),
        ("in-full", [60, 60, 60]),
    ],
)
def test_fleets_use_their_room(use, expected):
    carry = {"bank": 0.1, "borrow": 0.1, "use": use}
    found = future(two_fleets(years=3), managed(60, carry_over=carry))
    assert_allclose(by_fleet(found), np.outer(expected, [0.8, 0.2]))
    assert_allclose(found["limit"], 60)


@pytest.mark.slow
@pytest.mark.parametrize("fishing", ["pulses", "continuous"])
def test_the_accounts_balance_by_area_and_fleet_with_every_kind_of_error(fishing):
    model = two_fleets(
        {"recruitment": {"sd": 0.5}},
        fishing=fishing,
        areas=("a", "b"),
        implementation={"sd": 0.2, "reported": 0.95},
        apportionment={"series": "survey", "bottom_area": {"a": 1, "b": 2}},
        sectors={
            "sport": {"kind": "fixed", "median": 4.0, "cv": 0.2},
            "trawl": {"kind": "share", "share": 0.2},
            "rest": {"kind": "remainder"},
        },
    )
    procedure = managed(
        {"kind": "harvest-rate", "rate": 0.05},
        estimator="index",
        timing={"management_lag": 1, "interval": 2},
        constraints={"max_change": 0.2},
        allocation={"trawl": {"a": 0.3, "b": 0.5}},
        carry_over={"bank": 0.1, "borrow": 0.05},
        effort_cap=2.5,
    )
    found = future(model, procedure)
    limit, catch, carried, lost = (
        found[name].values
        for name in ("fleet_limit", "fleet_catch", "carried_quota", "written_off")
    )
    assert_allclose((limit + carried - 0.95 * catch - lost)[..., :-1], carried[..., 1:], atol=1e-9)
    share = carried[..., 1:] / limit[..., :-1]
    assert (share.min(), share.max()) == pytest.approx((-0.05, 0.1))
    assert_allclose(limit[:, :, 1] / found["limit"], np.broadcast_to([[0.3], [0.5]], (4, 2, 10)))
    assert_allclose(catch.sum(axis=2), found["removals"])
    assert_allclose(found["fleet_removals"].sum("fleet"), found["removals"])


@pytest.mark.slow
def test_a_users_limits_by_fleet_keep_their_shares_under_the_constraints():
    own = "return {'limit': {'fishery': 25, 'trawl': 75}}"
    found = future(two_fleets(years=2), managed(source=own, constraints={"max_change": 0.2}))
    assert_allclose(by_fleet(found), [[15, 45], [18, 54]])
    wrong = future(two_fleets(years=1), managed(source="return {'limit': {'seine': 5}}"))
    assert "there is no fleet 'seine'" in wrong.attrs["first_failure"]


@pytest.mark.slow
def test_beside_effort_a_fleet_may_have_a_fixed_limit_or_a_cap():
    procedure = managed(at_effort(3), fleet_limits={"trawl": 70}, fleet_caps={"fishery": 45})
    assert_allclose(by_fleet(future(two_fleets(years=1), procedure)), [[45, 70]])
