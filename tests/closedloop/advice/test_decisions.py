"""Decision tables, yields by area and the parts of a change, against published and worked sums."""

import numpy as np
import pandas as pd
import pytest

from closedloop.advice.changes import advice_changes
from closedloop.advice.decisions import actions, decision_tables, expectations
from closedloop.advice.settings import AdviceSettings
from closedloop.advice.yields import biomass_ratios, exploitation_yields
from conditioning.support.problems import InputError
from conditioning.support.tasks import Runner
from tests.closedloop.worlds import fitted, run, tables


def test_the_expectations_of_the_national_research_councils_table_4_2():
    probabilities = np.array([0.099, 0.465, 0.317, 0.096, 0.020, 0.003])
    outcomes = np.array(
        [
            [750, 950, 1150, 1350, 1550, 1750],
            [0.51, 0.63, 0.70, 0.75, 0.78, 0.81],
            [0.26, 0.45, 0.56, 0.63, 0.69, 0.72],
            [0.22, 0.26, 0.42, 0.52, 0.59, 0.64],
        ]
    )
    _, table = expectations(outcomes, probabilities, np.arange(6))
    assert round(table[0, -1]) == 1046
    assert table[1:, -1].round(2).tolist() == [0.66, 0.49, 0.34]
    np.testing.assert_allclose(table[:, :-1], outcomes)


def test_clark_and_hares_table_1():
    areas = ("2A", "2B", "2C", "3A")
    removals = {
        "sport": (0, 0, 2.31, 4.74),  # part of the fishery in 2A and 2B, as is wastage in 2B
        "bycatch": (0.37, 0.14, 0.15, 1.52),
        "personal use": (0.02, 0.30, 0.63, 0.28),
        "wastage": (0, 0, 0.03, 0.07),
    }
    settings = AdviceSettings.model_validate(
        {
            "harvest_rate": 0.225,
            "other_removals": {k: dict(zip(areas, v, strict=True)) for k, v in removals.items()},
            "unassessed": {"2A": {"like": "2B", "ratio": 0.12}},
        }
    )
    table = exploitation_yields(settings, {"2B": 58, "2C": 66, "3A": 146}, {"2A": 0.12})
    table = table.set_index("area").loc[list(areas)]
    assert list(table["total_yield"]) == pytest.approx([1.56, 13.1, 14.9, 32.9], abs=0.1)
    assert list(table["fishery_yield"]) == pytest.approx([1.17, 12.7, 11.8, 26.3], abs=0.1)


def test_an_unassessed_area_is_scaled_by_recent_density_and_bottom_area():
    settings = AdviceSettings.model_validate(
        {
            "unassessed": {"out": {"like": "in", "series": "survey"}},
            "bottom_area": {"out": 10, "in": 40},
            "other_removals": {"sport": {"in": 1, "out": 9}},
        }
    )
    rows = [("in", 2001, 999), ("in", 2002, 10), ("in", 2003, 999), ("in", 2004, 30)]
    rows += [("out", 2001, 1), ("out", 2002, 8), ("out", 2004, 12)]
    indices = pd.DataFrame(rows, columns=["area", "year", "value"]).assign(series="survey", gear="")
    ratios = biomass_ratios(settings, ["in"], indices, 2004)
    assert ratios == {"out": pytest.approx(10 / 20 * 10 / 40)}
    table = exploitation_yields(settings, {"in": 80}, ratios, {"in": 16}).set_index("area")
    assert list(table["total_yield"]) == pytest.approx([16, 2, 18])
    assert list(table["fishery_yield"]) == pytest.approx([15, 0, 15])
    with pytest.raises(InputError, match="No year has a value of survey in out and in"):
        biomass_ratios(settings, ["in"], indices, 2010)


def test_mistakes_in_the_section_are_found_together():
    settings = AdviceSettings.model_validate(
        {
            "procedure": "stedy",
            "other_removals": {"sport": {"north": 1, "South": 1}, "waste": 2},
            "unassessed": {"east": {"like": "nort", "series": "survey"}},
        }
    )
    problems = settings.problems(tables(("north", "south")), ["steady"])
    assert [problem.place.removeprefix("advice.") for problem in problems] == [
        *("unassessed.east.like", "bottom_area"),
        *("other_removals.sport", "other_removals.waste", "procedure"),
    ]


def test_edge_a_closed_fishery_still_has_actions_to_compare():
    levels = actions(AdviceSettings(multiples=(0, 0.5)), np.zeros(1), np.array([[8.0]]))
    assert [level[0] for level in levels.values()] == [0, 4, 8]


def test_the_risks_are_those_of_projections_that_take_the_removals_exactly():
    weights = {"surplus-production": 0.75, "delay-difference": 0.25}
    sloppy = {"implementation": {"fraction": 0.5}}
    models = {kind: fitted(kind, 40, weight=w, **sloppy) for kind, w in weights.items()}
    levels = {"none": np.zeros(1), "some": np.array([45.0]), "too much": np.array([1e6])}
    found = decision_tables(models, levels, AdviceSettings(), Runner())
    table = found["decision_table"].query("operating_model == 'weighted'")
    values = table.set_index(["action", "metric", "years"])["value"]
    runs = {kind: run(fitted(kind, 40, 3), 45.0)[0] for kind in weights}
    for years in (1, 3):
        declines = [
            weights[kind]
            * (one["spawning_biomass"].diff("year")[..., :years].sum("year") < 0).mean()
            for kind, one in runs.items()
        ]
        assert values["some", "risk_of_decline", years] == pytest.approx(float(sum(declines)))
    assert values["none", "harvest_rate", 3] == 0
    assert values["too much", "risk_of_shortfall", 1] == 1

    crossed = found["actions_by_hypotheses"].query("action == 'some'")
    for _, rows in crossed.groupby("factor"):
        *states, expected = rows.itertuples()
        assert sum(row.probability for row in states) == pytest.approx(1)
        assert expected.depletion == pytest.approx(values["some", "depletion", 3])
    own = crossed.set_index("hypothesis").loc["delay-difference"]
    assert own["probability"] == pytest.approx(0.25)
    assert own["depletion"] == pytest.approx(runs["delay-difference"]["depletion"][..., 3].mean())


def test_the_parts_of_a_change_add_up():
    def advice(year, limit, biomass):
        row = {"area": "a", "procedure": "p", "year": year, "weight": 1.0, "unit": "t"}
        return pd.DataFrame({"model": ["m", "weighted"]} | row).assign(
            limit=limit, exploitable_biomass=biomass
        )

    labels = {"model": "m", "area": "a", "quantity": "exploitable_biomass", "year": 2004}
    sources = ["previous assessment", "removals", "indices"]
    bridge = pd.DataFrame({"source": sources, "median": [100.0, 105, 90]} | labels)
    pair = advice(2004, 20.0, 100.0), advice(2005, 18.0, 80.0)
    table = advice_changes(*pair, 2004, bridge.tail(1), bridge)
    assert list(table["cause"][1:-1]) == [
        *sources[1:],
        "change in the stock since",
        "the procedure",
    ]
    assert list(table["limit"]) == pytest.approx([20, 21, 18, 16, 18, 18])
    unbridged = advice_changes(*pair, 2004, bridge.tail(1), None)
    assert list(unbridged["limit"]) == pytest.approx([20, 18, 16, 18, 18])
