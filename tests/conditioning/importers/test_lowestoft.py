import pytest

from tests.conditioning.importers.builders import imported, refusal
from tests.conditioning.importers.other_files import age_table, lowestoft_files, survey, survey_file

pytestmark = pytest.mark.slow


def run(folder, **files):
    return imported("lowestoft", lowestoft_files(**files), folder)


def test_edge_a_year_with_no_fishing(tmp_path):
    data = run(tmp_path)[0].data
    assert data.removals["value"].tolist() == [35, 36, 0, 35.5]
    assert set(data.ages.query("series == 'fishery'")["year"]) == {2001, 2002, 2004}


def test_every_layout_fills_years_and_ages(tmp_path):
    study, settings, _ = run(tmp_path)
    rows = study.data.biology.query("series == '' and year == 2003")
    assert rows["natural_mortality"].tolist() == [0.3] * 3
    assert rows["maturity"].tolist() == [0, 0.5, 1]
    assert (settings.spawning_timing, settings.first_age, settings.plus_age) == (0.25, 1, 3)


def test_a_survey_becomes_a_total_per_effort_and_a_composition(tmp_path):
    study, settings, notes = run(tmp_path)
    assert study.data.indices["value"].tolist() == [6, 8, 8]
    fleet = settings.fleets["Autumn trawl"]
    assert (fleet.timing, fleet.index_in, fleet.selectivity.last_age) == (0.6, "numbers", 2)
    assert "Autumn trawl: Its rows for 2005" in notes


def test_survey_ages_are_fitted_to_the_model(tmp_path):
    rows = "1 9 1 2 3 4\n1 9 1 -1 3 4\n1 9 2 2 2 2"
    study, _, notes = run(tmp_path, survey=survey_file(survey("Wide", "2001 2003", "0 4", rows)))
    assert study.data.ages.query("series == 'Wide'")["value"].tolist() == [1, 2, 7, 2, 2, 4]
    assert "Wide: Ages 0," in notes
    assert "Wide: Its rows for 2002" in notes


def test_years_that_lack_an_end_age_become_their_own_series(tmp_path):
    files = {name: age_table("1", 3, "2001 2007") for name in ("cn", "cw", "sw", "nm", "mo", "pm")}
    rows = "1 -1 5 1\n" * 3 + "1 7 5 1\n" * 4
    study, _, _ = run(tmp_path, **files, survey=survey_file(survey("S", "2001 2007", "1 3", rows)))
    totals = study.data.indices.groupby("series")["value"].agg(list).to_dict()
    assert totals == {"S": [13] * 4, "S (ages 2 to 3)": [6] * 3}


def test_indices_of_one_age_and_of_biomass(tmp_path):
    surveys = [
        survey("Young", "2001 2002", "1 1", "1 4\n1 5"),
        survey("Eggs", "2001 2002", "-1 -1", "1 4\n1 5"),
    ]
    fleets = run(tmp_path, survey=survey_file(*surveys))[1].fleets
    assert (fleets["Young"].selectivity.kind, fleets["Young"].selectivity.last_age) == ("flat", 1)
    assert (fleets["Eggs"].index_in, fleets["Eggs"].selectivity.first_age) == ("weight", 2)


def test_edge_zeros_in_a_composition(tmp_path):
    settings = run(tmp_path, cn=age_table("0 10 0\n" * 4))[1]
    assert settings.fleets["fishery"].ages.likelihood == "dirichlet-multinomial"


def test_files_are_found_by_other_names_and_by_their_codes(tmp_path):
    names = {
        "cn.dat": "CANUM.TXT",
        "cw.dat": "had7cw.dat",
        "sw.dat": "a.dat",
        "survey.dat": "x.tun",
    }
    files = {names.get(name, name): text for name, text in lowestoft_files().items()}
    renamed = imported("lowestoft", files, tmp_path / "renamed")[0]
    assert renamed.data_hashes == run(tmp_path)[0].data_hashes


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"mo": None}, "No file holds the maturity"),
        ({"survey": ""}, "holds no survey"),
        ({"canum": age_table("1", 3)}, "Any of canum.dat, cn.dat"),
        ({"cn": age_table("1 2 3\n" * 3)}, "ends before"),
        ({"cn": age_table("1 2 3\n" * 5)}, "more rows than years"),
        ({"cn": age_table("1 2 3\n1 -1 3\n1 2 NA\n1 2 3")}, "missing or negative in 2002 to 2003"),
        ({"cw": age_table("0,5 1,0 2,0", 2)}, "comma"),
        ({"cw": age_table("1 2", 2, ages="1 2")}, "same ages"),
        ({"cw": age_table("1", 4)}, "layout code"),
        ({"cw": age_table("1", 3, years="2001 20004")}, "years run from"),
    ],
)
def test_refusals(tmp_path, files, expected):
    assert expected in refusal("lowestoft", lowestoft_files(**files), tmp_path)


def test_an_index_of_spawning_biomass_is_counted_at_spawning(tmp_path):
    eggs = survey_file(survey("Eggs", "2001 2002", "-1 -1", "1 4\n1 5", timing="0 0"))
    study, settings, _ = run(tmp_path, survey=eggs)
    assert settings.fleets["Eggs"].timing == 0.25
    assert "took Eggs as an index of spawning biomass" in " ".join(study.stock.limits)


@pytest.mark.parametrize(("share", "timing"), [(0.35, 0.35), (0.7, 0.5)])
def test_a_stock_with_weightless_fish_of_age_0_loads(tmp_path, share, timing):
    rows = {"cn": "5 9 4", "cw": "0.1 1 2", "sw": "0 1 2", "nm": "1 0.3 0.2", "mo": "0 0.5 1"}
    files = {name: age_table(row, 2, ages="0 2") for name, row in rows.items()}
    young = survey_file(survey("Young", "2001 2002", "0 0", "1 4\n1 5", timing="0 0"))
    study, settings, _ = run(tmp_path, **files, pm=age_table(share, 3, ages="0 2"), survey=young)
    assert settings.spawning_timing == pytest.approx(timing)
    assert ("moved spawning" in " ".join(study.stock.limits)) == (share != timing)


def test_ages_that_were_not_caught_take_their_mean_weight(tmp_path):
    weights = age_table("0.4 1 2\n0.5 1 2\n0 NA -1\n0.9 1 5", code=3)
    data = run(tmp_path, cw=weights)[0].data
    filled = data.biology.query("series == 'fishery' and year == 2003")["weight"]
    assert filled.tolist() == pytest.approx([0.6, 1, 3])


def test_total_catch_is_preferred_to_landings(tmp_path):
    tables = {"a": age_table("1", 3, code=2), "b": age_table("2", 3, code=25)}
    assert run(tmp_path, cn=None, **tables)[0].data.removals["value"].tolist() == [7] * 4


def test_discards_that_may_be_missing_from_the_catch_are_pointed_out(tmp_path):
    limits = run(tmp_path, dn=age_table("1", 3, code=22))[0].stock.limits
    assert "The discards in dn.dat are not added to cn.dat." in limits


def test_surveys_past_the_stated_count_and_a_dos_end_mark(tmp_path):
    surveys = [survey(name, "2001 2002", "1 1", "1 4\n1 5") for name in "ABC"]
    study, _, notes = run(tmp_path, survey=survey_file(*surveys) + "\x1a")
    assert set(study.data.indices["series"]) == set("ABC")
    assert "All 3 are used, though the file's second line counts 2" in notes
