"""The worked addition in CONTRIBUTING.md does what that page says."""

import re
import textwrap
from pathlib import Path

import numpy as np

from closedloop.procedures.estimators.estimate import from_biomass
from closedloop.procedures.rules.base import Rule
from tests.closedloop.procedures.builders import FIRST_YEAR, make_context, observe


def test_the_worked_rule_gives_its_hand_calculation():
    page = (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text(encoding="utf-8")
    names = {}
    exec(textwrap.dedent(re.search(r"```python\n(.*?) *```", page, re.DOTALL)[1]), names)
    formula = names["SurplusShareSettings"](kind="surplus-share", rate=0.5, escapement=60)
    context, biomass = make_context(2), np.array([[100.0], [50.0]])
    estimate = from_biomass(context, biomass, 0 * biomass)
    assert Rule(formula, context).limit(observe(context, FIRST_YEAR), estimate).tolist() == [
        [20],
        [0],
    ]
