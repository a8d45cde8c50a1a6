"""Every kind of operating model is checked against its past, and its fans start with that past."""

from types import SimpleNamespace

import numpy as np
import pytest

import setline
from closedloop.advice.decisions import decision_tables
from closedloop.evaluation.continuity.check import check_continuity
from closedloop.performance.outcomes import Hypothesis, Outcomes
from closedloop.performance.past import past_digest
from conditioning.models.kinds import KINDS
from conditioning.support.tasks import Runner
from reports.continuity import CHECKS, unlike_the_past
from setline.stages.evaluate import fitted_errors
from tests.closedloop.worlds import simulation
from tests.seams import assembled_studies, in_hand_studies, state_space_studies
from tests.seams.observed_study import write_observed
from tests.seams.studies import made_up_fits, operating_models, random_design, write_study
from tests.shortcuts import quick_cases

pytestmark = pytest.mark.slow


def write(folder, family, case):
    if family == "kind":
        return write_study(folder, random_design(3, kind=case))
    if family == "parts":
        parts = assembled_studies.random_parts(case)
        design = assembled_studies.design_for(case, parts)
        return assembled_studies.write_assembled(folder, design, parts)
    if family == "states":
        return state_space_studies.write_state_space(folder, case)
    if family == "in hand":
        return in_hand_studies.in_hand(folder, case)
    size = {"evaluation": {"replicates": 4}}
    return setline.load_study(write_observed(folder, size, areas=("north", "south")))


CASES = [
    *(("kind", kind) for kind in KINDS),
    *(("parts", seed) for seed in range(4)),
    *(("states", case) for case in state_space_studies.CASES),
    *(("in hand", model) for model in in_hand_studies.MODELS),
    ("areas", None),
]
QUICK = [("kind", "delay-difference"), ("states", next(iter(state_space_studies.CASES)))]


@pytest.mark.parametrize(("family", "case"), quick_cases(CASES, QUICK))
def test_the_past_meets_the_future(tmp_path, family, case):
    study = write(tmp_path, family, case)
    fits, area = made_up_fits(study), study.data.areas[0]
    models = operating_models(study, fits)
    [(name, model)], posterior = models.items(), next(iter(fits.values()))["posterior"]

    errors = fitted_errors(SimpleNamespace(study=study, fits=fits), models)
    table = check_continuity(models, errors, Runner())["continuity"]
    made = table[table["verdict"] != "not checked"]
    assert {"biomass", "index_spread"} <= set(table["check"]) <= set(CHECKS)
    assert np.isfinite(made[["past", "future", "lower", "upper"]]).all(axis=None)
    assert "asked" not in set(table["verdict"])
    assert bool(unlike_the_past(table)) == ("surprise" in set(table["verdict"]))

    outcomes = Outcomes([Hypothesis(name, model.model)], [], {}, {})
    outcomes.areas = (*study.data.areas, *["total"] * (len(study.data.areas) > 1))
    past = past_digest(outcomes, [simulation(model).history()])
    past = past.sel(operating_model="weighted", area=area)
    for quantity in {"spawning_biomass", "mean_fishing_mortality"} & set(posterior):
        fitted = np.median(posterior[quantity], axis=(0, 1))
        found = past["past_fan"].sel(quantity=quantity, quantile=0.5)[: fitted.size]
        np.testing.assert_allclose(found, fitted, rtol=1e-5)
    lowest = past["reference"].sel(quantity="spawning_biomass", reference_point="minimum")
    assert lowest == pytest.approx(np.median(posterior["spawning_biomass"].min("year")))

    levels = {"no fishing": np.zeros(len(study.data.areas))}
    tables = decision_tables(models, levels, study.advice, Runner())
    rows, risks = (
        one[one["area"] == area]
        for one in map(tables.get, ("decision_projections", "decision_table"))
    )
    quantity = rows["quantity"].iloc[0]
    before, after = (rows.loc[rows["action"] == one, "median"] for one in ("past", "no fishing"))
    np.testing.assert_allclose(before, np.median(posterior[quantity], axis=(0, 1)))
    risks = risks[(risks["metric"] == quantity) & (risks["years"] == 3)]
    assert after.iloc[-1] == pytest.approx(risks["value"].iloc[-1], rel=1e-6)
