"""Every public name, parameter, command, option and study key of a release still exists."""

import re
from pathlib import Path

import pytest

import setline
import setline.plots
from conditioning.models.kinds import KINDS, settings_class
from scripts.reference.python_names import public_classes, public_members
from setline.cli import app
from setline.study.outline import WholeFile
from tests.public_surface import surface

# Each was written from its release's own code, and is never written again.
RELEASES = sorted(Path(__file__).parent.glob("samples/public-*.txt"))
REQUIRED = re.compile(r"python ([\w.]+)\(\w+\)")  # a parameter that a call must give


@pytest.fixture(scope="module")
def today():
    classes = {owner: public_members(owner) for owner in public_classes()}
    return surface(setline, setline.plots, classes, app, WholeFile, map(settings_class, KINDS))


def broken(released, today):
    """What has gone, and each parameter that a released call would now have to give."""
    offered = today | {line.replace("=)", ")") for line in today}
    required = filter(None, map(REQUIRED.fullmatch, today - released))
    return sorted(released - offered) + [
        one[0] for one in required if f"python {one[1]}" in released
    ]


def test_nothing_that_was_released_has_gone(today):
    assert RELEASES
    for file in RELEASES:
        assert broken(set(file.read_text(encoding="utf-8").splitlines()), today) == []


@pytest.mark.parametrize(
    ("before", "after", "breaks"),
    [
        ({"python f(a=)"}, set(), True),
        ({"python f(a=)"}, {"python f(a)"}, True),
        ({"python f(a at 0)"}, {"python f(a at 1)"}, True),
        (set(), {"python f(a)"}, True),
        ({"python f(a)"}, {"python f(a=)"}, False),
        (set(), {"python f(a=)", "python g", "python g(a)"}, False),
    ],
)
def test_what_counts_as_a_break(before, after, breaks):
    assert bool(broken({"python f", *before}, {"python f", *after})) == breaks
