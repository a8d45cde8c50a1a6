"""A rerun repeats only what changed, never keeps what is stale, and loses nothing."""

import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import setline
from conditioning.support.tasks import Runner
from setline.results.folder import open_for_writing
from tests.setline.small_study import ANOTHER_PROCEDURE, STUDY, contents, edit, write_small_study
from tests.shortcuts import normal_draws, parse_once, report_only

pytestmark = pytest.mark.slow

OPTIONS = {"workers": 1, "progress": False}


@pytest.fixture(scope="module", autouse=True)
def shortcuts(module_patch):
    normal_draws(module_patch)
    parse_once(module_patch)
    report_only(module_patch, "status")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = write_small_study(tmp_path_factory.mktemp("finished"))
    setline.run(study, **OPTIONS)
    return study


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished.parent, tmp_path / "study") / "study.toml"


@pytest.fixture
def jobs(monkeypatch):
    """The tasks that were run, by job."""
    seen, original = {}, Runner.map

    def spy(self, job, function, items):
        if len(items):
            seen[job] = list(items)
        return original(self, job, function, items)

    monkeypatch.setattr(Runner, "map", spy)
    return seen


def fit_file(study):
    return study.parent / "results/fits/production_north.nc"


def test_the_results_follow_the_contract(finished):
    folder = finished.parent / "results"
    columns = {
        "estimates": "model area quantity year median lower upper unit",
        "diagnostics": "model area max_rhat min_ess_bulk min_ess_tail divergences draws seconds "
        "max_depth_draws attempts",
        "performance": "operating_model procedure area metric window value mcse",
    }
    for name, expected in columns.items():
        table = pd.read_csv(folder / f"tables/{name}.csv")
        assert list(table.columns) == [*expected.split(), "warning"]
        assert set(table["warning"]) == {"simulated"}
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["converged"]) == (1, 1, True)
    assert set(manifest["data_hashes"]) == {"removals", "indices"}
    assert "pymc" in manifest["versions"]
    assert list((folder / "figures").glob("*.png"))


def test_a_rerun_does_nothing(study, jobs):
    before = contents(study.parent)
    setline.run(study, **OPTIONS)
    assert jobs == {}
    assert contents(study.parent) == before


@pytest.mark.validation
def test_a_new_procedure_runs_alone_and_leaves_the_others_as_they_were(study, jobs):
    before, fitted = setline.Results(study.parent / "results"), fit_file(study).stat().st_mtime_ns
    old = before.tables["performance"]
    study.write_text(STUDY + ANOTHER_PROCEDURE)
    setline.fit(study, **OPTIONS)
    assert not before.report.exists()
    new = setline.evaluate(study, **OPTIONS).tables["performance"]
    assert fit_file(study).stat().st_mtime_ns == fitted
    assert [len(wanted) for _, wanted in jobs["Closed loop"]] == [1]
    pd.testing.assert_frame_equal(new[new["procedure"] == "steady"].reset_index(drop=True), old)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("removals.csv", "2003,north,150", "2003,north,151"), ("study.toml", "0.05", "0.06")],
)
def test_changed_inputs_are_never_evaluated_or_reported_with_the_old_fit(study, file, old, new):
    edit(study.parent / file, old, new)
    before = contents(study.parent)
    with pytest.raises(setline.InputError, match="changed since this fit"):
        setline.evaluate(study, **OPTIONS)
    with pytest.raises(setline.InputError, match="changed since these results"):
        setline.report(study, **OPTIONS)
    assert contents(study.parent) == before


@pytest.mark.validation
def test_a_refit_removes_what_rested_on_the_old_fit_and_keeps_the_users_files(study):
    folder = study.parent / "results"
    for name in ("notes.txt", "figures/mine.png", "tables/mine.csv"):
        (folder / name).write_text("mine")
    results = setline.fit(study, seed=2, quick=True, **OPTIONS)
    assert "performance" not in results.tables
    assert not results.trajectories
    assert not results.report.exists()
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.png"]
    assert (folder / "tables/mine.csv").read_text() == (folder / "notes.txt").read_text() == "mine"
    marks = setline.evaluate(study, **OPTIONS).tables["performance"]["warning"]
    assert set(marks) == {"unconverged; quick run; simulated"}


@pytest.mark.parametrize("name", ["report.html", "manifest.json", "tables/estimates.csv"])
def test_a_folder_of_other_files_is_not_written_over(tmp_path, name):
    study, out = write_small_study(tmp_path), tmp_path / "out"
    (out / name).parent.mkdir(parents=True)
    (out / name).write_text("{}")
    with pytest.raises(setline.InputError, match="did not write this"):
        setline.fit(study, out=out, **OPTIONS)
    assert [path for path in out.rglob("*") if path.is_file()] == [out / name]


def test_a_file_that_appears_later_is_not_written_over(study):
    (study.parent / "results/tables/later.csv").write_text("mine")
    with open_for_writing(study.parent / "results") as folder:  # noqa: SIM117
        with pytest.raises(setline.InputError, match="did not write this"):
            folder.save("later", {"tables/later.csv": Path.touch})


def test_two_runs_cannot_share_a_folder(study):
    with open_for_writing(study.parent / "results"):  # noqa: SIM117
        with pytest.raises(setline.InputError, match="Another run"):
            setline.run(study, **OPTIONS)


@pytest.fixture(scope="module")
def unbroken(finished, tmp_path_factory):
    """The tables after another procedure is added, with room on the disk."""
    twin = shutil.copytree(finished.parent, tmp_path_factory.mktemp("twin") / "study")
    (twin / "study.toml").write_text(STUDY + ANOTHER_PROCEDURE)
    return contents(setline.evaluate(twin, **OPTIONS).folder / "tables")


@pytest.mark.costly_cases
@pytest.mark.parametrize("writes", [1, 4, 9, 14, 19])
def test_a_full_disk_leaves_whole_files_and_the_run_resumes(study, unbroken, monkeypatch, writes):
    study.write_text(STUDY + ANOTHER_PROCEDURE)
    original, count = Path.write_bytes, iter(range(10**6))

    def filling(path, content):
        if next(count) < writes:
            return original(path, content)
        original(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        with pytest.raises(OSError, match="No space"):
            setline.evaluate(study, **OPTIONS)
    assert setline.Results(study.parent / "results").fits["production", "north"].attrs["converged"]
    assert contents(setline.evaluate(study, **OPTIONS).folder / "tables") == unbroken
    assert not list(study.parent.rglob("*partial"))


def test_a_damaged_or_newer_result_is_named(study):
    fit_file(study).write_bytes(fit_file(study).read_bytes()[:5000])
    with pytest.raises(setline.InputError, match=r"production_north\.nc.*damaged"):
        setline.evaluate(study, **OPTIONS)
    edit(study.parent / "results/manifest.json", '"format_version": 1', '"format_version": 99')
    with pytest.raises(setline.InputError, match="Upgrade Setline"):
        setline.run(study, **OPTIONS)


def test_a_manifest_cannot_make_setline_remove_a_file_elsewhere(study):
    edit(study.parent / "results/manifest.json", '"report.html"', '"../removals.csv"')
    with pytest.raises(setline.InputError, match="outside the folder"):
        setline.fit(study, seed=5, **OPTIONS)
    assert (study.parent / "removals.csv").exists()
