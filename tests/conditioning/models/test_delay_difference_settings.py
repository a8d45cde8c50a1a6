import numpy as np
import pytest
from pydantic import ValidationError

from conditioning.dynamics.delay_difference import per_recruit
from conditioning.models.delay_difference.biology import known_biology, steady_stock
from conditioning.models.delay_difference.settings import ModelSettings
from conditioning.models.kinds import find_problems, find_warnings
from tests.conditioning.biomass_builders import series, stock_data

WEIGHED = stock_data(removals=series([1, 2]), mean_weights=series([5.0]))


def places(data, **settings):
    return [problem.place for problem in find_problems(data, ModelSettings(**settings))]


def test_everything_that_is_missing_is_named_at_once():
    bare = stock_data(removals=series([1, 2]))
    assert places(bare) == ["growth", "form", "recruitment_age"]
    assert places(bare, form="deriso-schnute") == ["growth", "recruitment_age", "recruit_weight"]


def test_growth_that_shrinks_fish_is_refused():
    assert places(WEIGHED, growth={"intercept": 0.1, "slope": 0.5}, recruitment_age=2) == ["growth"]


def test_growth_that_outruns_mortality_is_refused():
    stated = {"form": "deriso-schnute", "recruitment_age": 2, "recruit_weight": 1}
    stated["growth"] = {"intercept": 1, "slope": 1.1}
    assert (
        places(WEIGHED, **stated) == places(WEIGHED, natural_mortality=0.05, **stated) == ["growth"]
    )
    assert places(WEIGHED, natural_mortality=0.2, **stated) == []


@pytest.mark.parametrize(
    "stated",
    [
        {"initial_depletion": 0.5},
        {"form": "deriso-schnute", "initial_biomass": 5},
        {"recruitment": {"kind": "ricker"}},
        {"recruitment": {"covariate": "pdo"}},
    ],
)
def test_keys_that_would_have_no_effect_are_refused(stated):
    with pytest.raises(ValidationError):
        ModelSettings(**stated)


def test_settings_survive_a_round_trip():
    settings = ModelSettings(recruitment={"sd": 0.3})
    assert ModelSettings(**settings.model_dump()) == settings
    assert settings.recruitment.kind == "mean"


def test_a_steep_slope_keeps_parmas_growth_factor_and_a_finite_unfished_stock():
    settings = ModelSettings(growth={"intercept": 0.5, "slope": 1.3}, recruitment_age=2)
    biology = known_biology(WEIGHED, settings)
    assert biology.intercept / 5 + biology.slope == pytest.approx(0.5 / 5 + 1.3)
    assert 0 < per_recruit(0.0, 0.15, biology.intercept[-1], biology.slope[-1], 2.0) < np.inf


def test_mortality_comes_from_the_table_when_it_is_not_set():
    biology = {"age": [1, 2, 3], "natural_mortality": [0.9, 0.3, 0.1]}
    data = stock_data(removals=series([1, 2]), biology=biology)
    assert ModelSettings(recruitment_age=2).mortality(data) == pytest.approx(0.2)
    assert not find_warnings(data, ModelSettings())
    assert [one.place for one in find_warnings(WEIGHED, ModelSettings())] == ["natural_mortality"]


def test_the_spawning_fraction_of_a_knife_edged_stock():
    """The ages weigh so differently that the third recruits whole and the second not at all."""
    weight = np.tile([1e-6, 1e-3, 1.0, 2.0], (2, 1))
    survival = np.exp(-0.4)
    numbers = np.array([1, survival / (1 - survival)])
    mean_weight = numbers @ [1, 2] / numbers.sum()
    fraction, entry = steady_stock(weight, np.array([0, 0, 0.5, 1]), mean_weight, 0.2)
    assert fraction == pytest.approx(numbers @ [0.5, 2] / (2 * numbers @ [1, 2]), rel=0.01)
    assert entry == pytest.approx(2, abs=0.01)
