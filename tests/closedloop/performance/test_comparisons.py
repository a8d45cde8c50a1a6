import numpy as np
import pytest
from pytest import approx
from scipy import stats

from closedloop.performance.objectives import probability_interval
from closedloop.performance.outcomes import Hypothesis
from conditioning.support.problems import InputError
from conditioning.support.storage import write_table
from tests.closedloop.performance.made_up import assess, criteria, row, trajectories

YIELDS = {"poor": (4, 3, 0), "rich": (5, 7, 9), "odd": (100, 0, 0)}
PROCEDURES = {"light": 60, "middle": 40, "heavy": 50}  # and the spawning biomass that they leave
HYPOTHESES = [
    Hypothesis("poor", "first", 1),
    Hypothesis("rich", "second", 3),
    Hypothesis("odd", "first", 5, reference=False),
]
NOISE = stats.norm.ppf((np.random.default_rng(1).permutation(40)[:, None] + 0.5) / 40) / 10
RUNS = {
    (model, procedure): trajectories(np.tile(10 + level + NOISE, 3), spawning)
    for model, levels in YIELDS.items()
    for (procedure, spawning), level in zip(PROCEDURES.items(), levels, strict=True)
}


@pytest.fixture(scope="module")
def result():
    enough = {"metric": "yield", "at_least": 16}
    judged = criteria(objectives={"enough": enough}, candidates=list(PROCEDURES))
    weights = {"stacking": {"first": 0.9, "second": 0.1}}
    return assess(RUNS, judged, HYPOTHESES, perfect=["middle"], model_weights=weights)


def yields(result, table, **labels):
    return row(result.tables[table], metric="yield", **labels)


def test_the_ensemble_weights_the_reference_set_only(result):
    found = yields(result, "performance", operating_model="weighted", procedure="light")
    assert found["value"] == approx(14.75)
    assert yields(result, "performance", operating_model="odd", procedure="light")["value"] == 110


def test_shared_random_numbers_do_not_average_away(result):
    errors = result.tables["performance"].query("metric == 'yield'")["mcse"]
    assert list(errors) == approx([NOISE.std(ddof=1) / np.sqrt(40)] * 12, rel=0.15)


def test_paired_differences_cancel_shared_noise(result):
    for first, second, expected in [("heavy", "light", 2), ("light", "heavy", -2)]:
        labels = {"operating_model": "weighted", "procedure": first, "other": second}
        found = yields(result, "differences", **labels)
        assert (found["value"], found["mcse"]) == approx((expected, 0), abs=1e-12)


def test_results_relative_to_perfect_information(result):
    found = yields(result, "relative", operating_model="rich", procedure="heavy")
    assert (found["baseline"], found["value"]) == ("middle", approx(19 / 17 - 1))


def test_each_operating_model_may_have_its_own_baseline():
    judged = criteria(baseline={"poor": "light", "rich": "heavy", "odd": "light"})
    result = assess(RUNS, judged, HYPOTHESES)
    found = yields(result, "relative", operating_model="weighted", procedure="middle")
    assert (found["baseline"], found["value"]) == ("light, heavy", approx(16 / 17.75 - 1))


def test_regret_and_the_value_of_information(result):
    table = result.tables["regret"].query("metric == 'yield'")
    assert list(table["value"]) == approx([0, 1, 4, 4, 2, 0, 0, 100, 100, 3, 1.75, 1])
    found = yields(result, "information")
    assert (found["best_procedure"], found["minimax_procedure"]) == ("heavy", "middle")
    assert found["value"] == approx((0.25 * 14 + 0.75 * 19) - 16.75)


def test_the_frontier_leaves_out_dominated_procedures(result):
    table = result.tables["frontier"].query("metric == 'depletion' and on_frontier")
    best = table.groupby("operating_model")["procedure"].apply(list)
    assert (best["poor"], best["rich"]) == (["light"], ["light", "heavy"])


def test_only_candidates_are_chosen_among():
    result = assess(RUNS, criteria(candidates=["light", "middle"]), HYPOTHESES)
    assert yields(result, "information")["best_procedure"] == "middle"


@pytest.mark.parametrize(
    ("perfect", "best"), [(["heavy"], "middle"), (["heavy", "light"], "heavy")]
)
def test_perfect_information_is_no_candidate_if_two_others_are(perfect, best):
    result = assess(RUNS, hypotheses=HYPOTHESES, perfect=perfect)
    assert yields(result, "information")["best_procedure"] == best


def test_rankings_follow_the_model_weights(result):
    table = result.tables["rankings"].query("metric == 'yield'")
    assert table.groupby("weights")["rank"].apply(list).to_dict() == {
        "study": [3, 2, 1],
        "stacking": [1, 2, 3],
        "only first": [1, 2, 3],
        "only second": [3, 2, 1],
    }
    assert yields(result, "rankings", weights="stacking", procedure="light")["value"] == approx(
        14.1
    )


def test_verdicts(result):
    table = result.tables["objectives"]
    assert list(table.query("operating_model == 'weighted'")["verdict"]) == [
        *("failed", "too close to call", "met")
    ]
    assert set(table.query("set == 'robustness'")["operating_model"]) == {"odd"}


@pytest.mark.parametrize(
    ("draws", "verdict"),
    [
        (np.arange(200), "met"),
        (np.arange(20), "too close to call"),
        (np.arange(200) % 20, "too close to call"),
    ],
)
def test_seeing_no_event_proves_little_with_few_draws(draws, verdict):
    safe = {"metric": "risk_below_minimum_at_least_once", "at_most": 0.05, "window": (2, 3)}
    result = assess(
        trajectories(np.ones((len(draws), 4)), draws=draws), criteria(None, {"s": safe})
    )
    assert set(result.tables["objectives"]["verdict"]) == {verdict}
    assert "years 2-3" in set(result.tables["performance"]["window"])


def test_the_interval_of_a_chance_is_wilsons():
    expected = stats.binomtest(3, 80).proportion_ci(method="wilson")
    chance = np.array(3 / 80)
    found = probability_interval(chance, np.sqrt(chance * (1 - chance) / 80), trials=1)
    assert found == approx(tuple(expected))


def test_quantiles_are_those_of_the_mixture(result):
    expected = 19 + stats.norm.ppf(1 / 3) / 10
    spread = yields(result, "distributions", operating_model="weighted", procedure="heavy")
    assert (spread["q05"], spread["median"]) == approx((10 - 0.084, expected), abs=0.002)
    summary = result.summary.sel(procedure="heavy", quantity="yield", area="all")
    fan = summary["fan"].sel(year=2002, quantile=0.5)
    assert fan.sel(operating_model=["poor", "weighted"]).values == approx([10, expected], abs=0.002)
    assert (summary["final"].sel(operating_model="weighted") > 15).mean() == 0.75


def test_every_table_can_be_written(result, tmp_path):
    for name, table in result.tables.items():
        write_table(tmp_path / name, table)
        assert len((tmp_path / name).read_text().splitlines()) == len(table) + 1 > 1


def test_an_ensemble_needs_a_reference_model():
    with pytest.raises(InputError, match="reference set"):
        assess(RUNS, hypotheses=HYPOTHESES[2:])
