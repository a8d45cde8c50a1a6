import pytest
from pydantic import ValidationError

from conditioning.models.kinds import build_model, find_problems, find_warnings
from conditioning.operating.checks import check_operating_models
from conditioning.operating.settings import OperatingModelSettings
from conditioning.support.problems import InputError
from tests.conditioning.size_age_builders import settings, tables


def curve(name, **keys):
    return {"size_selectivity": {name: keys}}


@pytest.mark.parametrize(
    ("overlay", "place", "words"),
    [
        (curve("fishry", size_limit=50), "size_selectivity.fishry", "fishery"),
        (curve("fishery", size_limit=500), "size_selectivity.fishery", "unit of length"),
        (curve("fishery", size_limit=60), "size_selectivity.fishery", "mean length of 53"),
        (curve("survey", drift_sd=0.1), "size_selectivity.survey", "does not drift"),
        ({"reference_fleet": "survey"}, "reference_fleet", "No fishing fleet"),
        ({"fleets": {"bycatch": {"timing": 0.2}}}, "fleets.bycatch.timing", "same timing"),
        ({"plus_age": 7}, "series fishery, year 2000, age 8", "3 to 7"),
        ({"plus_age": 4}, "plus_age", "three ages"),
        (
            {"reference_fleet": None, "fleets": {"bycatch": {"removals_in": "numbers"}}},
            "reference_fleet",
            "in numbers",
        ),
    ],
)
def test_settings_that_do_not_suit_the_tables_are_refused(overlay, place, words):
    with pytest.raises(InputError) as caught:
        build_model(tables(), settings(overlay))
    first = caught.value.problems[0]
    assert first.place == place and words in first.message + first.remedy


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"series": ""}, "name no series"),
        ({"year": 2006}, "outside the years"),
        ({"sample_size": float("nan")}, "two or more"),
        ({"cv": 0.005}, "too small"),
    ],
)
def test_sizes_that_cannot_be_fitted_are_refused(changes, words):
    problems = find_problems(tables(sizes=tables().sizes.assign(**changes)), settings())
    assert problems and all(words in one.message and one.file == "sizes" for one in problems)


def test_a_model_needs_lengths():
    assert "length at age" in find_problems(tables(sizes=None), settings())[0].message


def test_curves_cannot_be_shared_in_a_circle():
    circle = {"fishery": {"shared": "bycatch"}, "bycatch": {"shared": "fishery"}}
    chosen = type(settings()).model_validate(dict(settings()) | {"size_selectivity": circle})
    assert ["no curve" in one.message for one in find_problems(tables(), chosen)] == [True, True]


@pytest.mark.parametrize(
    "overlay",
    [
        curve("fishery", size_class=[30, 60]),
        curve("bycatch", size_class=[60, 30]),
        {"growth": {"strength": 0.2}},
        {"growth": {"slope": 1.2}},
    ],
)
def test_contradictory_settings_are_refused(overlay):
    with pytest.raises(ValidationError):
        settings(overlay)


def test_assumptions_and_doubtful_units_are_warned_of():
    assert not find_warnings(tables(), settings())
    doubtful = settings(
        weight_at_length={"coefficient": 0.01},
        fleets={"survey": {"selectivity": {"kind": "logistic"}}},
    ).model_copy(update={"size_selectivity": {}})
    places = [one.place for one in find_warnings(tables(), doubtful)]
    assert places == ["size_selectivity", "fleets", "weight_at_length"]


@pytest.mark.parametrize(("kind", "count"), [("low", 0), ("drifting", 0), ("random-walk", 1)])
def test_which_growth_hypotheses_suit_the_model(kind, count):
    future = {"future": OperatingModelSettings.model_validate({"growth": {"kind": kind}})}
    assert len(check_operating_models(future, {}, {"m": "size-age-structured"}, tables())) == count
