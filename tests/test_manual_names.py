"""The manual names no Python name, command, option or study key that does not exist."""

import inspect
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from typer.main import get_command

import setline
import setline.plots
from closedloop.performance.catalogue import STANDARD
from conditioning.data.sources import DataSettings
from scripts.reference.key_tree import all_sections, keys_of, kind_of, options, sections_in
from scripts.reference.python_names import public_classes, public_functions, public_members
from setline.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("CONTRIBUTING.md"), *sorted(ROOT.glob("docs/**/*.md"))]
FOR_DEVELOPERS = ("architecture.md", "CONTRIBUTING.md")  # which may name what is not public
# These quote other programs' names, users' headings or tests, so a word alone is not judged.
QUOTING = ("other-tools.md", "importers.md", "importing.md", "tables.md", "validation.md")
QUOTING += ("catch-at-age.md",)  # the folders of other tools' stocks
FILE = re.compile(r".*\.(toml|csv|xlsx|py|json|html|nc|md|png|svg|pdf|dat|ss|txt|zip|ipynb)")
MEMBERS = {one.__name__: set(public_members(one)) for one in public_classes()}
OWNERS = {"results": MEMBERS["Results"], "study": MEMBERS["Study"], "seen": MEMBERS["Seen"]}
OWNERS |= MEMBERS | {"plots": set(setline.plots.__all__)}
OWNERS["setline"] = {*setline.__all__, "plots", "__version__"}
CALLED = {*public_functions(), *(name for names in OWNERS.values() for name in names)}
COMMANDS = get_command(app).commands
KEYS = {key.name for section in all_sections() for key in keys_of(section)} | {"kind"}


@cache
def known_words():
    """Keys and public names, and the text, keywords and fields that name what Setline saves.

    The name of a function or a variable that is not public is none of these.
    """
    words = KEYS | CALLED | set(STANDARD)
    plots = [getattr(setline.plots, name) for name in setline.plots.__all__]
    for function in [*public_functions().values(), *plots]:
        words |= set(inspect.signature(function).parameters)
    for package in ("setline", "reports", "closedloop", "conditioning"):
        for path in (ROOT / package).rglob("*.py"):
            source = path.read_text(encoding="utf-8")
            own = set().union(*re.findall(r'"(\w+)"|[ (](\w+)=|\n    (\w+): ', source))
            prefixes = re.findall(r'f"(\w+_)\{', source)  # as f"f_{name}" gives f_med
            words |= own | {prefix + word for prefix in prefixes for word in own}
            suffixes = re.findall(r'f"\{\w+\}(_\w+)"', source)  # as f"{table}_expected"
            suffixes += re.findall(r'\n[A-Z_]+ = "(_\w+)"', source)  # as MEAN = "_mean"
            words |= {table + suffix for table in DataSettings.model_fields for suffix in suffixes}
    return words


def reached(annotation, parts):
    """The types at a dotted key below a value. A name may be anything, and so may a position."""
    if not parts:
        yield annotation
        return
    for bare, _ in options(annotation):
        if get_origin(bare) is dict:
            yield from reached(get_args(bare)[1], parts[1:])
        elif get_origin(bare) is tuple:
            yield from reached(get_args(bare)[0], parts[parts[0].isdigit() :])
        elif not (sections := list(sections_in(bare))):
            yield from [object] * (getattr(bare, "__name__", "") == "Any")
        else:
            yield from reached_in(sections[0], parts)


def reached_in(section, parts):
    if parts == ["kind"] and kind_of(section):
        yield Literal[kind_of(section)]
    if section.model_config.get("extra") == "allow":
        yield from reached_in(all_sections()[0], parts)
    for key in keys_of(section):
        if key.name == parts[0]:
            yield from reached(key.annotation, parts[1:])


def is_wrong_key(span):
    """Of `[a.b]`, `a.b`, or `a = "word"`, which may start in any section."""
    found = re.fullmatch(r'(\[*)([a-z_]+(?:\.[\w-]+)*)\]*(?: = (?:"([\w-]+)"|.*))?', span)
    if not found or FILE.fullmatch(found[2]):
        return False
    is_heading, parts, word = found[1], found[2].split("."), found[3]
    if not is_heading and (parts[0] not in KEYS or span == parts[0]):
        return False
    starts = all_sections()[:1] if is_heading else all_sections()
    types = [one for section in starts for one in reached_in(section, parts)]
    allowed = [bare for one in types for bare, _ in options(one)]
    if word and allowed and all(get_origin(one) is Literal for one in allowed):
        return not any(word in get_args(one) for one in allowed)
    return not types


def wrong_names(text, page=""):
    is_public = page not in FOR_DEVELOPERS
    fence = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```")
    blocks = fence.findall(text)
    spans = [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", fence.sub("", text))]
    code = "\n".join([*spans, *(block for kind, block in blocks if kind in ("python", "sh"))])
    wrong = [
        f"{owner}.{name}"
        for owner, name in re.findall(r"(?<![\w/-])(?=(\w+)\.(\w+))", code)
        if name not in OWNERS.get(owner, {name}) and not FILE.fullmatch(f".{name}")
        if is_public or (owner == "setline" and not find_spec(f"setline.{name}"))
    ]
    wrong += wrong_commands(code)
    if not is_public:
        return wrong
    wrong += filter(is_wrong_key, spans)
    own = set(re.findall(r"\w+", " ".join(block for _, block in blocks)))  # its examples' names
    for span in spans if page not in QUOTING else ():
        if found := re.fullmatch(r"([a-z]+(?:_[a-z]+)+)(\(.*\))?( = .*)?", span):
            known = CALLED if found[2] else known_words()
            wrong += [span] * (found[1] not in known and found[1] not in own)
    return wrong


def wrong_commands(code):
    for name, rest in re.findall(r"(?m)^(?:scripts/)?setline ([a-z-]+)([^#\n]*)", code):
        if name not in (*COMMANDS, "--help", "--version"):
            yield f"setline {name}"
        elif name in COMMANDS:
            flags = [
                flag for one in COMMANDS[name].params for flag in one.opts + one.secondary_opts
            ]
            given = re.findall(r"--[\w-]+", rest)
            yield from (f"setline {name} {one}" for one in given if one not in (*flags, "--help"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_page_names_only_what_exists(page):
    assert wrong_names(page.read_text(encoding="utf-8"), page.name) == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("reference_points(study, fit)", "fishing_intensity(fit, data, settings, draws)"),
        ("setline.fit(study)", "setline.fishing_intensity(study)"),
        ("setline.plots.plot_fan", "setline.plots.plot_fans"),
        ("plot_kobe", "plot_kobes"),
        ("results.tables", "results.table"),
        ("seen.last_limit", "seen.previous"),
        ("carrying_capacity", "carrying_capacities"),
        ("[models.NAME.recruitment]", "[model.NAME.recruitment]"),
        ("recruitment.steepness = 0.7", "recruitment.slope = 0.7"),
        ("fleets.survey.catchability.sd", "fleets.survey.catchability.cv"),
        ('curve = "fox"', 'curve = "gompertz"'),
        ('rule.kind = "spr"', 'rule.kind = "ricker"'),
        ("setline retro STUDY --peels 3", "setline retro STUDY --years 3"),
        ("setline advise", "setline advice"),
    ],
)
def test_a_wrong_name_is_found(right, wrong):
    assert wrong_names(f"Use `{right}`.") == []
    assert wrong_names(f"Use `{wrong}`.")
