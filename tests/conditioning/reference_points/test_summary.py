from functools import cache

import numpy as np
import pytest

from conditioning.models.kinds import build_model, condition, settings_class
from conditioning.reference_points.summary import (
    fishing_intensity,
    reference_point_draws,
    reference_points,
)
from tests.conditioning.biomass_builders import fit_at_random_points, series, stock_data

pytestmark = pytest.mark.slow

AGES = np.arange(1, 7)
# Each is a stock of fish that are all caught and mature, with a Beverton-Holt steepness of 0.7.
SHARED = {"natural_mortality": 0.2, "recruitment": {"steepness": 0.7}}
SETTINGS = {
    "delay-difference": SHARED
    | {"form": "deriso-schnute", "recruit_weight": 1.0, "recruitment_age": 1}
    | {"growth": {"intercept": 0, "slope": 1}},
    "age-structured": SHARED | {"fleets": {"fishery": {"selectivity": {"kind": "flat"}}}},
    "surplus-production": {},
}
DRAWS = np.arange(4)


@cache
def fitted(kind):
    biology = {"age": AGES, "weight": 1.0, "maturity": 1.0}
    data = stock_data(removals=series([2, 3, 0, 1]), biology=biology)
    settings = settings_class(kind)(kind=kind, **SETTINGS[kind])
    return fit_at_random_points(build_model(data, settings)), data, settings


@pytest.mark.parametrize("kind", ["delay-difference", "age-structured"])
def test_fishing_intensity_matches_closed_forms(kind):
    measures, stock = fishing_intensity(*fitted(kind), DRAWS), condition(*fitted(kind), DRAWS)
    rate, half_year = measures["harvest_rate"], np.exp(-0.1)

    def ratio(rate):
        return (1 - half_year**2) / (1 - half_year * (half_year - rate))

    def depletion(rate):  # Hicks's Eq. 2
        return np.maximum((4 * 0.7 * ratio(rate) + 0.7 - 1) / (5 * 0.7 - 1), 0)

    trial = np.linspace(0, 0.8, 20_000)
    forgone = rate * stock.exploitable_biomass[:, :-1] * half_year
    expected = {
        "fishing_mortality": -np.log(1 - rate / half_year),
        "spawning_potential_ratio": ratio(rate),
        "equilibrium_depletion": depletion(rate),
        "relative_yield": rate * depletion(rate) / np.max(trial * depletion(trial)),
        "fishing_ratio": rate / (1 - rate - half_year * (half_year - rate)),
        "spawning_exploitation_rate": forgone / (forgone + stock.exploitable_biomass[:, 1:]),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(measures[name], values, 1e-6, 1e-12, err_msg=name)


def test_fishing_intensity_of_a_schaefer_stock():
    study = fitted("surplus-production")
    measures, stock = fishing_intensity(*study, DRAWS), condition(*study, DRAWS)
    pressure = np.minimum(measures["harvest_rate"] / stock.growth_rate[:, None], 1)
    assert measures["equilibrium_depletion"] == pytest.approx(1 - pressure)
    assert measures["relative_yield"] == pytest.approx(4 * pressure * (1 - pressure))


@pytest.mark.parametrize("kind", SETTINGS)
def test_edge_a_year_with_no_fishing(kind):
    by_year = reference_points(*fitted(kind))[1]
    closed = by_year[by_year["year"] == 2002].set_index("quantity")["median"]
    assert closed["equilibrium_depletion"] == pytest.approx(1)
    assert not closed[["fishing_mortality", "harvest_rate_over_msy", "relative_yield"]].any()
    assert not by_year["undefined"].any()


def test_the_table_summarises_every_draw_and_counts_what_is_undefined():
    study = fitted("delay-difference")
    table = reference_points(*study, ratios=[0.46])[0].set_index("quantity")
    draws = reference_point_draws(*study)
    assert table.loc["msy", "median"] == pytest.approx(float(draws["msy"].median()))
    assert list(table.loc["msy", ["unit", "draws", "undefined"]]) == ["t", 4, 0]
    assert table.loc["f_max", "undefined"] == 4 and np.isnan(table.loc["f_max", "median"])
    per_recruit = table.loc[["spawning_per_recruit_spr46", "unfished_spawning_per_recruit"]]
    assert np.divide(*per_recruit["median"]) == pytest.approx(0.46)
    assert set(per_recruit["unit"]) == {"kg per recruit"}
