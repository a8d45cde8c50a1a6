import codecs

import pandas as pd
import pytest

from conditioning.data import limits
from conditioning.data.files.text import decode_text
from conditioning.data.findings import Findings
from conditioning.data.reading import read_source
from conditioning.data.sources import Source
from conditioning.support.problems import InputError
from tests.conditioning.data.tables import TWO_AREAS, read, refusal

CLEAN = "year,area,value\n2001,Île,1234.5\n2002,Île,0.25\n"
ROWS = [["Île", 2001, 1234.5], ["Île", 2002, 0.25]]

SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "declared code page": (CLEAN.encode("mac-roman"), {"encoding": "mac-roman"}),
    "decomposed accents": CLEAN.replace("Î", "I\u0302", 1),
    "full-width digits": CLEAN.replace("2002", "\uff12\uff10\uff10\uff12"),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": "year;area;value\n2001;Île;1.234,5\n2002;Île;0,25\n",
    "quoted decimal commas": 'year,area,value\n2001,Île,"1234,5"\n2002,Île,"0,25"\n',
    "thousands": 'year,area,value\n2001,Île,"1,234.5"\n2002,Île,.25\n',
    "spaced thousands": "year;area;value\n2001;Île;1\u202f234,5\n2002;Île;2,5E-1\n",
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Removals by year, area and gear,,\n,,\n" + CLEAN,
    "blank rows and columns": ",year,area,,value,\n\n,2001,Île,,1234.5,\n,,,\n,2002,Île,,0.25,\n",
    "write.csv": '"","year","area","value"\n"1",2001,"Île",1234.5\n"4",2002,"Île",0.25\n',
    "write.table": '"year" "area" "value"\n"1" 2001 "Île" 1234.5\n"2" 2002 "Île" 0.25\n',
    "years as row names": '"","area","value"\n"2001","Île",1234.5\n"2002","Île",0.25\n',
    "letter case and spaces": " YEAR , Area , Catch (t) \n2001.0, Île ,1234.5\n2002,Île, 0.25",
    "reordered": "value,area,year\n0.25,Île,2002\n1234.5,Île,2001\n",
    "repeated header": CLEAN.replace("\n2002", "\nyear,area,value\n2002"),
    "areas across": ("Year,Île\n2001,1234.5\n2002,0.25\n", {"across": "area"}),
    "years across": "area,X2001,X2002\nÎle,1234.5,0.25\n",
    "renamed": (
        "Année,Tonnage,Notes\n2001,1234.5,a\n2002,0.25,b\n",
        {
            "rename": {"année": "year", "Tonnage": "value"},
            "ignore": "notes",
            "constants": {"area": "Île"},
        },
    ),
    "ignored workings": (
        "year,area,value,sum\n2001,Île,1234.5,\n2002,Île,.25,\n,,,9\n",
        {"ignore": "sum"},
    ),
    "another unit": ("year,area,value\n2001,Île,1234500\n2002,Île,250\n", {"unit": "kg"}),
    "two files": ["year,area,value\n2002,Île,0.25\n", "area,year,value\nÎle,2001,1234.5\n"],
}


def rows(table, *columns):
    return table[list(columns)].to_numpy().tolist()


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, saved):
    data, warnings = read(tmp_path, check=False, removals=saved)
    assert sorted(rows(data.removals, "area", "year", "value")) == ROWS
    assert not warnings


@pytest.mark.parametrize(
    ("saved", "warning"),
    [
        (
            CLEAN.encode("cp1252"),
            'line 2: The file is not UTF-8, so it was read as Windows-1252: "2',
        ),
        (CLEAN.encode().replace(b"2,\xc3\x8e", b"2,\xce"), "line 3: The file is not UTF-8"),
        (CLEAN + "Total,,1234.75\n", 'row 4: "Total 1234.75" was left out'),
        (CLEAN + "Source: IPHC, 2005\n", 'row 4: "Source: IPHC 2005" was left out'),
        ("2000,Île,7\n" + CLEAN, "row 1: This row is above the header"),
        (CLEAN.replace("value", "value,remarks"), 'The column "remarks" was not read'),
    ],
)
def test_what_is_assumed_or_left_out_is_said(tmp_path, saved, warning):
    data, warnings = read(tmp_path, check=False, removals=saved)
    assert rows(data.removals, "area", "year", "value") == ROWS
    assert warning in warnings


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("year;value\n2001;1,234\n2002;987\n", 'row 2: "1,234" could be 1234 or 1.234'),
        ("year;value\n2001;1.234\n2002;2.987\n", "Set decimal"),
        ("year\tvalue\n2001\t1.234\n2002\t987\n", "Set decimal"),
        ("year;value\n2001;1,5\n2002;2,5\n2003;3.5\n", 'row 4: The value "3.5" does not fit'),
        ("year,value\n2001,4,62\n2002,5,60\n", "row 2: The row has 3 cells under 2 headings"),
        ("year,value\n2001,10²\n", "is not a number"),
        ("year,value\n2001,1e999\n", "impossibly large"),
        ("year,value\n2001-01-01,5\n", "not a whole number"),
        ('year,value,note\n2001,5,"open\n2002,6,\n', "row 2: A quotation mark is never closed"),
        ("year,flet,value\n2001,a,5\n", 'Did you mean "fleet"?'),
        ("year,area code,value\n2001,a,5\n", 'Did you mean "area"?'),
        ("year,value,Value\n2001,5,6\n", "value is given twice"),
        ("year,2B,3A\n2001,5,6\n", 'set across to "area" or "fleet"'),
        ("year,catch,discards\n2001,5,6\n", "There is no column value"),
        ("year,area,value\n2001,2B,5\n2002,,6\n", "row 3: The area is missing"),
        (("year,2B,3A,Total\n2001,5,6,14\n", {"across": "area"}), "looks like a total"),
        (("year,2B,3A\n2001,5,6\n2002,7\n", {"across": "area"}), "row 3: The row has fewer"),
        (("year,2B,3A\n2001,5,x\n", {"across": "area"}), 'row 2, column "3A": The value "x"'),
        (("year,2B\n2001,5\n", {"across": "aera"}), 'Did you mean "area"?'),
        ((CLEAN, {"ignore": ["aera"]}), "no such heading"),
        ((CLEAN.encode("cp1252"), {"encoding": "utf-8"}), "not valid utf-8"),
        ([CLEAN, "year,value\n2003,5\n"], "removals1.csv: These removals have no area"),
        ("", "It is empty"),
        ("year,value\n", "no rows under the header"),
        ({"file": "absent.csv"}, "no such file"),
        ({"file": "."}, "not a file"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused_with_its_cause(tmp_path, saved, message):
    assert message in refusal(tmp_path, removals=saved)


@pytest.mark.parametrize(("decimal", "expected"), [(",", 1.234), (".", 1234)])
def test_a_declared_decimal_mark_settles_doubt(tmp_path, decimal, expected):
    data, _ = read(tmp_path, removals=("year;value\n2001;1,234\n", {"decimal": decimal}))
    assert data.removals["value"].tolist() == [expected]


def test_missing_values_are_no_observations(tmp_path):
    wide = "year,a,b,c\n2001,NA,---,-999.0\n2002,5,,lost\n2003,#N/A,6,7\n"
    options = {"across": "series", "missing": [-999, "lost"]}
    data, warnings = read(tmp_path, indices=(wide, options))
    expected = [["a", 2002, 5], ["b", 2003, 6], ["c", 2003, 7]]
    assert rows(data.indices, "series", "year", "value") == expected
    assert not warnings
    _, warnings = read(tmp_path, indices="year,series,value\n2001,a,5\n2002,a,NA\n")
    assert "indices.csv, row 3: There is no value" in warnings


def test_series_across_are_not_taken_for_other_headings(tmp_path):
    wide = "year,survey,cpue\n2001,5,6\n"
    assert "There is no column series" in refusal(tmp_path, indices=wide)
    data, _ = read(tmp_path, indices=(wide, {"across": "series"}))
    assert rows(data.indices, "series", "value") == [["survey", 5], ["cpue", 6]]


def test_areas_of_the_removals_are_recognised_across(tmp_path):
    data, _ = read(tmp_path, removals=TWO_AREAS, indices="year,series,3A,2B\n2001,s,5,6\n")
    assert rows(data.indices, "area", "value") == [["2B", 6], ["3A", 5]]


@pytest.mark.parametrize(
    "ages",
    [
        "year,series,sex,Sample size,19,20+\n2001,s,F,50,1,2\n2001,s,M,,3,4\n",
        "year,series,sex,sample.size,X19,X20.\n2001,s,Male,50,3,4\n2001,s,Female,50,1,2\n",
        "year,fleet,sample_size,f19,f20,m19,m20\n2001,s,50,1,2,3,4\n",
        "year,series,sex,sample_size,1.9E+01,2E+01\n2001,s,F,50,1,2\n2001,s,M,50,3,4\n",
    ],
)
def test_ages_across(tmp_path, ages):
    data, _ = read(tmp_path, ages=ages)
    assert rows(data.ages, "sex", "age", "value", "sample_size") == [
        ["female", 19, 1, 50],
        ["female", 20, 2, 50],
        ["male", 19, 3, 50],
        ["male", 20, 4, 50],
    ]


def test_biology_joins_files_and_converts_weights(tmp_path):
    weights = "year,Age 1,Age 2\n2001,500,1500\n"
    maturity = "year,age,maturity\n2001,1,20%\n2001,2,100%\n"
    data, _ = read(tmp_path, biology=[(weights, {"values": "weight", "unit": "g"}), maturity])
    assert rows(data.biology, "age", "weight", "maturity") == [[1, 0.5, 0.2], [2, 1.5, 1]]
    assert "Set values in [data]" in refusal(tmp_path, biology=weights)


def test_only_biomass_is_converted_among_outside_estimates(tmp_path):
    text = "year,quantity,value,cv\n2001,Spawning biomass,0.06,0.2\n2001,harvest_rate,0.1,0.2\n"
    data, _ = read(tmp_path, outside_estimates=(text, {"unit": "kt"}))
    expected = [["spawning_biomass", 60], ["harvest_rate", 0.1]]
    assert rows(data.outside_estimates, "quantity", "value") == expected


def test_a_table_without_areas_serves_each_area_with_a_warning(tmp_path):
    data, warnings = read(tmp_path, removals=TWO_AREAS, indices="year,series,value\n2001,s,5\n")
    assert data.indices["area"].tolist() == ["2B", "3A"]
    assert "every area is fitted to the same rows" in warnings


def test_a_file_named_as_on_windows_is_found(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "Catch.CSV").write_text(CLEAN, encoding="utf-8")
    data, _ = read(tmp_path, check=False, removals={"file": "data\\catch.csv"})
    assert len(data.removals) == 2


def test_limits_on_size(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(limits.FILE_BYTES + 1)
    assert "limit of 50 MB" in refusal(tmp_path, removals={"file": "huge.csv"})
    monkeypatch.setattr(limits, "ROWS", 3)
    assert "limit of 3 rows" in refusal(tmp_path)
    assert "limit of 3 rows" in refusal(tmp_path, removals="area,2001,2002\na,1,2\nb,1,2\n")


def test_binary_content_is_no_text():
    with pytest.raises(InputError, match="not a text file"):
        decode_text(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "picture.csv")


def test_an_experiments_table_loses_its_totals_and_takes_its_multiplier(tmp_path):
    text = "area,year,length,Released ('000)\n2B,2003,80,2\n3A,2003,80,3\nAll,2003,80,5\n"
    (tmp_path / "tags.csv").write_text(f"{text}2B,2003,Total,2\n", encoding="utf-8")
    findings = Findings()
    table = read_source(tmp_path, Source(file="tags.csv"), "releases", "", findings)
    assert rows(table, "area", "released") == [["2B", 2000], ["3A", 3000]]
    assert [warning.place for warning in findings.warnings] == ["row 5", "row 4"]


def test_a_total_area_is_left_out_of_the_observations_too(tmp_path):
    indices = "year,area,series,value\n2001,2B,s,5\n2001,Coastwide,s,4\n"
    data, warnings = read(tmp_path, removals=TWO_AREAS, indices=indices)
    assert data.indices["area"].tolist() == ["2B"]
    assert 'row 3: The area "Coastwide" was left out' in warnings


@pytest.mark.validation
def test_swordfish_reads_as_published(tmp_path, reference_data):
    catch, rates, errors = (
        reference_data / "swordfish" / f"{name}SWO_SA.csv" for name in ("Catch", "cpue", "se")
    )
    files = [{"file": str(path), "across": "series"} for path in (rates, errors)]
    removals = {"file": str(catch)}
    data, warnings = read(
        tmp_path, removals=removals, indices=[files[0], files[1] | {"values": "cv"}]
    )
    assert data.removals["value"].tolist() == pytest.approx(pd.read_csv(catch)["Catch"].tolist())
    published = [pd.read_csv(path).melt("Year")["value"] for path in (rates, errors)]
    for column, expected in zip(("value", "cv"), published, strict=True):
        assert data.indices[column].tolist() == pytest.approx(
            expected[published[0].notna()].tolist()
        )
    # The published catch of 1956 is 1 t, and that is all that is questioned.
    assert len(warnings.splitlines()) == 1 and "from 100 in 1955 to 1 in 1956" in warnings
    # They are on the log scale, and would give far too small a cv as errors of the values.
    wrong = [files[0], files[1] | {"values": "se"}]
    assert "log scale" in refusal(tmp_path, removals=removals, indices=wrong)
