"""What changes over time when the study does not say."""

import pytest

from conditioning.models.age_structured.model import build
from tests.conditioning.age_builders import composition, removals, settings, small_stock

pytestmark = pytest.mark.slow

SELECTIVITY, CATCHABILITY = "selectivity_midpoint_change_fishery", "catchability_change_fishery"
ANNUAL = "selectivity_midpoint_annual_change_fishery"


def changes(years=10, indexed=("fishery", "survey"), **fishery):
    ages = [
        row
        for year in range(2000, 2000 + years)
        for series in ("fishery", "survey")
        for row in composition([5, 20, 30, 20, 10, 15], series, year)
    ]
    indices = [
        {"series": series, "year": year, "value": 1.0}
        for series in indexed
        for year in (2001, 2005, 2009)
    ]
    data = small_stock(removals=removals([5] * 12), ages=ages, indices=indices)
    model = build(data, settings(fleets={"fishery": fishery}))
    return {variable.name for variable in model.free_RVs if "_change_" in variable.name}


def test_a_fishery_drifts_where_the_data_can_show_it_and_a_survey_never_does():
    assert changes() == {SELECTIVITY, ANNUAL, CATCHABILITY}
    assert changes(years=9) == {CATCHABILITY}
    assert changes(indexed=("fishery",)) == {SELECTIVITY, ANNUAL}


@pytest.mark.costly_cases
@pytest.mark.parametrize(
    "stated", [{"variation": "constant"}, {"midpoint": 3.0}, {"by": "length"}], ids=str
)
def test_what_is_stated_holds(stated):
    curve = {"kind": "logistic"} | stated
    assert not changes(selectivity=curve, catchability={"variation": "constant"})
