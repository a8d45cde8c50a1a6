"""The first release's results say which of their tables a rerun would correct."""

import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import setline
from conditioning.support.storage import REVISION
from reports import correction_conditions as when
from reports.corrections import FAULTS
from setline.cli.closing import close
from tests.setline.small_study import contents

pytestmark = pytest.mark.slow

OPTIONS = {"workers": 1, "progress": False}
TEXTS = {fault.applies: fault.text for fault in FAULTS}
INDEX_RULE = {"estimator": {"kind": "index"}, "rule": {"kind": "harvest-rate", "rate": 0.2}}


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "samples/format-1.zip") as archive:
        archive.extractall(tmp_path, [name for name in archive.namelist() if "halibut/" in name])
    return tmp_path / "halibut/results"


def rewrite(folder, changes):
    """Lay values over the saved manifest, by their dotted keys."""
    manifest = json.loads((folder / "manifest.json").read_text())
    for key, value in changes.items():
        *path, last = key.split(".")
        place = manifest
        for name in path:
            place = place[name]
        place[last] = value
    (folder / "manifest.json").write_text(json.dumps(manifest))


def faults(folder):
    return {one.fault: one for one in setline.Results(folder).corrections}


MODEL = "settings.models.age-structured.2B"
CASES = {
    when.fit_has_other_kind: {f"{MODEL}.fleets.commercial.selectivity.kind": "flat"},
    when.read_a_workbook: {"settings.data.removals": [{"file": "catch.XLSX"}]},
    when.fits_tag_rates: {"settings.experiments": {"tags": {"harvest_rate_of": ["commercial"]}}},
    when.procedures_knew_the_model: {"settings.procedures.rate": INDEX_RULE},
    when.samples_a_fishery: {"settings.procedures.rate": INDEX_RULE},
    when.simulates_fitted_series: {"settings.procedures.rate": INDEX_RULE},
    when.spawns_within_the_year: {f"{MODEL}.spawning_timing": 0.75},
    when.uses_dynamic_unfished: {
        f"{MODEL}.recruitment.kind": "ricker",
        "settings.procedures.rate.rule.status": "dynamic",
    },
    when.states_another_curve: {
        "settings.operating_models": {"low": {"recruitment": {"steepness": 0.5}}}
    },
    when.draws_a_ricker_or_a_level: {
        "settings.operating_models": {"dome": {"recruitment": {"kind": "ricker"}}}
    },
    when.own_code_reads_files: {"settings.procedures.rate.rule.source": "import limits"},
}


@pytest.mark.parametrize("condition", CASES, ids=lambda condition: condition.__name__)
def test_a_correction_applies_only_under_its_condition(folder, condition):
    assert TEXTS[condition] not in faults(folder)
    rewrite(folder, CASES[condition])
    assert "performance" in faults(folder)[TEXTS[condition]].tables


@pytest.mark.parametrize(
    ("source", "revision", "is_listed"),
    [
        ("Stock Synthesis 3.30", 1, True),
        ("Stock Synthesis 3.24", 2, True),
        ("Stock Synthesis 3.30", 3, False),
        ("SAM", 2, False),
    ],
)
def test_an_earlier_import_from_stock_synthesis_must_be_made_again(
    folder, source, revision, is_listed
):
    fits = [fit | {"revision": revision} for fit in setline.Results(folder).manifest["fits"]]
    limit = f"This is Setline's fit to {source} files. NOTES.md lists how it differs."
    rewrite(folder, {"settings.stock.limits": [limit], "fits": fits})
    found = faults(folder).get(TEXTS[when.was_imported_from_synthesis])
    assert bool(found) == is_listed
    if is_listed:
        assert set(found.tables) == set(setline.Results(folder).tables)
        assert str(found).endswith("Run setline import and setline run.")


@pytest.mark.parametrize(
    ("source", "revision", "survival", "is_listed"),
    [
        ("ICES Lowestoft", 1, None, True),
        ("ICES Lowestoft", 3, None, True),
        ("ICES Lowestoft", 3, {"centre": "median"}, False),
        ("ICES Lowestoft", REVISION, None, False),
        ("iSCAM", 3, None, False),
    ],
)
def test_an_earlier_import_of_lowestoft_files_must_be_made_again(
    folder, source, revision, survival, is_listed
):
    fits = [fit | {"revision": revision} for fit in setline.Results(folder).manifest["fits"]]
    limit = f"This is Setline's fit to {source} files. NOTES.md lists how it differs."
    rewrite(folder, {"settings.stock.limits": [limit], "fits": fits, f"{MODEL}.survival": survival})
    found = faults(folder).get(TEXTS[when.has_earlier_lowestoft_import])
    assert bool(found) == is_listed
    if is_listed:
        assert set(found.tables) == set(setline.Results(folder).tables)
        assert str(found).endswith("Run setline import and setline run.")


def test_every_condition_can_be_judged_from_the_first_release_s_record(folder):
    results = setline.Results(folder)
    record = when.Record(folder, results.manifest, results.inputs, results.tables)
    holding = {fault.applies for fault in FAULTS if fault.applies(record)}
    assert holding == {when.chooses_automatically}


def test_a_fleet_that_is_the_sum_of_the_others_touches_every_table(folder):
    table = pd.read_csv(folder / "inputs/removals.csv")
    total = table.groupby(["area", "year"], as_index=False)["value"].sum().assign(fleet="both")
    pd.concat([table, total]).to_csv(folder / "inputs/removals.csv", index=False)
    found = faults(folder)[TEXTS[when.has_total_or_error_series]]
    assert set(found.tables) == set(setline.Results(folder).tables)


def test_they_are_shown_for_past_assessments_too_and_nothing_is_written(folder, capsys):
    rewrite(folder, CASES[when.procedures_knew_the_model] | {"converged": True})
    shutil.copytree(folder, folder.with_name("copy"))
    (folder / "past").mkdir()
    folder.with_name("copy").rename(folder / "past/2003")
    rewrite(folder / "past/2003", {"archived": True})
    before, results = contents(folder), setline.Results(folder)
    text = TEXTS[when.procedures_knew_the_model]
    own, past = (one for one in results.corrections if one.fault == text)
    assert (own.assessment, own.commands) == ("", ("evaluate",))
    assert (past.assessment, past.commands) == ("2003", ())
    assert "estimates" not in own.tables
    assert {str(own), str(past)} <= set(results.manifest["warnings"])
    close(results)
    assert str(past) in " ".join(capsys.readouterr().out.split())
    assert contents(folder) == before


@pytest.mark.validation
def test_a_rerun_renews_its_own_stages_and_keeps_the_others_and_the_fits(folder):
    fits = contents(folder / "fits")
    manifest = setline.weigh_models(folder.parent, **OPTIONS).manifest
    revisions = {name: stage.get("revision", 1) for name, stage in manifest["stages"].items()}
    assert {name for name in revisions if revisions[name] == 1} == {"checks", "performance"}
    assert revisions["estimates"] == revisions["weights"] == REVISION
    assert [fit["revision"] for fit in manifest["fits"]] == [1, 1, 1]
    assert contents(folder / "fits") == fits
    rewrite(folder, CASES[when.spawns_within_the_year])
    tables = {name for one in faults(folder).values() for name in one.tables}
    assert "performance" in tables
    assert "status" not in tables
