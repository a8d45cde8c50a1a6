"""Source files ask a kind's record what it has, and do not know the kind by name."""

import ast
from pathlib import Path

from conditioning.experiments.settings import KINDS as EXPERIMENTS
from conditioning.models.kinds import KINDS as MODELS
from conditioning.models.kinds import STATED_STOCK

ROOT = Path(__file__).parents[1]
PACKAGES = ("conditioning", "closedloop", "reports", "setline")
NAMES = {*MODELS, *EXPERIMENTS, STATED_STOCK.name}
# The names that each file or folder may spell.
HOMES = {
    "conditioning/models/kinds.py": {*MODELS, STATED_STOCK.name},
    **{f"conditioning/models/{name.replace('-', '_')}/": {name} for name in MODELS},
    "conditioning/experiments/settings.py": set(EXPERIMENTS),
    "conditioning/operating/settings.py": {STATED_STOCK.name},
    "reports/correction_conditions.py": NAMES,  # these describe what earlier releases saved
    # Two estimators, and a way to weigh models, have the same names as kinds.
    "closedloop/procedures/estimators/": {"delay-difference", "surplus-production"},
    "conditioning/diagnostics/weighting/settings.py": {"stated"},
    "setline/stages/weigh_models.py": {"stated"},
}


def spelled(source):
    """Each line and name, apart from a name that is written into a study as {"kind": name}."""
    nodes = list(ast.walk(ast.parse(source)))
    written = [
        value
        for node in nodes
        if isinstance(node, ast.Dict)
        for key, value in zip(node.keys, node.values, strict=True)
        if isinstance(key, ast.Constant) and key.value == "kind"
    ]
    texts = (node for node in nodes if isinstance(node, ast.Constant) and node not in written)
    return sorted((node.lineno, node.value) for node in texts if node.value in NAMES)


def test_no_source_file_tests_or_lists_kinds():
    found = []
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        file, source = path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8")
        allowed = {name for home in HOMES if file.startswith(home) for name in HOMES[home]}
        if any(name in source for name in NAMES - allowed):
            found += [(file, *one) for one in spelled(source) if one[1] not in allowed]
    assert not found


def test_the_search_finds_comparisons_lists_and_keys():
    source = """a = kind == "delay-difference"
b = kind.endswith("age-structured")
c = ("stated", "other")
d = {"tagging-design": 1}
e = {"kind": "age-structured"}
"""
    assert [line for line, _ in spelled(source)] == [1, 2, 3, 4]
