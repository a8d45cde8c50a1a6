import pytest

import setline
from tests.conditioning.experiments.builders import TAGGING, write_experiment

pytestmark = pytest.mark.slow

RELEASES = "area,year,length,released\nA,2003,90,500\nA,2003,130,500\nB,2003,130,500\n"
RECOVERIES = "release_area,length,area,year,recovered\nA,130,A,2004,30\nB,130,B,2004,25\n"
RETURNS = "batch,length,released,recovered\na,100,50,5\na,120,50,9\n"
SETS = "block,gear,catch\n" + "".join(f"{b},{g},{b + 3}\n" for b in range(5) for g in "JC")
STUDIES = {
    "tags": (TAGGING, {"releases": RELEASES, "recoveries": RECOVERIES}),
    "design": (
        TAGGING | {"kind": "tagging-design", "truth": {"harvest_rate": 0.2}},
        {
            "subareas": "area,subarea,fishing\nA,a,1\nA,b,9\nB,c,1\n",
            "releases": "subarea,length,released\na,130,500\nc,130,500\n",
        },
    ),
    "returns": ({"kind": "tag-selectivity", "reference_length": 120}, {"returns": RETURNS}),
    "sets": ({"kind": "gear-calibration", "reference_gear": "J"}, {"sets": SETS}),
}


def load(folder, study, keys=None, rows=None):
    """The study with these keys, and these rows added to its tables."""
    base, tables = STUDIES[study]
    tables = {
        name: tables.get(name, "") + (rows or {}).get(name, "") for name in tables | (rows or {})
    }
    return setline.load_study(write_experiment(folder, base | (keys or {}), **tables))


@pytest.mark.parametrize("study", STUDIES)
def test_a_sound_experiment_passes_alone(tmp_path, study):
    loaded = load(tmp_path, study)
    assert not loaded.warnings and not loaded.has_data
    assert "trial" in setline.check(loaded)


@pytest.mark.parametrize(
    ("study", "keys", "rows", "said"),
    [
        ("tags", {"scaning_rate": 0.4}, {}, 'Did you mean "scanning_rate"'),
        ("tags", {"scanning_rate": 40}, {}, "at most 1"),
        ("tags", {"zero_length": 125}, {}, "zero_length can reach full_length"),
        ("tags", {"neighbours": [["A", "C"]]}, {}, 'no area "C"'),
        ("tags", {"releases": "lost.csv"}, {}, "lost.csv"),
        ("tags", {"last_year": 2003}, {}, "No fish was recovered after"),
        ("tags", {}, {"releases": "B,2003,90,many\n"}, 'missing = "many" in [experiments.trial]'),
        ("tags", {}, {"releases": "B,2003,90,-5\n"}, "row 5: The released -5 is negative"),
        ("tags", {}, {"releases": "B,2003,90,\n"}, "row 5: There is no number under released"),
        (
            "tags",
            {},
            {"releases": "B,2003,130,1\n"},
            "second row for area B, year 2003, length 130",
        ),
        ("tags", {}, {"releases": "B,2002,130,9\n"}, "Give release_year"),
        ("tags", {}, {"recoveries": "A,90,A,2004,2.5\n"}, "Give whole fish"),
        (
            "tags",
            {},
            {"recoveries": "A,92.5,A,2004,1\n"},
            "length 92.5, 1 fish were recovered and 0",
        ),
        ("tags", {}, {"recoveries": "A,130,B,2004,480\n"}, "510 fish were recovered and 500"),
        ("tags", {}, {"recoveries": "A,90,A,2002,1\n"}, "before their release"),
        ("tags", {"zero_length": 119}, {"recoveries": "A,90,A,2004,1\n"}, "too short"),
        ("tags", {}, {"scanning": "area,value\nA,40\n"}, "Give 40% as 0.4"),
        ("tags", {"recoveries": {"file": "recoveries.csv", "ignore": "area"}}, {}, "some places"),
        ("design", {}, {"releases": "d,130,5\n"}, 'no subarea "d"'),
        ("design", {}, {"subareas": "C,d,1\n"}, "area C: No fish is released"),
        ("design", {"truth": {"harvest_rate": 0.6}}, {}, "subarea b would pass 1"),
        ("design", {"truth": {"harvest_rate": {"A": 0.1}}}, {}, "area B is missing"),
        ("returns", {"growth": 5}, {}, "such as 125"),
        ("returns", {}, {"returns": "b,100,5,6\n"}, "More fish were recovered"),
        ("returns", {}, {"returns": "b,140,50,6\n"}, "cannot be told"),
        ("sets", {"reference_gear": "j"}, {}, 'Did you mean "J"'),
        ("sets", {}, {"sets": "1,C,0\n"}, "negative-binomial"),
        ("sets", {}, {"sets": "9,other,4\n"}, "cannot be told"),
        ("sets", {"likelihood": "negative-binomial"}, {"sets": "1,C,2.5\n"}, "whole numbers"),
        ("sets", {"last_day": 0}, {}, "no sets"),
    ],
)
def test_a_mistake_is_named(tmp_path, study, keys, rows, said):
    with pytest.raises(setline.InputError) as error:
        load(tmp_path, study, keys, rows)
    assert said in str(error.value)


@pytest.mark.parametrize(
    ("keys", "rows", "said"),
    [
        ({"neighbours": []}, {"recoveries": "A,130,B,2004,3\n"}, "3 recovered fish went further"),
        ({}, {"recoveries": "A,130,C,2004,3\n"}, "area C: Until fish are released here"),
        ({"last_year": 2004}, {"recoveries": "A,130,A,2005,7\n"}, "7 recoveries after 2004"),
        ({"last_year": 2005}, {}, "2005 has 0 recoveries"),
        ({"full_length": 1200}, {}, "extrapolated"),
    ],
)
def test_a_doubt_is_a_warning(tmp_path, keys, rows, said):
    assert said in "\n".join(map(str, load(tmp_path, "tags", keys, rows).warnings))


def test_another_layout_is_the_same_experiment(tmp_path):
    plain = load(tmp_path, "tags").links.experiments["trial"]
    (tmp_path / "other.csv").write_text("Area;Size;Released\nA;90,0;500\nA;130,0;500\nB;130;500\n")
    source = {"file": "other.csv", "rename": {"Size": "length"}, "constants": {"year": 2003}}
    other = load(tmp_path, "tags", {"releases": source}).links.experiments["trial"]
    assert other.inputs == plain.inputs
