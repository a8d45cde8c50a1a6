"""After several simulated years, a refit in the loop is the mode of a model built afresh."""

import numpy as np
import pandas as pd
import pytest

import setline
from closedloop.procedures.constraints import Constraints
from conditioning.support.settings import merge
from tests.conditioning import vpa_stocks
from tests.seams import in_hand_studies, refits
from tests.seams.assembled_studies import design_for, lognormal, write_assembled
from tests.seams.observed_study import write_observed
from tests.seams.state_space_studies import write_state_space
from tests.seams.studies import YEARS, random_design, tables, write_study
from tests.shortcuts import quick_cases

pytestmark = pytest.mark.slow

TIMINGS = {"longline": 0.5, "trawl": 0.5, "survey": 0.4}
LAST = int(YEARS[-1])
ANNUAL = {"kind": "annual", "years": [2003, LAST], "sd": 0.1}
AS_IMPORTED = {
    "years": [1996, LAST + 1],
    "deviations": {str(LAST): 0.0, str(LAST + 1): 0.0},
    "sum_to_zero": [2000, LAST - 2],
    "bias_adjustment": {"ramp": [1996, 2002, LAST - 3, LAST + 1], "largest": 0.9},
    "sd": 0.5,
}


def fleets(**keys):
    return {"fleets": keys}


def design(kind="age-structured", **fixed):
    keys = {"kind": kind, "timings": TIMINGS, "closed": (), "curve": "beverton-holt", "sexes": 1}
    return random_design(0, **keys | fixed)


def plain(kind="age-structured", model=None, more=None, frames=None, **procedure):
    def write(folder):
        own = merge({"models": {"model": model or {}}}, more or {})
        given = refits.sections(more=own, **procedure)
        return write_study(folder, design(kind), given, **frames or {})

    return write


def assembled(*parts, more=None, sexes=1):
    made = design_for(0, set(parts), timings=TIMINGS, closed=(), sexes=sexes)
    return lambda folder: write_assembled(folder, made, set(parts), refits.sections(more=more))


def in_hand(model, assumed, **procedure):
    given = refits.sections(**procedure)
    return lambda folder: in_hand_studies.in_hand(folder, model, assumed, given)


def adapt(has_year_in_hand):
    truth = vpa_stocks.simulate()
    survey = vpa_stocks.survey(truth, sd=0.15, in_hand=has_year_in_hand)
    rows = vpa_stocks.at_age(truth.catch, survey)
    given = refits.sections(estimator={"model": "vpa"})
    return lambda folder: vpa_stocks.write_study(folder, None, given, numbers_at_age=rows)


def observing(**observation):
    return {"operating_models": {"true": {"observation": observation}}}


CONTINUOUS = {"fishing": "continuous"}
FEW_FISH = observing(ages={"survey": {"sample_size": 12}})
GAPS = observing(indices={"survey": {"every": 2}}, ages={"survey": {"every": 2}})
MEAN_WEIGHTS = pd.DataFrame({"series": "longline", "year": YEARS, "value": 3.5, "cv": 0.1})
CLOSED = [LAST + 2, LAST + 3]
COVARIATE = pd.DataFrame({"name": "heat", "year": YEARS, "value": np.sin(YEARS)})
# Each is how to write the study, and whether its recorded model can be fed, where that is required.
CASES = {
    "ages": (plain(), True),
    "production": (plain("surplus-production"), True),
    "production without shocks": (plain("surplus-production", {"process_sd": 0}), True),
    "delay-difference": (plain("delay-difference"), True),
    "mean weights": (plain("delay-difference", frames={"mean_weights": MEAN_WEIGHTS}), False),
    "size-age": (plain("size-age-structured"), True),
    "adapt": (adapt(False), False),
    "adapt with a year in hand": (adapt(True), False),
    "state-space": (lambda x: write_state_space(x, "sam", refits.sections(3)), False),
    "waves": (plain(frames={"ages": None}), True),
    "autocorrelation": (
        plain(
            model={
                "recruitment": {
                    "autocorrelation": {
                        "distribution": "normal",
                        "mean": 0.3,
                        "sd": 0.2,
                        "lower": -0.9,
                        "upper": 0.9,
                    }
                }
            }
        ),
        True,
    ),
    "sum to zero and a ramp": (plain(model=CONTINUOUS | {"recruitment": AS_IMPORTED}), True),
    "calculated catchability": (
        plain(model=fleets(survey={"catchability": {"calculated": "mean"}})),
        True,
    ),
    "blocks, deviations and a covariate": (
        plain(
            model={
                "natural_mortality": {
                    "value": lognormal(0.25),
                    "blocks": [{"first": 2006, "last": LAST + 1}],
                    "deviations": ANNUAL,
                    "covariates": [{"name": "heat"}],
                }
            },
            frames={"covariates": COVARIATE},
        ),
        True,
    ),
    "pooled tails": (
        plain(model=fleets(survey={"ages": {"tail_proportion": 0.1}}), more=FEW_FISH),
        True,
    ),
    "logistic-normal with empty bins": (
        plain(model=fleets(survey={"ages": {"likelihood": "logistic-normal"}}), more=FEW_FISH),
        True,
    ),
    "fitted removals": (plain(model={"removals_cv": 0.1}), True),
    "gaps": (plain(more=GAPS), True),
    "lags": (plain(timing={"management_lag": 1, "index_lag": 2, "removals_lag": 2}, years=5), True),
    "interval": (plain(timing={"interval": 2}), True),
    "lengths and discards": (
        assembled("continuous", "growth", "retention", "by length", sexes=2),
        True,
    ),
    "bycatch and numbers": (assembled("continuous", "bycatch", "numbers", "unreported"), None),
    "tabled years": (assembled("varying", "tabled years"), True),
    "changing weights": (
        plain(
            more={"operating_models": {"true": {"growth": {"kind": "random-walk", "margin": 0.3}}}}
        ),
        False,
    ),
    "every observation": (
        lambda x: setline.load_study(write_observed(x, refits.sections(3))),
        True,
    ),
    "two areas": (
        lambda x: setline.load_study(write_observed(x, refits.sections(2), areas=("A", "B"))),
        True,
    ),
    "recent F in hand": (in_hand("pulses", {"assume": "recent-f"}), True),
    "recent catch in hand": (in_hand("continuous", {"assume": "recent-catch", "years": 2}), True),
    "stated catch in hand": (in_hand("delay-difference", {"catch": {str(LAST): 50}}), True),
    "a lag after a year in hand": (in_hand("size-age", {}, timing={"management_lag": 1}), True),
}


@pytest.mark.parametrize("case", quick_cases(list(CASES), ["production", "sum to zero and a ramp"]))
def test_the_last_refit_is_a_fresh_fit(case, tmp_path, monkeypatch):
    write, can_be_fed = CASES[case]
    future, made = refits.run(write(tmp_path), monkeypatch)
    last = made[-1][-1]
    assert not future["failed"].sum(), future.attrs
    assert last.arrivals.last_year > last.real.data.years[-1]
    assert can_be_fed in (None, last.refit.was_fed)
    # The optimum of a state-space model is found to a twentieth of a standard deviation.
    refits.assert_is_a_fresh_fit(last, 1e-2 if case == "state-space" else 2e-3)


@pytest.mark.parametrize("model", quick_cases([{}, CONTINUOUS, {"removals_cv": 0.1}], []))
def test_a_closure_leaves_it_a_fresh_fit(model, tmp_path, monkeypatch):
    ages = tables(design())["ages"]
    ages = pd.concat([ages, ages.assign(series="longline")])
    apply = Constraints.apply
    monkeypatch.setattr(
        Constraints, "apply", lambda *given: apply(*given) * (given[2].year not in CLOSED)
    )
    last = refits.run(plain(model=model, frames={"ages": ages}, years=4)(tmp_path), monkeypatch)[1][
        -1
    ][-1]
    data = last.tables[0]
    assert data.years[~data.removals_by_fleet().any(axis=1)].tolist() == CLOSED
    assert set(data.ages.query(f"year == {LAST + 2}")["series"]) == {"survey"}
    assert last.refit.was_fed == ("removals_cv" not in model)  # which has a rate for each catch
    refits.assert_is_a_fresh_fit(last)
