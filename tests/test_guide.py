"""The guide's pages build up one study, and say truly what comes of it."""

import re

import pytest
from typer.main import get_command

import setline
from scripts.guide_pictures import DOCS, PAGES, commands, follow_guide, write_files
from setline.cli import app


@pytest.mark.slow
def test_each_page_leaves_a_study_that_loads(tmp_path):
    for page in PAGES:
        write_files(page, tmp_path)
        study = setline.load_study(tmp_path)
        assert not study.warnings, page
    assert study.data.years[-1] == 2022
    assert len(study.settings["procedures"]) == 4


def test_the_commands_parse():
    known = get_command(app).commands
    for page in (DOCS / "guide").glob("*.md"):
        for name, *arguments in commands(page.stem):
            known[name].make_context(name, arguments)


def test_each_picture_is_shown_with_a_description():
    pages = [DOCS.parent / "README.md", *DOCS.glob("**/*.md")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    shown = re.findall(r"!\[[^\]]+\]\([^)]*pictures/([^)]+)\)", text)
    assert {path.name for path in DOCS.glob("pictures/*.png")} <= set(shown)


@pytest.mark.validation
def test_following_the_guide_gives_what_it_says(tmp_path):
    after = follow_guide(tmp_path)
    assert all(results.manifest["converged"] for results in after.values())

    verdicts = after["testing-rules"].tables["objectives"].query("operating_model == 'weighted'")
    assert dict(zip(verdicts["procedure"], verdicts["verdict"], strict=True)) == {
        "constant-tac": "failed",
        "follow-survey": "met",
        "survey-40-10": "met",
    }
    tuned = after["tuning"].tables["tuning"].iloc[0]
    assert (tuned["value"], tuned["outcome"]) == (pytest.approx(0.18, abs=0.01), "confirmed")

    updated = after["yearly-update"].tables
    assert set(updated["advice"].query("chosen")["adopted"]) == {2022}
    assert updated["advice_changes"].set_index("cause")["change"].idxmin() == "indices: survey"
    assert set(after["retrospective"].tables["retrospective"]["peels"]) == {4}
