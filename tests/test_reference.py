"""The reference is that of today's code, leaves nothing undescribed, and builds as a site."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import setline.plots
from conditioning.settings.recruitment import RecruitmentSettings
from conditioning.settings.sampler import SamplerSettings
from scripts.reference.commands import help_of
from scripts.reference.key_tree import all_sections, keys_of, kind_of
from scripts.reference.key_values import default, takes
from scripts.reference.pages import FOLDER, fresh_pages
from scripts.reference.python_names import public_classes, public_functions, public_members
from scripts.reference.source import definition, docstring, signature
from setline.cli import app

ROOT = Path(__file__).parents[1]
SHARED_PARAMETERS = {"study", "formats", "unit", "options"}  # the page describes them once


def test_the_pages_are_those_of_the_code():
    pages = fresh_pages()
    stale = [name for name in pages if (FOLDER / name).read_text(encoding="utf-8") != pages[name]]
    assert not stale, "Run scripts/docs, or only: python -m scripts.reference"


def test_every_key_and_kind_is_described():
    keys = {f"{key.owner.__name__}.{key.name}": key for s in all_sections() for key in keys_of(s)}
    assert "SamplerSettings.chains" in keys and "SprSettings.spr" in keys
    assert [name for name, key in keys.items() if not key.description] == []
    assert [one for one in all_sections() if kind_of(one) and not docstring(one)] == []
    silent = [
        name
        for name, key in keys.items()
        if key.field.default is None and not key.unset and "require" not in key.description
    ]
    assert not silent, 'End the docstring with "Unset: ...", or say what requires the key'


def test_every_python_name_and_option_is_described():
    plots = [getattr(setline.plots, name) for name in setline.plots.__all__]
    things = [*public_functions().values(), *public_classes(), *plots]
    missing = [one.__name__ for one in things if not docstring(one)]
    for owner in public_classes():
        missing += [name for name, member in public_members(owner).items() if not member.doc]
    for name, function in public_functions().items():
        own = set(inspect.signature(function).parameters) - SHARED_PARAMETERS
        missing += [f"{name}({one})" for one in own if f"`{one}`" not in docstring(function)]
    for name, command in get_command(app).commands.items():
        missing += [name] * (not command.help)
        missing += [f"{name} {one.name}" for one in command.params if not help_of(command, one)]
    assert missing == []


@pytest.mark.parametrize(
    ("section", "name", "words"),
    [
        (SamplerSettings, "draws", ("whole number from 20 to 100,000", "`1000`")),
        (SamplerSettings, "target_accept", ("number > 0.5 and < 1", "`0.9`")),
        (RecruitmentSettings, "sd", ("number ≥ 0, or prior", "Lognormal(0.6, 0.3)")),
        (RecruitmentSettings, "autocorrelation", ("number > -1 and ≤ 1, or prior", "`0`")),
        (RecruitmentSettings, "years", ("[year, year]", "Every cohort")),
    ],
)
def test_bounds_and_defaults_are_put_in_words(section, name, words):
    (key,) = (key for key in keys_of(section) if key.name == name)
    assert (takes(key.annotation, lambda _: "prior"), default(key)) == words


def test_signatures_are_the_real_ones():
    for name, function in public_functions().items():
        written = {}
        text = signature(name, definition(function), function.__module__)
        exec(f"from __future__ import annotations\ndef {text}: ...", written)
        real, shown = (inspect.signature(one).parameters for one in (function, written[name]))
        assert [(one.name, one.kind, one.default) for one in shown.values()] == [
            (one.name, one.kind, one.default) for one in real.values()
        ]


@pytest.mark.slow
def test_the_site_builds_with_its_equations_and_search(tmp_path):
    pytest.importorskip("sphinx", reason="the extra `docs` is not installed")
    command = [sys.executable, "-m", "scripts.site", tmp_path]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    pages = [path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")]
    assert any("<math" in page for page in pages)
    assert not any(re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', p) for p in pages)
    words = (tmp_path / "searchindex.js").read_text(encoding="utf-8")
    assert all(f'"{word}":' in words for word in ("ssb", "tac", "baranov", "natural_mort"))
