import numpy as np
import pytest

from conditioning.data.biology import biology_ages, biology_at_age, has_biology
from conditioning.support.problems import InputError
from tests.conditioning.data.tables import read

BIOLOGY = """series,year,sex,age,length,weight,maturity
,2000,female,2,,2,0.5
,2000,female,4,,6,1
,2010,female,2,,4,0.5
,2010,female,4,,10,1
,,male,2,,1,
,,male,4,,3,
,,,2,60,,
fishery,,,3,,7,
"""


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return read(tmp_path_factory.mktemp("biology"), biology=BIOLOGY)[0]


def test_years_and_ages_are_interpolated_and_held(data):
    weight = biology_at_age(data, "weight", [1990, 2005, 2020], ["female", "male"], [2, 3, 4, 9])
    np.testing.assert_allclose(weight[:, 0], [[2, 4, 6, 6], [3, 5.5, 8, 8], [4, 7, 10, 10]])
    np.testing.assert_allclose(weight[:, 1], [[1, 2, 3, 3]] * 3)


@pytest.mark.parametrize(
    ("column", "sex", "series", "expected"),
    [
        ("length", "male", "", [60, 60]),
        ("weight", "combined", "", [1.5, 4.5]),
        ("maturity", "combined", "", [0.5, 1]),
        ("weight", "female", "fishery", [2, 7]),
        ("weight", "female", "survey", [2, 6]),
    ],
)
def test_fallbacks(data, column, sex, series, expected):
    assert biology_at_age(data, column, [2000], [sex], [2, 4], series)[0, 0].tolist() == expected


def test_what_is_absent_is_never_guessed(data):
    assert has_biology(data, "maturity", ["female"])
    assert not has_biology(data, "maturity", ["female", "male"])
    assert biology_ages(data, "weight") == (2, 4)
    with pytest.raises(InputError, match="needs female natural_mortality"):
        biology_at_age(data, "natural_mortality", [2000], ["female"], [2])
    with pytest.raises(InputError, match="starts at age 1, and female weight at age 2"):
        biology_at_age(data, "weight", [2000], ["female"], [1, 2])
