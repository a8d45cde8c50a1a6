import pkgutil
import subprocess
import sys

import pytest

import setline
from setline.cli import main
from setline.study.examples import example_folder, example_names
from tests.setline.small_study import STUDY, edit, write_small_study
from tests.shortcuts import normal_draws, report_only


@pytest.fixture
def command(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["setline", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, " ".join("".join(capsys.readouterr()).split())

    return call


@pytest.mark.slow
@pytest.mark.parametrize("example", example_names())
def test_every_example_is_whole_once_copied(command, tmp_path, example):
    assert command("init", tmp_path, "--example", example)[0] == 0
    assert '"../' not in (tmp_path / "study.toml").read_text(encoding="utf-8")
    assert command("check", tmp_path / "study.toml")[0] == 0


def test_init_overwrites_nothing(command, tmp_path):
    (tmp_path / "indices.csv").write_text("mine")
    status, said = command("init", tmp_path)
    assert (status, "indices.csv: This file already exists" in said) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_misspelt_example_gets_a_suggestion(command, tmp_path):
    status, said = command("init", tmp_path, "--example", "halbut")
    assert (status, '"halibut"' in said) == (2, True)


@pytest.mark.slow
def test_check_imports_neither_pymc_nor_numba(tmp_path):
    program = (
        "import sys, setline; [setline.check(path) for path in sys.argv[1:]];"
        "print([name for name in ('pymc', 'pytensor', 'numba') if name in sys.modules])"
    )
    experiments = map(example_folder, ("tagging", "tagging-design"))
    arguments = [sys.executable, "-c", program, setline.init(tmp_path), *experiments]
    assert subprocess.run(arguments, capture_output=True, text=True).stdout == "[]\n"


def test_check_shows_warnings(command, tmp_path):
    study = write_small_study(tmp_path)
    edit(study, "simulated = true", "first_year = 2002")
    status, said = command("check", study)
    assert (status, "Warning:" in said) == (0, True)


def test_no_module_hides_a_public_name():
    modules = {module.name for module in pkgutil.iter_modules(setline.__path__)}
    assert not modules & set(setline.__all__)
    assert all(callable(getattr(setline, name)) for name in setline.__all__)


def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path):
    study = write_small_study(tmp_path)
    edit(tmp_path / "removals.csv", "2003,north,150", "2003,north,-150")
    edit(study, "process_sd", "proces_sd")
    status, said = command("run", study)
    assert status == 2
    assert "removals.csv" in said and "process_sd" in said
    assert not (tmp_path / "results").exists()


def test_an_unconverged_run_exits_with_3_and_marks_everything(command, tmp_path, monkeypatch):
    normal_draws(monkeypatch)
    report_only(monkeypatch, "status")
    study = write_small_study(tmp_path, STUDY + "[sampler]\ndraws = 30\nretries = 0\n")
    status, said = command("run", study, "--workers", 1)
    assert status == 3
    assert "UNCONVERGED" in said and "sampler.draws" in said and "report.html" in said
    results = setline.Results(tmp_path / "results")
    for name, table in results.tables.items():
        assert table["warning"].str.contains("unconverged").all(), name
    assert "unconverged" in results.report.read_text(encoding="utf-8").lower()
    assert command("evaluate", study, "--workers", 1)[0] == 3


def test_a_stage_needs_the_one_before_it(command, tmp_path):
    study = write_small_study(tmp_path)
    for stage, remedy in (("evaluate", "Run setline fit"), ("report", "Run setline run")):
        status, said = command(stage, study)
        assert (status, remedy in said) == (2, True)
