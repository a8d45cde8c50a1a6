import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.conditioning.importers.builders import imported, refusal
from tests.conditioning.importers.synthesis_files import (
    age_row,
    fixed,
    posterior,
    report,
    synthesis_files,
)

pytestmark = pytest.mark.slow

both_versions = pytest.mark.parametrize("modern", [False, True], ids=["3.24", "3.30"])


def run(folder, modern=True, **sections):
    return imported("ss3", synthesis_files(modern, **sections), folder)


def test_both_versions_of_a_model_give_one_study(tmp_path):
    (old, old_settings, _), (new, new_settings, _) = (
        run(tmp_path / str(m), m) for m in (False, True)
    )
    assert old_settings == new_settings
    for name, table in new.data.tables.items():
        pd.testing.assert_frame_equal(old.data.tables[name], table)


def test_edge_a_year_with_no_fishing(tmp_path):
    study, _, _ = run(tmp_path, catch="2001 1 1 8 0.1\n2002 1 1 6 0.1\n2004 1 1 2 0.1 # Projected")
    assert study.data.removals["value"].tolist() == [8, 6, 0, 2]
    assert "catch of 2004 as provisional" in study.stock.limits[-1]


@both_versions
def test_weights_fill_forward_and_fecundity_becomes_maturity(tmp_path, modern):
    biology = run(tmp_path, modern)[0].data.biology
    females = biology[(biology["sex"] == "female") & (biology["year"] == 2005)]
    assert females.loc[females["series"] == "", "maturity"].tolist() == [0, 0, 0.25, 0.5, 1, 1]
    caught = biology.query("series == 'Trawl' and sex == 'female' and age == 2")
    assert caught["weight"].tolist() == [1, 1, 1.1, 1, 1]


def test_ageing_error_is_a_rounded_normal(tmp_path):
    table = run(tmp_path)[0].data.ageing_error.set_index(["true_age", "read_age"])["value"]
    assert table[3, 3] == pytest.approx(2 * stats.norm.cdf(0.5 / 0.4) - 1)
    assert table[5, 5] == pytest.approx(stats.norm.cdf(0.5 / 0.6))
    assert table[1, 1] == 1


@both_versions
def test_retention_that_ignores_size_scales_the_catch(tmp_path, modern):
    kept = float(np.log(0.2 / 0.8)) if modern else 0.2
    discards = fixed(modern, 1, 0.1, kept, 0, 1, 0.1, 0.5, 0)
    sections = {"selectivity": discards + fixed(modern, 2, 1, 1, 5)}
    study, _, _ = run(tmp_path, modern, length_patterns="0 2 0 0\n0 0 0 0", **sections)
    # With tabled weights, version 3.30 leaves retention by length out of the catch.
    assert study.data.removals["value"][0] == pytest.approx(100 if modern else 100 + 400 * 0.5)


def test_results_become_comparisons(tmp_path):
    files = synthesis_files() | {"Report.sso": report(), "derived_posteriors.sso": posterior()}
    table = imported("ss3", files, tmp_path, burn_in=20)[0].data.comparisons
    lines = table.set_index(["label", "year"])[["median", "lower", "upper"]]
    assert lines.loc["Stock Synthesis"].index.tolist() == [2001, 2002, 2003, 2004, 2005]
    assert lines.loc["Stock Synthesis", 2001].tolist() == [3001, 2805, 3197]
    assert lines.loc["Stock Synthesis posterior", 2001].tolist() == [1060, 1022, 1098]


@pytest.mark.parametrize(("sexes", "expected"), [(1, 1500.5), (-1, 3001)])
def test_one_sex_results_are_female_biomass(tmp_path, sexes, expected):
    sections = {"male_mortality": "", "male_growth": "", "other_biology": fixed(True, 1, 0.5)}
    files = synthesis_files(sexes=f"{sexes}\n5", ages=age_row(2001, 1, "1 2 3 4"), **sections)
    study, settings, _ = imported("ss3", files | {"report.SSO": report(prefix="SPB")}, tmp_path)
    assert study.data.comparisons["median"][0] == expected
    assert (settings.sexes, settings.female_fraction or 0.5) == (1, 0.5)


def test_edge_draws_are_those_of_the_last_run_that_added_to_the_file(tmp_path):
    files = synthesis_files() | {"derived_posteriors.sso": posterior(1) + posterior(41)}
    assert imported("ss3", files, tmp_path)[0].data.comparisons["median"][0] == 1020


def test_results_of_another_control_file_are_said_to_be(tmp_path):
    files = synthesis_files() | {"Report.sso": report("other.ctl")}
    assert "run of other.ctl" in imported("ss3", files, tmp_path, control="model.ctl")[2]


def test_edge_a_negative_catch_is_none_and_is_listed(tmp_path):
    study, _, notes = run(tmp_path, catch="2001 1 1 8 0.1\n2002 1 1 -6 0.1")
    assert study.data.removals["value"].tolist() == [8, 0, 0, 0]
    assert "negative catch is no catch: 2002" in notes


def test_one_subjects_refusal_hides_no_others(tmp_path):
    files = synthesis_files(
        seasons="1\n3\n2\n1",
        index="2001 7 2 0 0.2\n",
        deviations="2 1999 2003 2\n1\n0 -1 0 1 0 0 0 0 1 1 -5 5 0\n" + fixed(True, 0.1),
    )
    message = refusal("ss3", files | {"wtatage.ss": "5\n"}, tmp_path)
    assert all(x in message for x in ("not a year", "normal errors", "wtatage.ss", "has a cycle"))


def test_ragged_draws_are_refused(tmp_path):
    files = synthesis_files() | {"derived_posteriors.sso": posterior() + "101 5 6 7 8\n"}
    message = refusal("ss3", files, tmp_path)
    assert "line 103: 1 of 102 rows do not match the header's 4 columns" in message


def test_draws_of_runs_with_different_columns_are_refused(tmp_path):
    wider = "".join(f"{line} 9\n" for line in posterior().splitlines())
    files = synthesis_files() | {"derived_posteriors.sso": wider + posterior()}
    assert "do not match the header's 5 columns" in refusal("ss3", files, tmp_path)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"years": "2001\n20004"}, "last year"),
        ({"index": "2001 -7 2 9 0.2\n"}, "super-period"),
        ({"sigma": fixed(True, "0,6")}, "decimals with a point"),
        ({"catch": "2001 1 1 -5 0.1"}, "no catch in the model"),
    ],
)
def test_what_would_change_the_answer_is_refused(tmp_path, sections, expected):
    assert expected in refusal("ss3", synthesis_files(**sections), tmp_path)


def test_both_versions_of_a_growth_curve_give_one_biology(tmp_path):
    old = run(tmp_path / "old", False, maturity="1")[0].data.biology
    pd.testing.assert_frame_equal(old, run(tmp_path / "new", empirical="0")[0].data.biology)


def test_a_fisherys_constant_catchability_is_stated_so_that_it_takes_no_default_drift(tmp_path):
    index = "2001 7 1 5 0.2\n2003 7 1 4 0.2\n2001 7 2 5 0.2\n2003 7 2 7 0.2\n"
    setup = "1 1 0 0 0 1\n2 1 0 0 0 1\n-9999 0 0 0 0 0\n" + 2 * fixed(True, 0)
    study, _, _ = run(tmp_path, index=index, catchability=setup)
    [fishery], [model], [area] = study.data.fishing_fleets, study.models, study.data.areas
    assert set(study.data.indices["series"]) > {fishery}
    assert study.model_settings(model, area).fleets[fishery].catchability.variation == "constant"
