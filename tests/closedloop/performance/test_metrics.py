import numpy as np
import pytest
from pytest import approx

from closedloop.performance.own import check_metric
from closedloop.recording.trajectories import complete
from conditioning.support.problems import InputError
from tests.closedloop.performance.made_up import assess, criteria, row, trajectories


def value(run, area="all", window=None, **metric):
    window = window or (1, run.sizes["year"] - 1)
    table = assess(run, criteria({"it": {**metric, "windows": [window]}})).tables["performance"]
    return row(table, operating_model="weighted", metric="it", area=area)["value"]


def test_the_table_has_the_promised_columns_and_windows():
    table = assess(trajectories(np.ones((3, 50)))).tables["performance"]
    assert " ".join(table) == "operating_model procedure area metric window value mcse"
    assert list(table["window"].unique()) == ["years 1-10", "years 1-50"]
    assert not table.duplicated(list(table)[:5]).any()
    assert table["value"].notna().all()
    assert (table["mcse"] == 0).all()


def test_yield_over_windows_and_replicates():
    run = trajectories([[1, 2, 3, 4], [2, 4, 6, 8], [9, 18, 27, 36]])
    assert value(run, quantity="yield") == approx(10)
    assert value(run, quantity="yield", window=(2, 3), over_replicates="median") == approx(5)
    assert value(run, quantity="yield", over_years="minimum") == approx(4)
    assert value(run, quantity="yield", over_years="maximum", over_replicates=0.01) == approx(4)


def test_biomass_is_judged_after_each_years_fishing():
    run = trajectories([[1, 1, 1]], spawning=[[100, 80, 60, 50]])
    change = {"quantity": "spawning_biomass_change", "over_years": "last"}
    assert value(run, window=(1, 2), **change) == approx(0.6)
    assert value(run, **change) == approx(0.5)
    assert value(run, quantity="depletion", window=(1, 2)) == approx(70 / 200)
    assert value(run, quantity="dynamic_depletion", window=(3, 3)) == approx(0.4)
    assert value(run, quantity="biomass_over_msy", window=(1, 1)) == approx(2)


def test_years_after_extinction_keep_the_last_fishing_intensity():
    left = [[100, 10, 1e-44, 0, 0]]
    run = trajectories(
        [[70, 9, 0, 0]], left, exploitable_biomass=left, spawning_potential_ratio=[[0.2, 0.1, 1, 1]]
    )
    assert value(run, quantity="harvest_rate") == approx(0.85)
    assert value(run, quantity="spawning_potential_ratio", window=(3, 4)) == approx(0.1)
    assert value(run, quantity="harvest_over_msy", above=1, risk="per-year") == 1
    rates = complete(run)["harvest_rate"].values.ravel()
    assert rates == approx([0.7, 0.9, 0.9, 0.9, np.nan], nan_ok=True)
    closed = trajectories([[70, 0, 0, 0]], exploitable_biomass=[[100, 10, 20, 30, 40]])
    assert value(closed, quantity="harvest_rate") == approx(0.175)


def test_the_three_risks_differ():
    spawning = [[10, 20, 50, 50], [50, 20, 20, 50], [50, 50, 50, 20], [50, 50, 30, 50]]
    table = assess(trajectories(np.ones((4, 3)), spawning)).tables["performance"]
    risks = table[table["operating_model"] == "weighted"].set_index("metric")["value"]
    assert risks["risk_below_minimum_per_year"] == approx(4 / 12)
    assert risks["risk_below_minimum_worst_year"] == approx(2 / 4)
    assert risks["risk_below_minimum_at_least_once"] == approx(3 / 4)


def test_edge_a_year_with_no_fishing():
    run = trajectories([[8, 6, 0, 2]] * 2)
    variability = {"quantity": "yield", "over_years": "variability"}
    assert value(run, **variability) == approx((2 + 2 + 6 + 2) / 16)
    assert value(run, window=(3, 3), **variability) == 0
    assert value(trajectories([[0, 0]], last_removals=0.0), **variability) == 0
    assert value(run, quantity="yield", window=(3, 3)) == 0
    assert value(run, quantity="yield_change", above=0.15, risk="per-year") == approx(1 / 4)
    assert np.isfinite(assess(run).tables["performance"][["value", "mcse"]]).all(axis=None)


def test_a_change_held_at_the_cap_does_not_exceed_it():
    run = trajectories([np.float32(10 * 0.98 ** np.arange(1, 90))])
    assert value(run, quantity="yield_change", below=-0.02, risk="at-least-once") == 0
    assert value(run, quantity="yield_change", below=-0.0199, risk="per-year") == 1


def test_a_total_sums_areas_before_it_takes_ratios():
    run = trajectories(
        [[[10, 20], [30, 20]]],
        spawning=[[[32, 32, 32], [35, 35, 45]]],
        areas=("north", "south"),
        exploitable_biomass=[[[100] * 3, [300] * 3]],
        spawning_potential_ratio=[[[0.2] * 2, [0.6] * 2]],
        unfished_spawning_biomass=[100.0, 300.0],
        last_removals=[10.0, 30.0],
    )
    assert value(run, "total", quantity="yield") == approx(40)
    assert value(run, "total", quantity="yield", over_years="variability") == 0
    assert value(run, "total", quantity="harvest_rate") == approx(0.1)
    assert value(run, "total", quantity="harvest_over_msy") == approx(0.5)
    assert value(run, "total", quantity="spawning_potential_ratio") == approx(0.5)
    low = {"quantity": "biomass_over_minimum", "below": 1, "risk": "per-year"}
    assert [value(run, area, **low) for area in ("north", "south", "total")] == [0, 0, 0.5]
    low = {"quantity": "spawning_biomass", "below": {"south": 30, "north": 40}, "risk": "per-year"}
    assert [value(run, area, **low) for area in ("north", "south", "total")] == [1, 0, 0.5]


def test_yield_of_chosen_fleets():
    by_fleet = np.array([[[[1, 3, np.nan], [5, 0, np.nan], [4, 7, np.nan]]]])
    run = trajectories(
        [[10, 10]], fleet_removals=(("replicate", "area", "fleet", "year"), by_fleet)
    )
    run = run.assign_coords(fleet=["sport", "commercial", "bycatch"])
    assert value(run, quantity="yield", fleets=["sport", "commercial"]) == approx(4.5)
    none = {"fleets": ["commercial"], "below": 0.001, "risk": "per-year"}
    assert value(run, quantity="yield", **none) == 0.5


def test_estimation_error_passes_over_years_without_an_estimate():
    run = trajectories([[1, 1, 1]], estimated_biomass=[[110, np.nan, 130]])
    assert value(run, quantity="estimation_error") == approx(0.2)
    assert value(run, quantity="estimation_error", above=0.2, risk="worst-year") == 1


def test_a_replicate_without_a_value_is_not_dropped():
    run = trajectories(np.ones((2, 2)), estimated_biomass=[[110, 110], [np.nan, np.nan]])
    result = assess(run, criteria({"error": {"quantity": "estimation_error"}}))
    assert result.tables["performance"].query("metric == 'error'")["value"].isna().all()
    assert '"error" is left blank' in result.warnings[0]


def test_edge_a_procedure_fails_or_a_limit_is_above_the_stock():
    failed, shortfall = np.zeros((2, 5, 20))
    failed[3, 17], shortfall[0, :3] = 1, 400
    run = trajectories(np.ones((5, 20)), failed=failed, shortfall=shortfall)
    result = assess(run, criteria(windows=[(1, 5)]))
    whole = {"operating_model": "weighted", "window": "years 1-20"}
    table = result.tables["performance"]
    assert row(table, metric="procedure_failures", **whole)["value"] == approx(0.01)
    assert row(table, metric="shortfalls", **whole)["value"] == approx(0.03)
    assert "failed, and its fallback set the limit, in 1 of 100" in result.warnings[0]
    assert "3 of 100" in result.warnings[1]


def own(tmp_path, body):
    (tmp_path / "own.py").write_text(f"def revenue(years):\n    {body}\n")
    judged = criteria({"revenue": {"function": "own.py:revenue", "windows": [(2, 3)]}})
    return assess(trajectories([[1, 4, 9], [1, 16, 25]]), judged, folder=tmp_path).tables


def test_a_users_own_metric(tmp_path):
    tables = own(tmp_path, "return (years['yield'] ** 0.5).sum('year')")
    found = row(tables["performance"], operating_model="weighted", metric="revenue")
    assert (found["value"], found["mcse"]) == approx((7, 2))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return years['catch']", "KeyError"),
        ("return years['yield']", "one number for each replicate"),
        ("return [1, float('nan')]", "in 1 of 2 replicates"),
        ("raise SystemExit", "SystemExit"),
    ],
)
def test_a_faulty_metric_is_named(tmp_path, body, cause):
    with pytest.raises(InputError, match=f"own.py:revenue, metrics.revenue.*{cause}"):
        own(tmp_path, body)


def test_the_contract_of_a_metric():
    check_metric(lambda years: years["yield"].mean("year") * years["depletion"].min("year"))
    with pytest.raises(ValueError, match="NaN or infinity"):
        check_metric(lambda years: (1 / years["yield"]).mean("year"))
    with pytest.raises(ValueError, match="other replicates"):
        check_metric(lambda years: years["yield"].mean("year") / years["yield"].mean())
    generator = np.random.default_rng(1)
    with pytest.raises(ValueError, match="different values"):
        check_metric(lambda years: generator.random(years.sizes["replicate"]))
