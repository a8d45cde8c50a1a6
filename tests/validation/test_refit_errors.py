"""A refit's standard errors beside those of NUTS, on the simulated example."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import setline
from conditioning.assessment import fit_assessment
from conditioning.refitting.refitter import Method, Refitter
from setline.stages.fit import assessments
from setline.study.examples import example_folder
from tests.seams import refits

pytestmark = pytest.mark.validation


def test_they_are_within_15_percent_now_and_ten_years_on(monkeypatch):
    keys = {"estimator": {"model": "age-structured"}, "timing": {"interval": 10}}
    study = setline.load_study(example_folder("simulated")).changed(refits.sections(11, **keys))
    (task,) = assessments(study)
    fit = fit_assessment(task)
    (first,), (last,) = refits.run(study, monkeypatch, fits={(task.model, task.area): fit})[1]
    latest = fit["posterior"].to_dataset().isel(year=-1)
    sampled = [np.log(latest[name]).std() for name in ("exploitable_biomass", "spawning_biomass")]
    (nuts,) = Refitter(last.real, Method(draws=500)).refit([last.arrivals], [1])
    print(f"  now {first.refit.sd} and {np.array(sampled)}; later {last.refit.sd} and {nuts.sd}")
    assert last.refit.was_fed
    assert_allclose(first.refit.sd, sampled, rtol=0.15)
    assert_allclose(last.refit.sd, nuts.sd, rtol=0.15)
