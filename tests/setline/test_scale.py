"""A scale that comes from a prior is named beside the estimate and beside the advice."""

from types import SimpleNamespace

import pandas as pd
import pytest
from typer.testing import CliRunner

import setline
from conditioning.diagnostics.influence.scale import OUTSIDE
from reports.scale import beside_estimates
from setline.cli import app
from tests import shortcuts
from tests.setline.small_study import STUDY, write_small_study

pytestmark = pytest.mark.slow
MARK = "scale from prior"
ASSUMED = """
[models.assumed]
kind = "surplus-production"
carrying_capacity = { distribution = "lognormal", median = 20000, sd = 0.1 }
process_sd = 0.05

[procedures.survey]
estimator = { kind = "index", series = "survey" }
rule = { kind = "harvest-rate", rate = 0.1 }
assessment = "production"
"""


def test_only_what_rests_on_the_prior_is_marked(tmp_path, monkeypatch):
    shortcuts.normal_draws(monkeypatch)
    shortcuts.pickled_trees(monkeypatch)
    shortcuts.report_only(monkeypatch, "status", "advice")
    study = write_small_study(tmp_path, STUDY.replace("sd = 0.2 }", "sd = 0.6 }") + ASSUMED)
    said = CliRunner().invoke(app, ["advise", str(study), "--workers", "1", "--quick"]).output
    said += CliRunner().invoke(app, ["fit", str(study), "--workers", "1", "--quick"]).output
    said = " ".join(said.split())
    assert "model assumed in area north comes from the prior on carrying_capacity" in said
    assert "model production in area north comes from the removals and indices" in said
    assert f"lower than now ({MARK})" in said
    results = setline.report(study)

    def marked(name, *keys):
        table = results.tables[name]
        return set(table.loc[table["warning"].str.contains(MARK), list(keys)].sum(axis=1))

    assert marked("estimates", "model") == marked("reference_points", "model") == {"assumed"}
    assert marked("decision_table", "operating_model") == {"assumed", "weighted"}
    assert marked("advice", "procedure", "model") == {"steadyassumed", "steadyweighted"}
    page = results.report.read_text()
    status, advice = page.split('<section id="status">')[1].split('<section id="advice">')
    assert "the prior on carrying_capacity" in status
    assert advice.count("comes from a prior, and not from the data") == 2


@pytest.mark.parametrize(
    ("fits", "named"), [(2, "every fit"), (3, "model a in area north and model b in area north")]
)
def test_fits_are_named_unless_all_have_one_source(fits, named):
    rows = {"model": ["a", "b"], "area": "north", "source": OUTSIDE, "rests_on": "biomass"}
    results = SimpleNamespace(tables={"scale": pd.DataFrame(rows)}, manifest={"fits": [{}] * fits})
    said = f"The scale of {named} comes from the outside estimate of biomass."
    assert beside_estimates(results) == [said]
