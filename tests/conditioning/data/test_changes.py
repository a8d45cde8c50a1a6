"""What differs between two years' data, and the steps between them."""

import numpy as np
import pytest

from conditioning.data.changes import changed_sources, data_changes, with_source
from tests.conditioning.biomass_builders import series, stock_data

pytestmark = pytest.mark.slow


def indices(**by_series):
    rows = [
        (name, year, value) for name, values in by_series.items() for year, value in values.items()
    ]
    return dict(zip(("series", "year", "value"), map(list, zip(*rows, strict=True)), strict=True))


BEFORE = stock_data(
    removals=series([5, 6]), indices=indices(survey={2000: 1.0, 2001: 2.0}, old={2000: 9.0})
)
AFTER = stock_data(
    removals=series([5 * (1 + 1e-15), 7, 0]),
    indices=indices(survey={2000: 1.0, 2001: 2.0, 2002: 3.0}),
)


def test_every_change_is_listed_and_rounding_is_not():
    table = data_changes(BEFORE, AFTER)[["series", "year", "change", "before", "after"]]
    assert table.fillna(-1).values.tolist() == [
        ["fishery", 2001, "revised", 6, 7],
        ["fishery", 2002, "added", -1, 0],
        ["old", 2000, "removed", 9, -1],
        ["survey", 2002, "added", -1, 3],
    ]
    assert data_changes(AFTER, AFTER).empty


def test_a_new_cv_is_a_revision_and_biology_needs_no_year():
    biology = {"year": [np.nan], "age": [3], "sex": ["female"], "weight": [2.0]}
    shared = {"removals": series([5])}
    before = stock_data(**shared, indices=series([1], series="s"), biology=biology)
    after = stock_data(
        **shared, indices=series([1], series="s", cv=0.1), biology=biology | {"weight": [3.0]}
    )
    assert data_changes(before, after)[["row", "change", "column"]].values.tolist() == [
        ["", "revised", "cv"],
        ["sex female, age 3", "revised", "weight"],
    ]


def test_each_step_changes_one_source_and_the_last_arrives():
    sources, data = changed_sources(BEFORE, AFTER), BEFORE
    assert [source.name for source in sources] == ["removals", "indices: old", "indices: survey"]
    for source in sources:
        data, last = with_source(data, source, AFTER), data
        assert changed_sources(last, data) == [source]
    assert data_changes(data, AFTER).empty
